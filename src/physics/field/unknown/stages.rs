//! The stages of a step on one [`Unknown`]: extrapolation, prediction, the new level with its errors, and the commit.

use super::{Level, Norms, Unknown};
use crate::Result;
use crate::formula::NodalScalar;
use crate::kernel::{Block, axpy, combine, difference_squares, square_and_distance};
use crate::scheme::{Quadratic, Split, StepField};
use crate::space::Space;
use crate::statistics::Stage;
use crate::time::{Attempt, Bdf, ErrorEstimates, FieldError};

/// With the automatic tolerance, a solve may leave this share of the last step's truncation error. The next estimate of
/// that error magnifies noise up to 16 times, so a much larger share would feed on itself.
const SOLVER_SHARE: f64 = 0.01;

/// What a solve for the prediction reads and writes.
pub(in crate::physics) struct Buffers<'a> {
    pub space: &'a Space,
    /// `x*`
    pub extrapolated: &'a [f64],
    /// Each entry that a Dirichlet condition fixes, with its value.
    pub boundary: &'a [(usize, f64)],
    /// `x₁` and then `x₂`.
    pub predicted: &'a mut Vec<f64>,
    /// As long as `predicted`.
    pub workspace: &'a mut Vec<f64>,
}

/// `output = Σ weights[k] levels[k] / divisor`, on one block.
#[inline(always)]
fn sum_levels(divisor: f64, weights: &[f64], levels: &[Level], block: Block, output: &mut [f64]) {
    let (weight, level) =
        (|k: usize| weights.get(k).map_or(0.0, |weight| weight / divisor), |k: usize| block.of(&levels[k].0));
    combine([weight(0), weight(1)], level(0), level(weights.len().min(2) - 1), output);
    (2..weights.len()).for_each(|k| axpy(weight(k), level(k), output));
}

