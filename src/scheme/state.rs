//! Everything that a step takes from the steps before it.

use super::Order;
use crate::operator::{Pressure, Velocity};

/// Where a run stands in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Clock {
    pub steps: usize,
    /// The step count and the time at which the scheme last started up.
    pub start_step: usize,
    pub start_time: f64,
}

impl Clock {
    /// The time after `ahead` more steps. It is a product, so round-off does not pile up.
    pub fn time(&self, step: f64, ahead: usize) -> f64 {
        self.start_time + (self.steps + ahead - self.start_step) as f64 * step
    }
}

/// The step that led to a state.
#[derive(Clone, Copy)]
pub(crate) struct LastStep {
    pub length: f64,
    pub order: Order,
}

impl LastStep {
    /// `τ/a`, by which `û = uⁿ + (τ/a) Gφ`.
    pub fn lag(self) -> f64 {
        self.length / self.order.bdf().a
    }
}

/// Each pair holds level `n` and then level `n - 1`.
pub(crate) struct State {
    pub clock: Clock,
    pub multiplier: [f64; 2],
    pub velocity: [Velocity; 2],
    pub pressure: [Pressure; 2],
    /// The last step's `φ`.
    pub increment: Pressure,
    pub last: LastStep,
}
