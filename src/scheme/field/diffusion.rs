//! The implicit solves of a [`Transported`] that obeys `∂x/∂t + Q N - κΔx = s`.

use super::trail::Trail;
use super::transported::extrapolated;
use super::{Record, Records, Transported};
use crate::kernel::{Block, axpy, dot};
use crate::operator::{BoundaryStiffness, Couplings};
use crate::scheme::Attempt;
use crate::solver::{Helmholtz, HelmholtzSolver};
use crate::statistics::Stage;
use crate::{Result, Settings};

pub(crate) struct Diffusion {
    pub(super) solver: HelmholtzSolver,
    /// Whether `B` has entries on any rank.
    has_boundary_stiffness: bool,
    /// Whether the last prediction iterated for `x₂` and was not abandoned, which makes that the guess for the next.
    has_guess: bool,
    /// With a penalty, the guess for `x̂` comes from here, and is not `x*`.
    trail: Option<Trail>,
}

impl Diffusion {
    pub fn new(
        field: &Transported,
        boundary: BoundaryStiffness,
        has_penalty: bool,
        settings: &Settings,
    ) -> Result<Self> {
        let has_boundary_stiffness = field.space().ranks.any(!boundary.entries.is_empty());
        let problem = Helmholtz {
            name: field.definition.solve,
            geometry: field.geometry.clone(),
            constraints: field.constraints.clone(),
            diffusivity: field.definition.diffusivity.1,
            boundary,
            has_penalty,
        };
        let solver =
            HelmholtzSolver::new(problem, settings.step.recip(), settings.preconditioner, settings.limits())?;
        Ok(Self {
            solver,
            has_boundary_stiffness,
            has_guess: false,
            trail: has_penalty.then(|| Trail::new(field.layout())),
        })
    }

    /// `B`, for a transfer that changes.
    pub fn boundary_stiffness(&mut self) -> &mut BoundaryStiffness {
        &mut self.solver.problem.boundary
    }

    /// Solves `(a/τ M + κK) x̂ = M(h/τ + s) + Dᵀp + b - Qⁿ N` with the boundary data. Then it solves
    /// `(a/τ M + κK) x₂ = -N` without, as well as the expected change of Q needs, which is mostly not at all.
    ///
    /// `explicit` is the weak form `N`, and `add_load` adds the weak form `b`.
    pub fn predict(
        &mut self,
        field: &mut Transported,
        couplings: Couplings,
        attempt: &Attempt,
        (explicit, pressure): (&[f64], Option<&[f64]>),
        add_load: impl FnOnce(&mut [f64]),
    ) -> Result<()> {
        attempt.statistics.lap(Stage::Convection);
        self.solver.prepare(attempt.rate(), couplings);
        let (layout, iterates) = (field.layout(), self.solver.iterates());
        // A direct solve works in place.
        let mut load = std::mem::take(field.room_for_load(iterates));
        let pull =
            form_right_side(field, couplings, attempt, (explicit, pressure), &mut load[..layout.len()]);
        add_load(&mut load[..layout.len()]);
        *field.room_for_load(iterates) = load;
        attempt.statistics.lap(Stage::RightSide);

        let mut iterations = self.solve_at_last_multiplier(field, couplings, attempt)?;
        let mut residual = pull;
        field.has_slope = attempt.is_thorough() || attempt.reach * pull > self.solver.allowance();
        if field.has_slope {
            let ((first, second), room) =
                (field.predicted.split_at_mut(layout.len()), &mut field.scratch[..layout.len()]);
            let (more, left) =
                self.solver.respond(couplings, (explicit, attempt.reach), self.has_guess, room, second)?;
            layout.update(first, |block, x| axpy(-attempt.multiplier[0], block.of(second), x));
            (iterations, residual) = (iterations + if iterates { more } else { 0 }, left);
        }
        field.reach = if residual > 0.0 { self.solver.allowance() / residual } else { f64::INFINITY };
        self.has_guess = iterates && field.has_slope;
        attempt.statistics.solved(Stage::HelmholtzSolve, field.definition.solve, iterations);
        Ok(())
    }

