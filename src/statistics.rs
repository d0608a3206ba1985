//! Where a simulation's time and iterations went.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The parts of a step.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Data,
    Convection,
    RightSide,
    HelmholtzSolve,
    Multiplier,
    PressureSolve,
    Correction,
}

/// The name of each [`Stage`].
const STAGES: [&str; 7] = [
    "boundary data and force",
    "convection",
    "right-hand side",
    "velocity solve",
    "multiplier",
    "pressure solve",
    "correction",
];

/// Timers and iteration counts, which all fields share.
#[derive(Default)]
pub(crate) struct Statistics(Mutex<Totals>);

#[derive(Default)]
struct Totals {
    steps: usize,
    times: [Duration; 7],
    /// For each kind of solve, their number and their iterations.
    solves: BTreeMap<&'static str, (usize, usize)>,
    lap_start: Option<Instant>,
}

impl Statistics {
    fn totals(&self) -> MutexGuard<'_, Totals> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn start_step(&self) {
        self.totals().lap_start = Some(Instant::now());
    }

    /// Adds the time since the last call to `stage`.
    pub fn lap(&self, stage: Stage) {
        let (mut totals, now) = (self.totals(), Instant::now());
        let start = totals.lap_start.replace(now).unwrap_or(now);
        totals.times[stage as usize] += now - start;
    }

    /// Counts a solve with its iterations, and adds the time since the last call to `stage`.
    pub fn solved(&self, stage: Stage, name: &'static str, iterations: usize) {
        self.lap(stage);
        let mut totals = self.totals();
        let (solves, all) = totals.solves.entry(name).or_default();
        (*solves, *all) = (*solves + 1, *all + iterations);
    }

    pub fn end_step(&self) {
        self.lap(Stage::Correction);
        self.totals().steps += 1;
    }

    /// The steps that have been timed.
    pub fn steps(&self) -> usize {
        self.totals().steps
    }

    /// The mean iterations of each kind of solve. The flow's two kinds are always listed.
    pub fn iterations(&self) -> BTreeMap<&'static str, f64> {
        let totals = self.totals();
        let means = totals.solves.iter().map(|(&name, &(solves, all))| (name, all as f64 / solves as f64));
        [("velocity", 0.0), ("pressure", 0.0)].into_iter().chain(means).collect()
    }

    /// The mean seconds of each part of a step.
    pub fn stages(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        let totals = self.totals();
        STAGES.into_iter().zip(totals.times.map(|time| time.as_secs_f64() / totals.steps.max(1) as f64))
    }
}
