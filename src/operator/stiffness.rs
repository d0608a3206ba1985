//! The stiffness `K` and the Helmholtz operator `α M + β K`, by the velocity's own Gauss-Lobatto-Legendre rule.

use super::Geometry;
use crate::basis::derivative;
use crate::kernel::{Block, Contraction, LANES, Lanes, Scatter, dot, vectorized};
use crate::space::{Form, Metric, Space, Table};
use ndarray::Array2;

/// The entries of a symmetric tensor. The first three serve in 2D.
pub(crate) const PAIRS: [(usize, usize); 6] = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)];

pub(super) const fn pair(a: usize, b: usize) -> usize {
    if a < b { b * (b + 1) / 2 + a } else { a * (a + 1) / 2 + b }
}

pub(super) struct Stiffness {
    pub matrix: Array2<f64>,
    pub derivative: Contraction,
    pub transposed: Contraction,
    /// The 1D stiffness, with each row divided by its weight.
    pub second: Contraction,
    pub weights: Vec<f64>,
    /// The determinant times `∇ξ_a · ∇ξ_b`, in the order of [`PAIRS`].
    pub metric: Table,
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
            metric: space.tabulate(space.dim * (space.dim + 1) / 2, true, |jacobian, k| {
                let (a, b) = (jacobian.cofactors[PAIRS[k].0], jacobian.cofactors[PAIRS[k].1]);
                (0..3).map(|c| a[c] * b[c]).sum::<f64>() / jacobian.determinant
            }),
        }
    }

    pub fn strides(&self) -> [usize; 3] {
        let side = self.matrix.nrows();
        [1, side, side * side]
    }

    /// The scratch of [`Self::apply`], with the values first.
    fn scratch(&self, space: &Space) -> [usize; 3] {
        [space.element_nodes(), space.element_nodes(), 2 * self.strides()[2]]
    }

    /// Turns one component `x` of a batch into `β Kx`, and returns `β x·Kx`.
    ///
    /// It takes a plane at a time, so that only the derivatives across the planes leave the first-level cache.
    #[inline]
    fn apply(
        &self,
        form: Form,
        metric: Metric,
        beta: f64,
        [values, along_z, derivatives]: &mut [&mut [Lanes]; 3],
    ) -> f64 {
        let ([_, side, plane], rectangular) = (self.strides(), form == Form::Rectangular);
        let (matrix, is_3d) =
            (if rectangular { &self.second } else { &self.derivative }, values.len() > plane);
        if is_3d {
            matrix.apply(plane, values, along_z);
        }
        let mut products = [0.0; LANES];
        let planes = values.chunks_mut(plane).zip(along_z.chunks_mut(plane)).zip(self.weights.chunks(plane));
        for (k, ((values, along_z), weights)) in planes.enumerate() {
            let (along_x, along_y) = derivatives.split_at_mut(plane);
            matrix.apply(1, values, along_x);
            matrix.apply(side, values, along_y);
            if rectangular {
                let kernel = if is_3d { combine::<3> } else { combine::<2> };
                kernel(beta, weights, metric, [along_x, along_y, along_z], values, &mut products);
            } else {
                let kernel = if is_3d { fluxes::<3> } else { fluxes::<2> };
                kernel(beta, weights, metric.from(k * plane), [along_x, along_y, along_z], &mut products);
                self.transposed.apply(1, along_x, values);
                self.transposed.add(side, along_y, values);
            }
        }
        if is_3d && !rectangular {
            self.transposed.add(plane, along_z, values);
        }
        products.iter().sum()
    }
}

impl Geometry {
    /// A scalar's derivatives along the reference axes at the nodes of a batch. Shape: `[axis][point]`.
    #[inline]
    pub(super) fn reference_gradient(&self, values: &[Lanes], derivatives: &mut [Lanes]) {
        for (derivative, stride) in derivatives.chunks_mut(values.len()).zip(self.stiffness.strides()) {
            self.stiffness.derivative.apply(stride, values, derivative);
        }
    }

