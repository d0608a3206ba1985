//! The momentum equation, `∂u/∂t + (u·∇)u - (b·∇)b - νΔu + ∇p = f`.

use super::{Definition, Given, PressureDefinition, Solenoidal};
use crate::operator::Operators;
use crate::scheme::{Attempt, Problem, Quadratic};
use crate::{Result, Settings};

pub(crate) struct Fluid {
    pub velocity: Solenoidal,
}

impl Fluid {
    pub fn new(operators: Operators, problem: &Problem, settings: &Settings, depth: usize) -> Result<Self> {
        let flow = &problem.flow;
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
        Ok(Self {
            velocity: Solenoidal::new(operators, velocity, Default::default(), pressure, settings, depth)?,
        })
    }

    /// `½ ∫|uⁿ|²`
    pub fn kinetic_energy(&self) -> f64 {
        0.5 * self.velocity.field.norms.size_squared
    }

    /// Solves for `û₁` and `û₂`, and returns `τ Q (N·û - F(w))`. `convection` is `N` without its boundary terms.
    pub fn predict(&mut self, attempt: &Attempt, convection: &mut [f64]) -> Result<Quadratic> {
        let Solenoidal { operators, field, .. } = &self.velocity;
        let flux = operators.complete_convection(field.extrapolated(attempt), convection);
        self.velocity.predict(attempt, convection, flux)
    }
}
