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

use super::field::{Field, Fields, Transported};
use super::{Attempt, Timeline};
use crate::problem::{Flow, Phase, StepControl};
use crate::space::Space;
use controller::{Evidence, Trial};
use lookout::Lookout;
use yardstick::Yardstick;

/// Up to this share of the time in which they act, sources that read the scalars are taken to be stable. That time is a
/// rough estimate.
const SAFE_COUPLING: f64 = 1e-3;

/// The same for surface tension, of the step that a linear model gives it.
const SAFE_CAPILLARY: f64 = 0.25;

/// With a phase field, the projection mostly takes out the change of `φ∇μ` within each fluid. That is a gradient, and
/// leaves next to no error. So only this share of the correction counts.
const CAPILLARY_CORRECTION: f64 = 0.1;

/// Gaps below this share of that correction are no noise. A change of the step makes them, since μ moves with τ, and so
/// does a node whose φ passes ±1, where the density has a kink.
const CAPILLARY_JOLT: f64 = 0.5;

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
        Self { settings, lookout: Lookout::new(fields), width, viscosity, horizon: 0.0, rejected_error: 0.0 }
    }

    /// A small share of the time in which diffusion acts across the domain, and of those in which an interface takes on
    /// its profile and swings.
    pub fn longest_first_step(space: &Space, flow: &Flow) -> f64 {
        let of_interface = flow.phase.as_ref().map_or(f64::INFINITY, |Phase { material, .. }| {
            let swing = (flow.fluids().mean_density() * material.width.powi(3) / material.tension).sqrt();
            0.01 * swing.min(material.rate().recip())
        });
        (1e-4 * space.width().powi(2) / flow.largest_diffusivity()).min(of_interface).clamp(1e-150, 1e150)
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
        let tolerance = self.settings.tolerance;
        let evidence = |name, field: &Transported, Yardstick { scale, balanced, round_off }| {
            let (size, change) = (field.new_norms.size_squared.sqrt(), field.new_norms.change_squared.sqrt());
            let jolt = (multiplier - used).abs() * size + tolerance * balanced;
            Evidence { name, gaps: field.gaps, size, change, allowed: tolerance * scale, round_off, jolt }
        };
        let (velocity, yardstick) = (&fields.fluid.velocity, self.yardstick(attempt, fields, controller));
        let (balanced, mut all) = (yardstick.balanced, vec![evidence(None, &velocity.field, yardstick)]);
        if fields.phase.is_some() {
            let Evidence { gaps, jolt, .. } = &mut all[0];
            *jolt += CAPILLARY_JOLT * gaps.correction;
            gaps.correction *= CAPILLARY_CORRECTION;
        }
        for (place, field) in fields.iter().map(Field::transported).enumerate().skip(1) {
            let name = &field.label.name[..];
            let yardstick = self.other_yardstick(
                attempt.tau,
                (place, field),
                &fields.estimates,
                controller.size_of(name),
            );
            all.push(evidence(Some(name), field, yardstick));
        }
        let speeds = fields.solenoidals().map(|own| own.field.new_norms.size_squared.sqrt());
        let (rate, waves) = (fields.estimates.rate, (fields.estimates.capillarity * self.width).sqrt());
        let tension_may_be_unstable =
            fields.estimates.capillary_step.is_some_and(|step| attempt.tau > SAFE_CAPILLARY * step);
        let trial = Trial {
            tau: attempt.tau,
            order: attempt.bdf.order() as i32,
            age: attempt.time - controller.started,
            pace: speeds.sum::<f64>() + (rate * self.width + waves) * fields.space().volume.sqrt(),
            is_coupled: tension_may_be_unstable
                || (fields.are_coupled()
                    && !(f64::MIN_POSITIVE..SAFE_COUPLING).contains(&(attempt.tau * rate))),
            is_stabilized: fields.phase.is_some(),
        };
        let cfl = || attempt.tau * fields.gradient_norms().cfl_rate;
        let verdict = controller.judge(trial, &all, cfl);
        match verdict {
            Some(error) => self.rejected_error = error,
            None => controller.flow.size = controller.flow.size.max(balanced),
        }
        verdict.is_none()
    }
}
