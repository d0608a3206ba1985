//! What the controller tells the equations about a try, and what they report back. All norms are L² norms.

use crate::time::events::{EventDetector, InputBound};

/// What lies ahead of a try.
pub(crate) struct Outlook<'a> {
    /// The next time at which results are looked at.
    pub stop_time: f64,
    /// Whether the user has given the CFL number, so that advection sets no stability limit.
    pub has_cfl: bool,
    pub(super) events: &'a EventDetector,
}

impl Outlook<'_> {
    /// Bounds up to the stop time on the inputs of the field at this place in [`System::inputs`](crate::time::System::inputs).
    pub fn inputs(&self, field: usize) -> impl Iterator<Item = InputBound> {
        self.events.bounds(field)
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

/// What a corrected try has shown of one field.
#[derive(Clone, Copy, Default)]
pub(crate) struct FieldError<'a> {
    pub name: &'a str,
    /// `‖xⁿ⁺¹‖`
    pub norm: f64,
    /// `‖xⁿ⁺¹ - xⁿ‖`
    pub change: f64,
    pub estimates: ErrorEstimates,
    /// The norm that the data and the other fields can give the field by the stop time. It sets the absolute tolerance.
    pub reference_norm: f64,
    /// The error that round-off alone can make.
    pub round_off: f64,
}

/// What a corrected try has shown of all equations.
pub(crate) struct Report<'a> {
    pub fields: Vec<FieldError<'a>>,
    /// The longest step at which the explicit terms of every equation are known to be stable.
    pub stable_step: f64,
    /// The rate at which the explicit terms act on a disturbance as large as the domain.
    pub explicit_rate: f64,
    /// The CFL number of a step of length 1.
    pub cfl_rate: f64,
}
