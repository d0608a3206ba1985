//! The high-pass filter `H` of an element, and the weak form `(ρ Hu, Hv)` of a damping of what it lets through.
//!
//! `H` keeps the products of Legendre polynomials that have one of the highest degrees along any axis. Those are
//! orthogonal in the GLL rule, so on an affine element the weak form is `M H u`.

use super::{NodalFields, Operators};
use crate::basis::legendre;
use crate::formula::{Needs, Quantity};
use crate::kernel::{Contraction, Lanes, axpy, dot, multiply};
use crate::space::Form;
use ndarray::{Array2, aview1};

/// One mode is damped for each this many degrees, or part of that.
const DEGREES_PER_MODE: usize = 8;

pub(crate) struct HighPass {
    /// The 1D projection onto the lower modes, and its transpose.
    low_pass: [Contraction; 2],
}

impl HighPass {
    pub fn new(operators: &Operators) -> Self {
        let (rule, degree) = (&operators.space().lobatto, operators.space().degree);
        let mut matrix = Array2::eye(rule.len());
        for k in degree + 1 - degree.div_ceil(DEGREES_PER_MODE)..=degree {
            let mode = aview1(&rule.nodes).mapv(|x| legendre(k, x).0);
            let weighted = &mode * &aview1(&rule.weights);
            matrix -=
                &Array2::from_shape_fn(matrix.dim(), |(i, j)| mode[i] * weighted[j] / mode.dot(&weighted));
        }
        Self { low_pass: [matrix.view(), matrix.t()].map(Contraction::new) }
    }

    /// `output += rate (ρ Hu, Hv)`. Returns this rank's share of its product with `u`.
    pub fn add(&self, operators: &Operators, rate: f64, u: &[f64], output: &mut [f64]) -> f64 {
        let (geometry, space) = (&operators.geometry, operators.space());
        let (fields, points) = (NodalFields::new(geometry, 0.0, u, &[]), space.element_nodes());
        let needs = Needs::default().and(space.dim, [Quantity::Weight]);
        let high_pass = |matrix: &Contraction, values: &mut [Lanes], mut from: &mut [Lanes]| {
            let mut to = from.split_off_mut(..points).expect("it holds two arrays");
            matrix.apply(1, values, from);
            for &stride in &geometry.stiffness.strides()[1..space.dim] {
                matrix.apply(stride, from, to);
                std::mem::swap(&mut from, &mut to);
            }
            axpy(-1.0, from.as_flattened(), values.as_flattened_mut());
        };
        let sizes = [fields.work_size(&needs), points, points, 2 * points];
        space.assemble(output, sizes, |batch, [work, weights, values, pair], scatter| {
            let sample = fields.on_batch(&needs, batch, work);
            let scaled = weights.as_flattened_mut().iter_mut().zip(sample.column(Quantity::Weight));
            scaled.for_each(|(y, weight)| *y = rate * weight);
            if let Some(density) = operators.density() {
                space.restriction.gather(batch, density, 0, values);
                multiply(values, weights);
            }
            let mut product = 0.0;
            for c in 0..space.dim {
                space.restriction.gather(batch, u, c, values);
                high_pass(&self.low_pass[0], values, pair);
                pair[..points].copy_from_slice(values);
                multiply(weights, values);
                product += dot(values.as_flattened(), pair[..points].as_flattened());
                if space.forms[batch] == Form::Curved || operators.density().is_some() {
                    high_pass(&self.low_pass[1], values, pair);
                }
                scatter.add(c, values);
            }
            [product]
        })[0]
    }
}
