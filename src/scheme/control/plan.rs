//! The tries of one automatic step: starts, landings, pulses and jumps.

use super::controller::RETREAT;
use super::driver::JUMP_WIDTH;
use super::lookout::Sizes;
use super::{Control, Controller};
use crate::scheme::{Leg, Simulation};
use crate::{Error, Result};

/// A step below this share of the time reached has shrunk to nothing.
const NOTHING: f64 = 1e-13;

/// So has one that stays below this share for so many steps.
const CRAWL: (f64, u32) = (1e-9, 100_000);

/// A start takes two leaps. The first brings in data that have jumped, by an impulse of pressure, and the second leaves
/// that impulse behind.
const LEAPS: u8 = 2;

/// The number of equal steps, of about the `proposal`, that cover a span.
///
/// Each change of the step shifts its error, which shows in the forces. So the `last` one is kept while it nearly fits.
fn count_steps(span: f64, proposal: f64, last: f64, max_step: f64) -> f64 {
    let count = |step: f64| (span / step * (1.0 - 1e-12)).ceil();
    let (wanted, kept) = (span / proposal, (span / last).round());
    let fits = kept > (wanted - 1.0).max(0.95 * wanted) && kept < (1.05 * wanted).min(wanted + 0.5) + 1.0;
    if fits { kept } else { count(proposal) }.max(count(max_step))
}

impl Simulation {
    /// Tries steps until one is accepted. It ends at `landing` or before.
    pub(in crate::scheme) fn take_automatic_step(&mut self, landing: f64) -> Result<()> {
        let before = self.timeline.controller.clone();
        self.try_until_accepted(landing).inspect_err(|_| self.timeline.controller = before)
    }

    fn control(&mut self) -> &mut Control {
        self.control.as_mut().expect("only an automatic step asks for it")
    }

    fn controller(&mut self) -> &mut Controller {
        self.timeline.controller.get_or_insert_default()
    }

    fn try_until_accepted(&mut self, landing: f64) -> Result<()> {
        let now = self.time();
        let horizon = if landing.is_finite() { landing } else { 2.0 * now + 100.0 * self.settings.step };
        let (space, control) = (&self.operators().geometry.clone().space, self.control());
        control.horizon = horizon;
        control.lookout.survey(space, horizon);
        let is_at_jump =
            |controller: &Controller| controller.jump.is_some_and(|jump| now >= jump * (1.0 - JUMP_WIDTH));
        if self.timeline.controller.as_ref().is_none_or(is_at_jump) {
            self.start_up()?;
        }

        let (mut errors, mut failure) = ([f64::INFINITY; 2], None);
        loop {
            let leg = self.plan(landing);
            let span = [now, leg.times.map_or(now, |[_, data_time]| data_time)];
            let crawled =
                if leg.tau < CRAWL.0 * now { self.controller().crawled.saturating_add(1) } else { 0 };
            if crawled > CRAWL.1 || leg.tau <= NOTHING * now.max(1e-12 * self.settings.step.min(horizon)) {
                return Err(self.stall(leg.tau, failure));
            }
            // Nothing judges the steps of a start, so nothing else would see a jump in them.
            let (is_young, may_jump) = (self.is_starting_up(), self.controller().leaps == LEAPS);
            if is_young && !may_jump && self.heed_jump(span)? {
                continue;
            }
            let error = match self.take(leg) {
                Ok(true) => {
                    let controller = self.controller();
                    (controller.leaps, controller.crawled) = (controller.leaps.saturating_sub(1), crawled);
                    return Ok(());
                }
                Ok(false) => self.control().rejected_error,
                Err(error @ (Error::NoRoot { .. } | Error::Diverged { .. } | Error::Collapsed { .. })) => {
                    (self.controller().proposal, failure) = (RETREAT * leg.tau, Some(error));
                    f64::INFINITY
                }
                Err(error) => return Err(error),
            };
            self.timeline.clock.rejected += 1;
            if !may_jump && self.heed_jump(span)? {
                continue;
            }
            // If shorter tries are no better, the levels do not fit the data or each other, as after a changed restart.
            let is_stuck = (error.is_finite() && error > 0.9 * errors[0]) || leg.tau < JUMP_WIDTH * now;
            errors = [errors[1], error];
            if is_stuck && self.steps() > self.timeline.clock.start_step + 10 && !is_young {
                self.start_up()?;
            }
        }
    }

    /// Whether the next step lacks the levels to be judged by.
    fn is_starting_up(&self) -> bool {
        let clock = self.timeline.clock;
        self.timeline.controller.as_ref().is_some_and(|controller| controller.leaps > 0)
            || clock.steps + clock.parts - clock.start_step < self.scheme.order().number()
    }

