//! The stiffness `K` and the Helmholtz operator `α M + β K`, by the velocity's own Gauss-Lobatto-Legendre rule.

use super::{Geometry, twins};
use crate::basis::derivative;
use crate::kernel::plain::split_index;
use crate::kernel::{Contraction, LANES, Lanes, dot, vectorized};
use crate::space::{Form, Metric, Space, Table};
use ndarray::Array2;

/// The entries of a symmetric tensor. The first three serve in 2D.
const PAIRS: [(usize, usize); 6] = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)];

const fn pair(a: usize, b: usize) -> usize {
    if a < b { b * (b + 1) / 2 + a } else { a * (a + 1) / 2 + b }
}

pub(super) struct Stiffness {
    matrix: Array2<f64>,
    pub derivative: Contraction,
    pub transposed: Contraction,
    /// The 1D stiffness, with each row divided by its weight.
    pub second: Contraction,
    weights: Vec<f64>,
    /// The determinant times `∇ξ_a · ∇ξ_b`, in the order of [`PAIRS`].
    metric: Table,
}

impl Stiffness {
    pub fn new(space: &Space) -> Self {
        let rule = &space.lobatto;
        let matrix = derivative(&rule.nodes, &rule.nodes);
        let second = Array2::from_shape_fn(matrix.dim(), |(i, j)| {
            (0..rule.len()).map(|q| matrix[[q, i]] * rule.weights[q] * matrix[[q, j]]).sum::<f64>()
                / rule.weights[i]
        });
        Self {
            derivative: Contraction::new(matrix.view()),
            transposed: Contraction::new(matrix.t()),
            second: Contraction::new(second.view()),
            matrix,
            weights: rule.tensor_weights(space.dim),
            metric: space.tabulate(rule, space.dim * (space.dim + 1) / 2, |jacobian, k| {
                let (a, b) = (jacobian.cofactors[PAIRS[k].0], jacobian.cofactors[PAIRS[k].1]);
                (0..3).map(|c| a[c] * b[c]).sum::<f64>() / jacobian.determinant
            }),
        }
    }

    pub fn strides(&self) -> [usize; 3] {
        let side = self.matrix.nrows();
        [1, side, side * side]
    }

    /// Returns `β x·Kx` for one component of a batch. A rectangular one gets `β Kx` in `values`, and any other its
    /// weighted fluxes in `slopes`.
    #[inline(always)]
    fn weigh(
        &self,
        space: &Space,
        batch: usize,
        beta: f64,
        values: &mut [Lanes],
        slopes: &mut [Lanes],
    ) -> f64 {
        let (metric, rectangular) = (self.metric.batch(batch), space.forms[batch] == Form::Rectangular);
        let matrix = if rectangular { &self.second } else { &self.derivative };
        for (slope, stride) in slopes.chunks_mut(values.len()).zip(self.strides()) {
            matrix.apply(stride, values, slope);
        }
        if rectangular {
            let kernel = if space.dim == 2 { combine::<2> } else { combine::<3> };
            kernel(beta, &self.weights, metric, slopes, values)
        } else {
            let kernel = if space.dim == 2 { fluxes::<2> } else { fluxes::<3> };
            kernel(beta, &self.weights, metric, slopes)
        }
    }
}

impl Geometry {
    /// A scalar's slopes along the reference axes at the nodes of a batch. Shape: [axis][point].
    #[inline]
    pub(super) fn nodal_slopes(&self, values: &[Lanes], slopes: &mut [Lanes]) {
        for (slope, stride) in slopes.chunks_mut(values.len()).zip(self.stiffness.strides()) {
            self.stiffness.derivative.apply(stride, values, slope);
        }
    }

    /// The transpose of [`Self::nodal_slopes`].
    #[inline]
    pub(super) fn nodal_divergence(&self, fluxes: &[Lanes], values: &mut [Lanes]) {
        let (this, points) = (&self.stiffness, values.len());
        this.transposed.apply(1, &fluxes[..points], values);
        for (flux, stride) in fluxes.chunks(points).zip(this.strides()).skip(1) {
            this.transposed.add(stride, flux, values);
        }
    }

    /// `output = (α M + β K) input` for any number of components, without boundary conditions.
    /// Returns this rank's share of `input · output`.
    pub(crate) fn apply_helmholtz(&self, alpha: f64, beta: f64, input: &[f64], output: &mut [f64]) -> f64 {
        self.apply_mass(alpha, &self.space.mass, input, output) + self.add_stiffness(beta, input, output)
    }

    /// `output = α mass · input`, with one mass for each node. Returns this rank's share of `input · output`.
    pub(super) fn apply_mass(&self, alpha: f64, mass: &[f64], input: &[f64], output: &mut [f64]) -> f64 {
        let layout = self.space.velocity.with_components(input.len() / self.space.nodes());
        layout.sweep([output], |block, [y]| {
            let x = block.of(input);
            y.iter_mut().zip(x).zip(block.of_nodes(mass)).for_each(|((y, x), m)| *y = alpha * m * x);
            [dot(x, y)]
        })[0]
    }

