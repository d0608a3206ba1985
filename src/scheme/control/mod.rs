//! The automatic step. `docs/steps.md` gives its rules.

mod ceiling;
mod controller;
mod driver;
mod lookout;
mod plan;
mod search;
mod yardstick;

pub(crate) use controller::Controller;
pub(crate) use driver::JUMP_WIDTH;
pub(crate) use search::find_outside;
pub(crate) use yardstick::driven_speed;

use super::field::Fields;
use super::{Attempt, StepControl, Timeline};
use crate::space::Space;
use controller::Evidence;
use lookout::Lookout;
use yardstick::Yardstick;

/// The part of the automatic step that a restart can make anew. The rest is the timeline's [`Controller`].
pub(crate) struct Control {
    settings: StepControl,
    lookout: Lookout,
    /// The domain's narrowest extent, and the viscosity.
    width: f64,
    viscosity: f64,
    /// The next time at which results are looked at.
    horizon: f64,
    /// The error of the last try that was rejected.
    rejected_error: f64,
}

impl Control {
    pub fn new(settings: StepControl, fields: &Fields) -> Self {
        let field = &fields.fluid.velocity.field;
        let (width, viscosity) = (field.space().width(), field.definition.diffusivity.1);
        Self { settings, lookout: Lookout::new(field), width, viscosity, horizon: 0.0, rejected_error: 0.0 }
    }

    /// A small share of the time in which viscosity acts across the domain.
    pub fn longest_first_step(space: &Space, viscosity: f64) -> f64 {
        (1e-4 * space.width().powi(2) / viscosity).clamp(1e-150, 1e150)
    }

    /// Judges a step whose fields have been corrected, and sets the length of the next try.
    pub fn accepts(
        &mut self,
        attempt: &Attempt,
        multiplier: f64,
        fields: &Fields,
        timeline: &mut Timeline,
    ) -> bool {
        let used = timeline.used_multiplier();
        let Some(controller) = timeline.controller.as_mut().filter(|_| attempt.higher.is_some()) else {
            return true;
        };
        let field = &fields.fluid.velocity.field;
        let (size, change) = (field.new_norms.size_squared.sqrt(), field.new_norms.change_squared.sqrt());
        let Yardstick { scale, balanced, round_off } = self.yardstick(attempt, field, controller);
        let evidence = Evidence {
            tau: attempt.tau,
            order: attempt.bdf.order() as i32,
            age: attempt.time - controller.started,
            gaps: field.gaps,
            size,
            change,
            allowed: self.settings.tolerance * scale,
            round_off,
            jolt: (multiplier - used).abs() * size + self.settings.tolerance * balanced,
        };
        let cfl = || {
            attempt.tau * fields.fluid.velocity.operators.geometry.gradient_norms(&field.levels[0].0).cfl_rate
        };
        let verdict = controller.judge(evidence, cfl);
        match verdict {
            Some(error) => self.rejected_error = error,
            None => controller.size = controller.size.max(balanced),
        }
        verdict.is_none()
    }
}
