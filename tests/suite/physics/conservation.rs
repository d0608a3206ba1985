//! Mass, scalars and phases are conserved, on distorted meshes and in under-resolved flows.

use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Convection, Exact, Flow, Magnetic, MagneticCondition, Mesh, PDrlm1, PDrlm2g, Phase,
    Point, Probes, Scalar, ScalarCondition, Settings, Simulation, Surface,
};
use proptest::prelude::*;
use std::f64::consts::PI;

fn read(name: &str) -> Mesh {
    Mesh::read_gmsh(fixture(name), &[]).unwrap()
}

/// Steps a flow from an exact solution, between an `inlet` that takes its velocity and an `outlet`.
fn through(mesh: &Mesh, flow: Flow, degree: usize) -> Simulation {
    let flow = flow.boundary("outlet", Condition::outflow());
    let simulation =
        advance(Simulation::new(mesh, &flow, PDrlm2g, Settings::new(degree, 0.02, 1e3)).unwrap(), 50);
    let [inlet, outlet] = ["inlet", "outlet"].map(|name| simulation.flow_rate(name).unwrap());
    assert_near(outlet, -inlet, 1e-8);
    simulation
}

#[test]
fn a_long_pipe_keeps_its_flow_at_any_degree() {
    let mesh = read("pipe-5.msh").mapped(|[x, y, z]| [x, y, 20.0 * z]);
    let exact =
        Exact::new(|[x, y, _], _| [0.0, 0.0, 1.0 - 4.0 * (x * x + y * y)], |[.., z], _| 1.6 * (20.0 - z));
    for (degree, within) in [(3, 2e-3), (5, 1e-4)] {
        let simulation =
            through(&mesh, Flow::from_exact(0.1, &exact).boundary("wall", Condition::wall()), degree);
        let ends = Probes::new(&simulation, &[[0.0; 3], [0.0, 0.0, 20.0]]).unwrap().sample(&simulation);
        assert_near(ends[0].pressure, 32.0, within);
        assert_near(ends[1].velocity[2], 1.0, within);
        assert_near(Surface::new(&simulation, "wall").unwrap().force(&simulation)[2], 8.0 * PI, within);
    }
}

#[test]
fn split_tetrahedra_of_degree_3_hold_plane_poiseuille_flow_exactly() {
    let exact = Exact::new(|[_, y, _], _| [4.0 * y * (1.0 - y), 0.0, 0.0], |[x, ..], _| 0.8 * (2.0 - x));
    let flow = Flow::from_exact(0.1, &exact)
        .boundary("walls", Condition::wall())
        .boundary("sides", Condition::symmetry());
    let simulation = through(&read("split-tets.msh"), flow, 3);
    assert!(simulation.velocity_error(&exact) < 1e-12);
    assert_near(simulation.flow_rates()["outlet"], 2.0 / 3.0, 1e-12);
    assert_near(Surface::new(&simulation, "walls").unwrap().force(&simulation)[0], 1.6, 1e-12);
}

#[test]
fn like_places_of_a_winding_channel_have_the_same_flow() {
    let mesh = BoxMesh::new(&[0.0, -0.5], &[40.0, 0.5], &[40, 1]).build().unwrap();
    let mesh =
        mesh.mapped(|[x, y, z]| [x + 0.3 * y * (0.5 * PI * x).sin(), y + 0.6 * (0.5 * PI * x).cos(), z]);
    let inlet = Condition::steady_velocity(|[_, y, _]| [1.5 - 6.0 * (y - 0.6).powi(2), 0.0, 0.0]);
    let flow = Flow::new(1.0)
        .boundary("xmin", inlet)
        .boundary("xmax", Condition::outflow())
        .default_boundary(Condition::wall());
    let simulation =
        advance(Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.01, 1e4)).unwrap(), 300);
    let samples = Probes::new(&simulation, &[[8.5, 0.4, 0.0], [32.5, 0.4, 0.0]]).unwrap().sample(&simulation);
    assert!(samples[0].pressure > 400.0);
    assert_near(samples[1].velocity[0], samples[0].velocity[0], 1e-5);
    assert_near(simulation.flow_rates()["xmax"], 1.0, 1e-8);
}

