//! The differential equations of a case, applied to the formulas of its exact solution.

use super::document::Formulas;
use crate::formula::{Calculus, Component, Expression, Formula, Quantity};
use crate::{Error, Flow, Result};
use std::collections::BTreeMap;

/// The unknown of an equation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Variable {
    Velocity,
    Pressure,
    Scalar(usize),
    Magnetic,
    Phase,
}

/// The formulas of each variable that has an exact solution.
pub(crate) type Solution = BTreeMap<Variable, Formulas>;

pub(super) struct Equations<'a> {
    pub calculus: &'a Calculus,
    pub solution: &'a Solution,
    /// The viscosity and the diffusivities that are fields.
    pub properties: &'a Solution,
    pub flow: &'a Flow,
    pub dim: usize,
}

impl<'a> Equations<'a> {
    /// The components of a variable's exact solution. The pressure is 0 unless it is given.
    pub fn exact(&self, variable: Variable) -> Result<Vec<Expression<'a>>> {
        let key = match (self.solution.get(&variable), variable) {
            (Some(field), _) if field.components.iter().any(Formula::has_noise) => {
                return Err(Error::Input(format!(
                    "{} has `random`, which has no derivative",
                    field.origin.key
                )));
            }
            (Some(field), _) => {
                return Ok(field.components.iter().map(|own| self.calculus.of(own)).collect());
            }
            (None, Variable::Pressure) => return Ok(vec![self.calculus.number(0.0)]),
            (None, Variable::Velocity) => "exact.velocity or exact.stream_function".into(),
            (None, Variable::Scalar(k)) => format!("scalar.{}.exact", self.flow.scalars[k].name),
            (None, Variable::Magnetic) => "magnetic.exact".into(),
            (None, Variable::Phase) => "phase.exact".into(),
        };
        Err(Error::Input(format!("\"manufactured\" needs {key}, which the case lacks")))
    }

    /// A formula that reads the fields, with their exact solutions in their place.
    pub fn on_solution(&self, formula: &Formula) -> Result<Expression<'a>> {
        let (formula, mut exact) = (formula.in_gradients(), BTreeMap::new());
        for quantity in formula.quantities() {
            let Quantity::Field(component, orders) = quantity else { continue };
            let (variable, c) = match component {
                Component::Velocity(c) => (Variable::Velocity, c),
                Component::Scalar(k) if (k as usize) < self.flow.scalars.len() => {
                    (Variable::Scalar(k as usize), 0)
                }
                _ => (Variable::Phase, 0),
            };
            let value =
                self.exact(variable)?.get(usize::from(c)).copied().unwrap_or(self.calculus.number(0.0));
            let axes = (0..3).flat_map(|axis| std::iter::repeat_n(axis, orders[axis].into()));
            let derivative =
                axes.fold(value, |own, axis| if axis < self.dim { own.d(axis) } else { 0.0 * own });
            exact.insert(quantity, derivative.formula());
        }
        Ok(self.calculus.of(&formula.with_quantities(&|quantity| exact.get(&quantity).cloned())))
    }

    /// A variable's viscosity or diffusivity on the exact solution, if that is a field.
    pub fn property(&self, variable: Variable) -> Result<Option<Expression<'a>>> {
        let Some(Formulas { origin, components }) = self.properties.get(&variable) else { return Ok(None) };
        if components[0].has_noise() || components[0].quantities().contains(&Quantity::Spacing) {
            return Err(Error::Input(format!(
                "{} has `random` or `spacing`, which have no derivative",
                origin.key
            )));
        }
        self.on_solution(&components[0]).map(Some)
    }

    pub fn sum(&self, term: impl Fn(usize) -> Expression<'a>) -> Expression<'a> {
        (0..self.dim).map(term).sum()
    }

    pub fn gradient(&self, x: Expression<'a>) -> Vec<Expression<'a>> {
        (0..self.dim).map(|j| x.d(j)).collect()
    }

    fn laplacian(&self, x: Expression<'a>) -> Expression<'a> {
        self.sum(|j| x.d(j).d(j))
    }

    /// `(w·∇)x`
    fn along(&self, w: &[Expression<'a>], x: Expression<'a>) -> Expression<'a> {
        self.sum(|j| w[j] * x.d(j))
    }

    /// The force per mass, or the source, with which the exact solution solves a variable's equation.
    pub fn source(&self, variable: Variable) -> Result<Vec<Expression<'a>>> {
        let (x, u) = (self.exact(variable)?, self.exact(Variable::Velocity)?);
        let material_derivative = |c: usize| x[c].dt() + self.along(&u, x[c]);
        let axes = 0..self.dim;
        Ok(match (variable, &self.flow.magnetic, &self.flow.phase) {
            (Variable::Scalar(k), ..) => {
                let diffusion = match self.property(variable)? {
                    Some(diffusivity) => self.sum(|j| (diffusivity * x[0].d(j)).d(j)),
                    None => self.flow.scalars[k].diffusivity * self.laplacian(x[0]),
                };
                vec![material_derivative(0) - diffusion]
            }
            (Variable::Magnetic, Some(magnetic), _) => axes
                .map(|c| {
                    material_derivative(c)
                        - self.along(&x, u[c])
                        - magnetic.diffusivity * self.laplacian(x[c])
                })
                .collect(),
            (Variable::Phase, _, Some(phase)) => {
                let potential = self.chemical_potential(x[0]);
                vec![material_derivative(0) - phase.material.mobility * self.laplacian(potential)]
            }
            _ => {
                axes.map(|c| Ok(material_derivative(c) - self.acceleration(&u, c)?)).collect::<Result<_>>()?
            }
        })
    }

    /// One component of `Du/Dt` without a body force.
    fn acceleration(&self, u: &[Expression<'a>], c: usize) -> Result<Expression<'a>> {
        let pressure_gradient = self.exact(Variable::Pressure)?[0].d(c);
        let lorentz = match self.flow.magnetic {
            Some(_) => self.exact(Variable::Magnetic).map(|b| self.along(&b, b[c]))?,
            None => self.calculus.number(0.0),
        };
        let of_stress = |viscosity: Expression<'a>| self.sum(|j| (viscosity * (u[c].d(j) + u[j].d(c))).d(j));
        let variable = self.property(Variable::Velocity)?;
        let Some(phase) = &self.flow.phase else {
            let viscous = variable.map_or_else(|| self.flow.viscosity * self.laplacian(u[c]), of_stress);
            return Ok(viscous - pressure_gradient + lorentz);
        };
        let (phi, fluids) = (self.exact(Variable::Phase)?[0], self.flow.fluids());
        let mixed =
            |[plus, minus]: [f64; 2]| 0.5 * (plus + minus) + 0.5 * (plus - minus) * phi.clamp(-1.0, 1.0);
        let (density, viscosity, mu) =
            (mixed(fluids.density), mixed(fluids.viscosity), self.chemical_potential(phi));
        let stress = of_stress(variable.unwrap_or(viscosity));
        // `(J·∇)u`, with the mass flux of diffusion `J = -½(ρ₊ - ρ₋) m∇μ`.
        let [plus, minus] = fluids.density;
        let diffusive =
            -0.5 * (plus - minus) * phase.material.mobility * self.along(&self.gradient(mu), u[c]);
        Ok((stress - pressure_gradient + mu * phi.d(c) - diffusive) / density + lorentz)
    }

    /// `μ = λ(-Δφ + f(φ))`, where `f = (φ³ - φ)/ε²` goes on as its tangent past ±1. It is 0 without a phase field.
    pub fn chemical_potential(&self, phi: Expression<'a>) -> Expression<'a> {
        let Some(phase) = &self.flow.phase else { return self.calculus.number(0.0) };
        let inside = phi.clamp(-1.0, 1.0);
        let well = (inside * (inside * inside - 1.0) + 2.0 * (phi - inside)) / phase.material.width.powi(2);
        phase.material.mixing_energy() * (well - self.laplacian(phi))
    }
}
