//! Finds each cell's neighbours, and names the faces that have none.

use super::cells::Cells;
use super::sections::{Contents, Entity};
use crate::basis::equispaced;
use crate::mesh::{
    Groups, Link, Members, Names, Sampler, distance, face_nodes, format_point, periodic_tolerance,
};
use crate::{Error, Point, Result};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The faces of all cells, numbered `cell * 2 dim + face`.
pub(super) struct Faces<'a> {
    pub cells: &'a Cells,
    links: Vec<Option<Link>>,
    /// The entity and the physical groups of each face that the file lists. An interior face is listed from one of its
    /// two sides.
    pub labels: BTreeMap<usize, (Entity, Members)>,
    pub groups: Groups,
    /// The faces on the boundary of the domain, including periodic ones.
    pub outer: Vec<usize>,
}

fn sorted(tags: impl Iterator<Item = u64>) -> [u64; 4] {
    let mut key = [u64::MAX; 4];
    key.iter_mut().zip(tags).for_each(|(slot, tag)| *slot = tag);
    key.sort_unstable();
    key
}

impl<'a> Faces<'a> {
    pub fn new(contents: &Contents, cells: &'a Cells) -> Result<Self> {
        let dim = cells.dim;
        let links = vec![None; (cells.corners.len() >> dim) * 2 * dim];
        let mut this =
            Self { cells, links, labels: BTreeMap::new(), groups: Groups::default(), outer: Vec::new() };
        let mut known = HashMap::new();
        for face in 0..this.links.len() {
            let other = *known.entry(sorted(this.tags(face))).or_insert(face);
            if other != face && (this.is_joined(other) || !this.join(face, other, [0.0; 3])) {
                return Err(Error::Mesh(format!(
                    "the mesh is not conforming: cells overlap or collapse at the face near {}; remove duplicate \
                     surfaces or volumes in Gmsh, and mesh again",
                    format_point(&this.centre(face)[..dim])
                )));
            }
        }
        for element in contents.elements.iter().filter(|element| element.kind.dim == dim - 1) {
            if let Some(&face) = known.get(&sorted(element.nodes.iter().copied().take(1 << (dim - 1)))) {
                this.labels.entry(face).or_insert((element.entity, Members::new())).1.extend(&element.groups);
            }
        }
        this.groups = contents.groups(dim - 1, this.labels.values().map(|(_, members)| members));
        this.outer = this.open().collect();
        Ok(this)
    }

    /// The cell of a face, with each of its corners on that face.
    fn corners(&self, face: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let dim = self.cells.dim;
        face_nodes(dim, 2, face % (2 * dim)).map(move |corner| (face / (2 * dim), corner))
    }

    pub fn tags(&self, face: usize) -> impl Iterator<Item = u64> {
        self.corners(face).map(|(cell, corner)| self.cells.corners[(cell << self.cells.dim) + corner])
    }

    pub fn points(&self, face: usize) -> Vec<Point> {
        self.corners(face).map(|(cell, corner)| self.cells.corner_point(cell, corner)).collect()
    }

    pub fn centre(&self, face: usize) -> Point {
        mean(&self.points(face))
    }

    /// The outward normal at the middle of a face, of any length.
    pub fn normal(&self, face: usize) -> Point {
        let (cells, side) = (self.cells, face % (2 * self.cells.dim));
        let middle = Sampler::on_face(cells.dim, &equispaced(cells.order + 1), &[0.0], side);
        middle.jacobians(cells.shape(face / (2 * cells.dim)))[0].cofactors[side / 2]
            .map(|x| [-x, x][side % 2])
    }

    /// The physical groups of a face.
    pub fn members(&self, face: usize) -> &Members {
        static NONE: Members = Members::new();
        self.labels.get(&face).map_or(&NONE, |(_, members)| members)
    }

    /// How far a point of this face, once it has been shifted, may be from its counterpart.
    pub fn tolerance(&self, face: usize, shift: Point) -> f64 {
        let points = self.points(face);
        let size = points[1..].iter().map(|&point| distance(point, points[0])).fold(f64::INFINITY, f64::min);
        let farthest = points.iter().map(|&point| distance(point, [0.0; 3])).fold(0.0, f64::max);
        // A mesh that lies very far from the origin cannot have been made in single precision.
        periodic_tolerance(size, (farthest + distance(shift, [0.0; 3])).min(100.0 * self.cells.extent))
    }