/// With the file's own parameters, the walls are up to 1e-3 off the cylinders and 7e-3 off the spheres.
#[test]
fn unevenly_spaced_nodes_give_walls_that_lie_on_their_surfaces() {
    for (name, axes) in [("uneven-cylinders.msh", 2), ("uneven-spheres.msh", 3)] {
        let flow = Flow::new(1.0).default_boundary(Condition::wall());
        let simulation = Simulation::new(&read(name), &flow, PDrlm2g, Settings::new(9, 0.1, 1.0)).unwrap();
        let radii = simulation
            .nodes("velocity")
            .unwrap()
            .map_axis(ndarray::Axis(1), |x| x.iter().take(axes).fold(0.0, |r, x| x.hypot(r)));
        let on_walls = Vec::from_iter(radii.into_iter().filter(|r| (r - r.round()).abs() < 0.01));
        assert!(
            on_walls.len() == 2 * 19 * 19 && on_walls.iter().all(|r| (r / r.round() - 1.0).abs() < 1e-7),
            "{name}"
        );
    }
}

/// The lid's corners give the velocity a large divergence between the pressure's nodes.
const CAVITY: &str = "mesh={degree=7,min=[0,0],max=[1,1],elements=[6,6]} fluid={reynolds=100} time={end=20}";

#[test]
fn a_dye_that_is_not_resolved_keeps_its_mean_and_loses_variance() {
    let dye = "scalar.C={diffusivity=1e-5,initial='0.5+0.5*tanh((y-0.5)/0.1)'}";
    let (mut simulation, mut before) =
        (example("cavity", &format!("{CAVITY} {dye}")).simulation().unwrap(), f64::INFINITY);
    for time in 1..=20 {
        simulation = run_to(simulation, time.into());
        let squares = simulation.field("C").unwrap().column(0).mapv(|value| (value - 0.5).powi(2));
        let (variance, report) =
            (squares.dot(&simulation.weights("C").unwrap()), simulation.scalar("C").unwrap());
        assert!(variance < before && report.min > -1.0 && report.max < 2.0, "t = {time}: {report:?}");
        assert_near(report.mean, 0.5, 1e-10);
        before = variance;
    }
    let plain = run_to(example("cavity", CAVITY).simulation().unwrap(), 20.0);
    assert_near(simulation.kinetic_energy(), plain.kinetic_energy(), 1e-4);
}

#[test]
fn a_cavity_full_of_one_fluid_stays_so() {
    let phase = "phase={tension=0.01,width=0.03,mobility=3e-5,initial=1}";
    let [with, without] = [phase, ""]
        .map(|more| run_to(example("cavity", &format!("{CAVITY} {more}")).simulation().unwrap(), 3.0));
    assert!(with.field("phase").unwrap().iter().all(|value| (value - 1.0).abs() < 1e-10));
    assert_near(with.kinetic_energy(), without.kinetic_energy(), 1e-4);
}

#[test]
fn water_under_air_stays_at_rest() {
    let layers = Phase::new(0.07, 0.02, 2e-5).initial(|[_, y, _]| (-y / (0.02 * 2f64.sqrt())).tanh());
    let flow = Flow::of_two_fluids(layers, [1000.0, 1.2], [1e-3, 1.8e-5]).steady_force(|_| [0.0, -9.81, 0.0]);
    let mesh = BoxMesh::new(&[0.0, -0.25], &[0.25, 0.25], &[3, 6]).build().unwrap();
    let simulation = Simulation::new(
        &mesh,
        &flow.default_boundary(Condition::wall()),
        PDrlm2g,
        Settings::automatic(8, 1e3),
    );
    assert!(run_to(simulation.unwrap(), 5.0).kinetic_energy() < 1e-12);
}

#[test]
fn a_fluid_stays_at_rest_between_slip_walls_with_kinks_on_affine_cells() {
    for (dim, degree) in [(2, 3), (2, 4), (3, 3)] {
        let mesh =
            BoxMesh::unit(dim, 2).build().unwrap().mapped(|[x, y, z]| [x + 0.1 * (y - 0.5).abs(), y, z]);
        let flow = Flow::new(1e-3)
            .steady_force(|_| [0.0, -9.81, 0.0])
            .initial_pressure(|[_, y, _]| -9.81 * y)
            .default_boundary(Condition::slip());
        let simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(degree, 0.01, 1e3)).unwrap();
        let energy = advance(simulation, 20).kinetic_energy();
        assert!(energy < 1e-22, "{dim}D, degree {degree}: {energy:e}");
    }
}

