//! The adaptive step meets stop times, and jumps, pulses and singularities of the data.

use super::cavity::*;
use crate::support::*;
use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, SCHEMES, Schedule, Settings, Simulation};
use proptest::prelude::*;

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_run_lands_on_every_time_that_is_asked_for_without_a_sliver(
        interval in 0.02..0.7f64, count in 3..9u32, rest in 0.3..1.0f64, max_step in 0.003..0.1f64, scheme in 1..4usize,
    ) {
        let overrides = format!("time.step=auto mesh.degree=4 time.max_step={max_step} time.scheme={}", SCHEMES[scheme].name());
        let mut simulation = example("through", &overrides).simulation().unwrap();
        let (end, mut stop_times, mut steps) = ((f64::from(count) + rest) * interval, Vec::new(), Vec::new());
        simulation.run(end, &mut [
            &mut Schedule::Interval(interval).call(|moment| { stop_times.push(moment.simulation().time()); Ok(()) }),
            &mut Schedule::EveryStep.call(|moment| { steps.push(moment.simulation().step_size()); Ok(()) }),
        ]).unwrap();
        prop_assert_eq!(simulation.time(), end);
        prop_assert_eq!(stop_times.len(), count as usize);
        prop_assert!(stop_times.iter().zip(1..).all(|(time, k)| (time / (f64::from(k) * interval) - 1.0).abs() < 1e-15));
        prop_assert!(steps.iter().all(|&step| step <= max_step * (1.0 + 1e-11)));
        prop_assert!(steps.windows(2).all(|pair| pair[1] > 0.29 * pair[0] && pair[1] < 2.5 * pair[0]), "{steps:?}");
    }
}

/// A flow at rest must answer late data as it answers the same data at once.
#[test]
fn a_jump_or_a_pulse_after_a_long_rest_is_neither_missed_nor_blurred() {
    let patch = "step(0.1-abs(x-0.3))*step(0.1-abs(y-0.3))";
    for data in [
        "boundary.ymax.value=[step(t-T),0]".to_owned(),
        "boundary.ymax.value=[step(t-T),0] output.fields_every=T".into(),
        "boundary.ymax.value=[step(t-T)-step(t-T-0.02),0]".into(),
        "boundary.ymax.value=[exp(-((t-T)/0.01)^2),0]".into(),
        "boundary.ymax.value=[max(0,t-T)^2,0] fluid.force=[0,-9.81]".into(),
        "fluid.force=[y*step(t-T),0]".into(),
        format!("fluid.force=[1e4*{patch}*step(t-T)*step(T+1e-4-t),0]"),
    ] {
        let run = |start: &str, rest: &str| {
            finished(&format!("{} time.end={start}+0.1 {rest}", data.replace('T', start)))
        };
        let reference = run("0.1", "time.scheme=p-drlm3g time.tolerance=1e-7 time.max_step=1e-3");
        for scheme in ["p-drlm2", "p-drlm2g", "p-drlm3g"] {
            let late = run("1000", &format!("time.scheme={scheme} time.tolerance=1e-5"));
            let error = distance(&late, &reference) / size(&reference);
            assert!(
                error < 1e-3 && late.steps() < 6000,
                "{data}, {scheme}: {error:e} after {} steps",
                late.steps()
            );
            late.check_multiplier(0.01).unwrap();
        }
    }
}

#[test]
fn a_short_pulse_on_a_running_flow_is_not_stepped_over() {
    let [calm, shaken, finer] = [("0", "1e-4"), ("50", "1e-4"), ("50", "1e-6")].map(|(height, tolerance)| {
        finished(&format!(
            "boundary.ymax.value=[1+t/10+{height}*exp(-((t-1.9)/1e-4)^2),0] time.tolerance={tolerance}"
        ))
    });
    assert!(distance(&shaken, &finer) < 0.1 * distance(&calm, &finer));
    // The steps are soon as long as they were before.
    let later = finished(
        "boundary.ymax.value=[1+exp(-((t-3)/0.02)^2),0] time.end=5 time.scheme=p-drlm3g time.tolerance=1e-3",
    );
    assert!(later.diagnostics().cfl > 0.3);
}

#[test]
fn closures_get_their_jumps_and_pulses_too() {
    let run = |start: f64, is_jump: bool| {
        let lid =
            move |t: f64| if is_jump { f64::from(t >= start) } else { (-((t - start) / 0.05).powi(2)).exp() };
        let flow = Flow::new(0.01).default_boundary(Condition::wall());
        let flow = flow.boundary("ymax", Condition::velocity(move |_, t| [lid(t), 0.0, 0.0]));
        let mesh = BoxMesh::unit(2, 2).build().unwrap();
        let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::automatic(5, 50.0)).unwrap();
        simulation.run(start + 0.5, &mut []).unwrap();
        simulation
    };
    for is_jump in [true, false] {
        let (early, late) = (run(0.5, is_jump), run(100.0, is_jump));
        assert!(distance(&early, &late) < 3e-3 * size(&early));
    }
}

#[test]
fn a_step_that_shrinks_to_nothing_ends_the_run_with_its_cause() {
    let sandbox = sandbox();
    for (data, name) in [
        ("fluid.force=[y/(1-t),0]", "the force"),
        ("fluid.force=[y/(1-t)^2,0] time.multiplier_limit=inf", "the force"),
        ("boundary.ymax.value=[1/(1-t),0] time.multiplier_limit=inf", "the velocity on `ymax`"),
    ] {
        sandbox
            .run(&format!("run case.toml {data} --out out --force"))
            .expect(3, &["step has shrunk", name, "singular"]);
        let summary = sandbox.summary("out");
        assert!(summary["status"] == "failed" && (number(&summary, "/time") - 1.0).abs() < 1e-6);
        assert!(sandbox.path("out/checkpoint-failed.bin").exists());
    }
}
