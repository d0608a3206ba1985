//! The automatic step. `docs/steps.md` gives its rules.

mod ceiling;
mod controller;
mod lookout;
mod plan;
mod search;

pub(crate) use controller::Controller;
pub(crate) use lookout::driven_speed;
pub(crate) use search::find_outside;

use super::field::Fields;
use super::{Attempt, StepControl, Timeline};
use crate::space::Space;
use controller::Evidence;
use lookout::{Lookout, Sizes};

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

    /// The speed that data of these sizes drive.
    fn speed(&self, Sizes { boundary, force }: Sizes) -> f64 {
        boundary.max(driven_speed(force, self.width, self.viscosity))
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
        let (largest, root_volume) = (controller.size.max(size), field.space().volume.sqrt());
        let ahead = self.lookout.sizes();

        // A flow that is still growing from rest is measured by a tenth of what it will reach. Both its own growth and
        // that of its data must promise as much.
        let growth = (size - field.norms.size_squared.sqrt()) / attempt.tau;
        let mut expected = 0.1 * growth * (self.horizon - attempt.time);
        if self.lookout.is_steady() {
            expected = 0.0;
        } else if expected > largest {
            let now = self.speed(Sizes::of(field)).max(largest / root_volume);
            expected = expected.min(0.1 * size * self.speed(ahead) / now);
        }
        let negligible = 1e-9 * self.speed(ahead).min(self.viscosity / self.width) * root_volume;
        let scale = largest.max(expected).max(negligible);

        let evidence = Evidence {
            tau: attempt.tau,
            order: attempt.bdf.order() as i32,
            age: attempt.time - controller.started,
            gaps: field.gaps,
            size,
            change,
            allowed: self.settings.tolerance * scale,
            round_off: 1e-13 * (scale + attempt.tau * ahead.force * root_volume),
            jolt: (multiplier - used).abs() * size,
        };
        controller.judge(evidence).map(|error| self.rejected_error = error).is_none()
    }
}
