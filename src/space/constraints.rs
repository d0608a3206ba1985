//! Which velocity components the boundary conditions fix.

use super::Space;
use crate::mesh::{Link, format_point};
use crate::{Error, Point, Result};

/// A boundary condition without its data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum BoundaryKind {
    Wall,
    Velocity,
    Symmetry,
    Outflow { backflow: bool },
}

impl BoundaryKind {
    /// Whether it fixes a component of the velocity, on a face with this normal.
    pub fn fixes(self, component: usize, normal: &Point) -> bool {
        match self {
            Self::Wall | Self::Velocity => true,
            Self::Symmetry => normal.iter().all(|x| x.abs() <= normal[component].abs()),
            Self::Outflow { .. } => false,
        }
    }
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
    /// Whether each separate region has no outflow, which leaves its pressure's mean free.
    pub closed: Vec<bool>,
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
        let is_outflow = |link: &Link| matches!(*link, Link::Boundary(b) if matches!(kinds[b], BoundaryKind::Outflow { .. }));
        let mut closed = vec![true; space.regions.count()];
        for (element, &region) in space.regions.of_element.iter().enumerate() {
            closed[region as usize] &= !space.mesh.links(element).iter().any(is_outflow);
        }
        Ok(Self { kinds, fixed, prescribed, closed, len: dim * nodes })
    }

    pub fn any_closed(&self) -> bool {
        self.closed.contains(&true)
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
    let faces = space.face_rules(&space.lobatto, |boundary| kinds[boundary] == BoundaryKind::Symmetry);
    for (boundary, node, (point, normal)) in faces.flat_map(|face| {
        face.nodes.into_iter().zip(face.points).map(move |(node, point)| (face.boundary, node, point))
    }) {
        let size = normal.map(f64::abs);
        let axis = (0..space.dim).max_by(|&a, &b| size[a].total_cmp(&size[b])).unwrap_or(0);
        if (0..space.dim).any(|a| a != axis && size[a] > 1e-7 * size[axis]) {
            return Err(Error::Input(format!(
                "the symmetry boundary `{}` is not normal to a coordinate axis at {}; only such planes are \
                 supported, so rotate the mesh or mesh both halves",
                space.mesh.boundaries()[boundary],
                format_point(&point[..space.dim])
            )));
        }
        fixed[axis * space.nodes() + node] = 1.0;
    }
    Ok(())
}
