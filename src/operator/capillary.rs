//! The two terms that couple a phase field and a flow, over-integrated. Each is the negative transpose of the other.

use super::Geometry;
use super::convection::contravariant;
use crate::kernel::{Lanes, Scatter, multiply, vectorized};
use crate::space::{BatchShape, Metric};

/// A phase field less a constant, which changes neither term of a flow without divergence by more than a gradient.
#[derive(Clone, Copy)]
pub(crate) struct Shifted<'a> {
    pub values: &'a [f64],
    pub origin: f64,
}

/// A batch on the fine grid.
struct Fine<'a> {
    phase: &'a [Lanes],
    metric: Metric<'a>,
    /// Room for a scalar at the nodes, for a vector on the fine grid, and for the contractions.
    nodal: &'a mut [Lanes],
    vector: &'a mut [Lanes],
    work: &'a mut [Lanes],
}

impl Geometry {
    /// `output -= (φ w, ∇ψ)`
    pub fn add_phase_transport(&self, phase: Shifted, w: &[f64], output: &mut [f64]) {
        let (space, grid) = (&self.space, &self.convection);
        self.on_fine_grid(phase, -1.0, output, |batch, Fine { phase, metric, nodal, vector, work }, add| {
            for (c, component) in vector.chunks_mut(phase.len()).enumerate() {
                space.restriction.gather(batch, w, c, nodal);
                grid.up.apply(None, nodal, component, work);
                multiply(phase, component);
            }
            (if space.dim == 2 { contravariant::<2> } else { contravariant::<3> })(
                &grid.weights,
                metric,
                vector,
            );
            grid.down.divergence(vector, nodal, work);
            add.add(0, nodal);
        });
    }

    /// `output += scale (φ ∇μ, v)`
    pub fn add_capillary(&self, scale: f64, phase: Shifted, potential: &[f64], output: &mut [f64]) {
        let (space, grid) = (&self.space, &self.convection);
        self.on_fine_grid(phase, scale, output, |batch, Fine { phase, metric, nodal, vector, work }, add| {
            space.restriction.gather(batch, potential, 0, nodal);
            grid.up.gradient(nodal, vector, work);
            (if space.dim == 2 { gradient::<2> } else { gradient::<3> })(
                &grid.weights,
                metric,
                phase,
                vector,
            );
            for (c, component) in vector.chunks(phase.len()).enumerate() {
                grid.down.apply(None, component, nodal, work);
                add.add(c, nodal);
            }
        });
    }

    /// Assembles what `term` makes of each batch, whose phase field it gets times `scale`.
    fn on_fine_grid(
        &self,
        Shifted { values, origin }: Shifted,
        scale: f64,
        output: &mut [f64],
        term: impl Fn(usize, Fine, &mut Scatter) + Sync,
    ) {
        let (space, up) = (&self.space, &self.convection.up);
        let (dim, points, fine) = (space.dim, space.element_nodes(), self.convection.weights.len());
        let sizes = [points, fine, dim * dim * fine, self.shapes.width() * fine, up.work_size()];
        space.assemble(output, sizes, |batch, [nodal, phase, slopes, room, work], scatter| {
            let metric = match self.shapes.batch(batch) {
                BatchShape::Constant(metric) => metric,
                BatchShape::Curved(offsets) => {
                    for (coordinate, tangents) in offsets.chunks(points).zip(slopes.chunks_mut(dim * fine)) {
                        up.gradient(coordinate, tangents, work);
                    }
                    self.shapes.metric(slopes, room)
                }
            };
            space.restriction.gather(batch, values, 0, nodal);
            nodal.as_flattened_mut().iter_mut().for_each(|value| *value = scale * (*value - origin));
            up.apply(None, nodal, phase, work);
            term(batch, Fine { phase, metric, nodal, vector: &mut slopes[..dim * fine], work }, scatter);
            []
        });
    }
}

vectorized! {
    /// Turns a scalar's reference slopes into its gradient, times the weights, the determinant and a factor.
    fn gradient<const D: usize>(weights: &[f64], cofactors: Metric, factors: &[Lanes], slopes: &mut [Lanes]) {
        let points = weights.len();
        let (slopes, factors) = (&mut slopes[..D * points], &factors[..points]);
        for q in 0..points {
            let matrix = &cofactors.at(q)[..D * D];
            let mut weighted = [V::splat(weights[q]) * V::load(factors[q]); D];
            for a in 0..D {
                weighted[a] = weighted[a] * V::load(slopes[a * points + q]);
            }
            for c in 0..D {
                let mut sum = V::load(matrix[c]) * weighted[0];
                for a in 1..D {
                    sum = V::load(matrix[a * D + c]).mul_add(weighted[a], sum);
                }
                slopes[c * points + q] = sum.store();
            }
        }
    }
}
