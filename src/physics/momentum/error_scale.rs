//! The norm that the tolerance is relative to, for the velocity.
//!
//! It is the velocity's largest norm so far. But a flow at rest has none, and one that grows from rest would be followed
//! through every decade with the same relative care. So the data and the other fields give it floors.

use crate::physics::field::{EffectOnFlow, ErrorContext, InputSizes, Others, ROUND_OFF, Unknown};
use crate::problem::InputKind;
use crate::time::{Attempt, ErrorScale, FieldError};

/// The velocity's errors, with what the other fields say about its splitting error.
pub(super) fn error<'a>(velocity: &'a Unknown, context: &ErrorContext, others: Others) -> FieldError<'a> {
    let mut error = velocity.error(scale(velocity, context, others));
    error.holds_step_near_steady = true;
    for EffectOnFlow { splitting_share, noise_share, .. } in
        others.iter().map(|field| field.effect_on_flow(context.scales))
    {
        error.noise_floor += noise_share * velocity.estimates().splitting;
        error.estimates.splitting *= splitting_share;
    }
    error
}

fn scale(velocity: &Unknown, context: &ErrorContext, others: Others) -> ErrorScale {
    let ErrorContext { attempt, outlook, scales, .. } = *context;
    let (norm, splitting, root_volume) =
        (velocity.new_norm(), velocity.estimates().splitting, scales.volume.sqrt());
    let driven = |InputSizes { boundary, source }| boundary.max(scales.driven_speed(source)) * root_volume;
    let (largest, ahead) = (outlook.largest_norm(velocity.name()).max(norm), context.sizes_ahead());
    let (growth, time_left) =
        ((norm - velocity.norm_squared().sqrt()) / attempt.tau, outlook.stop_time - attempt.time);
    // A balanced norm above this would let the splitting error triple.
    let most_balanced = 3.0 * splitting / outlook.tolerance;
    let mut scale = ErrorScale {
        norm: largest,
        driven_norm: outlook.driven_norm(velocity.name()),
        ..ErrorScale::default()
    };
    let mut force = ahead.source;

    if context.inputs_vary() {
        // A tenth of the norm that the flow will have at the stop time, if both its own growth and that of its data
        // promise so.
        let by_growth = 0.1 * growth * time_left;
        if by_growth > largest || largest < 1e-3 * driven(ahead) {
            let now = velocity.input_sizes();
            (scale.driven_norm, force) = (scale.driven_norm.max(driven(now)), force.max(now.source));
            let by_data = 0.1 * norm * driven(ahead) / scale.driven_norm.max(largest);
            scale.norm = scale.norm.max(by_growth.min(by_data));
        }

        // Where the pressure balances a force that changes, the velocity is all error. Its splitting error is about
        // τ² ∂f/∂t, so this is a hundredth of the velocity that the force would give a free fluid.
        let source = context.inputs.iter().find(|input| input.kind == InputKind::Source);
        let variation = source.map_or(0.0, |source| source.variation).min(force);
        let unopposed = 0.01 * (attempt.tau * variation * root_volume).powi(2) / splitting;
        let viscous = 0.1 * driven(InputSizes { boundary: 0.0, source: variation });
        scale.balanced_norm = unopposed.min(viscous).min(most_balanced);
    }

    // Buoyancy, surface tension and the Lorentz force push the flow too, and the pressure may balance all of that.
    let alfven = others.iter().fold(0.0, |sum, field| sum + field.effect_on_flow(scales).alfven_norm);
    let of_scalars = scales.buoyancy + scales.capillarity;
    let push = of_scalars + (alfven / root_volume).powi(2) / scales.length;
    let pushed = scales.free_fall_speed(push) * root_volume;
    if push > 0.0 {
        // From rest, a tenth of what the flow's growth gives it in the time in which the push turns the fluid over.
        let turnover =
            (scales.length * root_volume / pushed).min(scales.length.powi(2) / (80.0 * scales.viscosity));
        scale.norm = scale.norm.max(0.1 * pushed.min(growth * turnover.min(time_left)));
        let pushing = others.iter().filter(|field| field.effect_on_flow(scales).pushes);
        let slowest = pushing.map(|field| time_scale_ratio(attempt, field.unknown())).fold(0.0, f64::max);
        let unopposed = 0.1 * splitting * slowest.min(1e100);
        scale.balanced_norm = scale.balanced_norm.max(unopposed.min(0.01 * pushed).min(most_balanced));
    }

    // A flow this far below both its data and a Reynolds number of 1 counts as at rest.
    let rest = 1e-9 * driven(ahead).max(pushed).min(scales.viscosity / scales.length * root_volume);
    scale.norm = scale.norm.max(scale.balanced_norm).max(rest);
    scale.round_off =
        ROUND_OFF * (scale.norm + attempt.tau * (force + of_scalars) * root_volume + 0.1 * alfven);
    scale
}

/// `(T/τ)ᵏ`, where `T` is the time in which a field changes, and k is the order or at least 2.
///
/// That field's force would give a free fluid about this many times the step's splitting error.
fn time_scale_ratio(attempt: &Attempt, field: &Unknown) -> f64 {
    let (order, estimates) = (attempt.bdf.order().max(2) as f64, field.estimates());
    let error = if attempt.bdf.order() > 1 { estimates.extrapolation } else { estimates.truncation };
    if error > 0.0 { (field.new_change() / error).powf(order / (order - 1.0)) } else { 0.0 }
}
