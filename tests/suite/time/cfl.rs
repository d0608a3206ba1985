//! Steps that follow a CFL number.

use super::cavity::*;
use crate::support::*;

#[test]
fn steps_follow_the_cfl_number_and_never_pass_it() {
    let (sandbox, field) =
        (sandbox(), "magnetic={diffusivity=0.01,initial=[0,2],boundary.default={type='field',value=[0,2]}}");
    for (cfl, more) in [(0.5, ""), (0.2, "time.scheme=p-drlm1"), (0.8, "time.scheme=p-drlm3g"), (0.3, field)]
    {
        let lid = "mesh.elements=[4,4] boundary.ymax.value=[16*x^2*(1-x)^2*(1+t),0]";
        sandbox
            .run(&format!("run case.toml {lid} {more} time.cfl={cfl} --out out --force"))
            .expect(0, &[&format!("automatic steps at a CFL number of {cfl}")]);
        let (numbers, times) = (sandbox.column("out", "cfl"), sandbox.column("out", "time"));
        for (number, time) in numbers.iter().zip(times) {
            assert!(
                *number < 1.001 * cfl && (*number > 0.9 * cfl || !(0.5..1.8).contains(&time)),
                "{number} at {time}"
            );
        }
        let fine = finished(&format!("{lid} {more} time.scheme=p-drlm3g"));
        assert_near(number(&sandbox.summary("out"), "/kinetic_energy"), fine.kinetic_energy(), 0.01);
    }
}

#[test]
fn a_fluid_at_rest_has_no_cfl_number_and_is_still_followed() {
    let flow = "fluid.force=[y*step(t-1),0] scalar.T={diffusivity=0.1,initial='cos(pi*x)'}";
    let [coarse, fine] = ["time.cfl=0.5", ""].map(|step| finished(&format!("{flow} {step}")));
    assert!(distance(&coarse, &fine) < 0.02 * size(&fine));
    assert_near(coarse.scalar("T").unwrap().max, fine.scalar("T").unwrap().max, 0.1);
}

#[test]
fn the_cfl_number_replaces_the_other_choices_of_step_and_is_kept_across_restarts() {
    let sandbox = sandbox();
    let run = "run case.toml boundary.ymax.value=[1,0] output.checkpoint_every=0.5 time.cfl=0.4";
    sandbox.ok(&format!("{run} --out whole"));
    sandbox.ok(&format!("{run} time.end=1 --out parts"));
    sandbox.ok("run parts/case.toml time.end=2 --restart parts/checkpoint.bin");
    assert!(sandbox.bytes("parts/checkpoint.bin") == sandbox.bytes("whole/checkpoint.bin"));
    sandbox
        .run("run parts/case.toml time.end=3 time.tolerance=1e-3 --restart parts/checkpoint.bin")
        .expect(0, &["the checkpoint has time.cfl 0.4; the run goes on with time.tolerance 0.001"]);
    assert!(sandbox.ok("check parts/case.toml time.cfl=1").stdout.contains("at a CFL number of 1"));
    assert!(sandbox.ok("check whole/case.toml time.step=0.1").stdout.contains("20 steps of 0.1"));
    for (keys, phrase) in [
        ("time.cfl=1 time.tolerance=1e-3", "give one of them"),
        ("time.cfl=1 time.step=0.1", "goes with the automatic step"),
        ("time.cfl=0", "positive"),
    ] {
        sandbox.run(&format!("check case.toml {keys}")).expect(2, &["time.cfl", phrase]);
    }
}

#[test]
fn a_cfl_number_beyond_the_edge_of_stability_is_warned_of() {
    let sandbox = Sandbox::with_example("cavity");
    let run = "run case.toml mesh.degree=7 mesh.elements=[4,4] fluid.reynolds=1000 time.scheme=p-drlm2g time.end=20 --force";
    assert!(!sandbox.ok(&format!("{run} time.cfl=1")).stderr.contains("time.cfl"));
    for cfl in [1.5, 10.0] {
        sandbox.run(&format!("{run} time.cfl={cfl}")).expect(0, &["unstable", "try a smaller time.cfl"]);
    }
}
