//! Which velocity components the boundary conditions fix.

use super::Space;
use crate::mesh::format_point;
use crate::{Error, Point, Result};

/// A boundary condition without its data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum BoundaryKind {
    Wall,
    Velocity,
    Symmetry,
    Outflow { backflow: bool },
}

/// The boundary conditions, node by node.
///
/// Where conditions meet, a wall wins over a velocity, and both win over the others. Of two velocities,
/// the one on the mesh's earlier boundary wins.
pub(crate) struct Constraints {
    /// The kind of each boundary of the mesh.
    pub kinds: Vec<BoundaryKind>,
    /// The fixed entries of a velocity vector, ascending.
    pub fixed: Vec<usize>,
    /// The nodes that take data, each with the boundary that gives it.
    pub prescribed: Vec<(usize, usize)>,
    len: usize,
}

impl Constraints {
    pub fn new(space: &Space, kinds: Vec<BoundaryKind>) -> Result<Self> {
        let (dim, nodes) = (space.dim, space.nodes());
        let mut fixed = vec![0.0; dim * nodes];
        space.agree(mark_symmetries(space, &kinds, &mut fixed))?;
        space.join(&mut fixed);
        let mut taken = vec![false; nodes];
        let mut prescribed = Vec::new();
        for kind in [BoundaryKind::Wall, BoundaryKind::Velocity] {
            for boundary in (0..kinds.len()).filter(|&boundary| kinds[boundary] == kind) {
                for (node, _) in space.boundary_normals(|b| b == boundary) {
                    if !std::mem::replace(&mut taken[node], true) && kind == BoundaryKind::Velocity {
                        prescribed.push((node, boundary));
                    }
                }
            }
        }
        let fixed = (0..dim * nodes).filter(|&entry| fixed[entry] > 0.0 || taken[entry % nodes]).collect();
        Ok(Self { kinds, fixed, prescribed, len: dim * nodes })
    }

    /// Whether the domain has no outflow, which leaves the pressure's mean free.
    pub fn closed(&self) -> bool {
        !self.kinds.iter().any(|kind| matches!(kind, BoundaryKind::Outflow { .. }))
    }

    /// Zeroes the fixed entries of any number of components, which may span several velocity vectors.
    pub fn clear(&self, vectors: &mut [f64]) {
        for vector in vectors.chunks_mut(self.len) {
            let present = &self.fixed[..self.fixed.partition_point(|&entry| entry < vector.len())];
            present.iter().for_each(|&entry| vector[entry] = 0.0);
        }
    }

    /// A checksum of which components each boundary fixes.
    pub fn checksum(&self) -> u32 {
        let code = |kind: &BoundaryKind| match kind {
            BoundaryKind::Wall | BoundaryKind::Velocity => 0,
            BoundaryKind::Symmetry => 1,
            BoundaryKind::Outflow { .. } => 2,
        };
        crc32fast::hash(&self.kinds.iter().map(code).collect::<Vec<u8>>())
    }
}

/// Marks the normal component on symmetry boundaries, which must be normal to a coordinate axis.
fn mark_symmetries(space: &Space, kinds: &[BoundaryKind], fixed: &mut [f64]) -> Result<()> {
    for point in space.surface.iter().filter(|point| kinds[point.boundary] == BoundaryKind::Symmetry) {
        let size = point.normal.map(f64::abs);
        let axis = (0..space.dim).max_by(|&a, &b| size[a].total_cmp(&size[b])).unwrap_or(0);
        if (0..space.dim).any(|a| a != axis && size[a] > 1e-7 * size[axis]) {
            return Err(Error::Input(format!(
                "the symmetry boundary `{}` is not normal to a coordinate axis at {}; only such planes are \
                 supported, so rotate the mesh or mesh both halves",
                space.mesh.boundaries()[point.boundary],
                format_point(&space.points[point.node][..space.dim])
            )));
        }
        fixed[axis * space.nodes() + point.node] = 1.0;
    }
    Ok(())
}

impl Space {
    /// The nodes of the chosen boundaries, with their weighted normals summed over all faces and ranks.
    pub fn boundary_normals(&self, chosen: impl Fn(usize) -> bool) -> Vec<(usize, Point)> {
        let nodes = self.nodes();
        // The last component counts faces, since the normals of a thin plate cancel.
        let mut sums = vec![0.0; 4 * nodes];
        for point in self.surface.iter().filter(|point| chosen(point.boundary)) {
            (0..3).for_each(|c| sums[c * nodes + point.node] += point.normal[c]);
            sums[3 * nodes + point.node] = 1.0;
        }
        self.join(&mut sums);
        let on_boundary = (0..nodes).filter(|node| sums[3 * nodes + node] > 0.0);
        on_boundary.map(|node| (node, [0, 1, 2].map(|c| sums[c * nodes + node]))).collect()
    }
}
