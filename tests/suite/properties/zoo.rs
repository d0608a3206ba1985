//! Meshes of every kind that users bring, in any units and any orientation.
//!
//! Each fills the image of the unit square or cube, whose sides are named as those of a box. It is written as a Gmsh file,
//! and read back.

use super::numbering::{FAMILIES, lattice};
use crate::support::bend;
use pdrlm::{Mesh, Point};
use std::collections::BTreeMap;
use std::fmt::Write;

/// How the unit square or cube is cut into cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cut {
    Even,
    /// The inner vertices are moved at random.
    Skewed,
    /// Triangles or tetrahedra, each split into quadrilaterals or hexahedra.
    Split,
    /// Layers that grow from `ymin`, where the aspect ratio is 1,000.
    Layered,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub dim: usize,
    pub cut: Cut,
    pub is_curved: bool,
    /// The geometric order of the cells.
    pub order: usize,
    pub seed: u64,
}

/// Units, an orientation and an origin.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub length: f64,
    pub speed: f64,
    /// The images of the axes.
    axes: [Point; 3],
    origin: Point,
}

/// The corners of a cell, with the first axis fastest.
type Cell = Vec<Point>;

fn mean(points: impl Iterator<Item = Point> + Clone) -> Point {
    [0, 1, 2].map(|c| points.clone().map(|x| x[c]).sum::<f64>() / points.clone().count() as f64)
}

impl Frame {
    pub const PLAIN: Self = Self {
        length: 1.0,
        speed: 1.0,
        axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        origin: [0.0; 3],
    };

    /// From a tenth of a millimetre to a kilometre. Half are turned, and half lie a thousand lengths from the origin.
    pub fn random(dim: usize, rng: &mut fastrand::Rng) -> Self {
        let [length, speed] =
            [(-4.0, 7.0), (-3.0, 5.0)].map(|(low, span)| 10f64.powf(low + span * rng.f64()));
        let (mut axes, is_turned, is_far) = (Self::PLAIN.axes, rng.bool(), rng.bool());
        for a in 0..if is_turned { 2 * dim - 3 } else { 0 } {
            let ((sine, cosine), b) = ((7.0 * rng.f64()).sin_cos(), (a + 1) % 3);
            for axis in &mut axes {
                (axis[a], axis[b]) = (cosine * axis[a] - sine * axis[b], sine * axis[a] + cosine * axis[b]);
            }
        }
        let origin =
            [0, 1, 2].map(|c| if is_far && c < dim { 1e3 * length * (rng.f64() + 0.5) } else { 0.0 });
        Self { length, speed, axes, origin }
    }

    /// The plain frame in other units.
    pub fn scaled(length: f64, time: f64) -> Self {
        Self { length, speed: length / time, ..Self::PLAIN }
    }

    /// This frame, turned about the z axis and moved.
    pub fn placed(self, angle: f64, origin: Point) -> Self {
        let (sine, cosine) = angle.sin_cos();
        Self { axes: [[cosine, sine, 0.0], [-sine, cosine, 0.0], [0.0, 0.0, 1.0]], origin, ..self }
    }

    pub fn time(&self) -> f64 {
        self.length / self.speed
    }

    /// A vector of the plain frame, turned and times a scale.
    pub fn vector(&self, scale: f64, plain: Point) -> Point {
        [0, 1, 2].map(|c| scale * (0..3).map(|a| plain[a] * self.axes[a][c]).sum::<f64>())
    }

    /// The inverse of [`Self::vector`].
    pub fn plain_vector(&self, scale: f64, vector: Point) -> Point {
        self.axes.map(|axis| (0..3).map(|c| axis[c] * vector[c]).sum::<f64>() / scale)
    }

    pub fn point(&self, plain: Point) -> Point {
        let offset = self.vector(self.length, plain);
        [0, 1, 2].map(|c| self.origin[c] + offset[c])
    }

    pub fn plain_point(&self, point: Point) -> Point {
        self.plain_vector(self.length, [0, 1, 2].map(|c| point[c] - self.origin[c]))
    }
}

impl Shape {
    /// The cells of a grid with these lines along each axis.
    fn grid(&self, lines: [&[f64]; 3], jitter: f64) -> Vec<Cell> {
        let vertex = |index: [usize; 3]| {
            let mut rng =
                fastrand::Rng::with_seed(self.seed + (index[0] + 10 * index[1] + 100 * index[2]) as u64);
            [0, 1, 2].map(|a| match index[a] {
                _ if a == self.dim => 0.0,
                i if i == 0 || i + 1 == lines[a].len() => lines[a][i],
                i => lines[a][i] + jitter * (2.0 * rng.f64() - 1.0),
            })
        };
        let counts = [0, 1, 2].map(|a| if a < self.dim { lines[a].len() - 1 } else { 1 });
        let cell = |k: usize| {
            let first = [k % counts[0], k / counts[0] % counts[1], k / (counts[0] * counts[1])];
            (0..1 << self.dim).map(|corner| vertex([0, 1, 2].map(|a| first[a] + (corner >> a & 1)))).collect()
        };
        (0..counts.iter().product()).map(cell).collect()
    }

