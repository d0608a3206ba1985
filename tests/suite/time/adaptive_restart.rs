//! Restarts with the adaptive step.

use super::cavity::*;
use crate::support::*;
use pdrlm::{Case, SCHEMES, Schedule};

#[test]
fn a_restart_goes_on_to_the_bit_at_any_step() {
    let sandbox = sandbox();
    let data = "boundary.ymax.value=[1+step(t-0.3)+exp(-((t-0.61)/0.002)^2),0] fluid.force=[y*t^2,0]";
    for (scheme, solver) in SCHEMES.iter().zip(["tensor time.tolerance=1e-2", "schwarz", "jacobi", "schwarz"])
    {
        let overrides = format!("{data} time.scheme={} solver.preconditioner={solver}", scheme.name());
        let case =
            Case::read(sandbox.path("case.toml"), &Vec::from_iter(overrides.split_whitespace())).unwrap();
        let (mut unbroken, mut restarted) = (case.simulation().unwrap(), case.simulation().unwrap());
        unbroken.run(0.7, &mut []).unwrap();
        let mut stop = Schedule::Steps(2).call(|moment| {
            let steps = moment.simulation().steps();
            (steps < 8 || steps % 14 == 0).then(|| moment.stop());
            Ok(())
        });
        while restarted.time() < 0.7 {
            restarted.run(0.7, &mut [&mut stop]).unwrap();
            restarted.save(sandbox.path("state.bin")).unwrap();
            restarted = case.simulation().unwrap();
            assert!(restarted.restart(sandbox.path("state.bin")).unwrap().is_empty());
        }
        assert!(
            restarted.velocity() == unbroken.velocity() && restarted.pressure() == unbroken.pressure(),
            "{overrides}"
        );
        assert!(restarted.rejected_steps() == unbroken.rejected_steps() && unbroken.rejected_steps() > 0);
    }
}

#[test]
fn a_run_that_ends_on_an_output_time_continues_as_the_unbroken_one() {
    let sandbox = sandbox();
    let run = |rest: &str| {
        sandbox.run(&format!(
            "run case.toml boundary.ymax.value=[t^2+step(t-0.3),0] output.checkpoint_every=0.1 {rest}"
        ))
    };
    run("time.end=0.7 --out whole").expect(0, &[]);
    run("time.end=0.3 --out parts").expect(0, &[]);
    sandbox.write("early.bin", sandbox.bytes("parts/checkpoint.bin"));
    run("time.end=0.7 --restart parts/checkpoint.bin").expect(0, &[]);
    for file in ["checkpoint.bin", "history.csv"] {
        assert!(sandbox.bytes(&format!("parts/{file}")) == sandbox.bytes(&format!("whole/{file}")), "{file}");
    }

    // What changes at a restart is a jump that the data do not show.
    for (change, note) in [
        ("mesh.degree=7", "interpolated"),
        ("boundary.ymax.value=[-3,0]", ""),
        ("time.tolerance=1e-6", "time.tolerance 0.0001"),
        ("time.step=0.01", "with step auto"),
    ] {
        run(&format!("time.end=0.4 {change} --restart early.bin --out changed --force")).expect(0, &[note]);
        assert!(number(&sandbox.summary("changed"), "/steps") < 3000.0, "{change}");
    }
    run("time.end=0.5 --restart changed/checkpoint.bin").expect(0, &["with step auto starts up afresh"]);
}
