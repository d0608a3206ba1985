//! Where a simulation stands in time, and the step that it is taking.

use super::{Bdf, Controller, Levels, Order, Quadratic, Relaxation};
use crate::statistics::Statistics;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Clock {
    pub steps: usize,
    /// The step count at which the scheme last started up.
    pub start_step: usize,
    /// The step count and the time from which all steps have been equal.
    pub even_step: usize,
    pub even_time: f64,
    /// The levels that the start has added by taking one step in parts. They do not count as steps.
    #[serde(default)]
    pub parts: usize,
    /// The tries that the automatic step has thrown away.
    #[serde(default)]
    pub rejected: usize,
}

/// A step that is to be taken.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    pub tau: f64,
    /// The time that it ends on, to the bit, and the one that it takes its data from. They differ only at a jump.
    /// A step that has them is the controller's, which judges it if the levels allow.
    pub times: Option<[f64; 2]>,
    /// Whether it is of first order, and makes the scheme start up again from the level that it reaches.
    pub is_leap: bool,
    /// Whether its prediction must hold for any Q.
    pub is_thorough: bool,
}

/// How many times its last change Q is expected to move at most.
const REACH: f64 = 3.0;

impl Leg {
    pub fn of(tau: f64) -> Self {
        Self { tau, times: None, is_leap: false, is_thorough: false }
    }
}

/// The levels' times and multipliers. Checkpoints store it as it is.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Timeline {
    pub clock: Clock,
    pub times: Levels<f64>,
    /// The length of the step that led to each level.
    pub step_sizes: Levels<f64>,
    pub multiplier: Levels<f64>,
    /// The order of the step that led to the newest level. It is 0 if that level was given.
    pub last_order: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relaxation: Option<Relaxation>,
    /// The automatic step has none until it has started up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub controller: Option<Controller>,
    /// When the mesh was first found too coarse for the flow, since the scheme started up. A restart looks anew.
    #[serde(skip)]
    pub unresolved_since: Option<f64>,
    /// The highest rms speed that a step has reached.
    #[serde(default)]
    pub peak_speed: f64,
}

/// The step from level `n` to level `n + 1`, while it is being taken.
pub(crate) struct Attempt<'a> {
    /// `n + 1`
    pub number: usize,
    /// `tⁿ⁺¹`
    pub time: f64,
    pub data_time: f64,
    pub tau: f64,
    /// τ, and then the steps between the levels that it may use.
    pub step_sizes: Vec<f64>,
    pub bdf: Bdf,
    /// The weights of the next order, if the step is judged.
    pub higher: Option<Bdf>,
    /// Whether it is of a lower order than the scheme, for lack of levels.
    pub is_starting: bool,
    /// The levels that there have been since the scheme started up, with the one that it started from.
    pub levels_since_start: usize,
    /// How far from `Qⁿ` the prediction must meet the solver's tolerance. From 1 on, it does so everywhere.
    pub reach: f64,
    /// `Qⁿ`, `Qⁿ⁻¹` and so on.
    pub multiplier: Levels<f64>,
    pub statistics: &'a Statistics,
    /// The clock after it.
    clock: Clock,
}

impl Timeline {
    /// At time 0. Levels before the first repeat it.
    pub fn new(depth: usize, step: f64) -> Self {
        let levels = |value: f64| Levels::new(depth, || value);
        Self {
            clock: Clock::default(),
            times: levels(0.0),
            step_sizes: levels(step),
            multiplier: levels(1.0),
            last_order: 0,
            relaxation: None,
            controller: None,
            unresolved_since: None,
            peak_speed: 0.0,
        }
    }