    /// The transpose of [`Self::reference_gradient`].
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
        let (space, sizes) = (&self.space, self.stiffness.scratch(&self.space));
        space.assemble_onto(
            output,
            #[inline(always)]
            |block, y| inertia(alpha, &space.mass, input, block, y),
            sizes,
            |batch, scratch, scatter| self.add_batch(beta, input, batch, scratch, scatter),
        )[0]
    }

    /// `output += β K input`. Returns this rank's share of `β input · K input`.
    pub(crate) fn add_stiffness(&self, beta: f64, input: &[f64], output: &mut [f64]) -> f64 {
        self.add_stiffness_where(beta, input, output, &|_| true)
    }

    /// [`Self::add_stiffness`] over the chosen batches only.
    pub(crate) fn add_stiffness_where(
        &self,
        beta: f64,
        input: &[f64],
        output: &mut [f64],
        chosen: &(dyn Fn(usize) -> bool + Sync),
    ) -> f64 {
        self.space.assemble(output, self.stiffness.scratch(&self.space), |batch, scratch, scatter| {
            if chosen(batch) { self.add_batch(beta, input, batch, scratch, scatter) } else { [0.0] }
        })[0]
    }

    /// Shows `add` each node of a batch's elements, with that element's part of `Kx` for a scalar x.
    pub(crate) fn visit_stiffness(&self, scalar: &[f64], batch: usize, mut add: impl FnMut(usize, f64)) {
        let (space, mut arrays) =
            (&self.space, self.stiffness.scratch(&self.space).map(|len| vec![[0.0; LANES]; len]));
        space.restriction.gather(batch, scalar, 0, &mut arrays[0]);
        let scratch = &mut arrays.each_mut().map(|array| &mut array[..]);
        self.stiffness.apply(space.forms[batch], self.stiffness.metric.batch(batch), 1.0, scratch);
        for element in batch * LANES..space.elements.len().min((batch + 1) * LANES) {
            space
                .restriction
                .element(element)
                .zip(&arrays[0])
                .for_each(|(node, lanes)| add(node, lanes[element % LANES]));
        }
    }

    fn add_batch(
        &self,
        beta: f64,
        input: &[f64],
        batch: usize,
        scratch: &mut [&mut [Lanes]; 3],
        scatter: &mut Scatter,
    ) -> [f64; 1] {
        let (space, metric) = (&self.space, self.stiffness.metric.batch(batch));
        let of_component = |c: usize| {
            space.restriction.gather(batch, input, c, scratch[0]);
            let product = self.stiffness.apply(space.forms[batch], metric, beta, scratch);
            scatter.add(c, scratch[0]);
            product
        };
        [(0..input.len() / space.nodes()).map(of_component).sum()]
    }

    /// `x·Kx` over every `stride`-th batch of each rank.
    pub(crate) fn stiffness_product(&self, x: &[f64], stride: usize) -> f64 {
        let (space, this) = (&self.space, &self.stiffness);
        space.sum(space.restriction.for_batches(&mut [], this.scratch(space), |batch, scratch, _| {
            let mut product = 0.0;
            for c in 0..if batch % stride == 0 { x.len() / space.nodes() } else { 0 } {
                space.restriction.gather(batch, x, c, scratch[0]);
                product += this.apply(space.forms[batch], this.metric.batch(batch), 1.0, scratch);
            }
            [product]
        }))[0]
    }
}

/// `y = α mass · input` on one block, with one mass for each node. Returns its share of `input · y`.
#[inline(always)]
pub(super) fn inertia(alpha: f64, mass: &[f64], input: &[f64], block: Block, y: &mut [f64]) -> [f64; 1] {
    if alpha == 0.0 {
        y.fill(0.0);
        return [0.0];
    }
    let x = block.of(input);
    y.iter_mut().zip(x).zip(block.of_nodes(mass)).for_each(|((y, x), m)| *y = alpha * m * x);
    [dot(x, y)]
}

vectorized! {
    /// Turns reference gradients into weighted fluxes, and adds `flux · gradient` to `sums`.
    fn fluxes<const D: usize>(scale: f64, weights: &[f64], metric: Metric, derivatives: [&mut [Lanes]; 3], sums: &mut Lanes) {
        let (points, [x, y, z]) = (weights.len(), derivatives);
        let derivatives = [&mut x[..points], &mut y[..points], &mut z[..points]];
        let mut products = [V::splat(0.0); D];
        for q in 0..points {
            let (tensor, weight) = (&metric.at(q)[..D * (D + 1) / 2], V::splat(scale * weights[q]));
            let mut gradient = [weight; D];
            for a in 0..D {
                gradient[a] = V::load(derivatives[a][q]);
            }
            for a in 0..D {
                let mut flux = V::load(tensor[pair(a, 0)]) * gradient[0];
                for b in 1..D {
                    flux = V::load(tensor[pair(a, b)]).mul_add(gradient[b], flux);
                }
                flux = flux * weight;
                products[a] = flux.mul_add(gradient[a], products[a]);
                derivatives[a][q] = flux.store();
            }
        }
        *sums = products.into_iter().fold(V::load(*sums), |sum, product| sum + product).store();
    }
}

vectorized! {
    /// Replaces a rectangular element's values by the weighted sum of their second derivatives, and
    /// adds the products of the old and the new values to `sums`.
    fn combine<const D: usize>(scale: f64, weights: &[f64], metric: Metric, seconds: [&[Lanes]; 3], values: &mut [Lanes], sums: &mut Lanes) {
        let (points, [x, y, z]) = (weights.len(), seconds);
        let (seconds, values) = ([&x[..points], &y[..points], &z[..points]], &mut values[..points]);
        let mut factors = [V::splat(scale); D];
        for a in 0..D {
            factors[a] = factors[a] * V::load(metric.at(0)[pair(a, a)]);
        }
        let mut product = V::load(*sums);
        for q in 0..points {
            let mut sum = factors[0] * V::load(seconds[0][q]);
            for a in 1..D {
                sum = factors[a].mul_add(V::load(seconds[a][q]), sum);
            }
            sum = sum * V::splat(weights[q]);
            product = sum.mul_add(V::load(values[q]), product);
            values[q] = sum.store();
        }
        *sums = product.store();
    }
}
