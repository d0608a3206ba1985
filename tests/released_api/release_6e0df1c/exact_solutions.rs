//! Flows that a program states with closures, against their exact solutions.

use super::{assert_near, norm, run_to};
use pdrlm::{
    BoxMesh, CoarseSolver, Condition, Exact, Flow, GmshReader, GradDiv, Magnetic, MagneticCondition, PDrlm2g,
    PDrlm3g, Phase, Point, Probes, Scalar, ScalarCondition, Settings, Simulation, StepControl, Surface,
};
use std::f64::consts::{PI, SQRT_2, TAU};

fn walled(viscosity: f64) -> Flow {
    Flow::new(viscosity).default_boundary(Condition::wall())
}

/// Steps a flow in the unit square, on 2 × 2 elements.
fn in_square(flow: &Flow, settings: Settings, end: f64) -> Simulation {
    run_to(Simulation::new(&BoxMesh::unit(2, 2).build().unwrap(), flow, PDrlm2g, settings).unwrap(), end)
}

fn error_of(simulation: &Simulation, field: &str) -> f64 {
    simulation.field_error(field).unwrap().unwrap()
}

/// `T = 2x + y + t` lies in the discrete space, and every BDF formula differentiates it exactly.
#[test]
fn a_linear_scalar_meets_dirichlet_neumann_and_robin_conditions() {
    let (kappa, exact) = (0.5, |[x, y, _]: Point, t: f64| 2.0 * x + y + t);
    let scalar = Scalar::new("T", kappa)
        .exact(exact)
        .steady_source(|_| 1.0)
        .boundary("xmin", ScalarCondition::value(exact))
        .boundary("xmax", ScalarCondition::steady_flux(move |_| 2.0 * kappa))
        .boundary("ymax", ScalarCondition::transfer(4.0, move |x, t| exact(x, t) + kappa / 4.0))
        .boundary(
            "ymin",
            ScalarCondition::varying_transfer(|_, t| 1.0 + t, move |x, t| exact(x, t) - kappa / (1.0 + t)),
        );
    let simulation = in_square(&walled(1.0).scalar(scalar), Settings::new(4, 0.05, 1.0), 0.5);
    let report = simulation.scalar("T").unwrap();
    assert!(error_of(&simulation, "T") < 1e-7);
    assert_near("T", &[report.min, report.mean, report.max], &[0.5, 2.0, 3.5], 1e-6);
    let fluxes = [report.fluxes["xmin"], report.fluxes["ymin"], simulation.scalar_flux("T", "xmax").unwrap()];
    assert_near("fluxes", &fluxes, &[-1.0, -0.5, 1.0], 1e-6);
}

/// `A' = -A` and `B' = A`
#[test]
fn a_reaction_follows_its_rate_law_with_automatic_steps() {
    let reactant = Scalar::new("A", 0.1).initial(|_| 1.0).steady_coupled_source(|_, scalars| -scalars[0]);
    let product = Scalar::new("B", 0.1)
        .coupled_source(|_, _, scalars| scalars[0])
        .default_boundary(ScalarCondition::insulated());
    let mut settings = Settings::automatic(3, 1.0);
    settings.control = Some(StepControl::new(1e-5));
    let simulation = in_square(&walled(1.0).scalar(reactant).scalar(product), settings, 1.0);
    let means = ["A", "B"].map(|name| simulation.scalar(name).unwrap().mean);
    assert_near("means", &means, &[(-1.0f64).exp(), 1.0 - (-1.0f64).exp()], 1e-4);
    assert_eq!(simulation.field_names(), ["velocity", "pressure", "A", "B"]);
}

/// With `T = y` and the Boussinesq force `(0, 6T)`, the pressure is `3y² - 1`.
#[test]
fn a_stably_stratified_layer_stays_in_hydrostatic_balance() {
    let height = |[_, y, _]: Point| y;
    let scalar =
        Scalar::new("T", 0.1).initial(height).default_boundary(ScalarCondition::steady_value(height));
    let flow = walled(0.1).scalar(scalar).steady_coupled_force(|_, scalars| [0.0, 6.0 * scalars[0], 0.0]);
    let simulation = in_square(&flow, Settings::automatic(5, 1.0), 1.0);
    assert!(norm(&simulation, "velocity") < 1e-8);
    let probes = Probes::masked(&simulation, &[[0.3, 0.9, 0.0], [2.0, 0.0, 0.0]]);
    let temperature = probes.field(&simulation, "T").unwrap();
    assert_near("probe", &[probes.sample(&simulation)[0].pressure, temperature[[0, 0]]], &[1.43, 0.9], 1e-7);
    assert!(temperature[[1, 0]].is_nan());
}

/// With equal diffusivities, `u = (0, w)` and `b = (1, -w)` solve the equations for `w = ½ sin(x - t) exp(-νt)`.
#[test]
fn an_alfven_wave_travels_along_the_field() {
    let nu = 0.1;
    let wave = move |x: f64, t: f64| 0.5 * (x - t).sin() * (-nu * t).exp();
    let exact = Exact::new(move |[x, ..], t| [0.0, wave(x, t), 0.0], |_, _| 0.0);
    let magnetic = Magnetic::new(nu).exact(move |[x, ..], t| [1.0, -wave(x, t), 0.0]);
    let mesh = BoxMesh::new(&[0.0, 0.0], &[TAU, 1.0], &[3, 1]).periodic(&[true, true]).build().unwrap();
    let flow = Flow::from_exact(nu, &exact).magnetic(magnetic);
    let simulation =
        run_to(Simulation::new(&mesh, &flow, PDrlm3g, Settings::automatic(9, 10.0)).unwrap(), 1.0);
    assert!(simulation.velocity_error(&exact) < 3e-4 && error_of(&simulation, "magnetic") < 3e-4);
    let (report, square) = (simulation.magnetic().unwrap(), 0.25 * PI * (-2.0 * nu).exp());
    assert_near("b", &[report.energy, report.dissipation], &[PI + 0.5 * square, nu * square], 1e-3);
    assert!(report.divergence_l2 < 1e-8 && simulation.phase().is_none());
}

