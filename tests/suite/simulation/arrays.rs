//! The nodes, their weights and the fields as arrays.

use crate::support::*;
use pdrlm::ndarray::{Array2, Axis, s};
use pdrlm::{BoxMesh, Condition, Flow, Mesh, PDrlm2, Point, Probes, Settings, Simulation};

/// A periodic box whose last batch is not full, a bent 3D box that is its own neighbour, and a Gmsh mesh.
fn meshes() -> [Mesh; 3] {
    [
        BoxMesh::new(&[0.0; 2], &[1.0; 2], &[3, 3])
            .stretch(&[0.0, 0.9])
            .periodic(&[true, false])
            .build()
            .unwrap(),
        BoxMesh::new(&[0.0; 3], &[1.0; 3], &[2, 1, 3])
            .periodic(&[false, true, false])
            .build()
            .unwrap()
            .mapped(bend),
        example("cylinder", "").mesh().clone(),
    ]
}

fn set_up(mesh: &Mesh, flow: Flow) -> Simulation {
    Simulation::new(mesh, &flow.default_boundary(Condition::wall()), PDrlm2, Settings::new(4, 1e-3, 10.0))
        .unwrap()
}

fn wave([x, y, z]: Point) -> Point {
    [1.0, 2.0, 3.0].map(|phase| (std::f64::consts::TAU * (x + y) + z + phase).sin())
}

fn points(nodes: &Array2<f64>) -> Vec<Point> {
    nodes.rows().into_iter().map(|row| [0, 1, 2].map(|c| row.get(c).copied().unwrap_or(0.0))).collect()
}

#[test]
fn nodes_are_listed_once_each_by_their_first_appearance() {
    let mesh = BoxMesh::new(&[0.0; 2], &[2.0, 1.0], &[2, 1]).periodic(&[true, false]).build().unwrap();
    let simulation = set_up(&mesh, Flow::new(1.0));
    let inner = 0.5 * (3.0f64 / 7.0).sqrt();
    let line = [0.0, 0.5 - inner, 0.5, 0.5 + inner, 1.0];
    let first = line.iter().flat_map(|&y| line.map(|x| [x, y]));
    let second = line.iter().flat_map(|&y| line[1..4].iter().map(move |x| [1.0 + x, y]));
    let (expected, nodes) =
        (Array2::from(Vec::from_iter(first.chain(second))), simulation.nodes("velocity").unwrap());
    assert!(nodes.dim() == expected.dim() && (nodes - expected).iter().all(|error| error.abs() < 1e-15));
    assert_eq!(simulation.field_names(), ["velocity", "pressure"]);
    assert_eq!(
        simulation.nodes("pressure").unwrap().slice(s![..;9, 0]).mapv(f64::floor).to_vec(),
        [0.0, 1.0]
    );
}

#[test]
fn the_arrays_integrate_and_sample_as_the_solver_does() {
    for mesh in meshes() {
        let simulation = advance(set_up(&mesh, Flow::new(0.1).initial_velocity(wave)), 2);
        let (operators, p) = (simulation.operators(), simulation.pressure());
        for (name, expected) in
            [("velocity", 2.0 * simulation.kinetic_energy()), ("pressure", operators.pressure_inner(p, p))]
        {
            let (values, weights) = (simulation.field(name).unwrap(), simulation.weights(name).unwrap());
            assert_near(values.pow2().sum_axis(Axis(1)).dot(&weights), expected, 1e-13);
            let nodes = simulation.nodes(name).unwrap().slice_move(s![..;7, ..]);
            let sampled =
                Probes::new(&simulation, &points(&nodes)).unwrap().field(&simulation, name).unwrap();
            assert!((sampled - values.slice(s![..;7, ..])).iter().all(|error| error.abs() < 1e-7), "{name}");
        }
        assert!(operators.velocity_array(simulation.velocity()) == simulation.field("velocity").unwrap());
        assert!(operators.pressure_array(p) == simulation.field("pressure").unwrap().column(0));
    }
}

#[test]
fn the_order_does_not_depend_on_the_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let simulation = pool
            .install(|| example("cylinder", "mesh.degree=12 initial.velocity=[x*y,x]").simulation().unwrap());
        [simulation.nodes("velocity"), simulation.field("velocity"), simulation.nodes("pressure")]
            .map(Result::unwrap)
    });
    assert!(one == three && one[0].nrows() > 3 * 2500);
}

#[test]
fn a_field_from_an_array_runs_as_one_from_a_function() {
    for mesh in meshes() {
        let pressure = |[x, y, _]: Point| 5.0 + x * y;
        let from_functions = set_up(&mesh, Flow::new(0.1).initial_velocity(wave).initial_pressure(pressure));
        // This simulation has stepped, so its levels, its multiplier and its solvers have something to forget.
        let mut from_arrays =
            advance(set_up(&mesh, Flow::new(0.1).initial_velocity(random_field(1, mesh.dim()))), 3);
        let nodes = points(&from_arrays.nodes("pressure").unwrap());
        from_arrays
            .set_field(
                "pressure",
                Array2::from_shape_fn((nodes.len(), 1), |(k, _)| pressure(nodes[k])).view(),
            )
            .unwrap();
        let transposed = from_functions.field("velocity").unwrap().t().as_standard_layout().into_owned();
        from_arrays.set_field("velocity", transposed.t()).unwrap();
        let (expected, found) = (advance(from_functions, 4), advance(from_arrays, 4));
        assert!(found.velocity() == expected.velocity() && found.pressure() == expected.pressure());
        assert_eq!((found.multiplier(), found.steps()), (expected.multiplier(), 7));
    }
}

#[test]
fn a_bad_array_is_refused_with_its_place_and_changes_nothing() {
    let mut simulation = advance(example("through", "mesh.degree=4").simulation().unwrap(), 2);
    let (good, multiplier) = (simulation.field("velocity").unwrap(), simulation.multiplier());
    let mut holed = good.clone();
    holed[[4, 1]] = f64::NAN;
    for (name, array, phrase) in [
        ("velocty", good.view(), "did you mean `velocity`"),
        ("velocity", good.t(), "has the shape (2, "),
        ("velocity", good.slice(s![..0, ..]), "has the shape (0, 2)"),
        ("pressure", good.slice(s![.., ..1]), "a row for each node"),
        ("velocity", holed.view(), "holds NaN in row 4, at ("),
        ("velocity", (1e200 * &good).view(), "overflows"),
    ] {
        let error = simulation.set_field(name, array).unwrap_err();
        assert!(error.exit_status() == 2 && error.to_string().contains(phrase), "{error}");
    }
    assert!(simulation.field("velocity").unwrap() == good && simulation.multiplier() == multiplier);
}
