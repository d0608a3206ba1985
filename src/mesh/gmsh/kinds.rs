//! The supported element types of Gmsh.

use super::numbering::{FAMILIES, lattice};
use crate::Point;
use crate::kernel::plain::split_index;

/// A supported element type: a point, a line, a quadrilateral or a hexahedron.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    pub dim: usize,
    pub order: usize,
    /// Whether the element is incomplete (serendipity), with nodes on its edges only, like the 8- and 20-node types.
    incomplete: bool,
}

impl Kind {
    /// The kind with this type number, or advice if it is not supported.
    pub fn new(number: i32) -> Result<Self, String> {
        let known = FAMILIES.iter().find_map(|&(dim, incomplete, numbers)| {
            numbers.iter().position(|&known| known == number).map(|k| Self { dim, order: k + 1, incomplete })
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
        match self.incomplete {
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

    /// Fills in the nodes that an incomplete element lacks, by transfinite interpolation of its edges.
    pub fn fill(self, points: &mut [Point]) {
        let (order, side) = (self.order, self.order + 1);
        for node in 0..if self.incomplete { points.len() } else { 0 } {
            let index = split_index(node, side);
            // The interpolant that is linear along every axis but `kept`.
            let blend = |kept: Option<usize>, c: usize| {
                let term = |corner: usize| {
                    let (mut weight, mut place) = (1.0, 0);
                    for a in (0..self.dim).rev() {
                        let (bit, fraction) = (corner >> a & 1, index[a] as f64 / order as f64);
                        weight *= if bit == 1 { fraction } else { 1.0 - fraction };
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
