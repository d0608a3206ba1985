//! The momentum equation, `∂u/∂t + (u·∇)u - (b·∇)b - νΔu + ∇p = f`.
//!
//! With a phase field it is `ρ(∂u/∂t + (u·∇)u) + (J·∇)u - ∇·(η(∇u + ∇uᵀ)) + ∇p + φ∇μ = ρf`, over the mean density.

use super::forcing::Forcing;
use super::{Definition, Given, PhaseField, PressureDefinition, Solenoidal};
use crate::kernel::dot;
use crate::operator::{BoundaryStiffness, Curvature, GradDiv, Medium, Operators, Penalty};
use crate::problem::Problem;
use crate::scheme::{Attempt, Quadratic};
use crate::{Result, Settings};

pub(crate) struct Fluid {
    pub velocity: Solenoidal,
}

impl Fluid {
    pub fn new(
        mut operators: Operators,
        problem: &Problem,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (flow, fluids) = (&problem.flow, problem.flow.fluids());
        operators.convection = flow.convection;
        operators.medium = (!fluids.are_equal()).then(|| Medium::new(operators.space(), fluids.contrasts()));
        // The stress is `K` and `(∇·u, ∇·v)`, less a slip wall's curvature. A medium has it whole.
        let (space, kinds) = (&operators.geometry.space, &operators.constraints.kinds);
        let curvature = match operators.medium {
            Some(_) => BoundaryStiffness::default(),
            None => Curvature::new(space, kinds).stiffness.negated(),
        };
        let is_curved = space.ranks.any(!curvature.entries.is_empty());
        operators.penalty = (is_curved || flow.grad_div != GradDiv::Fixed(0.0))
            .then(|| Penalty::new(space, flow.grad_div, flow.viscosity, is_curved));
        let velocity = Definition {
            name: "velocity".into(),
            noun: "velocity".into(),
            symbols: ["u", "v", "w"][..operators.space().dim].iter().map(|&symbol| symbol.into()).collect(),
            solve: "velocity",
            diffusivity: ("viscosity".into(), flow.viscosity),
            given: Given {
                conditions: problem.conditions.clone(),
                source: flow.force.clone().map(|force| ("force".into(), force)),
                initial: flow.initial_velocity.clone(),
                exact: None,
            },
        };
        let pressure = PressureDefinition {
            name: "pressure",
            solve: "pressure",
            initial: flow.initial_pressure.clone(),
        };
        let mut velocity = Solenoidal::new(operators, velocity, curvature, pressure, settings, depth)?;
        let Solenoidal { operators, projection, field, forcing, .. } = &mut velocity;
        *forcing = Forcing::new((operators, projection, &mut field.scratch), problem, settings.first_time())?;
        velocity.begin_testing_force();
        Ok(Self { velocity })
    }

    /// Solves for `û₁` and `û₂`, and returns `τ Q (N·û - F(w))`. `explicit` comes as the convection, without its
    /// boundary terms, and is made `N`. A phase field must have predicted.
    pub fn predict(
        &mut self,
        attempt: &Attempt,
        explicit: &mut [f64],
        phase: Option<&PhaseField>,
    ) -> Result<Quadratic> {
        let mut flux = self.velocity.carrier(attempt).complete_convection(explicit);
        if let Some(phase) = phase {
            flux += self.weigh_convection(attempt, phase, explicit);
            phase.add_capillary(attempt, &self.velocity.operators, explicit);
        }
        self.velocity.predict(attempt, explicit, flux)
    }

    /// With unequal densities, turns `c(w)` into `ρ c(w) + ((J·∇)w, v)`.
    ///
    /// It returns this rank's share of what that adds to the product with `w`. This is the kinetic energy that the change
    /// of the density accounts for, so it belongs to `F`.
    fn weigh_convection(&self, attempt: &Attempt, phase: &PhaseField, convection: &mut [f64]) -> f64 {
        let Solenoidal { operators, field, .. } = &self.velocity;
        let Some(medium) = operators.medium.as_ref().filter(|_| operators.density().is_some()) else {
            return 0.0;
        };
        let (layout, w) = (field.layout(), field.extrapolated(attempt));
        let [before] = layout.sweep([convection], |block, [terms]| {
            let product = dot(terms, block.of(w));
            terms
                .iter_mut()
                .zip(block.of_nodes(&medium.density))
                .for_each(|(term, density)| *term *= density);
            [product]
        });
        let scale = -medium.contrasts[0] * phase.material.mobility;
        medium.add_drift(&operators.geometry, scale, phase.expected_potential(), w, convection);
        layout.sweep([], |block, []| [dot(block.of(convection), block.of(w))])[0] - before
    }
}
