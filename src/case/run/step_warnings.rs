//! The warnings that a run's steps give a wrong flow, although they go on: a drift of Q, and too large a CFL number.

use crate::diagnostics::advice::describe_multiplier;
use crate::time::Timeline;
use crate::{Moment, Observer, Result, text};
use std::mem::replace;

/// A run warns once `|Q - 1|` exceeds this.
const MULTIPLIER_WARNING: f64 = 0.05;

/// A run warns once this many steps have each had an error of over this share, which neither Q nor a tolerance shows.
const LASTING_STEPS: usize = 100;
const LASTING_ERROR: f64 = 1e-3;

pub(super) fn is_multiplier_near_one(timeline: &Timeline) -> bool {
    (timeline.monitored_multiplier() - 1.0).abs() <= MULTIPLIER_WARNING
}

/// Warns once of the multiplier, and once of the CFL number.
#[derive(Default)]
pub(super) struct StepWarnings {
    has_warned_of_multiplier: bool,
    /// The steps in a row whose Q relaxation has moved by over [`LASTING_ERROR`].
    relaxed_steps: usize,
    /// The steps at a given CFL number that have had noise of over [`LASTING_ERROR`].
    noisy_steps: usize,
}

impl StepWarnings {
    fn watch_multiplier(&mut self, moment: &mut Moment) {
        let simulation = moment.simulation();
        let (timeline, time) = (simulation.timeline(), || text::number(simulation.time()));
        if !is_multiplier_near_one(timeline) && !replace(&mut self.has_warned_of_multiplier, true) {
            moment.warn(format!(
                "{} is more than {MULTIPLIER_WARNING} from 1 at t = {}, so the convection is off by as \
                 much; {}",
                describe_multiplier(simulation.view()),
                time(),
                simulation.advice()
            ));
        }
        let used = timeline.used_multiplier();
        let is_hidden = (used - timeline.multiplier()).abs() > LASTING_ERROR;
        self.relaxed_steps = if is_hidden { self.relaxed_steps + 1 } else { 0 };
        if self.relaxed_steps == LASTING_STEPS && !replace(&mut self.has_warned_of_multiplier, true) {
            moment.warn(format!(
                "at t = {}, step after step uses the multiplier Q = {used:.4} before it is relaxed to 1, so the convection is \
                 off by as much; try a larger time.theta, or its default",
                time()
            ));
        }
    }

    fn watch_cfl_number(&mut self, moment: &mut Moment) {
        let simulation = moment.simulation();
        let (control, error) = (simulation.settings().control, simulation.timeline().noise());
        let Some(cfl) = control.and_then(|control| control.cfl).filter(|_| error > LASTING_ERROR) else {
            return;
        };
        self.noisy_steps += 1;
        if self.noisy_steps == LASTING_STEPS {
            moment.warn(format!(
                "by t = {}, the steps of time.cfl = {cfl} are unstable or too long for the flow, and each is off by about \
                 {error:.0e} of a field's size; try a smaller time.cfl, or leave it out",
                text::number(simulation.time())
            ));
        }
    }
}

impl Observer for StepWarnings {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.watch_multiplier(moment);
        self.watch_cfl_number(moment);
        Ok(())
    }
}
