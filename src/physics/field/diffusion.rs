//! The implicit solves of an [`Unknown`] that obeys `∂x/∂t + Q N - κΔx = s`.

use super::extrapolated_guess::ExtrapolatedGuess;
use super::{Buffers, Record, Records, Unknown};
use crate::Result;
use crate::kernel::{Block, axpy, dot};
use crate::operator::Viscous;
use crate::problem::Settings;
use crate::solver::HelmholtzSolver;
use crate::statistics::Stage;
use crate::time::Attempt;

/// At third order, a solve for the field takes this share of the error that a solve may leave. What it leaves adds up
/// over the steps, and the estimate of the truncation error overstates that scheme's error most.
const THIRD_ORDER_SHARE: f64 = 0.15;

pub(in crate::physics) struct Diffusion {
    pub(super) solver: HelmholtzSolver,
    /// Whether the last prediction iterated for `x₂` and was not abandoned, which makes that the guess for the next.
    has_second_guess: bool,
    /// Whether the unknown still holds the `x̂` of the last step, and the next is to start from that.
    has_last_prediction: bool,
    /// With grad-div, and once diffusion has crossed whole elements in a step, the guess for `x̂` comes from here.
    guess: Option<ExtrapolatedGuess>,
}

/// The right-hand side `ρM(h/τ + s) + Dᵀp + b - Q N`, apart from the history `h`.
pub(in crate::physics) struct RightSide<'a> {
    /// `s` at the nodes. If it is empty, the field's own source is taken.
    pub source: &'a [f64],
    pub pressure: Option<&'a [f64]>,
    /// The weak form `N`.
    pub explicit: &'a [f64],
    /// Adds the weak form `b`, once the rest is in place.
    pub add_load: &'a mut dyn FnMut(&mut [f64]),
}

impl Diffusion {
    pub fn new(unknown: &Unknown, operator: &Viscous, settings: &Settings) -> Result<Self> {
        let (name, alpha) = (unknown.definition().solve, settings.step.recip());
        let (preconditioner, limits) = ((settings.preconditioner, settings.coarse), settings.limits());
        Ok(Self {
            solver: HelmholtzSolver::new(
                name,
                operator,
                unknown.constraints(),
                alpha,
                preconditioner,
                limits,
            )?,
            has_second_guess: false,
            has_last_prediction: false,
            guess: operator.has_divergence_term().then(|| ExtrapolatedGuess::new(unknown.layout())),
        })
    }

    /// Solves `(a/τ M + κK) x̂ = M(h/τ + s) + Dᵀp + b - Qⁿ N` with the boundary data. Then it solves
    /// `(a/τ M + κK) x₂ = -N` without, as well as the expected change of Q needs, which is mostly not at all.
    pub fn predict(
        &mut self,
        unknown: &mut Unknown,
        operator: &Viscous,
        attempt: &Attempt,
        right: RightSide,
    ) -> Result<()> {
        attempt.statistics.lap(Stage::Convection);
        self.solver.prepare(operator, attempt.rate())?;
        let (layout, iterates) = (unknown.layout(), self.solver.iterates());
        if iterates && self.guess.is_none() && crosses_elements(operator, attempt) {
            self.guess = Some(ExtrapolatedGuess::new(layout));
        }
        let mut load = std::mem::take(load_of(unknown, iterates));
        let explicit_norm = form_right_side(unknown, operator, attempt, &right, &mut load[..layout.len()]);
        operator.add_tangent_load(unknown.extrapolated(attempt), &mut load[..layout.len()]);
        (right.add_load)(&mut load[..layout.len()]);
        *load_of(unknown, iterates) = load;
        attempt.statistics.lap(Stage::RightSide);

        let mut iterations = self.solve_at_last_multiplier(unknown, operator, attempt)?;
        // With `x₂ = 0`, the residual of its equation is `N`.
        let (mut residual, radius) = (explicit_norm, attempt.multiplier_radius);
        unknown.has_second_part = attempt.solves_both_parts() || radius * residual > self.solver.allowance();
        if unknown.has_second_part {
            let ((first, second), workspace) =
                (unknown.predicted.split_at_mut(layout.len()), &mut unknown.workspace[..layout.len()]);
            let (explicit, has_guess) = (right.explicit, self.has_second_guess);
            let (more, left) =
                self.solver.solve_correction(operator, explicit, radius, has_guess, workspace, second)?;
            layout.update(first, |block, x| axpy(-attempt.multiplier[0], block.of(second), x));
            (iterations, residual) = (iterations + if iterates { more } else { 0 }, left);
        }
        unknown.valid_radius =
            if residual > 0.0 { self.solver.allowance() / residual } else { f64::INFINITY };
        self.has_second_guess = iterates && unknown.has_second_part;
        attempt.statistics.solved(Stage::HelmholtzSolve, self.solver.name(), iterations);
        Ok(())
    }