    /// `output += β K input`. Returns this rank's share of `β input · K input`.
    pub(crate) fn add_stiffness(&self, beta: f64, input: &[f64], output: &mut [f64]) -> f64 {
        let (space, this) = (&self.space, &self.stiffness);
        let points = space.element_nodes();
        let [product] =
            space.assemble(output, [points, space.dim * points], |batch, [values, slopes], scatter| {
                let mut product = 0.0;
                for component in 0..input.len() / space.nodes() {
                    space.restriction.gather(batch, input, component, values);
                    product += this.weigh(space, batch, beta, values, slopes);
                    if space.forms[batch] != Form::Rectangular {
                        self.nodal_divergence(slopes, values);
                    }
                    scatter.add(component, values);
                }
                [product]
            });
        product
    }

    /// `x·Kx` over every `stride`-th batch of each rank, where `x = x₁ + Q x₂` has its two parts in a row.
    pub(crate) fn stiffness_product(&self, parts: &[f64], multiplier: f64, stride: usize) -> f64 {
        let (space, points) = (&self.space, self.space.element_nodes());
        let components = parts.len() / space.nodes() / 2;
        let sizes = [points, space.dim * points];
        space.sum(space.restriction.for_batches(&mut [], sizes, |batch, [values, slopes], _| {
            let mut product = 0.0;
            for component in 0..if batch % stride == 0 { components } else { 0 } {
                space.gather_split(batch, (parts, multiplier), component, values, slopes);
                product += self.stiffness.weigh(space, batch, 1.0, values, slopes);
            }
            [product]
        }))[0]
    }

    /// The exact diagonal of `K`, for each node.
    pub(crate) fn stiffness_diagonal(&self) -> Vec<f64> {
        let (space, this) = (&self.space, &self.stiffness);
        let (dim, side) = (space.dim, space.degree + 1);
        let mut diagonal = vec![0.0; space.nodes()];
        for element in 0..space.elements.len() {
            let metric = this.metric.batch(element / LANES);
            // A basis function has a slope along an axis only on the line through its node.
            let entry = |i: usize, j: usize| {
                let (row, column) = (split_index(i, side), split_index(j, side));
                let mut sum = 0.0;
                for (a, b) in (0..dim).flat_map(|a| (0..dim).map(move |b| (a, b))) {
                    for k in if a == b { 0..side } else { column[a]..column[a] + 1 } {
                        let mut at = row;
                        at[a] = k;
                        if (0..dim).all(|c| c == b || at[c] == column[c]) {
                            let q = at[0] + side * (at[1] + side * at[2]);
                            let slopes = this.matrix[[k, row[a]]] * this.matrix[[at[b], column[b]]];
                            sum += slopes * this.weights[q] * metric.at(q)[pair(a, b)][element % LANES];
                        }
                    }
                }
                sum
            };
            let nodes: Vec<usize> = space.restriction.element(element).collect();
            nodes.iter().enumerate().for_each(|(i, &node)| diagonal[node] += entry(i, i));
            twins(space, element).into_iter().for_each(|(i, j)| diagonal[nodes[i]] += 2.0 * entry(i, j));
        }
        space.join(&mut diagonal);
        diagonal
    }
}

vectorized! {
    /// Turns reference gradients into weighted fluxes, and returns their product.
    fn fluxes<const D: usize>(scale: f64, weights: &[f64], metric: Metric, slopes: &mut [Lanes]) -> f64 {
        let points = weights.len();
        let slopes = &mut slopes[..D * points];
        let mut products = [V::splat(0.0); D];
        for q in 0..points {
            let (tensor, weight) = (&metric.at(q)[..D * (D + 1) / 2], V::splat(scale * weights[q]));
            let mut gradient = [weight; D];
            for a in 0..D {
                gradient[a] = V::load(slopes[a * points + q]);
            }
            for a in 0..D {
                let mut flux = V::load(tensor[pair(a, 0)]) * gradient[0];
                for b in 1..D {
                    flux = V::load(tensor[pair(a, b)]).mul_add(gradient[b], flux);
                }
                flux = flux * weight;
                products[a] = flux.mul_add(gradient[a], products[a]);
                slopes[a * points + q] = flux.store();
            }
        }
        products.iter().flat_map(|product| product.store()).sum()
    }
}

vectorized! {
    /// Replaces a rectangular element's values by the weighted sum of their second derivatives, and
    /// returns the product of the two.
    fn combine<const D: usize>(scale: f64, weights: &[f64], metric: Metric, seconds: &[Lanes], values: &mut [Lanes]) -> f64 {
        let points = weights.len();
        let (seconds, values) = (&seconds[..D * points], &mut values[..points]);
        let mut factors = [V::splat(scale); D];
        for a in 0..D {
            factors[a] = factors[a] * V::load(metric.at(0)[pair(a, a)]);
        }
        let mut product = V::splat(0.0);
        for q in 0..points {
            let mut sum = factors[0] * V::load(seconds[q]);
            for a in 1..D {
                sum = factors[a].mul_add(V::load(seconds[a * points + q]), sum);
            }
            sum = sum * V::splat(weights[q]);
            product = product + sum * V::load(values[q]);
            values[q] = sum.store();
        }
        product.store().iter().sum()
    }
}
