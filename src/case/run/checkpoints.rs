//! Which state goes into which checkpoint, so that `checkpoint.bin` is never that of a failure.

use super::files::{CHECKPOINT, GOOD, Results};
use crate::output::checkpoint::Checkpoint;
use crate::output::copy_whole;
use crate::scheme::run::Log;
use crate::scheme::{State, Timeline};
use crate::{Error, Moment, Observer, Result, Schedule, Simulation, text};
use std::path::{Path, PathBuf};

/// A multiplier further than this from 1 earns a warning.
const MULTIPLIER_WARNING: f64 = 0.05;

fn is_sound(timeline: &Timeline) -> bool {
    (timeline.watched_multiplier() - 1.0).abs() <= MULTIPLIER_WARNING
}

/// Whether there is a checkpoint at a path whose multiplier earned no warning.
fn holds_sound_state(path: &Path) -> bool {
    Checkpoint::read_header(path).is_ok_and(|stored| is_sound(&stored.header.timeline))
}

/// Warns at the first state that is not sound.
#[derive(Default)]
pub(super) struct DriftWarning {
    has_warned: bool,
}

impl Observer for DriftWarning {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        if !is_sound(&simulation.timeline) && !std::mem::replace(&mut self.has_warned, true) {
            moment.warn(format!(
                "{} is more than {MULTIPLIER_WARNING} from 1 at t = {}, so the convection is off by as \
                 much; {}",
                simulation.describe_multiplier(),
                text::number(simulation.time()),
                simulation.advice()
            ));
        }
        Ok(())
    }
}

pub(super) struct Checkpoints<'a> {
    results: &'a Results,
    interval: Option<f64>,
    /// The step of the last one that this run wrote.
    written: Option<usize>,
    /// Where the last state of a failed run has been written.
    failed: Option<PathBuf>,
}

impl Observer for Checkpoints<'_> {
    fn schedule(&self) -> Schedule {
        self.interval.map_or(Schedule::Never, Schedule::Interval)
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.write(moment.simulation())
    }
}

impl<'a> Checkpoints<'a> {
    pub fn new(results: &'a Results, interval: Option<f64>) -> Self {
        Self { results, interval, written: None, failed: None }
    }

    /// Writes `checkpoint.bin`. Before a doubtful state replaces a sound one, that is kept under another name.
    pub fn write(&mut self, simulation: &Simulation) -> Result<()> {
        if self.written == Some(simulation.steps()) {
            return Ok(());
        }
        let (results, latest, good) = (self.results, self.results.path(CHECKPOINT), self.results.path(GOOD));
        if !is_sound(&simulation.timeline) {
            results.ranks.on_leader(|| {
                match holds_sound_state(&latest) && !results.restart.contains(&good) {
                    true => copy_whole(&latest, &good),
                    false => Ok(()),
                }
            })?;
        }
        simulation.save(&latest)?;
        self.written = Some(simulation.steps());
        Ok(())
    }

    /// Writes the last state of a failed run under a name of its own.
    pub fn write_failed(&mut self, simulation: &Simulation) -> Result<()> {
        let path = self.results.failed_checkpoint();
        simulation.save(&path)?;
        self.failed = Some(path);
        Ok(())
    }

    /// Gives a failed run that has no `checkpoint.bin` one to go on from, and says what is kept.
    ///
    /// That is its last state, unless that is unsound or blew up. Otherwise it is its start: the state `given`, or
    /// the checkpoint `source`, or the initial data. It may take the simulation back there.
    pub fn fall_back(
        &self,
        simulation: &mut Simulation,
        failure: &Error,
        source: Option<&Path>,
        given: Option<State>,
        log: &Log,
    ) -> Result<()> {
        let (ranks, latest) = (&self.results.ranks, self.results.path(CHECKPOINT));
        let blew_up = matches!(failure, Error::Advised { error, .. } if matches!(**error, Error::Diverged { .. } | Error::NoRoot { .. }))
            || matches!(failure, Error::Stalled { .. });
        let sound = self.failed.as_deref().filter(|_| is_sound(&simulation.timeline) && !blew_up);
        if !ranks.any(ranks.leads() && latest.exists()) {
            match (sound, given, source) {
                (Some(best), ..) | (None, None, Some(best)) => ranks.on_leader(|| copy_whole(best, &latest)),
                (None, Some(start), _) => {
                    simulation.restore(start);
                    simulation.save(&latest)
                }
                (None, None, None) => simulation.rewind().and_then(|()| simulation.save(&latest)),
            }?;
        }
        let paths = [self.results.path(GOOD), latest].into_iter().chain(self.failed.clone());
        for stored in paths.flat_map(|path| Checkpoint::read_header(&path)) {
            let (time, multiplier) = (text::number(stored.time()), stored.multiplier());
            log.inform(&format!("kept       {}: t = {time}, Q = {multiplier:.4}", stored.path.display()));
        }
        Ok(())
    }
}