    /// Returns the iterations.
    fn solve_at_last_multiplier(
        &mut self,
        field: &mut Transported,
        couplings: Couplings,
        attempt: &Attempt,
    ) -> Result<usize> {
        let layout = field.layout();
        let Transported { data, scratch, predicted, levels, new_level, .. } = field;
        let (first, star) = (&mut predicted[..layout.len()], extrapolated(&attempt.bdf, levels, new_level));
        if !self.solver.iterates() {
            self.solver.invert(&data.boundary, first);
            return Ok(1);
        }
        let load = &mut scratch[..layout.len()];
        let Some(trail) = &mut self.trail else {
            layout.copy(star, first);
            return self.solver.iterate(couplings, &data.boundary, load, first);
        };
        let solution = trail.guess(attempt, star);
        self.solver
            .iterate(couplings, &data.boundary, load, solution)
            .inspect(|_| layout.copy(solution, first))
    }

    /// `κ x̂·(K + B + P)x̂`, after the correction. With a `stride` above 1 it is a lower bound, from a sample of batches.
    pub fn dissipation(
        &self,
        field: &Transported,
        Couplings { medium, penalty }: Couplings,
        stride: usize,
    ) -> f64 {
        let Helmholtz { geometry, diffusivity, boundary, .. } = &self.solver.problem;
        let (chosen, has_boundary_part) = (field.chosen(), self.has_boundary_stiffness);
        // Curvature can make the whole smaller than a part.
        if has_boundary_part && stride > 1 {
            return 0.0;
        }
        let mut product = match medium {
            Some(medium) => medium.stress_product(geometry, None, chosen, stride),
            None => geometry.stiffness_product(chosen, stride),
        };
        if has_boundary_part {
            product += geometry.space.sum([boundary.product(field.layout(), |k| chosen[k])])[0];
        }
        diffusivity * product + penalty.map_or(0.0, |own| own.product(geometry, chosen, stride))
    }

    pub fn commit(&mut self, attempt: &Attempt) {
        self.trail.iter_mut().for_each(|trail| trail.commit(attempt));
    }

    pub fn abandon(&mut self) {
        self.has_guess = false;
        self.trail.iter_mut().for_each(Trail::forget);
    }

    /// The field's levels, and the guess.
    pub fn records<'a>(&'a self, field: &'a Transported) -> Vec<Record<'a>> {
        let guess = self.has_guess.then(|| &field.predicted[field.layout().len()..]);
        let trail = self.trail.iter().map(|trail| trail.record(field.label.aside("solutions")));
        [field.record(), Record::new(field.label.aside("guess"), guess)].into_iter().chain(trail).collect()
    }

    pub fn restore(&mut self, field: &mut Transported, stored: &mut Records) {
        field.restore(stored);
        self.trail.iter_mut().for_each(|trail| trail.restore(&field.label.aside("solutions"), stored));
        let guess = stored.take(&field.label.aside("guess")).pop();
        self.has_guess = guess.map(|guess| field.predicted[guess.len()..].copy_from_slice(&guess)).is_some();
    }
}

/// `output = M(h/τ + s) + Dᵀp - Qⁿ N`. Returns the norm of `N` on the entries that are free.
fn form_right_side(
    field: &Transported,
    couplings: Couplings,
    attempt: &Attempt,
    (explicit, pressure): (&[f64], Option<&[f64]>),
    output: &mut [f64],
) -> f64 {
    let mass = couplings.medium.map_or(&field.space().mass, |medium| &medium.inertia);
    let near = attempt.multiplier[0];
    let start = |block: Block, piece: &mut [f64]| {
        let terms = block.of(explicit);
        field.history_and_source(attempt, block, piece);
        piece.iter_mut().zip(block.of_nodes(mass)).zip(terms).for_each(|((y, m), n)| *y = *y * m - near * n);
        [dot(terms, terms)]
    };
    let [square] = match pressure {
        Some(pressure) => field.geometry.divergence_transpose_onto(pressure, output, start),
        None => field.layout().sweep([output], |block, [piece]| start(block, piece)),
    };
    field.space().sum([square - field.constraints.dot_fixed(explicit, explicit)])[0].max(0.0).sqrt()
}
