//! When an observer is called.

use super::{Moment, Observer};
use crate::error::require_positive;
use crate::{Result, Simulation};

/// The steps after which an [`Observer`] is called. They are counted from time 0, so a restart does not move them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Schedule {
    /// Each one.
    EveryStep,
    /// Each one whose number is a multiple of this.
    Steps(usize),
    /// Each one that reaches or passes a multiple of this simulated time.
    Interval(f64),
    /// None.
    Never,
}

struct Callback<F>(Schedule, F);

impl<F: FnMut(&mut Moment) -> Result<()>> Observer for Callback<F> {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.1(moment)
    }

    fn schedule(&self) -> Schedule {
        self.0
    }
}

impl Schedule {
    /// An observer that calls a closure on this schedule, and saves nothing.
    pub fn call(self, observe: impl FnMut(&mut Moment) -> Result<()>) -> impl Observer {
        Callback(self, observe)
    }

    pub(super) fn validate(self) -> Result<()> {
        match self {
            Self::Steps(steps) => require_positive("the steps of a schedule", steps as f64),
            Self::Interval(interval) => require_positive("the interval of a schedule", interval),
            Self::EveryStep | Self::Never => Ok(()),
        }
    }

    /// Whether it is due after the last step.
    pub(super) fn is_due(self, simulation: &Simulation) -> bool {
        match self {
            Self::EveryStep => true,
            Self::Steps(steps) => simulation.steps().is_multiple_of(steps),
            Self::Interval(interval) => {
                let (time, step) = (simulation.time(), simulation.last_step_size());
                let count = |time: f64| ((time + 1e-6 * step) / interval).floor();
                interval <= step || count(time) > count(time - step)
            }
            Self::Never => false,
        }
    }
}
