//! The momentum equation, `∂u/∂t + (u·∇)u - νΔu + ∇p = f`.

use super::{Definition, Field, Given, PressureDefinition, Solenoidal, Unknown};
use crate::operator::Operators;
use crate::scheme::{Attempt, Problem, Quadratic};
use crate::{Result, Settings};

pub(crate) struct Fluid {
    pub velocity: Solenoidal,
    /// This rank's share of `F(w)`.
    pub(super) flux: f64,
}

impl Fluid {
    pub fn new(operators: Operators, problem: &Problem, settings: &Settings, depth: usize) -> Result<Self> {
        let flow = &problem.flow;
        let velocity = Definition {
            name: "velocity".into(),
            symbols: ["u", "v", "w"][..operators.space().dim].iter().map(|&symbol| symbol.into()).collect(),
            solve: "velocity",
            diffusivity: ("viscosity".into(), flow.viscosity),
            given: Given {
                conditions: problem.conditions.clone(),
                source: flow.force.clone().map(|force| ("force".into(), force)),
                initial: flow.initial_velocity.clone(),
            },
        };
        let pressure =
            PressureDefinition { name: "pressure", symbol: "p", initial: flow.initial_pressure.clone() };
        Ok(Self { velocity: Solenoidal::new(operators, velocity, pressure, settings, depth)?, flux: 0.0 })
    }

    /// `½ ∫|uⁿ|²`
    pub fn kinetic_energy(&self) -> f64 {
        0.5 * self.velocity.field.norms.size_squared
    }
}

impl Field for Fluid {
    fn unknown(&self) -> &dyn Unknown {
        &self.velocity
    }

    fn unknown_mut(&mut self) -> &mut dyn Unknown {
        &mut self.velocity
    }

    fn predict(&mut self, attempt: &Attempt, others: &[&dyn Field]) -> Result<()> {
        let Solenoidal { operators, field, .. } = &mut self.velocity;
        field.set_explicit(attempt, |w, explicit| {
            self.flux = operators.apply_convection(w, explicit);
            others.iter().for_each(|other| other.add_to_momentum(explicit));
        });
        self.velocity.predict(attempt)
    }

    /// `τ Q (c(w)·û - F(w))`
    fn work(&self, attempt: &Attempt) -> Quadratic {
        self.velocity.field.explicit_work(attempt, self.flux)
    }

    fn measures(&self) -> Vec<(String, f64)> {
        vec![("kinetic_energy".into(), self.kinetic_energy())]
    }
}
