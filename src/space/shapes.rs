//! The metric terms of a batch, computed on the fly from its nodes' positions.
//!
//! In 3D, a table of them on the over-integration grid would be ten times as large as the positions.

use super::{Form, Metric, Space, Table};
use crate::kernel::{Lanes, vectorized};

/// The geometry of this rank's elements.
pub(crate) struct Shapes {
    dim: usize,
    table: Table,
}

/// The geometry of one batch.
#[derive(Clone, Copy)]
pub(crate) enum BatchShape<'a> {
    /// The cofactors, with the shape `[reference axis][coordinate]`, and then the inverse determinant.
    Constant(Metric<'a>),
    /// Each node's offset from its element's first node. Shape: `[coordinate][point]`.
    Curved(&'a [Lanes]),
}

impl Shapes {
    pub fn new(space: &Space) -> Self {
        let (dim, points) = (space.dim, space.element_nodes());
        let table = space.table(dim * dim + 1, dim * points, |element, form| {
            if form == Form::Curved {
                let offsets = &space.mesh.element_offsets(space.elements[element], &space.lobatto.nodes);
                return (0..dim).flat_map(|c| offsets.iter().map(move |x| x[c])).collect();
            }
            let jacobian = space.constant_jacobian(&space.element_points(element), form);
            let cofactors = jacobian.cofactors[..dim].iter().flat_map(|row| &row[..dim]).copied();
            cofactors.chain([jacobian.determinant.recip()]).collect()
        });
        Self { dim, table }
    }

    /// The number of entries per point in the `work` of [`Self::metric`].
    pub fn width(&self) -> usize {
        self.dim * self.dim + 1
    }

    pub fn batch(&self, batch: usize) -> BatchShape<'_> {
        let entries = self.table.batch(batch);
        if entries.at(0).len() == self.width() {
            BatchShape::Constant(entries)
        } else {
            BatchShape::Curved(entries.at(0))
        }
    }

    /// Computes the entries of [`BatchShape::Constant`] at each point, in `work`. `gradients` holds `∂x/∂ξ`, with the
    /// shape `[coordinate][axis][point]`.
    pub fn metric<'a>(&self, gradients: &[Lanes], work: &'a mut [Lanes]) -> Metric<'a> {
        (if self.dim == 2 { invert::<2> } else { invert::<3> })(gradients, work);
        Metric::new(work, self.width())
    }
}

vectorized! {
    fn invert<const D: usize>(gradients: &[Lanes], output: &mut [Lanes]) {
        let (points, zero) = (gradients.len() / (D * D), V::splat(0.0));
        for (q, output) in output.chunks_exact_mut(D * D + 1).enumerate() {
            let (mut tangents, mut cofactors) = ([[zero; D]; D], [[zero; D]; D]);
            for k in 0..D * D {
                tangents[k % D][k / D] = V::load(gradients[k * points + q]);
            }
            for a in 0..D {
                let (u, v) = (tangents[(a + 1) % D], tangents[(a + 2) % D]);
                for c in 0..D {
                    let (i, j) = ((c + 1) % D, (c + 2) % D);
                    cofactors[a][c] = if D == 3 { u[i] * v[j] - u[j] * v[i] } else if a == c { u[i] } else { zero - u[i] };
                    output[a * D + c] = cofactors[a][c].store();
                }
            }
            let mut determinant = zero;
            for c in 0..D {
                determinant = tangents[0][c].mul_add(cofactors[0][c], determinant);
            }
            // An unused lane has no volume, and must stay finite.
            output[D * D] = (V::splat(1.0) / determinant.max(V::splat(1e-300))).store();
        }
    }
}
