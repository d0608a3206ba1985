//! The norm that the tolerance is relative to, for any field but the velocity.

use super::Unknown;
use crate::kernel::largest;
use crate::physics::Scales;
use crate::problem::InputKind;
use crate::time::{Attempt, ErrorScale, InputBound, Outlook};

/// The share of a field's size that round-off is taken to disturb.
pub(in crate::physics) const ROUND_OFF: f64 = 1e-13;

/// What a field knows when it reports the errors of a step.
pub(crate) struct ErrorContext<'a> {
    pub attempt: &'a Attempt<'a>,
    pub outlook: &'a Outlook<'a>,
    /// Bounds on the field's own inputs, up to the outlook's horizon.
    pub inputs: Vec<InputBound>,
    pub scales: &'a Scales,
}

/// The largest components of a field's boundary values, and of its force or source.
#[derive(Clone, Copy)]
pub(in crate::physics) struct InputSizes {
    pub boundary: f64,
    pub source: f64,
}

/// What another field does to the velocity's errors.
#[derive(Clone, Copy)]
pub(crate) struct EffectOnFlow {
    /// Whether the field exerts a force on the flow.
    pub pushes: bool,
    /// The L² norm of the field's Alfvén velocity.
    pub alfven_norm: f64,
    /// The share of the velocity's splitting error that is an error at all.
    pub splitting_share: f64,
    /// The share of the splitting error up to which the velocity's truncation error is no sign of an instability.
    pub noise_share: f64,
}

impl EffectOnFlow {
    pub const NONE: Self = Self { pushes: false, alfven_norm: 0.0, splitting_share: 1.0, noise_share: 0.0 };
}

impl ErrorContext<'_> {
    /// The sizes of the field's inputs up to the horizon.
    pub(in crate::physics) fn sizes_ahead(&self) -> InputSizes {
        let of_kind =
            |kind| largest(self.inputs.iter().filter(|input| input.kind == kind).map(|input| input.size));
        let source = of_kind(InputKind::Source).max(of_kind(InputKind::Pressure));
        InputSizes { boundary: of_kind(InputKind::Value), source }
    }

    pub(in crate::physics) fn inputs_vary(&self) -> bool {
        self.inputs.iter().any(|input| input.varies)
    }
}

/// The field's largest norm so far, with a floor for a field that starts from nothing.
///
/// The floor is a thousandth of what the inputs can make of the field by the horizon, or before diffusion or a source
/// that reads the scalars takes that away.
pub(super) fn of_unknown(unknown: &Unknown, context: &ErrorContext) -> ErrorScale {
    let ErrorContext { attempt, outlook, inputs, scales } = context;
    let (diffusivity, root_volume, ahead) =
        (unknown.diffusivity(), scales.volume.sqrt(), context.sizes_ahead());
    let time = scales.diffusion_time(diffusivity).min(outlook.horizon());
    let time = if unknown.is_coupled() { time.min(scales.coupling_rate.recip()) } else { time };
    let fed = inputs.iter().filter_map(|input| Some(input.size * input.kind.gain(time, diffusivity)?));
    let floor = 1e-3 * fed.fold(ahead.boundary, f64::max) * root_volume;
    let norm = outlook.largest_norm(unknown.name()).max(unknown.new_norm()).max(floor);
    // Data and sources that are evaluated at each step bring in the round-off of a scalar's origin.
    let varies = unknown.is_coupled() || context.inputs_vary();
    let cancelled = attempt.tau * ahead.source + if varies { 0.01 * unknown.origin().abs() } else { 0.0 };
    ErrorScale { norm, round_off: ROUND_OFF * (norm + cancelled * root_volume), ..ErrorScale::default() }
}
