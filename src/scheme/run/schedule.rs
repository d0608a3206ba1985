//! When an observer is called.

use crate::error::require_positive;
use crate::{Result, Simulation};

/// The steps after which an [`Observer`](crate::Observer) is called. They are counted from time 0, so a restart
/// does not move them.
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

impl Schedule {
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
                let (time, step) = (simulation.time(), simulation.step_size());
                let count = |time: f64| ((time + 1e-6 * step) / interval).floor();
                interval <= step || count(time) > count(time - step)
            }
            Self::Never => false,
        }
    }
}
