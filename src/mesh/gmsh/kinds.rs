//! Gmsh's element types, and the order of their nodes.

use crate::Point;
use crate::kernel::plain::split_index;

/// An element type that can be used: a point, a line, a quadrilateral or a hexahedron.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    pub dim: usize,
    pub order: usize,
    /// Whether it has nodes on its edges only, like the 8- and 20-node kinds.
    hollow: bool,
}

/// For each family, its dimension, whether it is hollow, and its type numbers from order 1 up.
const FAMILIES: [(usize, bool, &[i32]); 6] = [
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

impl Kind {
    /// The kind with this type number, or advice on one that cannot be used.
    pub fn new(number: i32) -> Result<Self, String> {
        let known = FAMILIES.iter().find_map(|&(dim, hollow, numbers)| {
            numbers.iter().position(|&known| known == number).map(|k| Self { dim, order: k + 1, hollow })
        });
        known.ok_or_else(|| {
            let shape = match number {
                2 | 9 | 20..=25 | 42..=46 | 52..=56 => "triangles (on their own, or as faces of tetrahedra or prisms)",
                4 | 11 | 29..=33 | 71..=75 | 79..=83 | 137 => "tetrahedra",
                6 | 13 | 18 | 90 | 91 | 106..=117 => "prisms",
                7 | 14 | 19 | 118..=131 => "pyramids",
                _ => return format!("the element type {number} is unknown; use quadrilaterals or hexahedra of order 1 to 9"),
            };
            format!(
                "the mesh has {shape}, but only quadrilaterals and hexahedra are supported. In Gmsh, recombine a 2D \
                 mesh with `Mesh.RecombineAll = 1;`, and add `Mesh.SubdivisionAlgorithm = 1;` if triangles remain. In \
                 3D, extrude quadrilaterals with `Layers` and `Recombine`, or split tetrahedra into hexahedra with \
                 `Mesh.SubdivisionAlgorithm = 2;`"
            )
        })
    }

    pub fn nodes(self) -> usize {
        match self.hollow {
            true => (1 << self.dim) + (self.dim << (self.dim - 1)) * (self.order - 1),
            false => (self.order + 1).pow(self.dim as u32),
        }
    }

    /// For each node of a quadrilateral or hexahedron in the file's order, its index with the first axis fastest.
    pub fn places(self) -> Vec<usize> {
        let side = self.order as isize + 1;
        lattice(self.dim, side - 1)
            .iter()
            .take(self.nodes())
            .map(|[i, j, k]| (i + side * (j + side * k)) as usize)
            .collect()
    }

    /// Fills in the nodes that a hollow kind lacks, by blending its edges.
    pub fn fill(self, points: &mut [Point]) {
        let (order, side) = (self.order, self.order + 1);
        for node in 0..if self.hollow { points.len() } else { 0 } {
            let index = split_index(node, side);
            // Linear between the ends of every axis but `kept`.
            let blend = |kept: Option<usize>, c: usize| {
                let term = |corner: usize| {
                    let (mut weight, mut place) = (1.0, 0);
                    for a in (0..self.dim).rev() {
                        let (bit, share) = (corner >> a & 1, index[a] as f64 / order as f64);
                        weight *= if bit == 1 { share } else { 1.0 - share };
                        place = place * side + if kept == Some(a) { index[a] } else { bit * order };
                    }
                    weight * points[place][c]
                };
                (0..1 << self.dim).map(term).sum::<f64>()
            };
            if index.iter().filter(|i| (1..order).contains(i)).count() > 1 {
                points[node] = [0, 1, 2].map(|c| {
                    (0..self.dim).map(|a| blend(Some(a), c)).sum::<f64>()
                        - (self.dim - 1) as f64 * blend(None, c)
                });
            }
        }
    }
}

/// Gmsh lists corners, edges, faces and the interior, the last two as smaller elements of their own.
fn lattice(dim: usize, order: isize) -> Vec<[isize; 3]> {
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
