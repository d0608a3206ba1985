//! The norms of a velocity's gradient, and its CFL number, by Gauss-Lobatto-Legendre quadrature at its nodes.

use super::Geometry;
use crate::kernel::plain::split_index;
use crate::kernel::{LANES, Lanes, vectorized};
use crate::space::{BatchShape, Metric};

pub(crate) struct GradientNorms {
    /// `∫|∇u|²` and `∫|curl u|²`.
    pub gradient_squared: f64,
    pub curl_squared: f64,
    /// `∫|∇u|` and `∫|∇·u|`.
    pub gradient: f64,
    pub divergence: f64,
    /// The CFL number of a step of length 1.
    pub cfl_rate: f64,
}

impl GradientNorms {
    /// `∫|∇·u| / ∫|∇u|`. Squares would let a singular corner stand for the whole flow.
    pub fn underresolution(&self) -> f64 {
        self.divergence / self.gradient.max(f64::MIN_POSITIVE)
    }
}

impl Geometry {
    /// The norms of `velocity`. A magnetic field adds the speed of its Alfvén field_values to the CFL number.
    pub(crate) fn gradient_norms(&self, velocity: &[f64], magnetic: Option<&[f64]>) -> GradientNorms {
        let (space, shapes) = (&self.space, &self.shapes);
        let (dim, points, nodes) = (space.dim, space.element_nodes(), &space.lobatto.nodes);
        let inverse_spacing = |i: usize| {
            let (low, high) = (i.saturating_sub(1), space.degree.min(i + 1));
            (high - low) as f64 / (nodes[high] - nodes[low])
        };
        let with_spacings = |(q, weight)| (weight, split_index(q, nodes.len()).map(inverse_spacing));
        let rule: Vec<_> =
            space.lobatto.tensor_weights(dim).into_iter().enumerate().map(with_spacings).collect();
        let mut rates = vec![0.0; space.restriction.batches() * LANES];
        let differentiate = |values: &[Lanes], derivatives: &mut [Lanes]| {
            for (values, derivatives) in values.chunks(points).zip(derivatives.chunks_mut(dim * points)) {
                self.reference_gradient(values, derivatives);
            }
        };
        let sizes = [dim, magnetic.map_or(0, |_| dim), dim * dim, shapes.width()].map(|count| count * points);
        let sums = space.restriction.for_batches(
            &mut rates,
            sizes,
            |batch, [values, field_values, derivatives, workspace], rate| {
                let metric = match shapes.batch(batch) {
                    BatchShape::Constant(metric) => metric,
                    BatchShape::Curved(offsets) => {
                        differentiate(offsets, derivatives);
                        shapes.metric(derivatives, workspace)
                    }
                };
                for (field, values) in
                    [(velocity, &mut **values), (magnetic.unwrap_or_default(), field_values)]
                {
                    for (c, values) in values.chunks_mut(points).enumerate() {
                        space.restriction.gather(batch, field, c, values);
                    }
                }
                differentiate(values, derivatives);
                (if dim == 2 { measure::<2> } else { measure::<3> })(
                    &rule,
                    metric,
                    [values, field_values],
                    derivatives,
                    &mut rate[0],
                )
            },
        );
        let [gradient_squared, curl_squared, gradient, divergence] = space.sum(sums);
        GradientNorms {
            gradient_squared,
            curl_squared,
            gradient,
            divergence,
            cfl_rate: space.max(rates.into_iter().fold(0.0, f64::max)),
        }
    }
}

vectorized! {
    /// Returns `∫|∇u|²`, `∫|curl u|²`, `∫|∇u|` and `∫|∇·u|` over a batch, and raises `rate` to the CFL number per unit step.
    /// `values` holds the velocity, and the magnetic field or nothing. `derivatives` holds those of the velocity along the
    /// reference axes. Shape: `[component][axis][point]`.
    fn measure<const D: usize>(rule: &[(f64, [f64; 3])], cofactors: Metric, values: [&[Lanes]; 2], derivatives: &[Lanes], rate: &mut Lanes) -> [f64; 4] {
        let (points, zero, [values, field_values]) = (rule.len(), V::splat(0.0), values);
        let (mut gradients, mut curls, mut fastest) = (zero, zero, zero);
        let (mut lengths, mut divergences) = (zero, zero);
        for (q, &(weight, inverse_spacings)) in rule.iter().enumerate() {
            let entries = &cofactors.at(q)[..=D * D];
            let entry = |a: usize, d: usize| V::load(entries[a * D + d]);
            let mut gradient = [[zero; D]; D];
            let (mut square, mut curl, mut speed, mut divergence) = (zero, zero, zero, zero);
            for c in 0..D {
                let mut along = zero;
                for d in 0..D {
                    for a in 0..D {
                        gradient[c][d] = entry(a, d).mul_add(V::load(derivatives[(c * D + a) * points + q]), gradient[c][d]);
                    }
                    square = gradient[c][d].mul_add(gradient[c][d], square);
                    along = entry(c, d).mul_add(V::load(values[d * points + q]), along);
                }
                speed = along.max(zero - along).mul_add(V::splat(inverse_spacings[c]), speed);
                divergence = divergence + gradient[c][c];
                for d in 0..c {
                    let vorticity = gradient[c][d] - gradient[d][c];
                    curl = vorticity.mul_add(vorticity, curl);
                }
            }
            for a in 0..if field_values.is_empty() { 0 } else { D } {
                let mut along = zero;
                for d in 0..D {
                    along = entry(a, d).mul_add(V::load(field_values[d * points + q]), along);
                }
                speed = along.max(zero - along).mul_add(V::splat(inverse_spacings[a]), speed);
            }
            lengths = square.sqrt().mul_add(V::splat(weight), lengths);
            divergences = divergence.max(zero - divergence).mul_add(V::splat(weight), divergences);
            let inverse_volume = V::load(entries[D * D]);
            let weight = V::splat(weight) * inverse_volume;
            (gradients, curls) = (square.mul_add(weight, gradients), curl.mul_add(weight, curls));
            fastest = fastest.max(speed * inverse_volume);
        }
        *rate = fastest.store();
        [gradients, curls, lengths, divergences].map(|sums| sums.store().iter().sum())
    }
}
