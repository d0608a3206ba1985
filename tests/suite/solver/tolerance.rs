//! The automatic tolerance: it saves iterations, and changes a result by far less than the error in time.

use crate::support::*;
use pdrlm::{BoxMesh, Case, Condition, Flow, PDrlm2g, Settings, Simulation, Surface};

const STRICT: &str = "solver.tolerance=1e-10";

fn run(name: &str, overrides: &str, end: f64) -> Simulation {
    run_to(example(name, overrides).simulation().unwrap(), end)
}

fn distance(first: &Simulation, second: &Simulation) -> f64 {
    let difference = first.velocity().clone().plus(-1.0, second.velocity());
    first.operators().inner(&difference, &difference).sqrt()
}

#[test]
fn the_flow_and_the_force_change_by_under_a_tenth_of_the_error_in_time_and_the_steps_hardly_at_all() {
    for (keys, finer) in [
        ("time.scheme=p-drlm2g", "time.tolerance=1e-6"),
        ("time.scheme=p-drlm3g", "time.tolerance=1e-6"),
        ("time.scheme=p-drlm2 time.step=1e-3", "time.step=2.5e-4"),
        ("time.scheme=p-drlm1 time.step=1e-3", "time.step=2.5e-4"),
    ] {
        let keys = format!("mesh.degree=4 boundary.inlet.value=['36*y*(0.41-y)*sin(8*t)^2',0] {keys}");
        let [auto, strict, finer] = ["solver.tolerance=auto", STRICT, &format!("{STRICT} {finer}")]
            .map(|more| run("cylinder", &format!("{keys} {more}"), 0.15));
        let [change, error] = [&auto, &finer].map(|other| distance(&strict, other));
        assert!(change < 0.1 * error, "{keys}: {change:e} of {error:e}");
        let drag = |run: &Simulation| Surface::new(run, "cylinder").unwrap().force(run)[0];
        let [change, error] = [&auto, &finer].map(|other| (drag(&strict) - drag(other)).abs());
        assert!(change < 0.1 * error, "{keys}: {change:e} of {error:e} in the drag");
        assert!(auto.steps().abs_diff(strict.steps()) <= 1 + strict.steps() / 50, "{keys}");
        assert!(auto.iterations()[1] < 0.4 * strict.iterations()[1], "{keys}: {:?}", auto.iterations());
        assert!(auto.flow_rates().values().sum::<f64>().abs() < 1e-12, "{keys}");
    }
}

#[test]
fn a_steady_state_is_that_of_the_strict_tolerance() {
    let [auto, strict] = ["", STRICT].map(|more| {
        settle(example("pipe", &format!("mesh.degree=4 {more}")).simulation().unwrap(), 1e-9, 2000)
    });
    assert!(distance(&auto, &strict) < 1e-8 && (auto.time() / strict.time() - 1.0).abs() < 0.05);
}

#[test]
fn a_slow_flow_does_not_freeze() {
    // The vortex decays by a millionth in a step.
    let keys = "solver.preconditioner=schwarz mesh.degree=6 time.step=1e-6 time.scheme=p-drlm2g";
    let [auto, strict] = ["solver.tolerance=auto", STRICT].map(|more| {
        advance(example("lattice", &format!("{keys} {more}")).simulation().unwrap(), 40).rate_of_change()
    });
    assert_near(auto, strict, 1e-4);
}

#[test]
fn a_scalar_keeps_its_total_to_far_below_its_error_in_time() {
    let keys = "mesh = { degree = 6, min = [0, 0], max = [1, 1], elements = [4, 4] }, fluid.viscosity = 0.01, \
                boundary = { default.type = 'wall', ymax = { type = 'velocity', value = ['16*x^2*(1-x)^2*sin(3*t)', 0] } }, \
                scalar.T = { diffusivity = 0.005, initial = 'x + y^2' }, time.end = 3, solver.preconditioner = 'schwarz'";
    let before = case(keys, "").simulation().unwrap();
    let mean = before.scalar("T").unwrap().mean;
    let after = run_to(before, 3.0);
    let drift = after.scalar("T").unwrap().mean - mean;
    assert!(drift.abs() < 1e-8 && after.budget_warnings().is_empty(), "{drift:e}");
}

#[test]
fn it_is_the_default_with_automatic_steps_alone_and_a_stated_tolerance_holds() {
    let iterations = |case: Case| advance(case.simulation().unwrap(), 40).iterations();
    let of = |keys: &str| iterations(example("cylinder", &format!("mesh.degree=3 {keys}")));
    assert!(of("") == of("solver.tolerance=auto") && of("")[1] < 0.7 * of(STRICT)[1]);
    assert!(of("time.step=1e-3") == of(&format!("time.step=1e-3 {STRICT}")));

    // A program that sets the tolerance gets it too.
    let flow = Flow::new(0.01).initial_velocity(random_field(3, 2)).default_boundary(Condition::wall());
    let mesh = BoxMesh::unit(2, 3).build().unwrap().mapped(bend);
    let with = |tolerance: f64, is_auto: Option<bool>| {
        let mut settings = Settings::automatic(5, 100.0);
        (settings.tolerance, settings.auto_tolerance) = (tolerance, is_auto);
        advance(Simulation::new(&mesh, &flow, PDrlm2g, settings).unwrap(), 40).iterations()
    };
    assert!(with(1e-10, None) == with(1e-10, Some(true)) && with(1e-10, None) != with(1e-10, Some(false)));
    assert!(with(1e-9, None) == with(1e-9, Some(false)));
}

#[test]
fn a_run_reports_it_and_may_turn_to_it_at_a_restart() {
    let sandbox = Sandbox::with_example("cylinder");
    assert!(sandbox.ok("check case.toml").stdout.contains("tolerance auto"));
    sandbox.run("check case.toml solver.tolerance=atuo").expect(2, &["solver.tolerance", "\"auto\""]);
    let run = "run case.toml mesh.degree=3 time.step=1e-3";
    sandbox.ok(&format!("{run} time.end=0.06 --out whole"));
    sandbox.ok(&format!("{run} time.end=0.03 --out first"));
    sandbox
        .ok(&format!("{run} time.end=0.06 solver.tolerance=auto --restart first/checkpoint.bin --out rest"));
    assert!(sandbox.text("rest/case.toml").contains("tolerance = \"auto\""));
    let [whole, rest] = ["whole", "rest"].map(|out| number(&sandbox.summary(out), "/kinetic_energy"));
    assert_near(rest, whole, 1e-6);
    assert_restarts_exactly(
        &example("cylinder", "mesh.degree=3 time.step=1e-3 solver.tolerance=auto"),
        &[1, 2, 6],
        9,
    );
}
