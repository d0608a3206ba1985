//! Gmsh's numbers for its element types, and the order of their nodes.

/// For each family, its dimension, whether it is incomplete, and its type numbers from order 1 up.
pub(super) const FAMILIES: [(usize, bool, &[i32]); 6] = [
    (0, false, &[15]),
    (1, false, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66]),
    (2, false, &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51]),
    (3, false, &[5, 12, 92, 93, 94, 95, 96, 97, 98]),
    (2, true, &[3, 16, 39, 40, 41, 57, 58, 59, 60, 61]),
    (3, true, &[5, 17, 99, 100, 101, 102, 103, 104, 105]),
];

const CORNERS: [[isize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const QUAD_EDGES: [[usize; 2]; 4] = [[0, 1], [1, 2], [2, 3], [3, 0]];
const HEX_EDGES: [[usize; 2]; 12] =
    [[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]];
/// The first corner of each face, and that corner's neighbours along the face's two axes.
const HEX_FACES: [[usize; 3]; 6] = [[0, 3, 1], [0, 1, 4], [0, 4, 3], [1, 2, 5], [2, 3, 6], [4, 5, 7]];

/// Gmsh lists corners, edges, faces and the interior, the last two as smaller elements of their own.
pub(super) fn lattice(dim: usize, order: isize) -> Vec<[isize; 3]> {
    if order <= 0 {
        return vec![[0; 3]; usize::from(order == 0)];
    }
    let walk = |from: usize, steps: &[(usize, isize)]| {
        [0, 1, 2].map(|a| {
            order * CORNERS[from][a]
                + steps.iter().map(|&(to, n)| n * (CORNERS[to][a] - CORNERS[from][a])).sum::<isize>()
        })
    };
    let mut nodes: Vec<_> = (0..1 << dim).map(|corner| walk(corner, &[])).collect();
    for &[from, to] in if dim == 2 { &QUAD_EDGES[..] } else { &HEX_EDGES } {
        nodes.extend((1..order).map(|n| walk(from, &[(to, n)])));
    }
    for &[from, first, second] in if dim == 2 { &[][..] } else { &HEX_FACES } {
        nodes.extend(
            lattice(2, order - 2).iter().map(|[i, j, _]| walk(from, &[(first, i + 1), (second, j + 1)])),
        );
    }
    nodes
        .extend(lattice(dim, order - 2).iter().map(|node| [0, 1, 2].map(|a| node[a] + isize::from(a < dim))));
    nodes
}
