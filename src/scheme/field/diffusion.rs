//! The implicit solves of a [`Transported`] that obeys `∂x/∂t + Q N - κΔx = s`.

use super::transported::extrapolated;
use super::{Record, Records, Transported};
use crate::kernel::combine;
use crate::operator::{BoundaryStiffness, Medium};
use crate::scheme::{Attempt, Quadratic, Split, Stage};
use crate::solver::{Helmholtz, HelmholtzSolver};
use crate::{Result, Settings};

pub(crate) struct Diffusion {
    solver: HelmholtzSolver,
    /// Whether `B` has entries on any rank.
    has_boundary_stiffness: bool,
    /// Whether the last solve iterated and was committed, which makes its `x₂` the guess for the next.
    has_guess: bool,
}

impl Diffusion {
    pub fn new(field: &Transported, boundary: BoundaryStiffness, settings: &Settings) -> Result<Self> {
        let has_boundary_stiffness = field.space().ranks.any(!boundary.entries.is_empty());
        let problem = Helmholtz {
            name: field.definition.solve,
            geometry: field.geometry.clone(),
            constraints: field.constraints.clone(),
            diffusivity: field.definition.diffusivity.1,
            boundary,
        };
        let solver = HelmholtzSolver::new(
            problem,
            2,
            settings.step.recip(),
            settings.preconditioner,
            settings.limits(),
        )?;
        Ok(Self { solver, has_boundary_stiffness, has_guess: false })
    }

    /// `B`, for a transfer that changes.
    pub fn boundary_stiffness(&mut self) -> &mut BoundaryStiffness {
        &mut self.solver.problem.boundary
    }

    /// Solves `(a/τ M + κK) x₁ = M(h/τ + s) + b` with the boundary data, and `(a/τ M + κK) x₂ = -N` without.
    ///
    /// `explicit` is the weak form `N`, and `add_load` adds the weak form `b`. From this rank's share of the energy
    /// flux `F`, it returns the work `τ Q (N·x̂ - F)`.
    pub fn predict(
        &mut self,
        field: &mut Transported,
        medium: Option<&Medium>,
        attempt: &Attempt,
        explicit: &[f64],
        flux: f64,
        add_load: impl FnOnce(&mut [f64]),
    ) -> Result<Quadratic> {
        attempt.statistics.lap(Stage::Convection);
        form_right_sides(field, medium, attempt, explicit);
        let layout = field.layout();
        add_load(&mut field.scratch[..layout.len()]);
        let iterates = self.solver.iterates(attempt.rate());
        if iterates {
            self.guess(field, attempt);
        }
        attempt.statistics.lap(Stage::RightSide);

        let Transported { data, scratch, predicted, .. } = field;
        let iterations = self.solver.solve(attempt.rate(), medium, &data.boundary, scratch, predicted)?;
        self.has_guess = iterates;
        attempt.statistics.solved(Stage::HelmholtzSolve, field.definition.solve, iterations);
        Ok(Split::pair(&field.predicted).work(attempt, field.space(), explicit, flux))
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

    /// `κ x̂·(K + B)x̂`, until the next prediction. With a `stride` above 1 it is a lower bound, from a sample of batches.
    pub fn dissipation(
        &self,
        field: &Transported,
        medium: Option<&Medium>,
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
    }

    pub fn abandon(&mut self) {
        self.has_guess = false;
    }

    /// The field's levels, and the guess.
    pub fn records<'a>(&self, field: &'a Transported) -> Vec<Record<'a>> {
        let guess = self.has_guess.then(|| &field.predicted[field.layout().len()..]);
        vec![field.record(), Record::new(field.label.aside("guess"), guess)]
    }

    pub fn restore(&mut self, field: &mut Transported, stored: &mut Records) {
        field.restore(stored);
        let guess = stored.take(&field.label.aside("guess")).pop();
        self.has_guess = guess.map(|guess| field.predicted[guess.len()..].copy_from_slice(&guess)).is_some();
    }
}

fn form_right_sides(field: &mut Transported, medium: Option<&Medium>, attempt: &Attempt, explicit: &[f64]) {
    let mut sides = std::mem::take(&mut field.scratch);
    let ((first, second), mass) = (
        sides.split_at_mut(field.layout().len()),
        medium.map_or(&field.space().mass, |medium| &medium.inertia),
    );
    field.layout().sweep([first, second], |block, [first, second]| {
        field.history_and_source(attempt, block, first);
        first.iter_mut().zip(block.of_nodes(mass)).for_each(|(y, m)| *y *= m);
        second.iter_mut().zip(block.of(explicit)).for_each(|(y, n)| *y = -n);
        []
    });
    field.scratch = sides;
}
