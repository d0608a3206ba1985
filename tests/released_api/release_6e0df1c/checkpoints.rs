//! Checkpoints that the release wrote with automatic steps open whole, and continue as they did in the release.
//!
//! The first step after a restart follows from the stored state of the step controller. Later ones may differ from the release's,
//! so the fields agree to their error in time. `tests/fixtures/README.md` says what each
//! file holds.

use super::{assert_near, norms, run_to};
use pdrlm::{Case, Simulation};
use std::path::{Path, PathBuf};

/// The relative tolerance of the magnetic flow, which is a tenth of its `time.tolerance`.
const ERROR_IN_TIME: f64 = 1e-3;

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

/// Takes 80 steps, and returns their lengths.
fn next_steps(simulation: &mut Simulation) -> [f64; 80] {
    [(); 80].map(|()| simulation.step().map(|()| simulation.step_size()).unwrap())
}

/// Asserts the length of the next step, and the L² norm of each field at a later time.
#[track_caller]
fn assert_continues(mut simulation: Simulation, step: f64, time: f64, expected: &[f64], tolerance: f64) {
    simulation.step().unwrap();
    assert_near("first step", &[simulation.step_size()], &[step], 1e-12);
    assert_near("norms", &norms(&run_to(simulation, time)), expected, tolerance);
}

#[test]
fn a_magnetic_flow_continues_under_its_stability_limit() {
    let simulation =
        open("magnetic", "", &[5.5, 178.0, 1.0, 0.21426966888012, 0.1039699986275, 0.30570344339115]);
    let expected = [0.20611600774503, 0.07244913536322, 0.30479762608418];
    assert_continues(simulation, 0.035687418514497, 10.495950470729, &expected, ERROR_IN_TIME);
}

#[test]
fn a_magnetic_flow_continues_under_an_older_stability_limit() {
    let simulation =
        open("magnetic", "-late", &[12.0, 278.0, 1.0, 0.2035634149305, 0.064509183468822, 0.30445537924303]);
    let expected = [0.21491590459433, 0.089400211506747, 0.30419901714733];
    assert_continues(simulation, 0.059493982009746, 16.004355159795, &expected, ERROR_IN_TIME);
}

#[test]
fn a_magnetic_flow_continues_across_a_jump_of_its_data() {
    let simulation =
        open("magnetic", "-jump", &[16.0, 341.0, 2.0, 0.20237382309437, 0.06325233626526, 0.30419782337292]);
    let expected = [0.24516190262304, 0.087731632434893, 0.30619018617305];
    assert_near("norms", &norms(&run_to(simulation, 17.481356603785)), &expected, ERROR_IN_TIME);
}

// Since the release, scalars and phase fields are carried by a solenoidal velocity. So the two runs below continue as they
// did only to the error of the discretisation in space.

#[test]
fn a_buoyant_scalar_and_a_magnetic_field_continue() {
    let simulation = open(
        "buoyant",
        "",
        &[6.0, 148.0, 0.0, 0.075825487374234, 0.03663743230417, 0.28659440908554, 0.30136268746731],
    );
    let expected = [0.075005426596883, 0.036582783678391, 0.28625842560939, 0.30130878885523];
    assert_continues(simulation, 0.082611342761955, 10.0, &expected, 3e-4);
}

#[test]
fn two_fluids_continue() {
    let simulation =
        open("two-fluids", "", &[1.0, 437.0, 1.0, 0.013606032832553, 1.1681190647651, 0.60400758380087]);
    let expected = [0.013198563636505, 1.1626770711731, 0.60364978508236];
    assert_continues(simulation, 0.002493922497117, 1.2, &expected, 3e-3);
}
