//! The rotational term of the second-order pressure update, `R Dû`, which stands for `Mp⁻¹ Dû`.
//!
//! The update is stable only while `(Du)·R(Du) ≤ 2 ‖∇u‖²`. With `R = Mp⁻¹` that holds in a closed 2D
//! domain, and fails in two ways elsewhere:
//!
//! - The pressure's Gauss rule aliases the velocity's highest mode onto the pressure's. In 3D this raises the
//!   ratio to almost 3, so `R` damps the highest mode along each axis. Resolved modes are left alone.
//! - Where outflows meet, a smooth dilation reaches the ratio `dim`. So with an outflow, `R` is halved.

use super::Operators;
use crate::basis::legendre;
use crate::kernel::{Contraction, multiply};
use crate::space::{Constraints, Form, Space};
use ndarray::{Array1, Array2};

/// What is left of the highest mode along one axis.
const DAMPING: f64 = 0.5;

pub(super) struct Rotational {
    weight: f64,
    /// In 3D, the filter, which acts between two scalings by `Mp^(-1/2)`, and that scaling.
    filter: Option<(Contraction, Vec<f64>)>,
    /// Whether the filter can shift the mean of a pressure that should have none.
    shifts_mean: bool,
}

impl Rotational {
    pub fn new(space: &Space, constraints: &Constraints) -> Self {
        let rule = &space.gauss;
        let filter = (space.dim == 3).then(|| {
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
        Self {
            weight: if constraints.closed() { 1.0 } else { 0.5 },
            shifts_mean: filter.is_some() && curved && constraints.closed(),
            filter,
        }
    }
}

impl Operators {
    /// `pressure += scale · R divergence`
    pub(crate) fn add_rotational(&self, scale: f64, divergence: &[f64], pressure: &mut [f64]) {
        let (space, this) = (&self.space, &self.rotational);
        let scale = scale * this.weight;
        let Some((filter, scaling)) = &this.filter else {
            return space.pressure.update(pressure, |block, p| {
                let terms = block.of(divergence).iter().zip(block.of(&space.pressure_mass));
                // The unused lanes have neither divergence nor mass.
                p.iter_mut().zip(terms).for_each(|(p, (d, m))| *p += scale * d / m.max(f64::MIN_POSITIVE));
            });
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
                crate::kernel::axpy(scale, from.as_flattened(), pressure.as_flattened_mut());
                []
            },
        );
        if this.shifts_mean {
            space.remove_mean(pressure);
        }
    }
}
