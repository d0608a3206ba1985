//! Connectivity: the vertices, edges and faces that elements share, and their relative orientation.

use super::{Link, Mesh, face_nodes};
use crate::kernel::plain::split_index;

/// A point of a tensor grid in an element, by its index along each axis. It may lie past a face.
pub(crate) type GridPoint = (usize, [isize; 3]);

impl Mesh {
    /// A checksum of which faces are joined to which. Checkpoints store it, so it must not change.
    pub(crate) fn connectivity_checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for link in self.links.iter() {
            let code = if let Link::Neighbour { element, face, .. } = *link {
                8 * element as u64 + u64::from(face)
            } else {
                u64::MAX
            };
            hasher.update(&code.to_le_bytes());
        }
        hasher.finalize()
    }

    /// Continues an element's grid of `side` points per axis into the neighbour behind `face`.
    /// The first layer past the face becomes the neighbour's outermost layer.
    pub(crate) fn cross(&self, (from, index): GridPoint, face: usize, side: usize) -> Option<GridPoint> {
        let Link::Neighbour { element, face: far_face, corners } = self.links(from)[face] else {
            return None;
        };
        let last = side as isize - 1;
        let corner = |k: usize| split_index(corners[k].into(), 2).map(|bit| bit as isize);
        let mut far = corner(0).map(|bit| bit * last);
        for (k, axis) in (0..self.dim).filter(|&axis| axis != face / 2).enumerate() {
            (0..3).for_each(|a| far[a] += index[axis] * (corner(1 << k)[a] - corner(0)[a]));
        }
        let depth = if face.is_multiple_of(2) { -1 - index[face / 2] } else { index[face / 2] - last - 1 };
        far[usize::from(far_face) / 2] = if far_face % 2 == 0 { depth } else { last - depth };
        Some((element, far))
    }

    /// Labels a grid of `side` points per axis in each element, by union-find, so that points share a label only if
    /// they coincide.
    pub(crate) fn node_labels(&self, side: usize) -> Vec<u32> {
        let (dim, points) = (self.dim, side.pow(self.dim as u32));
        let mut labels: Vec<u32> = (0..(self.element_count() * points) as u32).collect();
        let representative = |labels: &mut [u32], mut node: usize| {
            while labels[node] as usize != node {
                labels[node] = labels[labels[node] as usize];
                node = labels[node] as usize;
            }
            node
        };
        for (element, face) in (0..self.element_count()).flat_map(|e| (0..2 * dim).map(move |face| (e, face)))
        {
            for node in face_nodes(dim, side, face) {
                let Some((other, matching)) =
                    self.matching_node(element, face, split_index(node, side), side)
                else {
                    break;
                };
                let a = representative(&mut labels, element * points + node);
                let b = representative(&mut labels, other * points + matching);
                labels[a.max(b)] = a.min(b) as u32;
            }
        }
        for node in 0..labels.len() {
            labels[node] = labels[labels[node] as usize];
        }
        labels
    }

    /// The neighbour behind `face`, and its node that coincides with the one at `index` on that face.
    pub(super) fn matching_node(
        &self,
        element: usize,
        face: usize,
        index: [usize; 3],
        side: usize,
    ) -> Option<(usize, usize)> {
        let mut index = index.map(|i| i as isize);
        index[face / 2] += if face.is_multiple_of(2) { -1 } else { 1 };
        let (other, far) = self.cross((element, index), face, side)?;
        Some((other, far.iter().rev().fold(0, |node, &i| node * side + i as usize)))
    }
}

/// Identifies the mesh entities: vertices, edges, faces and element interiors.
///
/// The labels are those of the nodes of degree 3. An edge has two such nodes and a face has four, so their labels give
/// both the identity and the orientation of an entity, even where an element is its own periodic neighbour.
pub(crate) struct Topology {
    dim: usize,
    /// Shape: `[element][4^dim]`.
    labels: Vec<u32>,
}

/// A vertex, edge, face or interior, in the local indices of one of its elements.
pub(crate) struct MeshEntity {
    /// The entity's identifier, which is the same in all its elements.
    pub id: u32,
    /// The element's index of the entity's first node along each axis: 0, 1, 2 or 3 at degree 3.
    origin: [usize; 3],
    /// The axes that the entity extends along, in the order that all its elements agree on.
    axes: [usize; 3],
    /// The entity's dimension: 0 for a vertex, 1 for an edge, and so on.
    pub extent: usize,
}

impl Topology {
    pub fn new(mesh: &Mesh) -> Self {
        Self { dim: mesh.dim, labels: mesh.node_labels(4) }
    }

    fn label(&self, element: usize, [i, j, k]: [usize; 3]) -> u32 {
        self.labels[(element << (2 * self.dim)) + i + 4 * j + 16 * k]
    }

    /// The `3^dim` entities of an element.
    pub fn entities(&self, element: usize) -> impl Iterator<Item = MeshEntity> + '_ {
        (0..3usize.pow(self.dim as u32)).map(move |k| {
            let first = split_index(k, 3).map(|place| [0, 1, 3][place]);
            let flip = |mut index: [usize; 3], axis: usize| {
                index[axis] = 3 - index[axis];
                index
            };
            let extends = |axis: usize| first[axis] == 1;
            let candidates = (0..1 << self.dim)
                .map(|flips| (0..3).filter(|&a| extends(a) && flips >> a & 1 == 1).fold(first, flip));
            let origin = candidates.min_by_key(|&index| self.label(element, index)).unwrap_or(first);
            let mut axes = [0, 1, 2];
            axes.sort_by_key(|&a| if extends(a) { self.label(element, flip(origin, a)) } else { u32::MAX });
            MeshEntity {
                id: self.label(element, origin),
                origin,
                axes,
                extent: (0..3).filter(|&a| extends(a)).count(),
            }
        })
    }
}

impl MeshEntity {
    /// The element's nodes in this entity and on its boundary, in the same order as [`Self::nodes`].
    pub fn closure_nodes(&self, degree: usize) -> impl Iterator<Item = usize> + '_ {
        (0..(degree + 1).pow(self.extent as u32)).map(move |k| {
            let along = |(&axis, step): (&usize, usize)| {
                [0, step, degree - step, degree][self.origin[axis]] * (degree + 1).pow(axis as u32)
            };
            self.axes.iter().zip(split_index(k, degree + 1)).map(along).sum()
        })
    }

    /// The element's nodes in the interior of this entity, in the order that all its elements agree on.
    pub fn nodes(&self, degree: usize) -> impl ExactSizeIterator<Item = usize> + '_ {
        (0..(degree - 1).pow(self.extent as u32)).map(move |k| {
            let steps = split_index(k, degree - 1);
            let along = |(&axis, step): (&usize, usize)| {
                [0, 1 + step, degree - 1 - step, degree][self.origin[axis]] * (degree + 1).pow(axis as u32)
            };
            self.axes.iter().zip(steps).map(along).sum()
        })
    }
}
