//! The terms that a multiplier equation is written in.

use super::projection::Projection;
use super::step::combine;
use super::{Bdf, Quadratic, Settings, State, Statistics};
use crate::Result;
use crate::kernel::{Layout, axpy, dot, split_distance, weighted_dot};
use crate::operator::{Operators, Pressure, Velocity};

/// A velocity that may depend on the multiplier, as `u₁ + Q u₂`.
#[derive(Clone, Copy)]
pub struct Split<'a> {
    constant: &'a [f64],
    slope: Option<&'a [f64]>,
}

impl<'a> From<&'a Velocity> for Split<'a> {
    fn from(velocity: &'a Velocity) -> Self {
        Self { constant: &velocity.0, slope: None }
    }
}

impl<'a> Split<'a> {
    /// From the two parts in a row.
    pub(super) fn pair(parts: &'a [f64]) -> Self {
        let (constant, slope) = parts.split_at(parts.len() / 2);
        Self { constant, slope: Some(slope) }
    }

    /// The field for one value of the multiplier.
    pub fn at(self, multiplier: f64) -> Velocity {
        let mut values = self.constant.to_vec();
        if let Some(slope) = self.slope {
            axpy(multiplier, slope, &mut values);
        }
        Velocity(values)
    }

    pub(super) fn evaluate(self, layout: Layout, multiplier: f64, output: &mut [f64]) {
        let (slope, weight) = self.slope_or_nothing();
        layout.update(output, |block, y| {
            combine([1.0, weight * multiplier], block.of(self.constant), block.of(slope), y)
        });
    }

    /// The slope with a weight of 1, or a stand-in with a weight of 0.
    fn slope_or_nothing(self) -> (&'a [f64], f64) {
        (self.slope.unwrap_or(self.constant), f64::from(self.slope.is_some()))
    }
}

/// A time step that has predicted `û = û₁ + Q û₂`, and waits for `Q = Qⁿ⁺¹`.
///
/// Each term that depends on `Q` comes as a [`Quadratic`]. The symbols are those of `docs/method.md`.
pub struct Step<'a> {
    pub(super) operators: &'a Operators,
    pub(super) settings: &'a Settings,
    pub(super) viscosity: f64,
    pub(super) bdf: Bdf,
    pub(super) state: &'a State,
    pub(super) predicted: &'a [f64],
    pub(super) convection: &'a [f64],
    /// This rank's share of `F(w)`.
    pub(super) flux: f64,
    pub(super) energies: &'a mut [Option<f64>; 2],
    pub(super) projection: &'a mut Projection,
    pub(super) statistics: &'a mut Statistics,
    /// Room for two velocity vectors.
    pub(super) work: &'a mut [f64],
    /// `𝒦ⁿ⁺¹` and the boundary work, once they are known.
    pub(super) next_terms: Option<[Quadratic; 2]>,
}

impl<'a> Step<'a> {
    /// The time step τ.
    pub fn tau(&self) -> f64 {
        self.settings.step
    }

    /// The regularisation θ.
    pub fn theta(&self) -> f64 {
        self.settings.theta
    }

    /// The viscosity ν.
    pub fn viscosity(&self) -> f64 {
        self.viscosity
    }

    /// `Qⁿ`
    pub fn multiplier(&self) -> f64 {
        self.state.multiplier[0]
    }

    /// `Qⁿ⁻¹`
    pub fn previous_multiplier(&self) -> f64 {
        self.state.multiplier[1]
    }