    /// The next step, at the highest order that the levels since the start allow.
    pub fn attempt<'a>(&self, leg: Leg, order: Order, statistics: &'a Statistics) -> Attempt<'a> {
        let (tau, mut clock) = (leg.tau, Clock { steps: self.clock.steps + 1, ..self.clock });
        if tau != self.step_sizes[0] || self.is_at_start() {
            (clock.even_step, clock.even_time) = (self.clock.steps, self.times[0]);
        }
        if let Some([time, _]) = leg.times {
            (clock.even_step, clock.even_time) = (clock.steps, time);
        }
        if leg.is_leap {
            (clock.start_step, clock.parts) = (clock.steps, 0);
        }
        // A product keeps round-off from piling up over equal steps.
        let time = clock.even_time + (clock.steps - clock.even_step) as f64 * tau;
        let levels_since_start = (clock.steps + clock.parts - clock.start_step).max(1);
        let levels = levels_since_start.min(self.times.len());
        let (step_sizes, possible) =
            ([&[tau], &self.step_sizes[..levels - 1]].concat(), order.number().min(levels));
        Attempt {
            number: clock.steps,
            time,
            data_time: leg.times.map_or(time, |[_, data_time]| data_time),
            tau,
            bdf: Bdf::new(&step_sizes[..possible]),
            higher: step_sizes.get(..=order.number()).filter(|_| leg.times.is_some()).map(Bdf::new),
            step_sizes,
            is_starting: possible < order.number(),
            levels_since_start,
            reach: if leg.is_thorough { 1.0 } else { (REACH * self.multiplier_change().abs()).min(1.0) },
            multiplier: self.multiplier.clone(),
            statistics,
            clock,
        }
    }

    /// Takes in a step that used this multiplier. `dissipation` is given if that is to be relaxed.
    pub fn commit(
        &mut self,
        attempt: &Attempt,
        used: f64,
        theta: f64,
        dissipation: Option<impl Fn(usize) -> f64>,
    ) {
        let mut multiplier = used;
        if attempt.is_starting {
            multiplier = self.multiplier[0];
        } else if let Some(dissipation) = dissipation {
            let (relaxed, account) = Relaxation::relax(self.relaxation, attempt, theta, used, dissipation);
            (multiplier, self.relaxation) = (relaxed, Some(account));
        } else {
            self.relaxation = None;
        }
        (self.clock, self.last_order) = (attempt.clock, attempt.bdf.order());
        self.times.push(attempt.time);
        self.step_sizes.push(attempt.tau);
        self.multiplier.push(multiplier);
    }

    /// Makes the scheme start up from the newest level alone, with `Q = 1`.
    pub fn start_afresh(&mut self) {
        (self.clock.start_step, self.clock.parts) = (self.clock.steps, 0);
        (self.relaxation, self.controller, self.unresolved_since) = (None, None, None);
        self.multiplier.fill(1.0);
    }

    /// The Q that scaled the convection in the last step.
    pub fn used_multiplier(&self) -> f64 {
        self.relaxation.map_or(self.multiplier[0], |relaxation| relaxation.used)
    }

    /// What the last step did to Q, before any relaxation.
    pub fn multiplier_change(&self) -> f64 {
        self.used_multiplier() - self.multiplier[1]
    }

    /// The Q that the alarm goes by.
    pub fn watched_multiplier(&self) -> f64 {
        self.relaxation.map_or(self.multiplier[0], Relaxation::worst)
    }

    /// Whether no step has been taken since the scheme started up.
    pub fn is_at_start(&self) -> bool {
        self.clock.steps == self.clock.start_step
    }

    /// Counts the steps since the start as a single one of length τ, which began at this time.
    pub fn join_parts(&mut self, start_time: f64, tau: f64) {
        let Clock { steps, start_step, .. } = self.clock;
        let (even_step, even_time, parts) = (start_step, start_time, steps - start_step - 1);
        self.clock = Clock { steps: start_step + 1, even_step, even_time, parts, ..self.clock };
        self.times[0] = start_time + tau;
    }

    /// The length of the last step, with all its parts.
    pub fn last_step(&self) -> f64 {
        let Clock { steps, start_step, even_time, parts, .. } = self.clock;
        if parts > 0 && steps == start_step + 1 { self.times[0] - even_time } else { self.step_sizes[0] }
    }

    /// Makes room for as many levels as a scheme needs.
    pub fn deepen(&mut self, depth: usize) {
        [&mut self.times, &mut self.step_sizes, &mut self.multiplier]
            .into_iter()
            .for_each(|levels| levels.deepen(depth));
    }

    /// The weights of the step that led to the newest level.
    pub fn last_bdf(&self) -> Bdf {
        Bdf::new(&self.step_sizes[..self.last_order.max(1)])
    }

    /// The last step's `τ/a`, by which `û = uⁿ + (τ/a) Gφ`.
    pub fn lag(&self) -> f64 {
        self.step_sizes[0] / self.last_bdf().a
    }

    /// Whether one that comes from a file can be stepped from.
    pub fn is_consistent(&self) -> bool {
        let (Clock { steps, start_step, even_step, parts, rejected, .. }, depth) =
            (self.clock, self.times.len());
        start_step.max(even_step) <= steps
            && steps.max(parts).max(rejected) < usize::MAX / 4
            && depth >= self.last_order.max(1)
            && [self.step_sizes.len(), self.multiplier.len()] == [depth; 2]
            && self.step_sizes.iter().chain(&*self.multiplier).all(|&value| value > 0.0)
            && self.controller.as_ref().is_none_or(Controller::is_consistent)
    }
}

impl Attempt<'_> {
    /// `a/τ`
    pub fn rate(&self) -> f64 {
        self.bdf.a / self.tau
    }

    /// Whether the prediction must hold for any Q.
    pub fn is_thorough(&self) -> bool {
        self.reach >= 1.0
    }

    /// Whether a prediction that holds this far from `Qⁿ` will do for the root of the scheme's equation.
    pub fn is_served(&self, root: &Result<f64>, reach: f64) -> bool {
        let distance = root.as_ref().map_or(f64::INFINITY, |root| (root - self.multiplier[0]).abs());
        self.is_thorough() || distance <= reach.max(self.reach)
    }

    pub fn diverged(&self) -> Error {
        Error::Diverged { step: self.number }
    }

    /// The larger root of a scheme's equation. It is never clamped or replaced.
    pub fn larger_root(&self, equation: Quadratic, scheme: &str) -> Result<f64> {
        self.statistics.lap(crate::statistics::Stage::Multiplier);
        if !equation.is_finite() {
            return Err(self.diverged());
        }
        let (Quadratic { a, b, c }, step) = (equation, self.number);
        equation.positive_root().ok_or_else(|| match self.multiplier[0] {
            // The constant term, -θ(Qⁿ)², has been rounded to zero.
            ..1e-100 => Error::Collapsed { step },
            _ => Error::NoRoot { scheme: scheme.to_owned(), step, a, b, c },
        })
    }
}
