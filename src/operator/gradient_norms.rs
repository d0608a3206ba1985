//! The norms of a velocity's gradient, by Gauss-Lobatto-Legendre quadrature at its nodes.

use super::Geometry;
use crate::kernel::{Lanes, vectorized};
use crate::space::{BatchShape, Metric};

pub(crate) struct GradientNorms {
    /// `∫|∇u|²` and `∫|curl u|²`.
    pub gradient_squared: f64,
    pub curl_squared: f64,
    /// `∫|∇u|` and `∫|∇·u|`.
    pub gradient: f64,
    pub divergence: f64,
}

impl GradientNorms {
    /// `∫|∇·u| / ∫|∇u|`. Squares would let a singular corner stand for the whole flow.
    pub fn underresolution(&self) -> f64 {
        self.divergence / self.gradient.max(f64::MIN_POSITIVE)
    }
}

impl Geometry {
    pub(crate) fn gradient_norms(&self, velocity: &[f64]) -> GradientNorms {
        let (space, shapes) = (&self.space, &self.shapes);
        let (dim, points) = (space.dim, space.element_nodes());
        let weights = space.lobatto.tensor_weights(dim);
        let sizes = [dim, dim * dim, shapes.width()].map(|count| count * points);
        let sums =
            space.restriction.for_batches(&mut [], sizes, |batch, [values, derivatives, workspace], _| {
                let metric = self.batch_metric(batch, derivatives, workspace);
                let components = values.chunks_mut(points).zip(derivatives.chunks_mut(dim * points));
                for (c, (values, derivatives)) in components.enumerate() {
                    space.restriction.gather(batch, velocity, c, values);
                    self.reference_gradient(values, derivatives);
                }
                (if dim == 2 { measure::<2> } else { measure::<3> })(&weights, metric, derivatives)
            });
        let [gradient_squared, curl_squared, gradient, divergence] = space.sum(sums);
        GradientNorms { gradient_squared, curl_squared, gradient, divergence }
    }

    /// The metric terms of a batch at its nodes. Those of curved elements are made in the workspace, from the derivatives
    /// of their shape.
    pub(super) fn batch_metric<'a>(
        &'a self,
        batch: usize,
        derivatives: &mut [Lanes],
        workspace: &'a mut [Lanes],
    ) -> Metric<'a> {
        let (dim, points) = (self.space.dim, self.space.element_nodes());
        match self.shapes.batch(batch) {
            BatchShape::Constant(metric) => metric,
            BatchShape::Curved(offsets) if self.space.extruded[batch] => {
                let [_, side, plane] = self.stiffness.strides();
                for (offsets, tangents) in offsets.chunks(points).zip(derivatives.chunks_mut(3 * plane)) {
                    self.stiffness.derivative.apply(1, &offsets[..plane], tangents);
                    self.stiffness.derivative.apply(side, &offsets[..plane], &mut tangents[plane..]);
                    tangents[2 * plane..].fill(offsets[points - plane].map(|offset| 0.5 * offset));
                }
                self.shapes
                    .metric(&derivatives[..9 * plane], &mut workspace[..self.shapes.width() * plane])
                    .repeated()
            }
            BatchShape::Curved(offsets) => {
                for (offsets, derivatives) in offsets.chunks(points).zip(derivatives.chunks_mut(dim * points))
                {
                    self.reference_gradient(offsets, derivatives);
                }
                self.shapes.metric(derivatives, workspace)
            }
        }
    }
}

vectorized! {
    /// Returns `∫|∇u|²`, `∫|curl u|²`, `∫|∇u|` and `∫|∇·u|` over a batch. `derivatives` holds those of the velocity along the
    /// reference axes. Shape: `[component][axis][point]`.
    fn measure<const D: usize>(weights: &[f64], cofactors: Metric, derivatives: &[Lanes]) -> [f64; 4] {
        let (points, zero) = (weights.len(), V::splat(0.0));
        let (mut gradients, mut curls, mut lengths, mut divergences) = (zero, zero, zero, zero);
        for ((q, &weight), entries) in weights.iter().enumerate().zip(cofactors.each()) {
            let entries = &entries[..=D * D];
            let entry = |a: usize, d: usize| V::load(entries[a * D + d]);
            let mut gradient = [[zero; D]; D];
            let (mut square, mut curl, mut divergence) = (zero, zero, zero);
            for c in 0..D {
                for d in 0..D {
                    for a in 0..D {
                        gradient[c][d] = entry(a, d).mul_add(V::load(derivatives[(c * D + a) * points + q]), gradient[c][d]);
                    }
                    square = gradient[c][d].mul_add(gradient[c][d], square);
                }
                divergence = divergence + gradient[c][c];
                for d in 0..c {
                    let vorticity = gradient[c][d] - gradient[d][c];
                    curl = vorticity.mul_add(vorticity, curl);
                }
            }
            lengths = square.sqrt().mul_add(V::splat(weight), lengths);
            divergences = divergence.max(zero - divergence).mul_add(V::splat(weight), divergences);
            let weight = V::splat(weight) * V::load(entries[D * D]);
            (gradients, curls) = (square.mul_add(weight, gradients), curl.mul_add(weight, curls));
        }
        [gradients, curls, lengths, divergences].map(|sums| sums.store().iter().sum())
    }
}
