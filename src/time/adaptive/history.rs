//! What one field's error estimates mean, given its earlier ones.

use super::parameters::PARAMETERS as P;
use super::{ErrorEstimates, FieldError};

/// What the controller remembers of one field.
#[derive(Clone, Copy, Default)]
pub(in crate::time) struct FieldHistory {
    pub largest_norm: f64,
    /// The truncation error of the last step. While that is noise, this is its decaying maximum.
    pub truncation: f64,
    /// The peak of `‖xⁿ⁺¹ - xⁿ‖ / τ`, but at most `decay_range` times its last value.
    pub peak_rate: f64,
}

/// `part / whole`, where `0 / 0` is 0: a field at rest has no error, and is allowed none.
fn ratio(part: f64, whole: f64) -> f64 {
    if part > 0.0 { (part / whole).min(f64::MAX) } else { 0.0 }
}

/// Whether a truncation error is too large for any motion that the step resolves.
///
/// Each further order of extrapolation makes the error of such a motion far smaller, and that of an unstable mode no
/// smaller. So noise shows long before it reaches the tolerance.
fn is_noisy(field: &FieldError) -> bool {
    let ErrorEstimates { extrapolation, truncation, splitting } = field.estimates;
    // The change stands in for the extrapolation error where that passes through zero.
    let smooth = extrapolation.max(splitting).max(P.resolved_share.powi(2) * field.change);
    truncation > P.resolved_share * smooth + field.round_off
}

impl FieldHistory {
    /// The error of a try, over the field's mixed absolute and relative tolerance.
    pub(super) fn error(&self, field: &FieldError, tolerance: f64) -> f64 {
        let ErrorEstimates { extrapolation, truncation, splitting } = field.estimates;
        let scale = self.largest_norm.max(field.norm).max(P.absolute_share * field.reference_norm);
        ratio(extrapolation.max(truncation).max(splitting), tolerance * scale + field.round_off)
    }

    /// Whether the field's change has long been decaying, and a longer step would not resolve that.
    pub(super) fn decays_fast(&self, tau: f64, field: &FieldError) -> bool {
        field.change > field.round_off
            && P.decay_range * field.change / tau < (1.0 - P.resolved_share) * self.peak_rate
    }

    /// The factor by which the field's noise has grown in a step, or 0 if it has none.
    pub(super) fn noise_growth(&self, field: &FieldError) -> f64 {
        if is_noisy(field) { ratio(field.estimates.truncation, self.truncation) } else { 0.0 }
    }

    pub(super) fn record(&mut self, tau: f64, field: &FieldError) {
        let (rate, kept) = (field.change / tau, if is_noisy(field) { 1.0 - P.limit_change } else { 0.0 });
        self.largest_norm = self.largest_norm.max(field.norm);
        self.truncation = field.estimates.truncation.max(kept * self.truncation);
        self.peak_rate = self.peak_rate.min(P.decay_range * rate).max(rate);
    }

    /// After a step has been recorded, the relative error in the growth rate of a disturbance, however small that is.
    ///
    /// A disturbance `exp(λt)` feels the explicit terms, of rate N, at its extrapolation. That is off by `(λτ)ᵏ`, so λ is
    /// off by `Nτ (λτ)ᵏ⁻¹` of itself. A steady background drops out of `(λτ)ᵏ⁻¹ = ‖xⁿ⁺¹ - x*‖ / ‖xⁿ⁺¹ - xⁿ‖`. So does noise,
    /// whose truncation error is no smaller than its extrapolation error. No disturbance grows faster than N, and one that
    /// has decayed counts for less.
    pub(super) fn growth_rate_error(
        &self,
        tau: f64,
        order: i32,
        field: &FieldError,
        explicit_rate: f64,
    ) -> f64 {
        let (smooth, number) =
            (field.estimates.extrapolation - field.estimates.truncation, explicit_rate * tau);
        let power = if field.change > field.round_off { ratio(smooth, field.change) } else { 0.0 };
        number * power.min(number.powi(order - 1)) * ratio(field.change / tau, self.peak_rate)
    }
}
