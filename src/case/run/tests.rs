//! An observer on one rank can end a run on all.

use crate::space::ranks::threads::on_ranks;
use crate::{Case, Ending, Error, Run, RunOptions, Schedule};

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
