//! The default θ follows the data through a run and across restarts.

use super::cavity::*;
use crate::support::*;

const LID: &str = "16*x^2*(1-x)^2";

#[test]
fn theta_is_that_of_the_highest_speed_in_any_unit_of_time() {
    let pulse = "(1+9*exp(-((t/T-40)/0.01)^2))";
    for (law, speed) in [
        ("t/T", 3.0),
        ("(t/T)^2/3", 3.0),
        ("(exp(t/T)-1)/10", 0.1 * f64::exp_m1(3.0)),
        ("sin(t/T)", 1.0),
        (pulse, 10.0),
    ] {
        let run = |unit: f64, rest: &str| {
            finished(&format!(
                "constants.T={unit:e} fluid.viscosity=0.01/T time.end=3*T mesh.degree=6 boundary.ymax.value=[{LID}*{law}/T,0] {rest}"
            ))
        };
        let reference = run(1.0, "time.theta=1e6 time.tolerance=1e-6").kinetic_energy();
        for (unit, step) in [(3600.0, "auto"), (1e-6, "auto"), (3600.0, "T/500")] {
            let simulation = run(unit, &format!("time.step={step}"));
            assert_near(simulation.settings().theta * unit * unit, 50.0 * speed * speed, 1e-3);
            assert_near(simulation.kinetic_energy() * unit * unit, reference, 5e-4);
        }
    }
}

#[test]
fn theta_follows_a_force_a_pressure_and_a_temperature_that_grow() {
    let walls =
        |hot: &str| format!("scalar.T={{diffusivity=0.01,boundary={{xmin.value='{hot}',xmax.value=0}}}}");
    for data in [
        "fluid.force=[y*t,0]".to_owned(),
        "boundary.xmin={type='outflow',pressure='0.1*t'} boundary.xmax={type='outflow'}".into(),
        format!("fluid.force=[0,T] {}", walls("t")),
        format!("fluid.force=[0,T*t] {}", walls("1")),
    ] {
        // The same data, if they stop growing at the end, are bounded for all time.
        let bounded = data.replace("*t", "*min(t,2)").replace("'t'", "'min(t,2)'");
        let [growing, bounded] = [data, bounded].map(|data| finished(&data));
        // A scalar's spread counts from the middle of its range at the start, so a ramp has twice that of its bounded form.
        let ratio = growing.settings().theta / bounded.settings().theta;
        assert!((0.9..=2.0).contains(&ratio), "{ratio}");
        assert!(distance(&growing, &bounded) < 3e-4 * size(&bounded));
    }
}

#[test]
fn a_case_whose_theta_follows_its_data_says_so_and_is_repeated_by_its_saved_form() {
    let sandbox = sandbox();
    let run = "case.toml boundary.ymax.value=[t,0]";
    assert!(sandbox.ok(&format!("check {run}")).stdout.contains("theta = 200 or more by then"));
    sandbox.ok(&format!("run {run} --out a"));
    sandbox.ok("run a/case.toml --out b");
    assert!(
        sandbox.summary("a")["theta"] == 200.0
            && sandbox.bytes("a/checkpoint.bin") == sandbox.bytes("b/checkpoint.bin")
    );
}

#[test]
fn a_restart_raises_the_default_for_data_that_ask_more_and_a_given_theta_that_is_too_small_is_warned_of() {
    let sandbox = Sandbox::with_example("heated-cavity");
    let run =
        |rest: &str| sandbox.run(&format!("run case.toml mesh.elements=[3,3] mesh.degree=7 --force {rest}"));
    let nusselt = |out: &str| number(&sandbox.summary(out), "/scalars/T/fluxes/xmin");
    run("--out fresh").expect(0, &[]);
    for (rayleigh, step) in [(0, "auto"), (0, "2e-4"), (10, "auto")] {
        run(&format!("constants.Ra={rayleigh} --out weak")).expect(0, &[]);
        run(&format!(
            "time.step={step} time.relax=true time.end=10 --restart weak/checkpoint.bin --out strong"
        ))
        .expect(0, &["the run goes on with"]);
        assert_eq!(sandbox.summary("strong")["theta"], sandbox.summary("fresh")["theta"]);
        assert_near(nusselt("strong"), nusselt("fresh"), 2e-5);
    }
    // A flow that is still fast keeps its θ.
    run("constants.Ra=10 time.end=10 --restart fresh/checkpoint.bin --out weak").expect(0, &[]);
    assert_eq!(sandbox.summary("weak")["theta"], sandbox.summary("fresh")["theta"]);
    run("time.theta=1 time.end=0.1 --out small").expect(0, &["before it is relaxed", "a larger time.theta"]);
}
