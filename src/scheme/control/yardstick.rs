//! The norm that the tolerance is a share of.
//!
//! It is the largest norm of each field so far. But a flow at rest has none, and one that grows from rest would be
//! followed through every decade with the same relative care. So the data give it some floors.

use super::lookout::Sizes;
use super::{Control, Controller};
use crate::scheme::Attempt;
use crate::scheme::field::{Estimates, Fields, Transported, driven_speed, falling_speed};

pub(super) struct Yardstick {
    pub scale: f64,
    /// The floor that a force gives it where the pressure balances that force.
    pub balanced: f64,
    /// The gap that round-off alone can make.
    pub round_off: f64,
}

impl Control {
    /// That of the velocity.
    pub(super) fn yardstick(
        &self,
        attempt: &Attempt,
        fields: &Fields,
        controller: &mut Controller,
    ) -> Yardstick {
        let field = &fields.fluid.velocity.field;
        let (size, root_volume) = (field.new_norms.size_squared.sqrt(), field.space().volume.sqrt());
        let driven = |Sizes { boundary, force }: Sizes| {
            boundary.max(driven_speed(force, self.width, self.viscosity)) * root_volume
        };
        let (largest, ahead) = (controller.flow.size.max(size), self.lookout.sizes(0));
        let growth = (size - field.norms.size_squared.sqrt()) / attempt.tau;
        let (mut scale, mut balanced, mut force) = (largest, 0.0, ahead.force);

        if self.lookout.of(0).any(|driver| !driver.data.steady) {
            // A tenth of what it will reach by the next landing, if both its own growth and that of its data promise so.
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

        // Buoyancy, surface tension and the magnetic field push the flow too, and the pressure may balance all of that.
        let magnetic = fields.magnetic().map_or(0.0, |own| own.field.new_norms.size_squared.sqrt());
        let carried = fields.estimates.buoyancy + fields.estimates.capillarity;
        let push = carried + (magnetic / root_volume).powi(2) / self.width;
        let pushed = falling_speed(push, self.width, self.viscosity) * root_volume;
        if push > 0.0 {
            let correction = field.gaps.correction;
            // From rest, a tenth of what its growth gives it in the time in which the push turns the fluid over.
            let turnover =
                (self.width * root_volume / pushed).min(self.width.powi(2) / (80.0 * self.viscosity));
            scale = scale.max(0.1 * pushed.min(growth * turnover.min(self.horizon - attempt.time)));
            let unopposed = 0.1 * correction * slowness(attempt, fields);
            balanced =
                balanced.max(unopposed.min(0.01 * pushed).min(3.0 * correction / self.settings.tolerance));
        }

        // A flow this far below both its data and a Reynolds number of 1 counts as at rest.
        let rest = 1e-9 * driven(ahead).max(pushed).min(self.viscosity / self.width * root_volume);
        scale = scale.max(balanced).max(rest);
        let round_off = 1e-13 * (scale + attempt.tau * (force + carried) * root_volume + 0.1 * magnetic);
        Yardstick { scale, balanced, round_off }
    }

    /// That of the scalar or magnetic field at this place in the list, whose largest norm so far is given.
    ///
    /// Its floor is a thousandth of what its data can make of it by the horizon, or within the time of the couplings.
    pub(super) fn other_yardstick(
        &self,
        tau: f64,
        (place, field): (usize, &Transported),
        estimates: &Estimates,
        largest: f64,
    ) -> Yardstick {
        let (diffusivity, root_volume) = (field.definition.diffusivity.1, field.space().volume.sqrt());
        let time = (self.width.powi(2) / (8.0 * diffusivity)).min(self.lookout.horizon());
        let time = if field.is_coupled() { time.min(estimates.rate.recip()) } else { time };
        let fed =
            self.lookout.of(place).filter_map(|own| Some(own.size * own.effect.gain(time, diffusivity)?));
        let ahead = self.lookout.sizes(place);
        let floor = 1e-3 * fed.fold(ahead.boundary, f64::max) * root_volume;
        let scale = largest.max(field.new_norms.size_squared.sqrt()).max(floor);
        // Data and sources that are evaluated at each step bring in the round-off of a scalar's origin.
        let varies = field.is_coupled() || self.lookout.of(place).any(|own| !own.data.steady);
        let hidden = tau * ahead.force + if varies { 0.01 * field.data.origin.abs() } else { 0.0 };
        Yardstick { scale, balanced: 0.0, round_off: 1e-13 * (scale + hidden * root_volume) }
    }
}

/// `(T/τ)ᵏ`, where `T` is the time in which the fields that push the flow change, and k is the order or at least 2.
///
/// Their force would give a free fluid about this many times the step's correction.
fn slowness(attempt: &Attempt, fields: &Fields) -> f64 {
    let order = attempt.bdf.order().max(2) as f64;
    let of_field = |field: &Transported| {
        let gap = if attempt.bdf.order() > 1 { field.gaps.own } else { field.gaps.higher };
        if gap > 0.0 {
            (field.new_norms.change_squared.sqrt() / gap).powf(order / (order - 1.0))
        } else {
            0.0
        }
    };
    let pushing =
        fields.others().skip(if fields.estimates.buoyancy > 0.0 { 0 } else { fields.scalars.len() });
    pushing.map(|field| of_field(field.transported())).fold(0.0, f64::max).min(1e100)
}
