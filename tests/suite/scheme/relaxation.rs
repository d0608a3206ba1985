//! Relaxation of the multiplier towards 1, which must not hide an instability from `time.multiplier_limit`.

use crate::support::*;

const CAVITY: &str = "run case.toml mesh.degree=7 mesh.elements=[4,4] fluid.reynolds=400 time.scheme=p-drlm2g \
    time.theta=50 time.step=0.01 time.steady=1e-9 time.end=120 output.fields_every=1e3 --out out --force";

#[test]
fn a_cavity_becomes_steady_with_relaxation_and_is_told_of_it_without() {
    let sandbox = Sandbox::with_example("cavity");
    sandbox.run(CAVITY).expect(0, &["not steady", "drift of the multiplier", "time.relax = true"]);
    sandbox.run(&format!("{CAVITY} time.step=auto time.relax=false")).expect(0, &["time.relax = true"]);
    assert!(!sandbox.ok(&format!("{CAVITY} time.end=10")).stderr.contains("time.relax"));
    for rest in [
        "time.relax=true",
        "time.step=auto",
        "time.step=auto time.scheme=p-drlm2",
        "time.step=auto time.scheme=p-drlm3g",
    ] {
        sandbox.ok(&format!("{CAVITY} {rest}"));
        let summary = sandbox.summary("out");
        assert!(summary["status"] == "steady" && summary["multiplier"] == 1.0, "{rest}: {summary}");
        assert_near(number(&summary, "/time"), 75.0, 0.02);
        assert_near(number(&summary, "/kinetic_energy"), 0.040_779_2, 1e-6);
    }
}

/// In most of these runs the relaxed Q is within the limit even at the end.
#[test]
fn the_multiplier_limit_stops_a_relaxed_run_where_it_stops_a_plain_one() {
    let sandbox = Sandbox::with_example("cavity");
    for rest in [
        "time.step=0.025",
        "time.step=0.04 time.theta=0.01",
        "time.step=0.04 time.theta=1 time.scheme=p-drlm1",
        "time.step=0.2 time.theta=0.01 time.scheme=p-drlm1",
        "time.step=0.04 time.theta=0.01 time.scheme=p-drlm3g",
        "time.step=0.04 time.theta=1 time.scheme=p-drlm2",
    ] {
        let [plain, relaxed] = ["false", "true"].map(|relax| {
            sandbox.run(&format!("{CAVITY} {rest} time.relax={relax}")).expect(3, &["multiplier"]);
            number(&sandbox.summary("out"), "/time")
        });
        assert!(relaxed < 2.0 * plain, "{rest}: t = {relaxed} against {plain}");
    }
}

#[test]
fn a_restart_keeps_the_accumulated_drift_of_the_multiplier() {
    let sandbox = Sandbox::with_example("cavity");
    let run = format!("{CAVITY} time.step=0.04 time.theta=1 time.scheme=p-drlm1 time.relax=true");
    sandbox.run(&run).expect(3, &["without its relaxation"]);
    let whole = sandbox.summary("out");
    sandbox.run(&format!("{run} time.end={}", (0.5 * number(&whole, "/time")).floor())).expect(0, &[]);
    sandbox.run(&format!("{run} --restart out/checkpoint.bin")).expect(3, &[]);
    assert_eq!(sandbox.summary("out")["failure"], whole["failure"]);
}