    /// Kuhn's simplices of a cell, each cut into one cell for each of its vertices.
    fn split(&self, cell: &Cell) -> Vec<Cell> {
        let paths: &[&[usize]] = match self.dim {
            2 => &[&[0, 1, 3], &[0, 2, 3]],
            _ => &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]],
        };
        let at_vertex = |simplex: &[usize], own: usize| {
            let corner = |bits: usize| {
                let chosen = (0..=self.dim).filter(move |&k| k == 0 || bits >> (k - 1) & 1 == 1);
                mean(chosen.map(|k| cell[simplex[(own + k) % simplex.len()]]))
            };
            (0..1 << self.dim).map(corner).collect()
        };
        paths.iter().flat_map(|simplex| (0..simplex.len()).map(|own| at_vertex(simplex, own))).collect()
    }

    fn cells(&self) -> Vec<Cell> {
        let (one, two, three) = (&[0.0, 1.0][..], &[0.0, 0.5, 1.0][..], &[0.0, 0.35, 0.7, 1.0][..]);
        match self.cut {
            Cut::Even => self.grid([three, two, two], 0.0),
            Cut::Skewed => self.grid([three, two, two], 0.08),
            Cut::Split => {
                let lines = if self.dim == 2 { two } else { one };
                self.grid([lines; 3], 0.08).iter().flat_map(|cell| self.split(cell)).collect()
            }
            Cut::Layered => self.grid([two, &[0.0, 5e-4, 4e-3, 0.03, 0.25, 1.0], one], 0.0),
        }
    }

    /// Where a point of the unit square or cube lies in the plain frame.
    pub fn place(&self, unit: Point) -> Point {
        let bent = bend(unit);
        [0, 1, 2].map(|c| if self.is_curved && c < self.dim { 0.5 * (unit[c] + bent[c]) } else { unit[c] })
    }

    pub fn mesh(&self, frame: &Frame) -> Mesh {
        let (dim, order) = (self.dim, self.order);
        let (mut tags, mut nodes, mut elements) = (BTreeMap::new(), String::new(), Vec::new());
        let mut tag = |unit: Point| {
            let next = tags.len() + 1;
            *tags.entry(unit.map(|x| (x * 1e9 + 0.3).floor() as i64)).or_insert_with(|| {
                let [x, y, z] = frame.point(self.place(unit));
                writeln!(nodes, "{next} {x:e} {y:e} {z:e}").unwrap();
                next
            })
        };
        let kind = |dim: usize, order: usize| FAMILIES[dim].2[order - 1];
        for cell in self.cells() {
            let at = |index: [isize; 3]| {
                let share = |corner: usize, a: usize| {
                    let along = index[a] as f64 / order as f64;
                    if corner >> a & 1 == 1 { along } else { 1.0 - along }
                };
                let weight = |corner: usize| (0..dim).map(|a| share(corner, a)).product::<f64>();
                [0, 1, 2].map(|c| cell.iter().enumerate().map(|(corner, x)| weight(corner) * x[c]).sum())
            };
            let own = Vec::from_iter(lattice(dim, order as isize).into_iter().map(|index| tag(at(index))));
            elements.push((kind(dim, order), 7, own));
            for (face, side) in (0..2 * dim).flat_map(|face| (0..2 * dim).map(move |side| (face, side))) {
                let corners =
                    Vec::from_iter((0..1 << dim).filter(|corner| corner >> (face / 2) & 1 == face % 2));
                if corners.iter().all(|&corner| (cell[corner][side / 2] - (side % 2) as f64).abs() < 1e-12) {
                    let around = [0, 1, 3, 2][..corners.len()].iter().map(|&k| tag(cell[corners[k]]));
                    elements.push((kind(dim - 1, 1), side + 1, around.collect()));
                }
            }
        }
        let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", 2 * dim);
        for side in 0..2 * dim {
            let (axis, end) = (["x", "y", "z"][side / 2], ["min", "max"][side % 2]);
            writeln!(text, "{} {} \"{axis}{end}\"", dim - 1, side + 1).unwrap();
        }
        write!(text, "$EndPhysicalNames\n$Nodes\n{}\n{nodes}$EndNodes\n", tags.len()).unwrap();
        writeln!(text, "$Elements\n{}", elements.len()).unwrap();
        for (k, (kind, group, tags)) in elements.iter().enumerate() {
            let tags = Vec::from_iter(tags.iter().map(usize::to_string)).join(" ");
            writeln!(text, "{} {kind} 2 {group} {group} {tags}", k + 1).unwrap();
        }
        Mesh::parse_gmsh((text + "$EndElements\n").as_bytes(), &[]).unwrap()
    }
}
