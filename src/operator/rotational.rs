//! The rotational term of the second-order pressure update, `R Dû`, which stands for `Mp⁻¹ Dû`.
//!
//! The update is stable only while `(Du)·R(Du) ≤ 2 ‖∇u‖²`. With `R = Mp⁻¹` that holds in a closed 2D
//! domain, and fails in two ways elsewhere:
//!
//! - On an affine mesh, the Gauss rule of `D` aliases the velocity's highest mode onto the pressure's. In 3D this
//!   raises the ratio to almost 3, so `R` damps the highest mode along each axis. Resolved modes are left alone.
//! - Where outflows meet, a smooth dilation reaches the ratio `dim`. So in a region with an outflow, `R` is halved.

use super::Operators;
use crate::basis::legendre;
use crate::kernel::{Contraction, LANES, Lanes, multiply, vectorized};
use crate::space::{Form, Space};
use ndarray::{Array1, Array2};

/// What is left of the highest mode along one axis.
const DAMPING: f64 = 0.5;

pub(super) struct Rotational {
    /// The weight of the elements in each batch.
    weights: Vec<Lanes>,
    /// On an affine 3D mesh, the filter, which acts between two scalings by `Mp^(-1/2)`, and that scaling.
    filter: Option<(Contraction, Vec<f64>)>,
    /// Whether the filter can shift the mean of a pressure that should have none.
    shifts_mean: bool,
}

impl Rotational {
    pub fn new(space: &Space, closed: &[bool]) -> Self {
        let rule = &space.gauss;
        let filter = (space.dim == 3 && space.is_affine).then(|| {
            let mode: Array1<f64> = rule
                .nodes
                .iter()
                .zip(&rule.weights)
                .map(|(&x, w)| w.sqrt() * legendre(rule.len() - 1, x).0)
                .collect();
            let entry = |(i, j)| f64::from(i == j) - (1.0 - DAMPING) * mode[i] * mode[j] / mode.dot(&mode);
            let scaling =
                space.pressure_mass.iter().map(|&mass| if mass > 0.0 { mass.sqrt().recip() } else { 0.0 });
            (
                Contraction::new(Array2::from_shape_fn((rule.len(), rule.len()), entry).view()),
                scaling.collect(),
            )
        });
        let curved = space.max(f64::from(space.forms.contains(&Form::Curved))) > 0.0;
        let mut weights = vec![[0.0; LANES]; space.forms.len()];
        for (element, weight) in weights.as_flattened_mut()[..space.elements.len()].iter_mut().enumerate() {
            *weight = if closed[space.region(element)] { 1.0 } else { 0.5 };
        }
        Self { weights, shifts_mean: filter.is_some() && curved, filter }
    }
}

impl Operators {
    /// `pressure += scale · R divergence`. A variable viscosity enters by its least value in each element, which keeps
    /// the update stable. Grad-div adds its γ to the viscosity.
    pub(crate) fn add_rotational(&self, scale: f64, divergence: &[f64], pressure: &mut [f64]) {
        let (space, this) = (self.space(), &self.rotational);
        let scales = |batch: usize| {
            let viscosities = self.viscous.least_viscosities(batch);
            std::array::from_fn::<_, LANES, _>(|l| scale * this.weights[batch][l] * viscosities[l])
        };
        let is_uneven = self.viscous.has_variable_properties() || self.viscous.has_divergence_term();
        let Some((filter, scaling)) = &this.filter else {
            space.restriction.for_batches(pressure, [], |batch, [], pressure| {
                let [divergence, mass] =
                    [divergence, &space.pressure_mass].map(|v| space.pressure_batch(v, batch));
                add_quotients(scales(batch), divergence, mass, pressure);
                []
            });
            if is_uneven {
                self.remove_mean(pressure);
            }
            return;
        };
        let side = space.gauss.len();
        space.restriction.for_batches(
            pressure,
            [space.element_pressures(); 2],
            |batch, [from, to], pressure| {
                from.copy_from_slice(space.pressure_batch(divergence, batch));
                multiply(space.pressure_batch(scaling, batch), from);
                for stride in [1, side, side * side] {
                    filter.apply(stride, from, to);
                    std::mem::swap(from, to);
                }
                multiply(space.pressure_batch(scaling, batch), from);
                let scales = scales(batch);
                for (p, term) in pressure.iter_mut().zip(from.iter()) {
                    *p = std::array::from_fn(|l| p[l] + scales[l] * term[l]);
                }
                []
            },
        );
        if this.shifts_mean || is_uneven {
            self.remove_mean(pressure);
        }
    }
}

vectorized! {
    /// `pressure += scales · divergence / mass`. The unused lanes have neither divergence nor mass.
    fn add_quotients(scales: Lanes, divergence: &[Lanes], mass: &[Lanes], pressure: &mut [Lanes]) {
        let (scales, least) = (V::load(scales), V::splat(f64::MIN_POSITIVE));
        for ((p, &d), &m) in pressure.iter_mut().zip(divergence).zip(mass) {
            *p = (V::load(*p) + scales * V::load(d) / V::load(m).max(least)).store();
        }
    }
}
