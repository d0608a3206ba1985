//! Grad-div stabilisation, and conservative convection, which also stabilises an under-resolved flow.

use crate::support::*;
use pdrlm::{BoxMesh, Condition, Flow, GradDiv, PDrlm1, Settings, Simulation};
use proptest::prelude::*;

/// An eighth of the Taylor-Green vortex between symmetry planes, which equals the whole one on 8³ elements.
pub const EIGHTH: &str =
    "mesh.min=[0,0,0] mesh.elements=[4,4,4] mesh.periodic=[] boundary.default.type=symmetry";

/// The published mean energy at t = 10 is 0.07448. With the advective form and no grad-div, this run fails.
#[test]
fn conservative_convection_keeps_the_taylor_green_vortex_stable() {
    let case = example(
        "taylor-green",
        &format!("{EIGHTH} mesh.degree=5 time.step=0.0125 fluid.convection=conservative"),
    );
    let simulation = run_to(case.simulation().unwrap(), 10.0);
    assert_near(simulation.kinetic_energy() / std::f64::consts::PI.powi(3), 0.07448, 0.05);
    assert_near(simulation.multiplier(), 1.0, 1e-4);
}

/// The published mean energy at t = 10 is 0.07448.
#[test]
fn grad_div_stabilises_the_taylor_green_vortex() {
    for (degree, within) in [(5, 0.12), (7, 0.07)] {
        let case = example(
            "taylor-green",
            &format!("{EIGHTH} mesh.degree={degree} time.step=0.0125 fluid.grad_div=auto"),
        );
        let simulation = run_to(case.simulation().unwrap(), 10.0);
        assert_near(simulation.kinetic_energy() / std::f64::consts::PI.powi(3), 0.07448, within);
        assert!(simulation.advice().contains("finer mesh") && !simulation.advice().contains("grad_div"));
    }
}

#[test]
fn grad_div_keeps_the_orders_in_time_and_in_space() {
    let errors = |name: &str, overrides: &str| {
        let case = example(name, &format!("{overrides} fluid.grad_div=auto solver.tolerance=1e-13"));
        let (simulation, exact) = (run_to(case.simulation().unwrap(), 0.25), case.exact().unwrap());
        [simulation.velocity_error(exact), simulation.pressure_error(exact)]
    };
    for (scheme, order) in [("p-drlm1", 1.0), ("p-drlm2", 2.0), ("p-drlm2g", 2.0), ("p-drlm3g", 3.0)] {
        let flow = format!("mesh.degree=10 mesh.elements=[2,2] fluid.viscosity=0.01 time.scheme={scheme}");
        let [coarse, fine] =
            [256, 512].map(|steps| errors("through", &format!("{flow} time.step=1/{steps}")));
        assert!(
            (0..2).all(|k| (coarse[k] / fine[k]).log2() > order - 0.15),
            "{scheme}: {coarse:?} and {fine:?}"
        );
    }
    let [coarse, fine] =
        [4, 8].map(|count| errors("kovasznay", &format!("mesh.degree=4 mesh.elements=[{count},{count}]")));
    assert!((coarse[0] / fine[0]).log2() > 4.0, "{coarse:?} and {fine:?}");
}

#[test]
fn the_automatic_coefficient_is_the_same_in_any_units_and_with_any_solver() {
    let energy = |[length, speed]: [f64; 2], more: &str| {
        let vortex = format!("['{speed}*sin(x/{length})*cos(2*y/{length})','{speed}*sin(3*x/{length})']");
        let case = example(
            "taylor-green",
            &format!(
                "mesh={{degree=5,min=[0,0],max=['2*pi*{length}','pi*{length}'],elements=[3,2],periodic=['x','y']}} \
                 fluid={{viscosity='{length}*{speed}/1000',grad_div='auto'}} initial={{velocity={vortex}}} \
                 time.step=0.02*{length}/{speed} {more}"
            ),
        );
        advance(case.simulation().unwrap(), 50).kinetic_energy() / (length * speed).powi(2)
    };
    let plain = energy([1.0; 2], "");
    assert_near(energy([1e-3, 30.0], ""), plain, 1e-8);
    assert_near(energy([1.0; 2], "solver.preconditioner=schwarz"), plain, 1e-8);
    assert!((energy([1.0; 2], "fluid.grad_div=0") / plain - 1.0).abs() > 1e-4);
}

#[test]
fn grad_div_only_removes_energy_however_much_the_multiplier_moves() {
    proptest!(seeded(16), |(seed: u64, dim in 2..4usize, curved: bool, powers in [-3.0..1.0, -3.0..1.0, -2.0..4.0])| {
        let [gamma, tau, theta] = powers.map(|power: f64| 10f64.powf(power));
        let mesh = BoxMesh::unit(dim, 2).build().unwrap();
        let mesh = if curved { mesh.mapped(bend) } else { mesh };
        let rule = if seed % 2 == 0 { GradDiv::Auto } else { GradDiv::Fixed(gamma) };
        let flow = Flow::new(0.01).initial_velocity(random_field(seed, dim)).grad_div(rule);
        let mut settings = Settings::new(4, tau, theta);
        settings.tolerance = 1e-12;
        let mut simulation = Simulation::new(&mesh, &flow.default_boundary(Condition::wall()), PDrlm1, settings).unwrap();
        for _ in 0..6 {
            let before = simulation.modified_energy();
            simulation.step().unwrap();
            assert!(simulation.modified_energy() + dissipated(&simulation, 0.01) <= before * (1.0 + 1e-11));
        }
    });
}

/// With a tiny γ, the one solve at `Qⁿ` must give what two whole solves give, even as a jump of the force throws Q about.
#[test]
fn the_prediction_meets_the_tolerance_after_a_sudden_change_of_the_multiplier() {
    for scheme in ["p-drlm1", "p-drlm2", "p-drlm2g"] {
        let flow = format!(
            "mesh.degree=5 fluid.force=[30*step(t-0.1)*y^2+10*y,0] time.theta=1 time.scheme={scheme}"
        );
        let [plain, with] = ["0", "1e-14"].map(|gamma| {
            advance(example("forced", &format!("{flow} fluid.grad_div={gamma}")).simulation().unwrap(), 8)
        });
        assert!((plain.multiplier() - 1.0).abs() > 1e-6);
        assert_near(with.multiplier(), plain.multiplier(), 1e-11);
        assert_near(with.kinetic_energy(), plain.kinetic_energy(), 1e-9);
    }
}

#[test]
fn a_step_that_is_far_longer_than_the_last_ones_is_solved_as_well_as_any() {
    let [plain, with] = ["0", "1e-14"].map(|gamma| {
        let case = example("through", &format!("mesh.degree=5 time.scheme=p-drlm1 fluid.grad_div={gamma}"));
        let mut simulation = case.simulation().unwrap();
        [1e-6; 8].into_iter().chain([0.01; 2]).for_each(|tau| simulation.step_by(tau).unwrap());
        simulation.kinetic_energy()
    });
    assert_near(with, plain, 1e-9);
}
