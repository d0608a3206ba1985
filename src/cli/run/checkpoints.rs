//! Which state goes into which checkpoint, so that `checkpoint.bin` is never that of a failure.

use super::files::{CHECKPOINT, GOOD, Results};
use crate::output::checkpoint::{Checkpoint, RunNotes};
use crate::output::copy_whole;
use crate::space::ranks::job;
use crate::{Flow, Result, Simulation, text};
use std::path::{Path, PathBuf};

/// A multiplier further than this from 1 earns a warning.
pub(super) const MULTIPLIER_WARNING: f64 = 0.05;

pub(super) fn is_sound(multiplier: f64) -> bool {
    (multiplier - 1.0).abs() <= MULTIPLIER_WARNING
}

/// Whether there is a checkpoint at a path whose multiplier earned no warning.
fn holds_sound_state(path: &Path) -> bool {
    Checkpoint::read_header(path).is_ok_and(|stored| is_sound(stored.header.multiplier[0]))
}

pub(super) struct Checkpoints<'a> {
    results: &'a Results,
    /// The checkpoint that the run started from.
    source: Option<&'a Path>,
    /// The step of the last one that this run wrote.
    written: Option<usize>,
}

impl<'a> Checkpoints<'a> {
    pub fn new(results: &'a Results, source: Option<&'a Path>) -> Self {
        Self { results, source, written: None }
    }

    /// Writes `checkpoint.bin`. Before a doubtful state replaces a sound one, that is kept under another name.
    pub fn write(&mut self, simulation: &Simulation, notes: RunNotes) -> Result<()> {
        if self.written == Some(simulation.steps()) {
            return Ok(());
        }
        let (latest, good) = (self.results.path(CHECKPOINT), self.results.path(GOOD));
        if !is_sound(simulation.multiplier()) {
            job::ranks().on_leader(|| {
                match holds_sound_state(&latest) && !self.results.restart.contains(&good) {
                    true => copy_whole(&latest, &good),
                    false => Ok(()),
                }
            })?;
        }
        simulation.save_with(&latest, notes)?;
        self.written = Some(simulation.steps());
        Ok(())
    }

    /// Writes the last state of a failed run under a name of its own, and returns that.
    pub fn write_failed(&self, simulation: &Simulation, notes: RunNotes) -> Result<PathBuf> {
        let path = self.results.failed_checkpoint();
        simulation.save_with(&path, notes).map(|()| path)
    }

    /// Gives a failed run that has no `checkpoint.bin` one to go on from: `sound`, or else the run's start.
    ///
    /// It may take the simulation back to that start.
    pub fn fall_back(&self, simulation: &mut Simulation, flow: &Flow, sound: Option<&Path>) -> Result<()> {
        let latest = self.results.path(CHECKPOINT);
        if job::ranks().any(job::ranks().leads() && latest.exists()) {
            return Ok(());
        }
        match sound.or(self.source) {
            Some(best) => job::ranks().on_leader(|| copy_whole(best, &latest)),
            None => simulation.rewind(flow).and_then(|()| simulation.save(&latest)),
        }
    }

    /// What a failed run leaves to go on from.
    pub fn describe(&self, failed: &Path) -> Vec<String> {
        let line = |stored: Checkpoint| {
            let (time, multiplier) = (text::number(stored.time()), stored.header.multiplier[0]);
            format!("kept       {}: t = {time}, Q = {multiplier:.4}", stored.path.display())
        };
        let paths = [self.results.path(GOOD), self.results.path(CHECKPOINT), failed.to_owned()];
        paths.iter().flat_map(|path| Checkpoint::read_header(path)).map(line).collect()
    }
}
