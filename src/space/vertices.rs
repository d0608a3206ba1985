//! The vertices of this rank's elements, and sums over those that ranks share.

use super::Space;
use super::exchange::Exchange;
use crate::mesh::{Link, face_nodes};

/// The vertices that lie on no open face. Those that this rank owns come first.
pub(crate) struct Vertices {
    pub count: usize,
    pub owned: usize,
    /// Shape: `[element][corner]`.
    pub of_corner: Vec<Option<u32>>,
    exchange: Exchange,
}

impl Vertices {
    pub fn new(space: &Space, is_open: impl Fn(Link) -> bool) -> Self {
        let corners =
            Vec::from_iter((0..space.elements.len()).flat_map(|element| space.corner_nodes(element)));
        let mut open_faces = vec![0.0; space.nodes()];
        for (&element, corners) in space.elements.iter().zip(corners.chunks(1 << space.dim)) {
            for (face, _) in space.mesh.links(element).iter().enumerate().filter(|&(_, &link)| is_open(link))
            {
                face_nodes(space.dim, 2, face).for_each(|corner| open_faces[corners[corner]] = 1.0);
            }
        }
        space.sum_shared(&mut open_faces);
        let mut nodes = Vec::from_iter(corners.iter().copied().filter(|&node| open_faces[node] == 0.0));
        nodes.sort_unstable();
        nodes.dedup();
        let vertex = |node: usize| nodes.binary_search(&node).ok().map(|place| place as u32);
        Self {
            count: nodes.len(),
            owned: nodes.partition_point(|&node| node < space.velocity.owned),
            of_corner: corners.into_iter().map(vertex).collect(),
            exchange: space.exchange.subset(vertex),
        }
    }

    /// Replaces the value at each shared vertex by its sum over the ranks.
    pub fn join(&self, values: &mut [f64]) {
        self.exchange.add(values, self.count);
    }

    /// Gives every vertex the value that its owner has.
    pub fn share(&self, values: &mut [f64]) {
        values[self.owned..].fill(0.0);
        self.join(values);
    }
}