    /// Solves for `x̂` at `Qⁿ`, and returns the iterations.
    fn solve_at_last_multiplier(
        &mut self,
        unknown: &mut Unknown,
        operator: &Viscous,
        attempt: &Attempt,
    ) -> Result<usize> {
        let share = if attempt.bdf.order() == 3 { THIRD_ORDER_SHARE } else { 1.0 };
        let (layout, error) = (unknown.layout(), share * unknown.solver_error(attempt));
        let has_guess =
            std::mem::take(&mut self.has_last_prediction) && self.solver.iterates() && error > 0.0;
        if has_guess {
            unknown.extrapolate_prediction(attempt);
        }
        let Buffers { extrapolated, boundary, predicted, workspace, .. } = unknown.buffers(attempt);
        let (first, load) = (&mut predicted[..layout.len()], &mut workspace[..layout.len()]);
        if !self.solver.iterates() {
            self.solver.invert(operator, boundary, first);
            return Ok(1);
        }
        let Some(guess) = &mut self.guess else {
            if !has_guess {
                layout.copy(extrapolated, first);
            }
            return self.solver.iterate(operator, boundary, error, load, first);
        };
        let solution = guess.guess(attempt, extrapolated);
        self.solver
            .iterate(operator, boundary, error, load, solution)
            .inspect(|_| layout.copy(solution, first))
    }

    /// Follows the commit of the unknown.
    pub fn commit(&mut self, unknown: &Unknown, attempt: &Attempt) {
        self.has_last_prediction = unknown.truncation > 0.0 && self.solver.iterates() && self.guess.is_none();
        self.guess.iter_mut().for_each(|guess| guess.commit(attempt));
    }

    pub fn abandon(&mut self) {
        (self.has_second_guess, self.has_last_prediction) = (false, false);
        self.guess.iter_mut().for_each(ExtrapolatedGuess::forget);
    }

    /// The records of the initial guesses.
    pub fn records<'a>(&'a self, unknown: &'a Unknown) -> impl Iterator<Item = Record<'a>> {
        let second = self.has_second_guess.then(|| &unknown.predicted[unknown.layout().len()..]);
        let solutions = self.guess.iter().map(|guess| guess.record(unknown.label().auxiliary("solutions")));
        let prediction = self.has_last_prediction.then(|| unknown.combined());
        let prediction = prediction.map(|last| Record::new(unknown.label().auxiliary("prediction"), [last]));
        [Record::new(unknown.label().auxiliary("guess"), second)]
            .into_iter()
            .chain(solutions)
            .chain(prediction)
    }

    /// Restores the field's levels, and its own initial guesses.
    pub fn restore(&mut self, unknown: &mut Unknown, stored: &mut Records) {
        unknown.restore(stored);
        let label = unknown.label().auxiliary("solutions");
        if self.guess.is_none() && stored.find(&label).is_some() {
            self.guess = Some(ExtrapolatedGuess::new(unknown.layout()));
        }
        self.guess.iter_mut().for_each(|guess| guess.restore(&label, stored));
        let second = stored.take(&unknown.label().auxiliary("guess")).pop();
        self.has_second_guess = second.is_some();
        second.into_iter().for_each(|guess| unknown.predicted[guess.len()..].copy_from_slice(&guess));
        let prediction = stored.take(&unknown.label().auxiliary("prediction")).pop();
        self.has_last_prediction = prediction.is_some();
        prediction.into_iter().for_each(|last| unknown.predicted[..last.len()].copy_from_slice(&last));
    }
}

/// Whether diffusion dominates the mass even in the smoothest mode of a mean element. A solve then takes so many iterations
/// that a better guess is worth its memory.
fn crosses_elements(operator: &Viscous, attempt: &Attempt) -> bool {
    let space = operator.space();
    let square = (space.volume / space.mesh.element_count() as f64).powf(2.0 / space.dim as f64);
    attempt.rate() * square < std::f64::consts::PI.powi(2) * operator.diffusivity()
}

/// Where a solve takes its right-hand side from. A direct one works in place.
fn load_of(unknown: &mut Unknown, iterates: bool) -> &mut Vec<f64> {
    if iterates { &mut unknown.workspace } else { &mut unknown.predicted }
}

/// `output = ρM(h/τ + s) + Dᵀp - Qⁿ N`. Returns the norm of `N` on the entries that are free.
fn form_right_side(
    unknown: &Unknown,
    operator: &Viscous,
    attempt: &Attempt,
    &RightSide { source, pressure, explicit, .. }: &RightSide,
    output: &mut [f64],
) -> f64 {
    let source = if source.is_empty() { unknown.source_values() } else { source };
    let (inertia, multiplier) = (operator.inertia(), attempt.multiplier[0]);
    let start = |block: Block, piece: &mut [f64]| {
        let terms = block.of(explicit);
        unknown.history_and_source(attempt, source, block, piece);
        let entries = piece.iter_mut().zip(block.of_nodes(inertia)).zip(terms);
        entries.for_each(|((y, m), n)| *y = *y * m - multiplier * n);
        [dot(terms, terms)]
    };
    let [square] = match pressure {
        Some(pressure) => unknown.geometry().divergence_transpose_onto(pressure, output, start),
        None => unknown.layout().sweep([output], |block, [piece]| start(block, piece)),
    };
    unknown.space().sum([square - unknown.constraints().dot_fixed(explicit, explicit)])[0].max(0.0).sqrt()
}