impl Unknown {
    /// Brings the data to the new time, and makes `x*`.
    pub(in crate::physics) fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.update_data(attempt.data_time)?;
        attempt.statistics.lap(Stage::Data);
        if attempt.bdf.order() > 1 {
            self.layout().update(
                &mut self.new_level.0,
                #[inline(always)]
                |block, star| sum_levels(1.0, &attempt.bdf.extrapolation, &self.levels, block, star),
            );
        }
        attempt.statistics.lap(Stage::Convection);
        Ok(())
    }

    /// Turns the last step's `x̂` into a guess for this one's, which is one order better than `x*`: the extrapolation of the
    /// next higher order, plus the last splitting error `x̂ - xⁿ`.
    pub(in crate::physics::field) fn extrapolate_prediction(&mut self, attempt: &Attempt) {
        let (layout, Some(higher)) = (self.layout(), &attempt.higher) else { return };
        let growth = (attempt.tau / attempt.step_sizes[1]).powi(attempt.bdf.order().max(2) as i32);
        layout.update(
            &mut self.predicted[..layout.len()],
            #[inline(always)]
            |block, guess| {
                let (weights, newest) = (&higher.extrapolation, block.of(&self.levels[0].0));
                guess.iter_mut().zip(newest).for_each(|(y, x)| *y = growth * (*y - x) + weights[0] * x);
                (1..weights.len()).for_each(|k| axpy(weights[k], block.of(&self.levels[k].0), guess));
            },
        );
    }

    /// `x*`, until the correction. At first order it is the newest level, which needs no copy.
    pub(in crate::physics) fn extrapolated(&self, attempt: &Attempt) -> &[f64] {
        if attempt.bdf.order() == 1 { self.values() } else { &self.new_level.0 }
    }

    /// `x*` in a step, and else `xⁿ`.
    pub(in crate::physics) fn values_in(&self, attempt: Option<&Attempt>) -> &[f64] {
        attempt.map_or(self.values(), |attempt| self.extrapolated(attempt))
    }

    /// Those values, as a formula reads a scalar.
    pub(in crate::physics) fn as_scalar(&self, attempt: Option<&Attempt>) -> NodalScalar<'_> {
        NodalScalar { deviations: self.values_in(attempt), origin: self.origin() }
    }

    pub(in crate::physics) fn buffers(&mut self, attempt: &Attempt) -> Buffers<'_> {
        Buffers {
            space: &self.geometry.space,
            extrapolated: if attempt.bdf.order() == 1 { &self.levels[0].0 } else { &self.new_level.0 },
            boundary: &self.data.boundary,
            predicted: &mut self.predicted,
            workspace: &mut self.workspace,
        }
    }

    /// `output = h/τ + source`, on one block. An empty source is zero.
    #[inline(always)]
    pub(in crate::physics) fn history_and_source(
        &self,
        attempt: &Attempt,
        source: &[f64],
        block: Block,
        output: &mut [f64],
    ) {
        sum_levels(attempt.tau, &attempt.bdf.history, &self.levels, block, output);
        if !source.is_empty() {
            axpy(1.0, block.of(source), output);
        }
    }

    /// Says that the prediction has both parts, and holds for any Q.
    pub(in crate::physics) fn set_both_parts(&mut self) {
        (self.has_second_part, self.valid_radius) = (true, f64::INFINITY);
    }

    pub(in crate::physics) fn has_second_part(&self) -> bool {
        self.has_second_part
    }

    pub(in crate::physics) fn valid_radius(&self) -> f64 {
        self.valid_radius
    }

    /// `x₁ + Q x₂`
    pub(in crate::physics) fn split(&self) -> Split<'_> {
        Split::of(&self.predicted, self.has_second_part)
    }

    /// The work `τ Q (N·x̂ - F)`, from the weak form `N` and this rank's share of the energy flux `F`.
    pub(in crate::physics) fn work(&self, attempt: &Attempt, explicit: &[f64], flux: f64) -> Quadratic {
        let power = self.split().power(self.space(), explicit, flux);
        attempt.statistics.lap(Stage::Multiplier);
        attempt.tau * power
    }

    /// The field as a scheme's equation sees it, with the weight of its energy.
    pub(in crate::physics) fn in_step(&self, attempt: &Attempt, weight: f64) -> StepField<'_> {
        let (name, levels) = (self.name(), &self.levels[..attempt.levels_read()]);
        StepField {
            name,
            space: self.space(),
            predicted: self.split(),
            levels,
            weight,
            origin: self.origin(),
        }
    }

    /// Makes `x̂ = x₁ + Q x₂`.
    pub(in crate::physics::field) fn combine_parts(&mut self, multiplier: f64) {
        if std::mem::take(&mut self.has_second_part) {
            let layout = self.layout();
            let (first, second) = self.predicted.split_at_mut(layout.len());
            layout.update(first, |block, x| axpy(multiplier, block.of(second), x));
        }
    }

    /// `x̂`, from the correction until the next prediction.
    pub(in crate::physics) fn combined(&self) -> &[f64] {
        &self.predicted[..self.layout().len()]
    }

    /// Makes `x̂` the new level as it is.
    pub(in crate::physics) fn accept(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        self.combine_parts(multiplier);
        self.make_new_level(
            attempt,
            #[inline(always)]
            |_, predicted, piece| {
                piece.copy_from_slice(predicted);
                0.0
            },
        )
    }

    /// Makes the new level, in the pass that takes its norms and its error estimates.
    ///
    /// `make(block, predicted, piece)` fills each piece from that of `x̂`. If the step estimates errors, it returns the
    /// squared norm of their difference.
    pub(in crate::physics::field) fn make_new_level(
        &mut self,
        attempt: &Attempt,
        make: impl Fn(Block, &[f64], &mut [f64]) -> f64 + Sync,
    ) -> Result<()> {
        let (layout, space) = (self.layout(), &self.geometry.space);
        let oldest = attempt.higher.as_ref().map_or(0, |higher| higher.order() - 1);
        let weights =
            attempt.higher.as_ref().map(|higher| [&attempt.bdf, higher].map(Bdf::difference_weights));
        let [norm_squared, change_squared, errors @ ..] = space.sum(layout.sweep(
            [&mut self.new_level.0],
            #[inline(always)]
            |block, [x]| {
                let splitting = make(block, block.of(&self.predicted), x);
                let mass = block.of_nodes(&space.mass);
                let [a, b, c, d] = [0, 1, 2, 3].map(|age| block.of(&self.levels[age.min(oldest)].0));
                let [norm, change] = square_and_distance(x, a, mass);
                let [extrapolation, truncation] = weights.map_or([0.0; 2], |[[x1, x2, _], [y1, y2, y3]]| {
                    difference_squares(x, a, b, c, d, mass, x1, x2, y1, y2, y3)
                });
                [norm, change, extrapolation, truncation, splitting]
            },
        ));
        let [extrapolation, truncation, splitting] = errors.map(f64::sqrt);
        self.new_norms = Norms { norm_squared, change_squared };
        self.estimates = ErrorEstimates { extrapolation, truncation, splitting };
        if norm_squared.is_finite() { Ok(()) } else { Err(attempt.diverged()) }
    }

    /// The L² error that each solve of this step may leave in the field. At 0, the solves meet their fixed tolerance.
    pub(in crate::physics::field) fn solver_error(&self, attempt: &Attempt) -> f64 {
        let Some(higher) = attempt.higher.as_ref().filter(|_| attempt.has_auto_tolerance) else { return 0.0 };
        let ratio = (attempt.tau / attempt.step_sizes[1]).min(1.0);
        SOLVER_SHARE * self.truncation * ratio.powi(higher.order() as i32)
    }

    /// Lets the solves of the next step stop by the truncation error of this one, if the tolerance is automatic.
    ///
    /// An estimate above the extrapolation error is noise, or comes from a level that a restart has only repeated.
    pub(in crate::physics::field) fn keep_truncation(&mut self, attempt: &Attempt) {
        let ErrorEstimates { truncation, extrapolation, .. } = self.estimates;
        self.truncation = if attempt.has_auto_tolerance { truncation.min(extrapolation) } else { 0.0 };
    }

    /// `‖xⁿ⁺¹‖`, after the correction.
    pub(in crate::physics) fn new_norm(&self) -> f64 {
        self.new_norms.norm_squared.sqrt()
    }

    /// `xⁿ⁺¹`, after the correction.
    pub(in crate::physics) fn new_values(&self) -> &[f64] {
        &self.new_level.0
    }

    /// The errors of the new level, still without their scale.
    pub(in crate::physics::field) fn error(&self) -> FieldError<'_> {
        let (name, norm, change) = (self.name(), self.new_norm(), self.new_norms.change_squared.sqrt());
        FieldError { name, norm, change, estimates: self.estimates, ..FieldError::default() }
    }

    pub(in crate::physics) fn commit(&mut self) {
        self.levels.exchange(&mut self.new_level);
        self.norms = self.new_norms;
    }
}