    /// For each corner of a face once it has been shifted, the nearest corner of another, and its distance.
    fn nearest_corners(&self, face: usize, other: usize, shift: Point) -> Vec<(usize, f64)> {
        let targets = self.points(other);
        let nearest = |point: Point| {
            let gaps = targets.iter().map(|&target| distance(moved(point, 1.0, shift), target)).enumerate();
            gaps.min_by(|a, b| a.1.total_cmp(&b.1))
        };
        self.points(face).into_iter().filter_map(nearest).collect()
    }

    /// The largest distance from a corner of `face`, once shifted, to the nearest corner of `other`.
    pub fn gap(&self, face: usize, other: usize, shift: Point) -> f64 {
        self.nearest_corners(face, other, shift).iter().map(|&(_, gap)| gap).fold(0.0, f64::max)
    }

    /// The face that this one has been joined to.
    pub fn partner(&self, face: usize) -> Option<usize> {
        match self.links[face]? {
            Link::Neighbour { element, face, .. } => Some(element * 2 * self.cells.dim + usize::from(face)),
            Link::Boundary(_) => None,
        }
    }

    pub fn is_joined(&self, face: usize) -> bool {
        self.links[face].is_some()
    }

    /// The faces that are not joined to any other.
    pub fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.links.len()).filter(|&face| !self.is_joined(face))
    }

    /// Makes two faces neighbours, if `shift` takes the corners of the first to those of the second.
    pub fn join(&mut self, face: usize, other: usize, shift: Point) -> bool {
        let tolerance = self.tolerance(face, shift);
        let link = |from: usize, to: usize, sign: f64| {
            let (nearest, mut found) =
                (self.nearest_corners(from, to, shift.map(|x| sign * x)), [0, 1, 2, 3]);
            for (slot, &(corner, gap)) in found.iter_mut().zip(&nearest) {
                *slot = (gap < tolerance).then_some(corner)?;
            }
            // Corners must stay distinct, and opposite corners of a quadrilateral must stay opposite.
            let opposite = nearest.len() == 2 || found[0] ^ found[3] == 3 && found[1] ^ found[2] == 3;
            (found[0] != found[1] && opposite).then_some(())?;
            let (corners, sides) =
                (self.corners(to).map(|(_, corner)| corner as u8).collect::<Vec<_>>(), 2 * self.cells.dim);
            Some(Link::Neighbour {
                element: to / sides,
                face: (to % sides) as u8,
                corners: found.map(|k| corners[k % corners.len()]),
            })
        };
        let Some((there, back)) = link(face, other, 1.0).zip(link(other, face, -1.0)) else { return false };
        (self.links[face], self.links[other]) = (Some(there), Some(back));
        true
    }

    /// Returns the links and the names, with one boundary for each distinct set of physical groups on the unjoined
    /// faces.
    pub fn finish(self) -> (Vec<Link>, Names) {
        let mut names = Names { groups: self.groups.clone(), ..Names::default() };
        for members in self.open().map(|face| self.members(face)).collect::<BTreeSet<_>>() {
            names.boundary_of(members);
        }
        let periodic = self.outer.iter().filter(|&&face| self.is_joined(face));
        names.periodic = periodic.map(|&face| self.members(face).clone()).collect();
        names.interior = (self.labels.iter())
            .filter(|(face, (_, members))| !members.is_empty() && self.outer.binary_search(face).is_err())
            .map(|(&face, (_, members))| (face, members.clone()))
            .collect();
        let link = |(face, link): (usize, &Option<Link>)| {
            link.unwrap_or_else(|| {
                Link::Boundary(names.members.partition_point(|set| set < self.members(face)))
            })
        };
        (self.links.iter().enumerate().map(link).collect(), names)
    }
}

pub(super) fn mean(points: &[Point]) -> Point {
    [0, 1, 2].map(|c| points.iter().map(|point| point[c]).sum::<f64>() / points.len() as f64)
}

/// `point + factor * shift`
pub(super) fn moved(point: Point, factor: f64, shift: Point) -> Point {
    [0, 1, 2].map(|c| point[c] + factor * shift[c])
}
