//! The norm that the tolerance is a share of.
//!
//! It is the largest `‖u‖` so far. But a flow at rest has none, and one that grows from rest would be followed through
//! every decade with the same relative care. So the data give it some floors.

use super::lookout::Sizes;
use super::{Control, Controller};
use crate::scheme::Attempt;
use crate::scheme::field::Transported;

/// The speed that a force drives in a channel of this width, until inertia limits it.
pub(crate) fn driven_speed(force: f64, width: f64, viscosity: f64) -> f64 {
    (force * width * width / (8.0 * viscosity)).min(10.0 * (force * width).sqrt())
}

pub(super) struct Yardstick {
    pub scale: f64,
    /// The floor that a force gives it where the pressure balances that force.
    pub balanced: f64,
    /// The gap that round-off alone can make.
    pub round_off: f64,
}

impl Control {
    pub(super) fn yardstick(
        &self,
        attempt: &Attempt,
        field: &Transported,
        controller: &mut Controller,
    ) -> Yardstick {
        let (size, root_volume) = (field.new_norms.size_squared.sqrt(), field.space().volume.sqrt());
        let driven = |Sizes { boundary, force }: Sizes| {
            boundary.max(driven_speed(force, self.width, self.viscosity)) * root_volume
        };
        let (largest, ahead) = (controller.size.max(size), self.lookout.sizes());
        let (mut scale, mut balanced, mut force) = (largest, 0.0, ahead.force);

        if !self.lookout.is_steady() {
            // A tenth of what it will reach by the next landing, if both its own growth and that of its data promise so.
            let growth = (size - field.norms.size_squared.sqrt()) / attempt.tau;
            let by_growth = 0.1 * growth * (self.horizon - attempt.time);
            if by_growth > largest || largest < 1e-3 * driven(ahead) {
                let now = Sizes::of(field);
                (controller.drive, force) = (controller.drive.max(driven(now)), force.max(now.force));
                scale = scale.max(by_growth.min(0.1 * size * driven(ahead) / controller.drive.max(largest)));
            }

            // Where the pressure balances a force that changes, the velocity is all error. Its correction is about
            // τ² ∂f/∂t, so this is a hundredth of the velocity that the force would give a free fluid.
            let (swing, correction) = (self.lookout.force_swing().min(force), field.gaps.correction);
            let unopposed = 0.01 * (attempt.tau * swing * root_volume).powi(2) / correction;
            let viscous = 0.1 * driven(Sizes { boundary: 0.0, force: swing });
            balanced = unopposed.min(viscous).min(3.0 * correction / self.settings.tolerance);
        }

        // A flow this far below both its data and a Reynolds number of 1 counts as at rest.
        scale = scale.max(balanced).max(1e-9 * driven(ahead).min(self.viscosity / self.width * root_volume));
        Yardstick { scale, balanced, round_off: 1e-13 * (scale + attempt.tau * force * root_volume) }
    }
}