    /// Makes the scheme start up from the newest level, with steps so short that their low order does no harm.
    fn start_up(&mut self) -> Result<()> {
        let (now, longest) = (self.time(), self.settings.step);
        if self
            .control
            .as_ref()
            .is_some_and(|control| now > 0.0 && control.lookout.has_pole(self.space(), now))
        {
            return Err(self.stall(self.step_size(), None));
        }
        let Control { horizon, width, settings, .. } = *self.control();
        let share = 0.1 * settings.tolerance.sqrt();
        let unhindered = (10.0 * longest).min(0.01 * (horizon - now));
        let least = 10.0 * JUMP_WIDTH * now;
        let soon = now + (share * unhindered).max(least);
        self.fields.iter_mut().try_for_each(|field| field.transported_mut().update_data(soon))?;
        // A force that reads the scalars is among the couplings, whose rate leaves out its hydrostatic part.
        let field = &self.velocity_field().field;
        let force = if field.is_coupled() { 0.0 } else { Sizes::of(field).force };
        let free_fall = 0.01 * (width / force).sqrt().min(self.fields.estimates.rate.recip());
        let tau = share * unhindered.min(free_fall).min(self.fields.starting_cfl_rate().recip());
        *self.controller() = self.controller().starting(now, tau.min(longest).max(least), LEAPS);
        Ok(())
    }

    /// Looks for a jump of the data within a span. If there is one, the next tries land on it or start up across it.
    fn heed_jump(&mut self, span: [f64; 2]) -> Result<bool> {
        let Some(control) = self.control.as_ref().filter(|control| !control.lookout.is_steady()) else {
            return Ok(false);
        };
        let Some(jump) = control.lookout.jump(self.space(), span) else { return Ok(false) };
        if self.controller().jump.is_some_and(|known| known <= jump) {
            return Ok(false);
        }
        if jump - span[0] < (10.0 * JUMP_WIDTH * jump).max(1e-6 * (span[1] - span[0])) {
            self.start_up()?;
            let proposal = &mut self.controller().proposal;
            *proposal = proposal.max(2.0 * (jump - span[0]));
        } else {
            let controller = self.controller();
            (controller.jump, controller.proposal) = (Some(jump), span[1] - span[0]);
        }
        Ok(true)
    }

    /// The next try: the proposal, shortened so that equal steps would reach the landing, and until it hides no pulse.
    fn plan(&mut self, landing: f64) -> Leg {
        let (now, last) = (self.time(), self.timeline.step_sizes[0]);
        let Controller { proposal, jump, leaps, .. } = *self.controller();
        // A jump at the landing is left for the step after it.
        let jump = jump.unwrap_or(f64::INFINITY);
        let target = if landing <= jump * (1.0 + 2.0 * JUMP_WIDTH) { landing } else { jump };
        let (space, control) = (&self.operators().geometry.clone().space, self.control());
        let mut longest = proposal.min(control.settings.max_step);
        loop {
            let count = count_steps(target - now, longest, last, control.settings.max_step);
            let time = match count {
                ..=1.0 => target,
                f64::INFINITY => now + longest,
                _ => now + (target - now) / count,
            };
            // Steps that differ by the round-off of the times are equal, so that the solvers need not set up again.
            let is_as_last = (time - now - last).abs() <= (4.0 * f64::EPSILON * time).min(1e-10 * last);
            let (tau, data_time) = (if is_as_last { last } else { time - now }, time.min(jump));
            let before = (now - last.min(tau)).max(0.0);
            if tau <= JUMP_WIDTH * now
                || !control.lookout.hides_pulse(space, before, [now, data_time], control.settings.tolerance)
            {
                self.controller().proposal = longest;
                return Leg { times: Some([time, data_time]), is_leap: leaps > 0, ..Leg::of(tau) };
            }
            longest = 0.5 * tau;
        }
    }

    /// What to say if an automatic step is about to meet data that grow without bound, or swing faster than any step.
    pub(crate) fn singularity_advice(&self) -> Option<String> {
        let data = self.control.as_ref()?.lookout.singular(self.space(), self.time())?;
        Some(format!(
            "{data} seems to be singular near that time, where no step can follow it, so check its formula"
        ))
    }

    /// The error of a step that has shrunk to nothing, after this failure of a try if there was one.
    fn stall(&self, tau: f64, failure: Option<Error>) -> Error {
        let of_failure = failure.map(|failure| format!("even there, {failure}"));
        let cause = of_failure.or_else(|| self.singularity_advice()).unwrap_or_else(|| {
            let speed = self.space().largest(self.velocity().0.iter().copied());
            let sources = match self.fields.are_coupled() {
                true => "; or a source that reads the scalars is too stiff, or makes one grow without bound",
                false => "",
            };
            format!(
                "the velocity has reached {speed:.1e}; if that is too high, the mesh does not resolve the flow, so try a \
                 finer one; if not, try a larger time.tolerance or a smaller solver.tolerance{sources}"
            )
        });
        Error::Stalled { step: self.steps() + 1, time: self.time(), tau, cause }
    }
}
