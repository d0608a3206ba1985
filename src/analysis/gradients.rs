//! Dissipation, enstrophy and the CFL number, by the velocity's own rule.

use crate::Simulation;
use crate::kernel::plain::split_index;
use crate::kernel::{LANES, Lanes, vectorized};
use crate::space::{BatchShape, Metric};

/// What the velocity's gradient tells of a flow.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// `ν ∫|∇u|²`
    pub dissipation: f64,
    /// `½ ∫|curl u|²`
    pub enstrophy: f64,
    /// The largest `τ Σ |u·∇ξ| / Δξ`, where `Δξ` is the spacing of the nodes.
    /// Explicit convection needs it below about 0.5.
    pub cfl: f64,
}

impl Simulation {
    /// The dissipation, the enstrophy and the CFL number of the current velocity.
    pub fn diagnostics(&self) -> Diagnostics {
        self.diagnose(&self.velocity().0, self.step_size())
    }

    /// The CFL number of a step of length 1 once the boundary data are in place, which a flow at rest does not show by
    /// itself.
    pub(crate) fn starting_cfl_rate(&self) -> f64 {
        self.diagnose(&self.velocity_field().field.with_boundary_data(self.velocity().0.clone()), 1.0).cfl
    }

    fn diagnose(&self, velocity: &[f64], step: f64) -> Diagnostics {
        let (space, shapes, derivative) =
            (self.space(), &self.operators().geometry.shapes, self.operators().geometry.nodal_derivative());
        let (dim, points, nodes) = (space.dim, space.element_nodes(), &space.lobatto.nodes);
        let density = |i: usize| {
            let (low, high) = (i.saturating_sub(1), space.degree.min(i + 1));
            (high - low) as f64 / (nodes[high] - nodes[low])
        };
        let with_densities = |(q, weight)| (weight, split_index(q, nodes.len()).map(density));
        let rule: Vec<_> =
            space.lobatto.tensor_weights(dim).into_iter().enumerate().map(with_densities).collect();
        let mut rates = vec![0.0; space.restriction.batches() * LANES];
        let differentiate = |values: &[Lanes], slopes: &mut [Lanes]| {
            for (k, slope) in slopes.chunks_mut(points).enumerate() {
                derivative.apply(
                    nodes.len().pow((k % dim) as u32),
                    &values[k / dim * points..][..points],
                    slope,
                );
            }
        };
        let sizes = [dim, dim * dim, shapes.width()].map(|count| count * points);
        let sums = space.restriction.for_batches(&mut rates, sizes, |batch, [values, slopes, room], rate| {
            let metric = match shapes.batch(batch) {
                BatchShape::Constant(metric) => metric,
                BatchShape::Curved(offsets) => {
                    differentiate(offsets, slopes);
                    shapes.metric(slopes, room)
                }
            };
            for (c, values) in values.chunks_mut(points).enumerate() {
                space.restriction.gather(batch, velocity, c, values);
            }
            differentiate(values, slopes);
            (if dim == 2 { measure::<2> } else { measure::<3> })(&rule, metric, values, slopes, &mut rate[0])
        });
        let ([gradient, curl], rate) = (space.sum(sums), space.max(rates.into_iter().fold(0.0, f64::max)));
        Diagnostics { dissipation: self.viscosity() * gradient, enstrophy: 0.5 * curl, cfl: step * rate }
    }
}

vectorized! {
    /// Returns `∫|∇u|²` and `∫|curl u|²` over a batch, and raises `rate` to the CFL number per unit step.
    /// The slopes have the shape [component][axis][point].
    fn measure<const D: usize>(rule: &[(f64, [f64; 3])], cofactors: Metric, values: &[Lanes], slopes: &[Lanes], rate: &mut Lanes) -> [f64; 2] {
        let (points, zero) = (rule.len(), V::splat(0.0));
        let (mut gradients, mut curls, mut fastest) = (zero, zero, zero);
        for (q, &(weight, densities)) in rule.iter().enumerate() {
            let entries = &cofactors.at(q)[..=D * D];
            let entry = |a: usize, d: usize| V::load(entries[a * D + d]);
            let mut gradient = [[zero; D]; D];
            let (mut square, mut curl, mut speed) = (zero, zero, zero);
            for c in 0..D {
                let mut along = zero;
                for d in 0..D {
                    for a in 0..D {
                        gradient[c][d] = entry(a, d).mul_add(V::load(slopes[(c * D + a) * points + q]), gradient[c][d]);
                    }
                    square = gradient[c][d].mul_add(gradient[c][d], square);
                    along = entry(c, d).mul_add(V::load(values[d * points + q]), along);
                }
                speed = along.max(zero - along).mul_add(V::splat(densities[c]), speed);
                for d in 0..c {
                    let turn = gradient[c][d] - gradient[d][c];
                    curl = turn.mul_add(turn, curl);
                }
            }
            let inverse_volume = V::load(entries[D * D]);
            let weight = V::splat(weight) * inverse_volume;
            (gradients, curls) = (square.mul_add(weight, gradients), curl.mul_add(weight, curls));
            fastest = fastest.max(speed * inverse_volume);
        }
        *rate = fastest.store();
        [gradients.store().iter().sum(), curls.store().iter().sum()]
    }
}