/// `b = (sin πx cos πy, -cos πx sin πy)` has no normal part on the sides, and with sines and cosines exchanged it has no
/// tangential part. Both decay at the rate `2π²η`, and their Lorentz force is a gradient.
#[test]
fn a_magnetic_mode_decays_between_conducting_and_normal_walls() {
    let eta = 0.1;
    for (condition, shift) in
        [(MagneticCondition::conducting(), 0.0), (MagneticCondition::normal(), 0.5 * PI)]
    {
        let magnetic = Magnetic::new(eta).default_boundary(condition).initial(move |point| {
            let [x, y, _] = point.map(|x| PI * x + shift);
            [1e-3 * x.sin() * y.cos(), -1e-3 * x.cos() * y.sin(), 0.0]
        });
        let simulation = in_square(&walled(1.0).magnetic(magnetic), Settings::new(7, 2e-3, 1.0), 0.1);
        let expected = 0.25e-6 * (-0.4 * PI * PI * eta).exp();
        assert_near("energy", &[simulation.magnetic().unwrap().energy], &[expected], 1e-4);
    }
}

/// A flat interface has the free energy σ per length, and the floor bears the weight of both layers.
#[test]
fn a_light_fluid_rests_on_a_heavy_one() {
    let (tension, width) = (2.0, 0.04);
    let phase =
        Phase::new(tension, width, 1e-4).initial(move |[_, y, _]| ((0.5 - y) / (SQRT_2 * width)).tanh());
    let flow = Flow::of_two_fluids(phase, [10.0, 1.0], [1.0, 0.1])
        .steady_force(|_| [0.0, -1.0, 0.0])
        .default_boundary(Condition::wall());
    let mesh = BoxMesh::new(&[0.0, 0.0], &[1.0, 1.0], &[1, 8]).periodic(&[true, false]).build().unwrap();
    let simulation =
        run_to(Simulation::new(&mesh, &flow, PDrlm2g, Settings::automatic(8, 10.0)).unwrap(), 0.1);
    let report = simulation.phase().unwrap();
    let found = [report.free_energy, report.volume, report.area, report.centroid.unwrap()[1]];
    assert_near("interface", &found, &[tension, 0.5, 1.0, 0.75], 1e-4);
    assert!(report.mass.abs() < 1e-10 && report.velocity.unwrap()[1].abs() < 1e-6);
    let lift = |side| Surface::new(&simulation, side).unwrap().force(&simulation)[1];
    assert_near("weight", &[lift("ymin") + lift("ymax")], &[-5.5], 1e-4);
}

/// Half of a plane Poiseuille flow, `u = 3y - 1.5y²`, has the mean 1, the wall shear 3ν and the pressure gradient -3ν.
#[test]
fn a_bulk_velocity_or_a_pressure_drop_drives_poiseuille_flow() {
    let (nu, mesh) = (0.5, BoxMesh::unit(2, 2));
    let exact = Exact::new(|[_, y, _], _| [3.0 * y - 1.5 * y * y, 0.0, 0.0], |_, _| 0.0);
    let flow = walled(nu).boundary("ymax", Condition::slip()).grad_div(GradDiv::Fixed(0.1));
    let held = flow.clone().bulk_velocity(0, 1.0);
    let pushed = flow
        .boundary("xmin", Condition::outflow().steady_pressure(move |_| 3.0 * nu))
        .boundary("xmax", Condition::outflow().pressure(|_, _| 0.0));
    let mut settings = Settings::automatic(4, 100.0);
    settings.coarse = CoarseSolver::Direct;
    for (mesh, flow, force) in
        [(mesh.clone().periodic(&[true, false]), held, Some(3.0 * nu)), (mesh, pushed, None)]
    {
        let simulation =
            run_to(Simulation::new(&mesh.build().unwrap(), &flow, PDrlm2g, settings).unwrap(), 12.0);
        assert!(simulation.velocity_error(&exact) < 1e-4);
        let found = simulation.driving_force().map(|force| force[0]);
        assert_near("driving force", found.as_slice(), force.as_slice(), 1e-4);
        // The wall's shear acts 2 below this point.
        let wall = Surface::new(&simulation, "ymin").unwrap();
        assert_near("shear", &[wall.force(&simulation)[0]], &[3.0 * nu], 1e-4);
        let torque = |height| wall.torque(&simulation, [0.5, height, 0.0])[2];
        assert_near("torque", &[torque(2.0) - torque(0.0)], &[6.0 * nu], 1e-4);
    }
}

#[test]
fn a_gmsh_file_gives_the_mesh_of_its_geometry() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/annulus-5.msh");
    let mesh = GmshReader::default().periodic_from_file(false).read(path).unwrap();
    let simulation = Simulation::new(&mesh, &walled(1.0), PDrlm2g, Settings::new(6, 0.1, 1.0)).unwrap();
    assert_near("area", &[simulation.weights("velocity").unwrap().sum()], &[0.75 * PI], 1e-5);
    assert!(GmshReader::default().region("no such region").read(path).is_err());
}
