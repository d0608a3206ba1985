//! The advective form `c(w; x) = ((w·∇)x, v)` for the velocity and the magnetic field, over-integrated.
//!
//! One pass serves both, so they share the metric terms on the fine grid.

use super::planes::{FineGrid, Room, Stacks};
use super::{Convected, Geometry};
use crate::kernel::{Lanes, Scatter, cleared, vectorized};
use crate::space::{BatchShape, Form, Metric};

impl Geometry {
    /// What the chosen batches give to the terms of the vectors.
    pub(super) fn advect(
        &self,
        fields: Convected,
        output: &mut [f64],
        chosen: impl Fn(usize) -> bool + Sync,
    ) {
        let FineGrid { dim, halfway, fine, stack, .. } = self.advection;
        let carriers = dim * fields.carriers().count();
        let sizes = [
            self.space.element_nodes(),
            (carriers + dim) * stack,
            (carriers + dim) * stack,
            carriers * halfway,
            halfway,
            carriers * fine,
            dim * dim * fine,
            self.shapes.width() * fine,
        ];
        self.space.assemble_onto(output, cleared, sizes, |batch, scratch, scatter| {
            if chosen(batch) {
                self.advect_batch(batch, fields, scratch, scatter);
            }
            []
        });
    }

    /// The stacks hold the components of the vectors, and after them the coordinates of a curved batch.
    fn advect_batch(
        &self,
        batch: usize,
        fields: Convected,
        scratch: &mut [&mut [Lanes]; 8],
        scatter: &mut Scatter,
    ) {
        let [nodal, values, rises, halfways, spare, carriers, slopes, metric_room] = scratch;
        let (form, shape) = (self.space.forms[batch], self.shapes.batch(batch));
        let grid = if form == Form::Curved { &self.advection } else { &self.affine_advection };
        let (dim, mut stacks) = (grid.dim, Stacks { grid, values, rises });
        let vectors = dim * fields.carriers().count();
        let room = &mut Room {
            halfways: &mut halfways[..vectors * grid.halfway],
            spare: &mut spare[..grid.halfway],
            slopes: &mut slopes[..dim * dim * grid.fine],
        };
        let carriers = &mut carriers[..vectors * grid.fine];
        for (k, (field, c)) in fields.components().enumerate() {
            self.space.restriction.gather(batch, field, c, nodal);
            stacks.load(k, nodal);
        }
        if let BatchShape::Curved(offsets) = shape {
            (0..dim).for_each(|c| stacks.load(vectors + c, &offsets[c * nodal.len()..][..nodal.len()]));
        }
        for (plane, weights) in grid.weights.chunks(grid.fine).enumerate() {
            let metric = match shape {
                BatchShape::Constant(metric) => metric,
                BatchShape::Curved(_) => {
                    let halfway = &mut room.halfways[..grid.halfway];
                    for (coordinate, tangents) in (vectors..).zip(room.slopes.chunks_mut(dim * grid.fine)) {
                        stacks.refine(coordinate, plane, halfway);
                        stacks.differentiate(coordinate, plane, halfway, room.spare, tangents);
                    }
                    self.shapes.metric(room.slopes, metric_room)
                }
            };
            // A carrier is w or b along the reference axes, times the weights.
            (0..vectors).for_each(|k| stacks.refine(k, plane, &mut room.halfways[k * grid.halfway..]));
            grid.up.value.apply(grid.side, room.halfways, carriers);
            for carrier in carriers.chunks_mut(dim * grid.fine) {
                match (form, dim) {
                    (Form::Rectangular, _) => stretch(dim, weights, metric, carrier),
                    (_, 2) => contravariant::<2>(weights, metric, carrier),
                    _ => contravariant::<3>(weights, metric, carrier),
                }
            }
            stacks.convect_vectors(plane, carriers, room);
        }
        (0..vectors).for_each(|k| stacks.unload(k, nodal, scatter));
    }
}

vectorized! {
    /// Turns a velocity into its weighted components along the reference axes.
    fn contravariant<const D: usize>(weights: &[f64], cofactors: Metric, velocity: &mut [Lanes]) {
        let points = weights.len();
        let velocity = &mut velocity[..D * points];
        for q in 0..points {
            let matrix = &cofactors.at(q)[..D * D];
            let mut weighted = [V::splat(weights[q]); D];
            for c in 0..D {
                weighted[c] = weighted[c] * V::load(velocity[c * points + q]);
            }
            for a in 0..D {
                let mut sum = V::load(matrix[a * D]) * weighted[0];
                for c in 1..D {
                    sum = V::load(matrix[a * D + c]).mul_add(weighted[c], sum);
                }
                velocity[a * points + q] = sum.store();
            }
        }
    }
}

vectorized! {
    /// [`contravariant`] on rectangular elements.
    fn stretch(dim: usize, weights: &[f64], cofactors: Metric, velocity: &mut [Lanes]) {
        for (c, component) in velocity.chunks_mut(weights.len()).enumerate() {
            let cofactor = V::load(cofactors.at(0)[c * dim + c]);
            for (value, &weight) in component.iter_mut().zip(weights) {
                *value = (cofactor * (V::splat(weight) * V::load(*value))).store();
            }
        }
    }
}
