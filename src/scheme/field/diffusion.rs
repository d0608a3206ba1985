//! The implicit solves of a [`Transported`] that obeys `∂x/∂t + Q N - κΔx = s`.

use super::trail::Trail;
use super::transported::extrapolated;
use super::{Record, Records, Transported};
use crate::kernel::{axpy, combine};
use crate::operator::{BoundaryStiffness, Couplings};
use crate::scheme::{Attempt, Stage};
use crate::solver::{Helmholtz, HelmholtzSolver};
use crate::{Result, Settings};

pub(crate) struct Diffusion {
    pub(super) solver: HelmholtzSolver,
    /// Whether `B` has entries on any rank.
    has_boundary_stiffness: bool,
    /// Whether the last solve iterated and was committed, which makes its `x₂` the guess for the next.
    has_guess: bool,
    /// With a penalty, the guess comes from here instead.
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
        let solver = HelmholtzSolver::new(
            problem,
            if has_penalty { 1 } else { 2 },
            settings.step.recip(),
            settings.preconditioner,
            settings.limits(),
        )?;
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

    /// Solves `(a/τ M + κK) x₁ = M(h/τ + s) + b` with the boundary data, and `(a/τ M + κK) x₂ = -N` without.
    ///
    /// `explicit` is the weak form `N`, and `add_load` adds the weak form `b`.
    pub fn predict(
        &mut self,
        field: &mut Transported,
        couplings: Couplings,
        attempt: &Attempt,
        explicit: &[f64],
        add_load: impl FnOnce(&mut [f64]),
    ) -> Result<()> {
        attempt.statistics.lap(Stage::Convection);
        form_right_sides(field, couplings, attempt, explicit);
        let (layout, rate, near) = (field.layout(), attempt.rate(), attempt.multiplier[0]);
        add_load(&mut field.scratch[..layout.len()]);
        let iterates = self.solver.iterates(rate) && self.trail.is_none();
        if iterates {
            self.guess(field, attempt);
        }
        attempt.statistics.lap(Stage::RightSide);

        let Transported { data, scratch, predicted, levels, new_level, .. } = field;
        let iterations = match &mut self.trail {
            None => self.solver.solve(rate, couplings, &data.boundary, scratch, predicted)?,
            // These iterations are dear. So it solves at Qⁿ, and for x₂ only as well as the change of Q needs.
            Some(trail) => {
                let solution = trail.guess(attempt, extrapolated(&attempt.bdf, levels, new_level));
                let iterations = self.solver.solve(rate, couplings, &data.boundary, scratch, solution)?;
                let ((first, second), residual) =
                    (predicted.split_at_mut(layout.len()), &mut scratch[layout.len()..]);
                layout.clear(second);
                let more = self.solver.improve(rate, couplings, [attempt.reach, 1.0], residual, second)?;
                layout
                    .update(first, |block, x| combine([1.0, -near], block.of(solution), block.of(second), x));
                iterations + more
            }
        };
        self.has_guess = iterates;
        attempt.statistics.solved(Stage::HelmholtzSolve, field.definition.solve, iterations);
        Ok(())
    }

    /// The last `x₂` is the guess for the new one, and `x₁ + Qⁿ x₂` is close to `x*`.
    fn guess(&self, field: &mut Transported, attempt: &Attempt) {
        let (layout, star) = (field.layout(), extrapolated(&attempt.bdf, &field.levels, &field.new_level));
        let (first, second) = field.predicted.split_at_mut(layout.len());
        if !self.has_guess {
            layout.clear(second);
        }
        layout.update(first, |block, x| {
            combine([1.0, -attempt.multiplier[0]], block.of(star), block.of(second), x)
        });
    }

    /// `κ x̂·(K + B + P)x̂`, until the next prediction. With a `stride` above 1 it is a lower bound, from a sample of batches.
    pub fn dissipation(
        &self,
        field: &Transported,
        Couplings { medium, penalty }: Couplings,
        multiplier: f64,
        stride: usize,
    ) -> f64 {
        let Helmholtz { geometry, diffusivity, boundary, .. } = &self.solver.problem;
        let (layout, has_boundary_part) = (field.layout(), self.has_boundary_stiffness);
        // Curvature can make the whole smaller than a part.
        if has_boundary_part && stride > 1 {
            return 0.0;
        }
        let mut product = match medium {
            Some(medium) => medium.stress_product(geometry, None, (&field.predicted, multiplier), stride),
            None => geometry.stiffness_product(&field.predicted, multiplier, stride),
        };
        if has_boundary_part {
            let entry = |k: usize| field.predicted[k] + multiplier * field.predicted[layout.len() + k];
            product += geometry.space.sum([boundary.product(layout, entry)])[0];
        }
        diffusivity * product
            + penalty.map_or(0.0, |own| own.product(geometry, &field.predicted, multiplier, stride))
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

/// With a penalty, the first is that of `x₁ + Qⁿ x₂`.
fn form_right_sides(
    field: &mut Transported,
    Couplings { medium, penalty }: Couplings,
    attempt: &Attempt,
    explicit: &[f64],
) {
    let mut sides = std::mem::take(&mut field.scratch);
    let ((first, second), mass) = (
        sides.split_at_mut(field.layout().len()),
        medium.map_or(&field.space().mass, |medium| &medium.inertia),
    );
    field.layout().sweep([first, second], |block, [first, second]| {
        field.history_and_source(attempt, block, first);
        first.iter_mut().zip(block.of_nodes(mass)).for_each(|(y, m)| *y *= m);
        second.iter_mut().zip(block.of(explicit)).for_each(|(y, n)| *y = -n);
        if penalty.is_some() {
            axpy(attempt.multiplier[0], second, first);
        }
        []
    });
    field.scratch = sides;
}
