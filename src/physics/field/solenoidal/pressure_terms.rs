//! The terms of a multiplier equation that contain the pressure.

use super::projection::Projection;
use super::{Solenoidal, lagged};
use crate::Result;
use crate::operator::{Operators, Pressure, Velocity};
use crate::physics::field::Unknown;
use crate::scheme::{PressureTerms, ProjectedTerms, Quadratic, Split, StepField, StepTerms};
use crate::time::Attempt;

/// `‖u‖²` and `‖∇p‖²` of one level. They are kept apart, because `𝒦` weighs them by the current τ.
#[derive(Clone, Copy)]
pub(super) struct SquaredNorms {
    velocity_squared: f64,
    gradient_squared: f64,
}

/// A [`Solenoidal`] that has predicted.
struct Predicted<'a> {
    attempt: &'a Attempt<'a>,
    operators: &'a Operators,
    levels: &'a [Velocity],
    pressure: &'a [Pressure],
    /// `p*`
    lagged_pressure: &'a [f64],
    predicted: Split<'a>,
    norms: &'a mut [Option<SquaredNorms>],
    projection: &'a mut Projection,
    /// Two velocity vectors.
    workspace: &'a mut [f64],
    projected: Option<ProjectedTerms>,
}

impl Solenoidal {
    /// The terms of a scheme's equation, with this field as the velocity of this name.
    pub(in crate::physics) fn terms<'a>(
        &'a mut self,
        attempt: &'a Attempt,
        name: &'a str,
        other_fields: Vec<StepField<'a>>,
    ) -> StepTerms<'a> {
        let Self { operators, unknown, pressure, extrapolated_pressure, projection, norms, .. } = self;
        let Unknown { levels, predicted, has_second_part, workspace, .. } = unknown;
        let (levels, predicted) = (&levels[..attempt.levels_read()], Split::of(predicted, *has_second_part));
        StepTerms {
            operators,
            viscosity: operators.viscous.diffusivity(),
            velocity: StepField {
                name,
                space: operators.space(),
                predicted,
                levels,
                weight: 1.0,
                origin: 0.0,
            },
            pressure: &pressure[0],
            other_fields,
            with_pressure: Box::new(Predicted {
                attempt,
                operators,
                levels,
                pressure,
                lagged_pressure: lagged(attempt, &pressure[0], extrapolated_pressure),
                predicted,
                norms,
                projection,
                workspace,
                projected: None,
            }),
        }
    }
}

impl PressureTerms for Predicted<'_> {
    fn pressure_work(&mut self) -> Quadratic {
        let space = self.operators.space();
        let form = &mut self.workspace[..space.velocity.len()];
        self.operators.geometry.apply_divergence_transpose(self.lagged_pressure, form);
        let [c, b] = space.sum(self.predicted.against(space.velocity, form));
        -self.attempt.tau * Quadratic { a: 0.0, b, c }
    }

    fn energy(&mut self, age: usize) -> f64 {
        let SquaredNorms { velocity_squared, gradient_squared } = *self.norms[age].get_or_insert_with(|| {
            let (operators, u) = (self.operators, &self.levels[age]);
            let gradient =
                operators.apply_negative_gradient(&self.pressure[age].0, &mut self.workspace[..u.0.len()]);
            SquaredNorms {
                velocity_squared: operators.inner(u, u),
                gradient_squared: operators.space().sum([gradient])[0],
            }
        });
        0.5 * (velocity_squared + self.attempt.tau.powi(2) * gradient_squared)
    }

    fn projected(&mut self) -> Result<ProjectedTerms> {
        if let Some(terms) = self.projected {
            return Ok(terms);
        }
        self.projection.split(self.operators, self.attempt, self.predicted, self.workspace)?;
        let (tau, [c, b]) = (self.attempt.tau, self.project_both_parts());
        let velocity_squared = self.workspace_squared();
        // The term is `-a (û - uⁿ⁺¹, uⁿ⁺¹)`, which only at one density leaves nothing but the boundary's part.
        let boundary_work = match self.operators.density() {
            None => -tau * Quadratic { a: 0.0, b, c },
            Some(_) => {
                let product = self.predicted.inner(self.operators.space(), self.workspace_parts());
                self.attempt.bdf.a * (velocity_squared - product)
            }
        };
        self.take_new_pressure_gradient();
        let energy = 0.5 * (velocity_squared + tau * tau * self.workspace_squared());
        Ok(*self.projected.insert(ProjectedTerms { energy, boundary_work }))
    }
}

impl Predicted<'_> {
    /// Puts the two parts of `uⁿ⁺¹` in the workspace. Returns the two parts of `φ·Dg`.
    fn project_both_parts(&mut self) -> [f64; 2] {
        let Operators { geometry, constraints, .. } = self.operators;
        let (layout, factor) = (constraints.layout, self.attempt.tau / self.attempt.bdf.a);
        let mut on_boundary = [0.0; 2];
        let parts = self.workspace.chunks_mut(layout.len()).zip(self.predicted.parts());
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
                    .for_each(|(u, (predicted, inverse))| *u = predicted + factor * *u * inverse);
            });
        }
        geometry.space.sum(on_boundary)
    }

    /// Puts the two parts of `-Gpⁿ⁺¹` in the workspace.
    fn take_new_pressure_gradient(&mut self) {
        let mut pressure = std::mem::take(&mut self.projection.spare);
        let gradients = self.workspace.chunks_mut(self.operators.space().velocity.len());
        for (part, gradient) in gradients.take(self.predicted.parts().count()).enumerate() {
            let base = (part == 0).then_some(self.lagged_pressure);
            self.projection.pressure_part(self.operators, self.attempt, part, base, &mut pressure);
            self.operators.apply_negative_gradient(&pressure, gradient);
        }
        self.projection.spare = pressure;
    }

    fn workspace_parts(&self) -> Split<'_> {
        Split::of(self.workspace, self.predicted.slope().is_some())
    }

    fn workspace_squared(&self) -> Quadratic {
        let parts = self.workspace_parts();
        parts.inner(self.operators.space(), parts)
    }
}
