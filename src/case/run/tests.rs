//! A new field reaches every output by its name, and an observer on one rank can end a run on all.

use crate::scheme::field::tests::add_buoyancy;
use crate::space::ranks::threads::on_ranks;
use crate::{Case, Ending, Error, Run, RunOptions, Schedule};
use serde_json::Value;

fn small_cavity() -> Case {
    let overrides = [
        "mesh.elements=[2,2]",
        "mesh.degree=6",
        "time.step=0.001",
        "time.end=0.004",
        "output.probes=[[0.25,0.5]]",
    ];
    Case::example("cavity", &overrides).unwrap()
}

#[test]
fn a_new_field_reaches_every_output() {
    let (folder, case) = (tempfile::tempdir().unwrap(), small_cavity());
    let mut run = Run::new(&case, &RunOptions::in_folder(folder.path())).unwrap();
    add_buoyancy(&mut run.prepared.simulation, None);
    run.finish(&mut []).unwrap();
    let text =
        |name: &str| String::from_utf8_lossy(&std::fs::read(folder.path().join(name)).unwrap()).into_owned();
    assert!(text("history.csv").contains(",probe1_p,probe1_B,step_size,potential_energy\n"));
    assert!(text("probes.csv").starts_with("x,y,u,v,p,B\n"));
    assert!(text("fields_0000004.vtu").contains("Name=\"B\" NumberOfComponents=\"1\""));
    assert!(text("checkpoint.bin").contains("\"name\":\"B\""));
    // It starts as sin(2πx) sin(πy), and has had little time to change.
    let summary: Value = serde_json::from_str(&text("summary.json")).unwrap();
    for (pointer, expected) in
        [("/probes/0/B", 1.0), ("/potential_energy", 0.125), ("/iterations/scalar", 1.0)]
    {
        assert!(
            (summary.pointer(pointer).unwrap().as_f64().unwrap() / expected - 1.0).abs() < 0.01,
            "{pointer}"
        );
    }
}

#[test]
fn a_stop_or_an_error_on_one_rank_ends_the_run_on_all() {
    for fails in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        for outcome in on_ranks(3, |ranks| {
            let (is_last, case) = (ranks.this() == 2, Case { ranks, ..small_cavity() });
            let mut observer = Schedule::Steps(2).call(|moment| match is_last {
                true if fails => Err(Error::Other("the last rank gave up".into())),
                true => {
                    moment.stop();
                    Ok(())
                }
                false => Ok(()),
            });
            let outcome =
                Run::new(&case, &RunOptions::in_folder(folder.path()))?.finish(&mut [&mut observer])?;
            Ok::<_, Error>(outcome.ending)
        }) {
            assert_eq!(
                outcome.map_err(|error| error.to_string()),
                if fails { Err("the last rank gave up".into()) } else { Ok(Ending::Stopped) }
            );
        }
        let mut simulation = small_cavity().simulation().unwrap();
        assert!(
            simulation.restart(folder.path().join("checkpoint.bin")).unwrap().is_empty()
                && simulation.steps() == 2
        );
    }
}
