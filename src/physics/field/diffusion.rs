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

pub(in crate::physics) struct Diffusion {
    pub(super) solver: HelmholtzSolver,
    /// Whether the last prediction iterated for `x₂` and was not abandoned, which makes that the guess for the next.
    has_second_guess: bool,
    /// With grad-div, the guess for `x̂` comes from here, and is not `x*`.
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
        let (preconditioner, limits) = (settings.preconditioner, settings.limits());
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
        self.solver.prepare(operator, attempt.rate());
        let (layout, iterates) = (unknown.layout(), self.solver.iterates());
        let mut load = std::mem::take(load_of(unknown, iterates));
        let explicit_norm = form_right_side(unknown, operator, attempt, &right, &mut load[..layout.len()]);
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
        let layout = unknown.layout();
        let Buffers { extrapolated, boundary, predicted, workspace, .. } = unknown.buffers(attempt);
        let (first, load) = (&mut predicted[..layout.len()], &mut workspace[..layout.len()]);
        if !self.solver.iterates() {
            self.solver.invert(operator, boundary, first);
            return Ok(1);
        }
        let Some(guess) = &mut self.guess else {
            layout.copy(extrapolated, first);
            return self.solver.iterate(operator, boundary, load, first);
        };
        let solution = guess.guess(attempt, extrapolated);
        self.solver.iterate(operator, boundary, load, solution).inspect(|_| layout.copy(solution, first))
    }

    pub fn commit(&mut self, attempt: &Attempt) {
        self.guess.iter_mut().for_each(|guess| guess.commit(attempt));
    }

    pub fn abandon(&mut self) {
        self.has_second_guess = false;
        self.guess.iter_mut().for_each(ExtrapolatedGuess::forget);
    }

    /// The records of the initial guesses.
    pub fn records<'a>(&'a self, unknown: &'a Unknown) -> impl Iterator<Item = Record<'a>> {
        let second = self.has_second_guess.then(|| &unknown.predicted[unknown.layout().len()..]);
        let solutions = self.guess.iter().map(|guess| guess.record(unknown.label().auxiliary("solutions")));
        [Record::new(unknown.label().auxiliary("guess"), second)].into_iter().chain(solutions)
    }

    /// Restores the field's levels, and its own initial guesses.
    pub fn restore(&mut self, unknown: &mut Unknown, stored: &mut Records) {
        unknown.restore(stored);
        self.guess
            .iter_mut()
            .for_each(|guess| guess.restore(&unknown.label().auxiliary("solutions"), stored));
        let second = stored.take(&unknown.label().auxiliary("guess")).pop();
        self.has_second_guess = second.is_some();
        second.into_iter().for_each(|guess| unknown.predicted[guess.len()..].copy_from_slice(&guess));
    }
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
