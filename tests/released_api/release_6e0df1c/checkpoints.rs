//! Checkpoints that the release wrote with automatic steps open whole, and continue as they did in the release.
//!
//! The steps after a restart follow from the stored state of the step controller. `tests/fixtures/README.md` says what each
//! file holds.

use super::{assert_near, norms, run_to};
use pdrlm::{Case, Simulation};
use std::path::{Path, PathBuf};

/// The relative tolerance of runs that later commits must reproduce. A step size follows from small differences between
/// levels, which magnify the round-off of other instructions to about 1e-8.
const ROUND_OFF: f64 = 1e-6;

/// Restarts a case among the fixtures, and asserts that the restart has nothing to report.
fn restarted(case: &str, checkpoint: &Path) -> Simulation {
    let case = Case::read(fixture(&format!("format-2-{case}.toml")), &["time.end=100"]).unwrap();
    let mut simulation = case.simulation().unwrap();
    assert_eq!(simulation.restart(checkpoint).unwrap(), [""; 0]);
    simulation
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The time, the accepted and the rejected steps, and the L² norm of each field.
fn state(simulation: &Simulation) -> Vec<f64> {
    let clock = [simulation.time(), simulation.steps() as f64, simulation.rejected_steps() as f64];
    [&clock[..], &norms(simulation)].concat()
}

/// Opens a checkpoint, which must hold the [`state`] `stored`, and must continue alike once it is saved in the current format.
#[track_caller]
fn open(case: &str, suffix: &str, stored: &[f64]) -> Simulation {
    let (path, folder) = (fixture(&format!("format-2-{case}{suffix}.bin")), tempfile::tempdir().unwrap());
    let mut original = restarted(case, &path);
    assert_near("stored state", &state(&original), stored, 1e-12);
    original.save(folder.path().join("again.bin")).unwrap();
    let mut rewritten = restarted(case, &folder.path().join("again.bin"));
    assert_eq!(next_steps(&mut rewritten), next_steps(&mut original));
    assert_eq!(state(&rewritten), state(&original));
    restarted(case, &path)
}

/// Takes 80 steps, and returns the lengths of the steps 1, 2, 3, 10 and 80.
fn next_steps(simulation: &mut Simulation) -> [f64; 5] {
    let sizes = [(); 80].map(|()| simulation.step().map(|()| simulation.step_size()).unwrap());
    [1, 2, 3, 10, 80].map(|step| sizes[step - 1])
}

#[test]
fn a_magnetic_flow_continues_under_its_stability_limit() {
    let mut simulation =
        open("magnetic", "", &[5.5, 178.0, 1.0, 0.21426966888012, 0.1039699986275, 0.30570344339115]);
    assert_near(
        "step sizes",
        &next_steps(&mut simulation),
        &[0.035687418514497, 0.036340510440509, 0.036796473703369, 0.066554227449259, 0.058143879291928],
        ROUND_OFF,
    );
    assert_near(
        "last state",
        &state(&simulation),
        &[10.495950470729, 258.0, 1.0, 0.20611600774503, 0.07244913536322, 0.30479762608418],
        ROUND_OFF,
    );
}

#[test]
fn a_magnetic_flow_continues_under_an_older_stability_limit() {
    let mut simulation =
        open("magnetic", "-late", &[12.0, 278.0, 1.0, 0.2035634149305, 0.064509183468822, 0.30445537924303]);
    assert_near(
        "step sizes",
        &next_steps(&mut simulation),
        &[0.059493982009746, 0.059504777035352, 0.059515350910017, 0.059582963453744, 0.00065251895998131],
        ROUND_OFF,
    );
    assert_near(
        "last state",
        &state(&simulation),
        &[16.004355159795, 358.0, 2.0, 0.21491590459433, 0.089400211506747, 0.30419901714733],
        ROUND_OFF,
    );
}

#[test]
fn a_magnetic_flow_continues_across_a_jump_of_its_data() {
    let mut simulation =
        open("magnetic", "-jump", &[16.0, 341.0, 2.0, 0.20237382309437, 0.06325233626526, 0.30419782337292]);
    assert_near(
        "step sizes",
        &next_steps(&mut simulation),
        &[
            0.00024795773590824,
            0.00024795773590824,
            0.00024795773590824,
            0.00037761520297508,
            0.06582929295708,
        ],
        ROUND_OFF,
    );
    assert_near(
        "last state",
        &state(&simulation),
        &[17.481356603785, 421.0, 2.0, 0.24516190262304, 0.087731632434893, 0.30619018617305],
        ROUND_OFF,
    );
}

// Since the release, scalars and phase fields are carried by a solenoidal velocity. So the two runs below continue as they
// did only to the error of the discretisation in space. The controller sees that change in its error estimates, and so only
// the first step has the length that it had in the release.

#[test]
fn a_buoyant_scalar_and_a_magnetic_field_continue() {
    let mut simulation = open(
        "buoyant",
        "",
        &[6.0, 148.0, 0.0, 0.075825487374234, 0.03663743230417, 0.28659440908554, 0.30136268746731],
    );
    simulation.step().unwrap();
    assert_near("first step", &[simulation.step_size()], &[0.082611342761955], 1e-12);
    assert_near(
        "norms",
        &norms(&run_to(simulation, 10.0)),
        &[0.075005426596883, 0.036582783678391, 0.28625842560939, 0.30130878885523],
        3e-4,
    );
}

#[test]
fn two_fluids_continue() {
    let mut simulation =
        open("two-fluids", "", &[1.0, 437.0, 1.0, 0.013606032832553, 1.1681190647651, 0.60400758380087]);
    simulation.step().unwrap();
    assert_near("first step", &[simulation.step_size()], &[0.002493922497117], 1e-12);
    assert_near(
        "norms",
        &norms(&run_to(simulation, 1.2)),
        &[0.013198563636505, 1.1626770711731, 0.60364978508236],
        3e-3,
    );
}
