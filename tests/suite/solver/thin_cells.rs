//! Schwarz on thin and on long cells: its iterations do not grow with their aspect ratio, and it finds the same flow.

use super::graded::{duct, even, graded, layers};
use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Flow, Mesh, PDrlm1, Preconditioner, Scalar, ScalarCondition, Settings, Simulation,
};
use std::f64::consts::PI;

/// A step from a random field, whose solves go from zero to 1e-8.
fn step(mesh: &Mesh, flow: Flow, degree: usize, preconditioner: Preconditioner) -> Simulation {
    let mut settings = Settings::new(degree, 1e-3, 1e6);
    (settings.tolerance, settings.projection, settings.preconditioner) = (1e-8, false, preconditioner);
    let flow = flow.initial_velocity(random_field(32, mesh.dim())).default_boundary(Condition::wall());
    advance(Simulation::new(mesh, &flow, PDrlm1, settings).unwrap(), 1)
}

#[track_caller]
fn assert_few_iterations(mesh: &Mesh, flow: Flow, degree: usize, most: f64, what: &str) {
    let counts = step(mesh, flow, degree, Preconditioner::Schwarz).iterations();
    assert!(counts[1] <= most, "{what}: {counts:?}");
}

fn parsed(edges: &[Vec<f64>], seed: u64) -> Mesh {
    Mesh::parse_gmsh(graded(edges, seed).as_bytes(), &[]).unwrap()
}

fn open() -> Flow {
    Flow::new(0.01).boundary("xmax", Condition::outflow())
}

#[test]
fn the_pressure_takes_few_iterations_on_layers_of_any_thickness_and_numbering() {
    for (seed, first) in [1e-2, 1e-4, 1e-6].into_iter().enumerate() {
        for (dim, degree) in [(2, 3), (2, 8), (3, 5)] {
            let mesh = parsed(&[even(2.0, 4), layers(first, 8), even(1.5, 3)][..dim], seed as u64);
            assert_few_iterations(&mesh, open(), degree, 40.0, &format!("{first}, {dim}D, degree {degree}"));
        }
    }
}

#[test]
fn the_pressure_takes_few_iterations_on_cells_that_are_long_in_one_direction() {
    for (seed, length) in [3.0, 30.0, 3000.0].into_iter().enumerate() {
        // Two walls with layers meet in a corner.
        for across in [even(1.0, 5), layers(1e-3, 6)] {
            let mesh = parsed(&[even(length, 3), across.clone(), across], seed as u64);
            assert_few_iterations(&mesh, open(), 5, 40.0, &format!("length {length}"));
        }
    }
}

#[test]
fn stacks_may_be_curved_closed_or_longer_than_a_patch() {
    for first in [1e-2, 1e-5] {
        let ring = BoxMesh::new(&[0.0; 2], &[1.0; 2], &[6, 8]).edges(1, &layers(first, 8)).build().unwrap();
        let ring = ring.mapped(|[x, y, _]| [(1.0 + y) * (PI * x).sin(), (1.0 + y) * (PI * x).cos(), 0.0]);
        assert_few_iterations(&ring, open(), 6, 40.0, "curved");

        let slab = BoxMesh::new(&[0.0; 3], &[1.0, 1.0, first], &[3, 3, 2]).periodic(&[false, false, true]);
        assert_few_iterations(&slab.build().unwrap(), open(), 4, 40.0, "closed");

        assert_few_iterations(&parsed(&[even(1.0, 3), even(30.0 * first, 90)], 1), open(), 6, 40.0, "long");
    }
}

#[test]
fn a_curved_wall_under_straight_layers_takes_only_slowly_more_iterations_as_they_get_thinner() {
    for (first, most) in [(1e-3, 50.0), (1e-4, 70.0), (1e-5, 100.0)] {
        // The wall bulges by 0.02 under each cell of the first layer, whose ends are up to 2,000 times thinner.
        let mesh = BoxMesh::new(&[0.0; 2], &[1.0; 2], &[4, 8]).edges(1, &layers(first, 8)).build().unwrap();
        let bulge = |x: f64| 0.08 * (4.0 * x).fract() * (1.0 - (4.0 * x).fract());
        let mesh = mesh.mapped(move |[x, y, _]| [x, y - bulge(x) * (1.0 - y / first).max(0.0), 0.0]);
        assert_few_iterations(&mesh, open(), 7, most, &format!("{first}"));
    }
}

#[test]
fn a_flat_box_has_the_flow_of_the_direct_solver() {
    for height in [1e-3, 1e-5, 1e-6] {
        let keys = format!(
            "mesh = {{ degree = 5, min = [0, 0], max = [1, {height}], elements = [4, 4] }}, fluid.viscosity = 0.02, \
             boundary = {{ default.type = 'wall', ymax = {{ type = 'velocity', value = ['16*x^2*(1-x)^2', 0] }} }}, \
             time = {{ end = 0.05, step = 0.01 }}"
        );
        let [exact, iterated] = ["tensor", "schwarz"].map(|name| {
            advance(case(&keys, &format!("solver.preconditioner={name}")).simulation().unwrap(), 5)
        });
        assert!(largest_difference(&exact, &iterated, "velocity") < 1e-8, "{height}");
    }
}

#[test]
fn stiff_fields_take_a_fraction_of_the_iterations_of_jacobi_to_the_same_values() {
    for (first, diffusivity) in [(1e-4, 0.1), (0.1, 1e4), (1e-4, 1e4)] {
        let mesh = parsed(&[even(2.0, 6), layers(first, 7)], 3);
        let scalar = Scalar::new("T", diffusivity).initial(|[x, y, _]| (3.0 * x).sin() + y);
        let scalar = scalar.boundary("ymax", ScalarCondition::steady_value(|[x, ..]| x));
        let flow = Flow::new(diffusivity).boundary("ymin", Condition::slip()).scalar(scalar);
        let [jacobi, schwarz] =
            [Preconditioner::Jacobi, Preconditioner::Schwarz].map(|kind| step(&mesh, flow.clone(), 6, kind));
        for (solve, field) in [("velocity", "velocity"), ("scalar", "T")] {
            let [many, few] = [&jacobi, &schwarz].map(|run| run.iterations_of(solve).unwrap());
            assert!(
                few <= 40.0 && few < many / 3.0,
                "{solve} at {first} and {diffusivity}: {few} and {many}"
            );
            assert!(
                largest_difference(&jacobi, &schwarz, field) < 1e-4,
                "{field} at {first} and {diffusivity}"
            );
        }
    }
}

#[test]
fn stiff_fields_in_a_layered_duct_restart_to_the_bit() {
    let sandbox = Sandbox::with_example("cavity");
    duct(&sandbox);
    for tolerance in ["1e-10", "auto"] {
        let case =
            pdrlm::Case::read(sandbox.path("case.toml"), &[format!("solver.tolerance={tolerance}")]).unwrap();
        assert_restarts_exactly(&case, &[1, 5], 7);
    }
    sandbox.ok("run case.toml --out out");
    let summary = sandbox.summary("out");
    assert_eq!(summary["velocity_preconditioner"], "schwarz");
    for solve in ["velocity", "pressure", "scalar", "magnetic", "magnetic_projection"] {
        assert!(number(&summary, &format!("/iterations/{solve}")) < 50.0, "{}", summary["iterations"]);
    }
}
