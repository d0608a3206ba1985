//! The advective form `c(w; x) = ((w·∇)x, v)` for the velocity and the magnetic field, over-integrated.
//!
//! One pass serves both, so they share the metric terms on the fine grid.

use super::dealiasing::{FineGrid, PlaneStacks, PlaneWorkspace};
use super::{Convected, Geometry};
use crate::kernel::{Lanes, Scatter, cleared, vectorized};
use crate::space::{BatchShape, Form, Metric};

impl Geometry {
    /// Sets `output` to the chosen batches' part of the convection of the vectors.
    pub(super) fn advect(
        &self,
        fields: Convected,
        output: &mut [f64],
        chosen: &(dyn Fn(usize) -> bool + Sync),
    ) {
        let FineGrid { dim, half_fine, fine, stack, .. } = self.advection;
        let components = dim * fields.vectors().count();
        let sizes = [
            self.space.element_nodes(),
            (components + dim) * stack,
            (components + dim) * stack,
            components * half_fine,
            half_fine,
            components * fine,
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

    /// Convects one batch. The stacks hold the components of the vectors, and after them the coordinates of a curved batch.
    fn advect_batch(
        &self,
        batch: usize,
        fields: Convected,
        scratch: &mut [&mut [Lanes]; 8],
        scatter: &mut Scatter,
    ) {
        let [
            nodal,
            values,
            z_derivatives,
            half_fine_planes,
            spare,
            contravariant,
            gradients,
            metric_workspace,
        ] = scratch;
        let (form, shape) = (self.space.forms[batch], self.shapes.batch(batch));
        let grid = if form == Form::Curved { &self.advection } else { &self.affine_advection };
        let (dim, mut stacks) = (grid.dim, PlaneStacks { grid, values, z_derivatives });
        let vectors = dim * fields.vectors().count();
        let workspace = &mut PlaneWorkspace {
            half_fine_planes: &mut half_fine_planes[..vectors * grid.half_fine],
            spare: &mut spare[..grid.half_fine],
            gradients: &mut gradients[..dim * dim * grid.fine],
        };
        let contravariant = &mut contravariant[..vectors * grid.fine];
        for (k, (field, c)) in fields.components().enumerate() {
            self.space.restriction.gather(batch, field, c, nodal);
            stacks.load(k, nodal);
        }
        if let BatchShape::Curved(offsets) = shape {
            let load =
                if self.space.extruded[batch] { PlaneStacks::load_extruded } else { PlaneStacks::load };
            (0..dim).for_each(|c| load(&mut stacks, vectors + c, &offsets[c * nodal.len()..][..nodal.len()]));
        }
        for (plane, weights) in grid.weights.chunks(grid.fine).enumerate() {
            let metric = match shape {
                BatchShape::Constant(metric) => metric,
                BatchShape::Curved(_) if plane > 0 && self.space.extruded[batch] => {
                    Metric::new(metric_workspace, self.shapes.width())
                }
                BatchShape::Curved(_) => {
                    let half_fine = &mut workspace.half_fine_planes[..grid.half_fine];
                    for (coordinate, tangents) in
                        (vectors..).zip(workspace.gradients.chunks_mut(dim * grid.fine))
                    {
                        stacks.refine(coordinate, plane, half_fine);
                        stacks.differentiate(coordinate, plane, half_fine, workspace.spare, tangents);
                    }
                    self.shapes.metric(workspace.gradients, metric_workspace)
                }
            };
            // The contravariant components of w and b, times the quadrature weights.
            (0..vectors)
                .for_each(|k| stacks.refine(k, plane, &mut workspace.half_fine_planes[k * grid.half_fine..]));
            grid.up.value.apply(grid.side, workspace.half_fine_planes, contravariant);
            for vector in contravariant.chunks_mut(dim * grid.fine) {
                match (form, dim) {
                    (Form::Rectangular, _) => to_contravariant_diagonal(dim, weights, metric, vector),
                    (_, 2) => to_contravariant::<2>(weights, metric, vector),
                    _ => to_contravariant::<3>(weights, metric, vector),
                }
            }
            stacks.convect_vectors(plane, contravariant, workspace);
        }
        (0..vectors).for_each(|k| stacks.unload(k, nodal, scatter));
    }
}

vectorized! {
    /// Turns a velocity into its weighted contravariant components, `weight · (J∇ξᵃ)·u`.
    fn to_contravariant<const D: usize>(weights: &[f64], cofactors: Metric, velocity: &mut [Lanes]) {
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
    /// [`to_contravariant`] on rectangular elements, whose cofactor matrix is diagonal.
    fn to_contravariant_diagonal(dim: usize, weights: &[f64], cofactors: Metric, velocity: &mut [Lanes]) {
        for (c, component) in velocity.chunks_mut(weights.len()).enumerate() {
            let cofactor = V::load(cofactors.at(0)[c * dim + c]);
            for (value, &weight) in component.iter_mut().zip(weights) {
                *value = (cofactor * (V::splat(weight) * V::load(*value))).store();
            }
        }
    }
}
