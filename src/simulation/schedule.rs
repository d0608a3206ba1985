//! When an observer is called.

use crate::error::require_positive;
use crate::{Result, Simulation};

/// Two times that differ by less than this share are one stop time.
pub(super) const COINCIDENT: f64 = 1e-12;

/// The steps after which an [`Observer`](crate::Observer) is called. They are counted from time 0, so a restart
/// does not move them.
///
/// ```
/// use pdrlm::{BoxMesh, Flow, PDrlm2g, Schedule, Settings, Simulation};
///
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, true]).build()?;
/// let flow = Flow::new(0.1).steady_force(|_| [1.0, 0.0, 0.0]);
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.1, 50.0))?;
///
/// // Steps of 0.1 reach or pass the multiples of 0.25 at the times 0.3, 0.5, 0.8 and 1.
/// let mut steps = Vec::new();
/// simulation.run(1.0, &mut [&mut Schedule::Interval(0.25).call(|moment| {
///     steps.push(moment.simulation().steps());
///     Ok(())
/// })])?;
/// assert_eq!(steps, [3, 5, 8, 10]);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Schedule {
    /// Every step.
    EveryStep,
    /// Each step whose number is a multiple of this.
    Steps(usize),
    /// Each step that reaches or passes a multiple of this simulated time. An automatic step lands on each multiple.
    Interval(f64),
    /// No step.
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

    /// Whether an observer on this schedule is due after the last step.
    pub(crate) fn is_due(self, simulation: &Simulation) -> bool {
        match self {
            Self::EveryStep => true,
            Self::Steps(steps) => simulation.steps().is_multiple_of(steps),
            Self::Interval(interval) => {
                let (time, step) = (simulation.time(), simulation.step_size());
                let slack = if simulation.is_adaptive() { COINCIDENT * time } else { 1e-6 * step };
                let count = |time: f64| ((time + slack) / interval).floor();
                interval <= step || count(time) > count(time - step)
            }
            Self::Never => false,
        }
    }

    /// The next time after this one that an automatic step must land on.
    pub(super) fn stop_time(self, time: f64) -> f64 {
        let Self::Interval(interval) = self else { return f64::INFINITY };
        let next = ((time * (1.0 + COINCIDENT) / interval).floor() + 1.0) * interval;
        // Round to the nearest short decimal, so that 3 × 0.1 is the same 0.3 that another run may end on.
        let decimal = format!("{next:.11e}").parse().unwrap_or(next);
        if (decimal - next).abs() <= 4.0 * f64::EPSILON * next { decimal } else { next }
    }
}
