//! Faces of the boundary, in batches like elements.

use crate::Point;
use crate::kernel::{Aligned, Contraction, LANES, Lanes, Restriction};
use crate::space::{Face, Space, interleave};

/// The gather and scatter for the nodes of some faces, on one thread.
pub(super) fn restriction_of(space: &Space, faces: &[Face]) -> Restriction {
    let points = space.lobatto.len().pow(space.dim as u32 - 1);
    let index = Vec::from_iter(faces.iter().flat_map(|face| &face.nodes).map(|&node| node as u32));
    Restriction::new(space.nodes(), points, interleave(&index, points), 1)
}

/// A vector at each point of each face. Shape: `[batch][coordinate][point]`, with zeros in the unused lanes.
pub(super) fn tabulate(dim: usize, faces: &[Face], vector: impl Fn(&Face, usize) -> Point) -> Aligned {
    let points = faces.first().map_or(0, |face| face.points.len());
    let mut table = Aligned::zeros(faces.len().div_ceil(LANES) * dim * points);
    for (k, face) in faces.iter().enumerate() {
        for q in 0..points {
            (0..dim).for_each(|c| table[(k / LANES * dim + c) * points + q][k % LANES] = vector(face, q)[c]);
        }
    }
    table
}

/// Applies a matrix along each axis of any number of faces of a `dim`-dimensional element.
pub(super) fn map_faces(
    dim: usize,
    matrix: &Contraction,
    input: &[Lanes],
    work: &mut [Lanes],
    output: &mut [Lanes],
) {
    if dim == 2 {
        matrix.apply(1, input, output);
    } else {
        let len = matrix.apply(1, input, work);
        matrix.apply(matrix.rows(), &work[..len], output);
    }
}