/// A disturbance makes waves, which can only exchange its energy with the potential one.
#[test]
fn a_stable_stratification_stays_at_rest_at_a_tiny_diffusivity() {
    let warp = |[x, y, z]: Point| [x, y, z].map(|own| own + 0.06 * (PI * x).sin() * (PI * y).sin());
    let profiles: [fn(f64) -> f64; 2] = [|y| y, |y| 0.5 * ((y - 0.5) / 0.15).tanh()];
    let mesh = BoxMesh::new(&[0.0; 2], &[1.0; 2], &[2, 4]).build().unwrap();
    for (mesh, profile) in
        [mesh.clone(), mesh.mapped(warp)].iter().flat_map(|mesh| profiles.map(|own| (mesh, own)))
    {
        let held = ScalarCondition::steady_value(move |[_, y, _]| profile(y));
        let scalar = Scalar::new("T", 1e-6).initial(move |[_, y, _]| profile(y));
        let flow = Flow::new(1e-6)
            .scalar(scalar.boundary("ymin", held.clone()).boundary("ymax", held))
            .steady_coupled_force(|_, scalars| [0.0, scalars[0], 0.0])
            .initial_velocity(|x| random_field(3, 2)(x).map(|part| 1e-4 * part))
            .default_boundary(Condition::wall());
        let mut simulation = Simulation::new(mesh, &flow, PDrlm2g, Settings::new(7, 0.02, 10.0)).unwrap();
        let start = simulation.kinetic_energy();
        for _ in 0..10 {
            simulation = advance(simulation, 1000);
            assert!(simulation.kinetic_energy() < start, "t = {}", simulation.time());
        }
    }
}

#[test]
fn a_closed_scalar_keeps_its_total_for_a_long_time_between_curved_slip_walls() {
    let scalar = Scalar::new("T", 1e-4).initial(|[x, y, _]| 300.0 + x + (3.0 * y).sin());
    let flow = Flow::new(1e-3)
        .scalar(scalar)
        .steady_coupled_force(|_, scalars| [0.0, scalars[0] - 300.0, 0.0])
        .default_boundary(Condition::slip());
    let simulation =
        Simulation::new(&read("annulus-2.msh"), &flow, PDrlm2g, Settings::new(5, 5e-3, 100.0)).unwrap();
    let before = simulation.scalar("T").unwrap().mean;
    let simulation = advance(simulation, 2000);
    assert!(
        simulation.kinetic_energy() > 0.01 && (simulation.scalar("T").unwrap().mean - before).abs() < 1e-8
    );
}

#[test]
fn conservative_convection_converges_and_restarts() {
    let error = |degree: usize| {
        let case = example("kovasznay", &format!("mesh.degree={degree} fluid.convection=conservative"));
        run_to(case.simulation().unwrap(), 0.25).velocity_error(case.exact().unwrap())
    };
    let [coarse, fair, fine] = [4, 7, 10].map(error);
    assert!(fair < 0.01 * coarse && fine < 0.01 * fair, "{coarse:e}, {fair:e} and {fine:e}");
    let case = example(
        "cylinder",
        "mesh.degree=3 fluid.convection=conservative scalar.C={diffusivity=1e-3,initial='y'}",
    );
    assert_restarts_exactly(&case, &[1, 4], 8);
}

#[test]
fn the_energy_law_holds_with_conservative_convection_between_slip_walls() {
    proptest!(seeded(12), |(seed: u64, dim in 2..4usize, powers in [-3.0..0.0, -2.0..3.0])| {
        let [tau, theta] = powers.map(|power: f64| 10f64.powf(power));
        let field = Magnetic::new(0.02).initial(random_field(seed / 2, dim)).default_boundary(MagneticCondition::conducting());
        let flow = Flow::new(0.01)
            .initial_velocity(random_field(seed, dim))
            .magnetic(field)
            .scalar(Scalar::new("T", 1e-3).initial(|[x, y, _]| x * y))
            .convection(Convection::Conservative)
            .default_boundary(Condition::slip());
        let mut settings = Settings::new(4, tau, theta);
        settings.tolerance = 1e-12;
        let mut simulation = Simulation::new(&BoxMesh::unit(dim, 2).build().unwrap().mapped(bend), &flow, PDrlm1, settings).unwrap();
        for _ in 0..6 {
            let before = simulation.modified_energy();
            simulation.step().unwrap();
            assert!(simulation.modified_energy() <= before * (1.0 + 1e-11));
        }
    });
}
