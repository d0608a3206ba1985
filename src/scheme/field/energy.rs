//! The terms of a multiplier equation that hold the pressure.

use super::projection::Projection;
use super::solenoidal::{Energy, Solenoidal, lagged};
use crate::Result;
use crate::operator::{Operators, Pressure, Velocity};
use crate::scheme::{Attempt, Quadratic, Split};

/// A [`Solenoidal`] that has predicted. What it shows outlives the solves that its terms take.
pub(crate) struct Energies<'a> {
    pub operators: &'a Operators,
    pub viscosity: f64,
    pub levels: &'a [Velocity],
    pub pressure: &'a [Pressure],
    /// `p*`
    lagged_pressure: &'a [f64],
    pub predicted: Split<'a>,
    attempt: &'a Attempt<'a>,
    known: &'a mut [Option<Energy>],
    projection: &'a mut Projection,
    /// Room for two velocity vectors.
    scratch: &'a mut [f64],
    new_terms: Option<NewTerms>,
}

/// The terms that need `φ₁` and `φ₂`.
#[derive(Clone, Copy)]
pub(crate) struct NewTerms {
    /// `𝒦ⁿ⁺¹`
    pub energy: Quadratic,
    /// `-τ φ·Dg`
    pub boundary_work: Quadratic,
}

impl<'a> Energies<'a> {
    pub fn new(attempt: &'a Attempt, velocity: &'a mut Solenoidal) -> Self {
        let Solenoidal { operators, field, pressure, pressure_line, projection, energies, .. } = velocity;
        Self {
            operators,
            viscosity: field.definition.diffusivity.1,
            levels: &field.levels,
            pressure,
            lagged_pressure: lagged(attempt, &pressure[0], pressure_line),
            predicted: Split::of(&field.predicted, field.has_slope),
            attempt,
            known: energies,
            projection,
            scratch: &mut field.scratch,
            new_terms: None,
        }
    }

    /// `-τ p*·Dû`
    pub fn pressure_work(&mut self) -> Quadratic {
        let space = self.operators.space();
        let form = &mut self.scratch[..space.velocity.len()];
        self.operators.geometry.apply_divergence_transpose(self.lagged_pressure, form);
        let [c, b] = space.sum(self.predicted.against(space.velocity, form));
        -self.attempt.tau * Quadratic { a: 0.0, b, c }
    }

    /// `𝒦 = ½(‖u‖² + τ²‖∇p‖²)` of the level that is this many steps old.
    pub fn energy(&mut self, age: usize) -> f64 {
        let Energy { velocity_squared, gradient_squared } = *self.known[age].get_or_insert_with(|| {
            let (operators, u) = (self.operators, &self.levels[age]);
            let gradient =
                operators.apply_negative_gradient(&self.pressure[age].0, &mut self.scratch[..u.0.len()]);
            Energy {
                velocity_squared: operators.inner(u, u),
                gradient_squared: operators.space().sum([gradient])[0],
            }
        });
        0.5 * (velocity_squared + self.attempt.tau.powi(2) * gradient_squared)
    }

    /// The first call projects `û₁` and `û₂` separately.
    pub fn new_terms(&mut self) -> Result<NewTerms> {
        if let Some(terms) = self.new_terms {
            return Ok(terms);
        }
        self.projection.split(self.operators, self.attempt, self.predicted, self.scratch)?;
        let (tau, [c, b]) = (self.attempt.tau, self.project_both_parts());
        let velocity_squared = self.scratch_squared();
        // The term is `-a (û - uⁿ⁺¹, uⁿ⁺¹)`, which only at one density leaves nothing but the boundary's part.
        let boundary_work = match self.operators.density() {
            None => -tau * Quadratic { a: 0.0, b, c },
            Some(_) => {
                let product = self.predicted.inner(self.operators.space(), self.scratch_parts());
                self.attempt.bdf.a * (velocity_squared - product)
            }
        };
        self.take_new_pressure_gradient();
        let energy = 0.5 * (velocity_squared + tau * tau * self.scratch_squared());
        Ok(*self.new_terms.insert(NewTerms { energy, boundary_work }))
    }

    /// Puts the two parts of `uⁿ⁺¹` in the scratch. Returns those of `φ·Dg`.
    fn project_both_parts(&mut self) -> [f64; 2] {
        let Operators { geometry, constraints, .. } = self.operators;
        let (layout, lag) = (constraints.layout, self.attempt.tau / self.attempt.bdf.a);
        let mut on_boundary = [0.0; 2];
        let parts = self.scratch.chunks_mut(layout.len()).zip(self.predicted.parts());
        let mut with_data = None;
        for (part, (u, predicted)) in parts.enumerate() {
            geometry.apply_divergence_transpose(&self.projection.increments()[part], u);
            // Only û₁ has boundary data.
            on_boundary[part] = constraints.dot_fixed(u, with_data.get_or_insert(predicted));
            constraints.clear(u);
            layout.update(u, |block, u| {
                let terms = block.of(predicted).iter().zip(block.of_nodes(self.operators.inverse_inertia()));
                u.iter_mut()
                    .zip(terms)
                    .for_each(|(u, (predicted, inverse))| *u = predicted + lag * *u * inverse);
            });
        }
        geometry.space.sum(on_boundary)
    }

    /// Puts the two parts of `-Gpⁿ⁺¹` in the scratch.
    fn take_new_pressure_gradient(&mut self) {
        let mut pressure = std::mem::take(&mut self.projection.spare);
        let gradients = self.scratch.chunks_mut(self.operators.space().velocity.len());
        for (part, gradient) in gradients.take(self.predicted.parts().count()).enumerate() {
            let base = (part == 0).then_some(self.lagged_pressure);
            self.projection.pressure_part(
                self.operators,
                self.attempt,
                self.viscosity,
                part,
                base,
                &mut pressure,
            );
            self.operators.apply_negative_gradient(&pressure, gradient);
        }
        self.projection.spare = pressure;
    }

    fn scratch_parts(&self) -> Split<'_> {
        Split::of(self.scratch, self.predicted.slope().is_some())
    }

    fn scratch_squared(&self) -> Quadratic {
        let parts = self.scratch_parts();
        parts.inner(self.operators.space(), parts)
    }
}