    /// `û = û₁ + Q û₂`
    pub fn predicted(&self) -> Split<'a> {
        Split::pair(self.predicted)
    }

    /// `uⁿ`
    pub fn current(&self) -> Split<'a> {
        (&self.state.velocity[0]).into()
    }

    /// `uⁿ⁻¹`
    pub fn previous(&self) -> Split<'a> {
        (&self.state.velocity[1]).into()
    }

    /// `pⁿ`
    pub fn pressure(&self) -> &'a Pressure {
        &self.state.pressure[0]
    }

    /// The operators, for terms that are not listed here.
    pub fn operators(&self) -> &'a Operators {
        self.operators
    }

    /// `θ(Q² - (Qⁿ)²)`
    pub fn multiplier_growth(&self) -> Quadratic {
        self.theta() * (Quadratic::Q_SQUARED - self.multiplier().powi(2))
    }

    /// The L² product `(a, b)`.
    pub fn inner(&self, a: Split, b: Split) -> Quadratic {
        inner(self.operators, a, b)
    }

    /// `‖a - b‖²`, without the cancellation that expanding it would bring.
    pub fn distance_squared(&self, a: Split, b: Split) -> Quadratic {
        let space = self.operators.space();
        let ((a_slope, a_weight), (b_slope, b_weight)) = (a.slope_or_nothing(), b.slope_or_nothing());
        Quadratic::from_coefficients(space.sum(space.velocity.sweep([], |block, []| {
            let [u, v, a, b] = [a.constant, b.constant, a_slope, b_slope].map(|vector| block.of(vector));
            split_distance(u, v, a, b, block.of_nodes(&space.mass), a_weight, b_weight)
        })))
    }

    /// `W = τ Q (c(w)·û - F(w))`
    pub fn convection_work(&self) -> Quadratic {
        let [first, second] = self.against_predicted(self.convection);
        let [a, b] = self.operators.space().sum([second, first - self.flux]);
        self.tau() * Quadratic { a, b, c: 0.0 }
    }

    /// `-τ pⁿ·Dû`, which is `τ (∇pⁿ, û)` between no-slip walls.
    pub fn pressure_work(&mut self) -> Quadratic {
        let len = self.convection.len();
        self.operators.geometry.apply_divergence_transpose(&self.state.pressure[0].0, &mut self.work[..len]);
        let [c, b] = self.operators.space().sum(self.against_predicted(&self.work[..len]));
        -self.tau() * Quadratic { a: 0.0, b, c }
    }

    /// `𝒦ⁿ = ½(‖uⁿ‖² + τ²‖∇pⁿ‖²)`
    pub fn energy(&mut self) -> f64 {
        self.energy_at(0)
    }

    /// `𝒦ⁿ⁻¹`
    pub fn previous_energy(&mut self) -> f64 {
        self.energy_at(1)
    }

    /// `𝒦ⁿ⁺¹`. Asking for it makes the step take two pressure solves.
    pub fn next_energy(&mut self) -> Result<Quadratic> {
        Ok(self.next_terms()?[0])
    }

    /// `-τ φ·Dg`, the work of the pressure increment on the boundary data `g`.
    /// Asking for it makes the step take two pressure solves.
    pub fn boundary_work(&mut self) -> Result<Quadratic> {
        Ok(self.next_terms()?[1])
    }

    /// This rank's share of the plain products of a weak form with `û₁` and `û₂`.
    fn against_predicted(&self, form: &[f64]) -> [f64; 2] {
        let (first, second) = self.predicted.split_at(form.len());
        self.operators.space().velocity.sweep([], |block, []| {
            [dot(block.of(form), block.of(first)), dot(block.of(form), block.of(second))]
        })
    }

    fn energy_at(&mut self, lag: usize) -> f64 {
        *self.energies[lag].get_or_insert_with(|| {
            let (operators, u) = (self.operators, &self.state.velocity[lag]);
            let gradient =
                operators.apply_negative_gradient(&self.state.pressure[lag].0, &mut self.work[..u.0.len()]);
            0.5 * (operators.inner(u, u) + self.settings.step.powi(2) * operators.space().sum([gradient])[0])
        })
    }

    fn next_terms(&mut self) -> Result<[Quadratic; 2]> {
        if let Some(terms) = self.next_terms {
            return Ok(terms);
        }
        let (operators, space, tau, bdf) = (self.operators, self.operators.space(), self.tau(), self.bdf);
        let (layout, len) = (space.velocity, space.velocity.len());
        self.projection.split(operators, self.predicted, self.multiplier(), self.work, self.statistics)?;

        let mut on_boundary = [0.0; 2];
        for (part, u) in self.work.chunks_mut(len).enumerate() {
            operators.geometry.apply_divergence_transpose(&self.projection.increments()[part], u);
            on_boundary[part] = operators.constraints.dot_fixed(u, &self.predicted[..len]);
            operators.constraints.clear(u);
            let predicted = &self.predicted[part * len..];
            layout.update(u, |block, u| {
                let terms = block.of(predicted).iter().zip(block.of_nodes(&operators.geometry.inverse_mass));
                u.iter_mut()
                    .zip(terms)
                    .for_each(|(u, (predicted, inverse))| *u = predicted + tau / bdf.a * *u * inverse);
            });
        }
        let kinetic = inner(operators, Split::pair(self.work), Split::pair(self.work));

        let mut pressure = std::mem::take(&mut self.projection.spare);
        for (part, gradient) in self.work.chunks_mut(len).enumerate() {
            let base = (part == 0).then_some(&self.state.pressure[0].0[..]);
            self.projection.pressure_part(operators, bdf, self.viscosity * tau, part, base, &mut pressure);
            operators.apply_negative_gradient(&pressure, gradient);
        }
        self.projection.spare = pressure;
        let gradient = inner(operators, Split::pair(self.work), Split::pair(self.work));
        let [c, b] = space.sum(on_boundary);
        Ok(*self
            .next_terms
            .insert([0.5 * (kinetic + tau * tau * gradient), -tau * Quadratic { a: 0.0, b, c }]))
    }
}

fn inner(operators: &Operators, a: Split, b: Split) -> Quadratic {
    let space = operators.space();
    Quadratic::from_coefficients(space.sum(space.velocity.sweep([], |block, []| {
        let product = |a: Option<&[f64]>, b: Option<&[f64]>| {
            a.zip(b).map_or(0.0, |(a, b)| weighted_dot(block.of(a), block.of(b), block.of_nodes(&space.mass)))
        };
        let (a_constant, b_constant) = (Some(a.constant), Some(b.constant));
        [
            product(a.slope, b.slope),
            product(a.slope, b_constant) + product(a_constant, b.slope),
            product(a_constant, b_constant),
        ]
    })))
}
