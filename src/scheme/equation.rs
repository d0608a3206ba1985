//! The terms that a multiplier equation is written in.

use super::field::{Energies, Field, Fields};
use super::{Attempt, Bdf, Quadratic, Split, StepField};
use crate::operator::{Operators, Pressure};
use crate::suggest::suggest;
use crate::{Error, Result};

/// A time step that has predicted `û = û₁ + Q û₂`, and waits for `Q = Qⁿ⁺¹`.
///
/// Each term that depends on `Q` comes as a [`Quadratic`]. The symbols are those of `docs/method.md`.
pub struct Step<'a> {
    attempt: &'a Attempt<'a>,
    theta: f64,
    work: Quadratic,
    flow: Energies<'a>,
    others: Vec<StepField<'a>>,
}

impl<'a> Step<'a> {
    pub(super) fn new(attempt: &'a Attempt, theta: f64, work: Quadratic, fields: &'a mut Fields) -> Self {
        let (velocity, others) = fields.split();
        let view = |field: &'a dyn Field| {
            let own = field.transported();
            StepField {
                name: &own.label.name,
                space: own.space(),
                predicted: own.split(),
                levels: &own.levels[..attempt.bdf.order().max(2)],
                weight: field.weight(),
                origin: own.data.origin,
            }
        };
        Self {
            attempt,
            theta,
            work,
            flow: Energies::new(attempt, velocity),
            others: others.map(view).collect(),
        }
    }

    /// The time step τ.
    pub fn tau(&self) -> f64 {
        self.attempt.tau
    }

    /// The weights `[a, b, c, d]` of `τ ∂u/∂t ≈ a uⁿ⁺¹ + b uⁿ + c uⁿ⁻¹ + d uⁿ⁻²` in this step.
    ///
    /// They follow from the times of the levels, and are zero past the step's order. Equal steps of second order
    /// give `[1.5, -2, 0.5, 0]`.
    pub fn derivative_weights(&self) -> [f64; 4] {
        let Bdf { a, history, .. } = &self.attempt.bdf;
        let [b, c, d] = [0, 1, 2].map(|age| history.get(age).map_or(0.0, |weight| -weight));
        [*a, b, c, d]
    }

    /// The regularisation θ. With two fluids it is over their mean density, as all terms here are.
    pub fn theta(&self) -> f64 {
        self.theta
    }

    /// The viscosity ν. With two fluids it is their mean viscosity over their mean density.
    pub fn viscosity(&self) -> f64 {
        self.flow.viscosity
    }

    /// `Qⁿ`
    pub fn multiplier(&self) -> f64 {
        self.attempt.multiplier[0]
    }

    /// `Qⁿ⁻¹`
    pub fn previous_multiplier(&self) -> f64 {
        self.attempt.multiplier[1]
    }

    /// `Qⁿ⁻²` in a step of third order, and `Qⁿ⁻¹` in any other.
    pub fn oldest_multiplier(&self) -> f64 {
        self.attempt.multiplier[self.oldest_age()]
    }

    fn oldest_age(&self) -> usize {
        self.attempt.bdf.order().max(2) - 1
    }

    /// `û = û₁ + Q û₂`
    ///
    /// It meets the solver's tolerance at any Q, unless the scheme [allows one solve](crate::Scheme::allows_one_solve).
    pub fn predicted(&self) -> Split<'a> {
        self.flow.predicted
    }

    /// `uⁿ`
    pub fn current(&self) -> Split<'a> {
        (&self.flow.levels[0]).into()
    }

    /// `uⁿ⁻¹`
    pub fn previous(&self) -> Split<'a> {
        (&self.flow.levels[1]).into()
    }

    /// `uⁿ⁻²` in a step of third order, and `uⁿ⁻¹` in any other.
    pub fn oldest(&self) -> Split<'a> {
        (&self.flow.levels[self.oldest_age()]).into()
    }

    /// The scalars in their order, the magnetic field and the phase field.
    pub fn other_fields(&self) -> &[StepField<'a>] {
        &self.others
    }

    /// The `velocity`, the `magnetic` field, the `phase`, or the scalar of this name.
    pub fn field(&self, name: &str) -> Result<StepField<'a>> {
        let Energies { operators, predicted, levels, .. } = self.flow;
        let (space, levels) = (operators.space(), &levels[..=self.oldest_age()]);
        let velocity = StepField { name: "velocity", space, predicted, levels, weight: 1.0, origin: 0.0 };
        let all = || [velocity].into_iter().chain(self.others.iter().copied());
        all().find(|field| field.name == name).ok_or_else(|| {
            let names = Vec::from_iter(all().map(|field| field.name));
            Error::Input(format!("the scheme asks for the unknown field `{name}`; {}", suggest(name, &names)))
        })
    }

    /// `pⁿ`. With a phase field, a given pressure or a bulk velocity, it is the step's own pressure and not the physical one.
    pub fn pressure(&self) -> &'a Pressure {
        &self.flow.pressure[0]
    }

    /// The operators, for terms that are not listed here.
    pub fn operators(&self) -> &'a Operators {
        self.flow.operators
    }

    /// `θ(Q² - (Qⁿ)²)`
    pub fn multiplier_growth(&self) -> Quadratic {
        self.theta() * (Quadratic::Q_SQUARED - self.multiplier().powi(2))
    }

    /// The L² product `(a, b)`. It panics on a scalar and a vector.
    pub fn inner(&self, a: Split, b: Split) -> Quadratic {
        a.inner(self.operators().space(), b)
    }

    /// `‖a - b‖²`, without the cancellation that expanding it would bring.
    pub fn distance_squared(&self, a: Split, b: Split) -> Quadratic {
        a.distance_squared(self.operators().space(), b)
    }

    /// `W = τ Q (c(w)·û - F(w))`, plus the work of every other field.
    pub fn convection_work(&self) -> Quadratic {
        self.work
    }

    /// `-τ p*·Dû`, which is `τ (∇p*, û)` between no-slip walls. Below third order, `p*` is `pⁿ`.
    pub fn pressure_work(&mut self) -> Quadratic {
        self.flow.pressure_work()
    }

    /// `𝒦ⁿ = ½(‖uⁿ‖² + τ²‖∇pⁿ‖²)`
    pub fn energy(&mut self) -> f64 {
        self.flow.energy(0)
    }

    /// `𝒦ⁿ⁻¹`
    pub fn previous_energy(&mut self) -> f64 {
        self.flow.energy(1)
    }

    /// `𝒦ⁿ⁻²` in a step of third order, and `𝒦ⁿ⁻¹` in any other.
    pub fn oldest_energy(&mut self) -> f64 {
        self.flow.energy(self.oldest_age())
    }

    /// `𝒦ⁿ⁺¹`. Asking for it makes the step take a pressure solve for `û₂` too.
    pub fn next_energy(&mut self) -> Result<Quadratic> {
        Ok(self.flow.new_terms()?.energy)
    }

    /// `-τ φ·Dg`, the work of the pressure increment on the boundary data `g`. With unequal densities it is
    /// `-a (û - uⁿ⁺¹, uⁿ⁺¹)`, of which that is the special case.
    /// Asking for it makes the step take a pressure solve for `û₂` too.
    pub fn boundary_work(&mut self) -> Result<Quadratic> {
        Ok(self.flow.new_terms()?.boundary_work)
    }
}
