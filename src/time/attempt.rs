//! One try of a step: what is asked for, and the coefficients that follow from that.

use super::{Bdf, Levels};
use crate::scheme::{Quadratic, StepCoefficients};
use crate::statistics::{Stage, Statistics};
use crate::{Error, Result};

/// A step that is to be tried.
#[derive(Clone, Copy)]
pub(super) struct StepRequest {
    pub tau: f64,
    /// Only the controller sets the end, and only such a step is judged by its estimated error.
    pub end: Option<StepEnd>,
    /// Whether this is a restart step: it is of first order, and the scheme starts up again from the level it reaches.
    pub restarts: bool,
    /// Whether both `x₁` and `x₂` must meet the solver's tolerance, so that the prediction holds for any Q.
    pub solves_both_parts: bool,
    /// Whether the step's error is estimated, for the solves of the next to stop by.
    pub has_auto_tolerance: bool,
}

/// Where an adaptive step ends.
#[derive(Clone, Copy)]
pub(super) struct StepEnd {
    /// `tⁿ⁺¹`, to the bit.
    pub time: f64,
    /// The time at which the data are evaluated. It is earlier only if they jump at `tⁿ⁺¹`.
    pub data_time: f64,
}

impl StepRequest {
    /// An ordinary step of length τ.
    pub fn of(tau: f64) -> Self {
        Self { tau, end: None, restarts: false, solves_both_parts: false, has_auto_tolerance: false }
    }
}

/// The step from level `n` to level `n + 1`, while it is being tried.
pub(crate) struct Attempt<'a> {
    /// `n + 1`
    pub number: usize,
    /// `tⁿ⁺¹`
    pub time: f64,
    /// The time at which the data are evaluated: see [`StepEnd::data_time`].
    pub data_time: f64,
    pub tau: f64,
    /// τ, and then the steps between the levels that the step may use.
    pub step_sizes: Vec<f64>,
    pub bdf: Bdf,
    /// The weights of the next higher order, if the step's error is estimated.
    pub higher: Option<Bdf>,
    /// Whether the solves may stop at a share of the error in time.
    pub has_auto_tolerance: bool,
    /// Whether the step is of a lower order than the scheme, for lack of levels.
    pub is_starting: bool,
    /// The levels that there have been since the scheme started up, with the one that it started from.
    pub levels_since_start: usize,
    /// The `|Q - Qⁿ|` up to which the prediction must meet the solver's tolerance. From 1 on, it does so for any Q.
    pub multiplier_radius: f64,
    /// `Qⁿ`, `Qⁿ⁻¹` and so on.
    pub multiplier: Levels<f64>,
    pub statistics: &'a Statistics,
    pub(super) request: StepRequest,
}

impl Attempt<'_> {
    /// `a/τ`, the factor of the mass matrix in the implicit solves.
    pub fn rate(&self) -> f64 {
        self.bdf.a / self.tau
    }

    /// Whether the controller has chosen the step.
    pub fn is_controlled(&self) -> bool {
        self.request.end.is_some()
    }

    /// Whether the prediction must hold for any Q.
    pub fn solves_both_parts(&self) -> bool {
        self.multiplier_radius >= 1.0
    }

    /// The number of levels that a scheme's equation may read: the order, and at least two.
    pub fn levels_read(&self) -> usize {
        self.bdf.order().max(2)
    }

    pub fn diverged(&self) -> Error {
        Error::Diverged { step: self.number }
    }

    /// What a scheme's equation sees of this step.
    pub(super) fn coefficients(&self, theta: f64) -> StepCoefficients {
        let [b, c, d] = [0, 1, 2].map(|age| self.bdf.history.get(age).map_or(0.0, |weight| -weight));
        StepCoefficients {
            tau: self.tau,
            time: self.time,
            theta,
            derivative_weights: [self.bdf.a, b, c, d],
            multipliers: [0, 1, self.levels_read() - 1].map(|age| self.multiplier[age]),
        }
    }

    /// Whether a prediction that is valid within this radius of `Qⁿ` is accurate at the root of the scheme's equation.
    pub(super) fn is_accurate_at(&self, root: &Result<f64>, valid_radius: f64) -> bool {
        let distance = root.as_ref().map_or(f64::INFINITY, |root| (root - self.multiplier[0]).abs());
        self.solves_both_parts() || distance <= valid_radius.max(self.multiplier_radius)
    }

    /// The larger root of a scheme's equation. It is never clamped or replaced.
    pub(super) fn larger_root(&self, equation: Quadratic, scheme: &str) -> Result<f64> {
        self.statistics.lap(Stage::Multiplier);
        if !equation.is_finite() {
            return Err(self.diverged());
        }
        let (Quadratic { a, b, c }, step) = (equation, self.number);
        equation.positive_root().ok_or_else(|| match self.multiplier[0] {
            // The constant term, -θ(Qⁿ)², has been rounded to zero.
            ..1e-100 => Error::Collapsed { step },
            _ => Error::NoRoot { scheme: scheme.to_owned(), step, a, b, c },
        })
    }
}
