//! The ways to take one step.

use super::{Leg, Order, Simulation, require_variable_steps};
use crate::error::require_positive;
use crate::sys::process;
use crate::{Error, Result};

impl Simulation {
    /// Takes one step. If it fails, the simulation stays at the last good state.
    ///
    /// An automatic step lands on no time in particular: [`run`](Self::run) makes it do so.
    pub fn step(&mut self) -> Result<()> {
        self.step_towards(f64::INFINITY)
    }

    /// Takes one step. An automatic one does not pass this later time, and reaches it without leaving a sliver.
    pub(crate) fn step_towards(&mut self, landing: f64) -> Result<()> {
        match self.control {
            Some(_) => self.timed(|simulation| simulation.take_automatic_step(landing)),
            None => self.step_by(self.settings.step),
        }
    }

    /// Takes one step of this length, in place of the one that the settings give or the controller would choose.
    ///
    /// The scheme must [take variable steps](crate::Scheme::takes_variable_steps). The second order is stable while no
    /// step is over 2.4 times the one before, and the third while that ratio stays below about 1.5.
    pub fn step_by(&mut self, tau: f64) -> Result<()> {
        self.require_step(tau)?;
        self.timed(|simulation| match simulation.scheme.order() {
            Order::Third if simulation.timeline.is_at_start() => simulation.start_in_parts(tau),
            _ => simulation.take(Leg::of(tau)).map(drop),
        })
    }

    /// Refuses a length that the next step cannot have.
    pub(crate) fn require_step(&self, tau: f64) -> Result<()> {
        require_positive("the time step", tau)?;
        if tau != self.settings.step {
            require_variable_steps(&*self.scheme, "a step other than that of the settings")?;
        }
        Ok(())
    }

    /// Does the work of one step, with all its parts and tries, on the clock.
    fn timed(&mut self, work: impl FnOnce(&mut Self) -> Result<()> + Send) -> Result<()> {
        process::note_stepping();
        self.statistics.start_step();
        match self.space().velocity.threads {
            1 => work(self),
            // Entering the pool once saves a hand-over for each parallel pass.
            _ => rayon::scope(|_| work(self)),
        }?;
        self.watch_resolution();
        self.statistics.end_step();
        self.memos.clear();
        Ok(())
    }

    /// Advances, and clears up after a failure.
    pub(super) fn take(&mut self, leg: Leg) -> Result<bool> {
        self.advance(leg).map_err(|error| {
            self.fields.iter_mut().for_each(|field| field.abandon());
            match error {
                Error::NotConverged { residual, .. } if !residual.is_finite() => {
                    Error::Diverged { step: self.steps() + 1 }
                }
                error => error,
            }
        })
    }
}
