//! What watches a run, and what it is shown.

use super::{Log, Memo, Schedule};
use crate::{Result, Simulation};

/// Something that looks at a simulation between its steps. `docs/library.md` walks through one.
///
/// For a closure, see [`Schedule::call`]. On several ranks each has its own copy, and all are called together. An
/// error on one of them ends the run on all.
///
/// ```
/// use pdrlm::{BoxMesh, Ending, Flow, Moment, Observer, PDrlm2g, Result, Settings, Simulation};
///
/// /// Stops a run once the kinetic energy has passed a limit.
/// struct EnergyLimit(f64);
///
/// impl Observer for EnergyLimit {
///     fn observe(&mut self, moment: &mut Moment) -> Result<()> {
///         if moment.simulation().kinetic_energy() > self.0 {
///             moment.stop();
///         }
///         Ok(())
///     }
/// }
///
/// // A unit force gives the energy t²/2, which passes 0.1 in the fifth step.
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, true]).build()?;
/// let flow = Flow::new(0.1).steady_force(|_| [1.0, 0.0, 0.0]);
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.1, 50.0))?;
/// assert_eq!(simulation.run(1.0, &mut [&mut EnergyLimit(0.1)])?, Ending::Stopped);
/// assert_eq!(simulation.steps(), 5);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("callback", "hook"))]
pub trait Observer {
    /// Looks at the state after each step at which [`Self::schedule`] is due. An error ends the run.
    fn observe(&mut self, moment: &mut Moment) -> Result<()>;

    /// When the observer is called. The default is every step.
    fn schedule(&self) -> Schedule {
        Schedule::EveryStep
    }

    /// The name that the observer's state is saved under. An observer that saves nothing needs none.
    fn name(&self) -> &str {
        ""
    }

    /// Prepares the observer, once, before the first step. `saved` is what an observer of this name saved at that
    /// state, in a checkpoint or at the end of the run before.
    fn start(&mut self, _moment: &mut Moment, _saved: Option<&Memo>) -> Result<()> {
        Ok(())
    }

    /// Puts into `memo` what [`Self::start`] needs to go on. It is called before each checkpoint, and when the run
    /// ends.
    fn save(&mut self, _moment: &mut Moment, _memo: &mut Memo) -> Result<()> {
        Ok(())
    }
}

/// A closure as an observer.
struct Callback<F> {
    schedule: Schedule,
    observe: F,
}

impl<F: FnMut(&mut Moment) -> Result<()>> Observer for Callback<F> {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        (self.observe)(moment)
    }

    fn schedule(&self) -> Schedule {
        self.schedule
    }
}

impl Schedule {
    /// An observer that calls a closure on this schedule, and saves nothing.
    pub fn call(self, observe: impl FnMut(&mut Moment) -> Result<()>) -> impl Observer {
        Callback { schedule: self, observe }
    }
}

/// Why a run ended without an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The run reached the end time.
    Finished,
    /// The flow met the case's `time.steady`.
    Steady,
    /// An observer called [`Moment::stop`].
    Stopped,
}

/// A run between two steps.
pub struct Moment<'a> {
    pub(super) simulation: &'a Simulation,
    pub(crate) log: &'a mut Log,
    /// The ending that has been asked for.
    pub(crate) ending: &'a mut Option<Ending>,
}

impl<'a> Moment<'a> {
    /// The simulation, at the state that it has reached.
    pub fn simulation(&self) -> &'a Simulation {
        self.simulation
    }

    /// Ends the run once all observers have seen this state. It is enough that one rank asks.
    pub fn stop(&mut self) {
        self.ending.get_or_insert(Ending::Stopped);
    }

    /// Prints a warning, unless the run has given it before. A [`Run`](crate::Run) lists it in its summary too.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.log.warn(warning.into());
    }

    /// Notes a number about this state. A [`Run`](crate::Run) gives it a column, in the rows that its history has.
    pub fn record(&mut self, name: impl Into<String>, value: f64) {
        self.log.readings.push((name.into(), value));
    }

    /// What an earlier observer has recorded about this state, such as `force_cylinder_x`.
    pub fn reading(&self, name: &str) -> Option<f64> {
        self.log.readings.iter().find(|(known, _)| known == name).map(|&(_, value)| value)
    }
}
