//! What the controller tells the fields about a try, and what they report back. All norms are L² norms.

use super::Controller;
use crate::time::events::{EventDetector, InputBound};

/// What a field may use to choose its [`ErrorScale`].
pub(crate) struct Outlook<'a> {
    pub tolerance: f64,
    /// The next time at which results are looked at.
    pub stop_time: f64,
    pub(super) events: &'a EventDetector,
    pub(super) controller: &'a Controller,
}

impl Outlook<'_> {
    /// The time up to which [`Self::inputs`] are bounded. It is the stop time or up to twice that.
    pub fn horizon(&self) -> f64 {
        self.events.horizon()
    }

    /// Bounds on the inputs of the field at this place in [`System::inputs`](crate::time::System::inputs).
    pub fn inputs(&self, field: usize) -> Vec<InputBound> {
        self.events.bounds(field).collect()
    }

    /// The largest norm that the field of this name has had so far.
    pub fn largest_norm(&self, name: &str) -> f64 {
        self.controller.history(name).largest_norm
    }

    /// The [`ErrorScale::driven_norm`] that the field of this name has last reported.
    pub fn driven_norm(&self, name: &str) -> f64 {
        self.controller.history(name).driven_norm
    }
}

/// Three estimates of one field's error in a step of order k.
#[derive(Clone, Copy, Default)]
pub(crate) struct ErrorEstimates {
    /// The extrapolation error `‖xⁿ⁺¹ - x*‖ = O(τᵏ)`, which is of the order of the global error.
    pub extrapolation: f64,
    /// The distance from the extrapolation of order k + 1. It is `O(τᵏ⁺¹)`, like the local truncation error.
    pub truncation: f64,
    /// The splitting error `‖xⁿ⁺¹ - x̂‖`, which is zero unless the field is projected.
    pub splitting: f64,
}

/// What one field's errors are measured against.
#[derive(Clone, Copy, Default)]
pub(crate) struct ErrorScale {
    /// The norm that the tolerance is relative to.
    pub norm: f64,
    /// The error that round-off alone can make. It serves as an absolute tolerance.
    pub round_off: f64,
    /// A floor on `norm` for a field that is all error, since the forces on it balance. The controller keeps it as if the
    /// field had reached it.
    pub balanced_norm: f64,
    /// The largest norm that the field's inputs have been seen to drive. The controller only keeps it for the field.
    pub driven_norm: f64,
}

/// What a corrected try has shown of one field.
#[derive(Clone, Copy)]
pub(crate) struct FieldError<'a> {
    pub name: &'a str,
    /// `‖xⁿ⁺¹‖`
    pub norm: f64,
    /// `‖xⁿ⁺¹ - xⁿ‖`
    pub change: f64,
    pub estimates: ErrorEstimates,
    pub scale: ErrorScale,
    /// A truncation error up to this is no sign of an instability, since a change of the step alone makes it.
    pub noise_floor: f64,
    /// Whether the step stops growing while the noise floor exceeds the field's change. With relaxation a steady state
    /// depends on τ, so a step that kept growing would keep the field from reaching one.
    pub holds_step_near_steady: bool,
}

/// What the explicit terms of all fields say about the stability of a try.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stability {
    /// A norm of the explicit terms' coefficients. The longest stable step is taken to be inversely proportional to it.
    pub explicit_norm: f64,
    /// Whether some term may be unstable at this step however small the CFL number is.
    pub may_be_unstable: bool,
    /// Whether some equation has a stabilising term that answers each change of the step with noise. That would call for
    /// another change, so noise then counts only where the step may be unstable.
    pub is_stabilized: bool,
}
