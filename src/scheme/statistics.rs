//! Where a simulation's time and iterations went.

use std::time::{Duration, Instant};

/// The parts of a step.
#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Data,
    Convection,
    RightSide,
    VelocitySolve,
    Multiplier,
    PressureSolve,
    Correction,
}

#[derive(Clone, Default)]
pub(crate) struct Statistics {
    pub steps: usize,
    pub times: [Duration; 7],
    /// The solves and their iterations, for the velocity and for the pressure.
    counts: [[usize; 2]; 2],
    lap_start: Option<Instant>,
}

impl Statistics {
    /// The name of each [`Phase`].
    pub const PHASES: [&str; 7] = [
        "boundary data and force",
        "convection",
        "right-hand side",
        "velocity solve",
        "multiplier",
        "pressure solve",
        "correction",
    ];

    pub fn start_step(&mut self) {
        self.lap_start = Some(Instant::now());
    }

    /// Books the time since the last call to `phase`.
    pub fn lap(&mut self, phase: Phase) {
        let now = Instant::now();
        self.times[phase as usize] += now - self.lap_start.replace(now).unwrap_or(now);
    }

    /// Books a solve, and the time since the last call.
    pub fn solved(&mut self, phase: Phase, iterations: usize) {
        let count = &mut self.counts[usize::from(matches!(phase, Phase::PressureSolve))];
        *count = [count[0] + 1, count[1] + iterations];
        self.lap(phase);
    }

    /// The mean iterations of a velocity solve and of a pressure solve.
    pub fn iterations(&self) -> [f64; 2] {
        self.counts.map(|[solves, iterations]| iterations as f64 / solves.max(1) as f64)
    }

    pub fn seconds_per_step(&self) -> f64 {
        self.times.iter().sum::<Duration>().as_secs_f64() / self.steps.max(1) as f64
    }
}
