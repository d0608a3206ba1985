//! Finds each cell's neighbours, and names the faces that have none.

use super::Cells;
use super::sections::Contents;
use crate::mesh::{Link, Names, UNNAMED, distance, face_nodes, format_point};
use crate::{Error, Point, Result};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The faces of all cells, numbered `cell * 2 dim + face`.
pub(super) struct Faces<'a> {
    pub cells: &'a Cells,
    links: Vec<Option<Link>>,
    /// The entity and the physical groups of each face that the file lists.
    pub labels: HashMap<usize, (i32, BTreeSet<i32>)>,
    /// The name of each physical group of faces.
    pub groups: BTreeMap<i32, String>,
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
        let mut this = Self { cells, links, labels: HashMap::new(), groups: BTreeMap::new() };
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
                this.labels
                    .entry(face)
                    .or_insert((element.entity, BTreeSet::new()))
                    .1
                    .extend(&element.groups);
                for &group in &element.groups {
                    this.groups.entry(group).or_insert_with(|| {
                        contents.names.get(&(dim - 1, group)).cloned().unwrap_or(group.to_string())
                    });
                }
            }
        }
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

    fn points(&self, face: usize) -> Vec<Point> {
        self.corners(face).map(|(cell, corner)| self.cells.corner_point(cell, corner)).collect()
    }

    pub fn centre(&self, face: usize) -> Point {
        mean(&self.points(face))
    }

    /// How far apart two points of this face may be and still count as one.
    pub fn tolerance(&self, face: usize) -> f64 {
        let points = self.points(face);
        1e-5 * points[1..].iter().map(|&point| distance(point, points[0])).fold(f64::INFINITY, f64::min)
    }

    pub fn is_joined(&self, face: usize) -> bool {
        self.links[face].is_some()
    }

    pub fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.links.len()).filter(|&face| !self.is_joined(face))
    }

    /// Makes two faces neighbours, if `shift` takes the corners of the first to those of the second.
    pub fn join(&mut self, face: usize, other: usize, shift: Point) -> bool {
        let link = |from: usize, to: usize, sign: f64| {
            let (targets, tolerance) = (self.points(to), self.tolerance(from));
            let mut found = [0, 1, 2, 3];
            for (slot, point) in found.iter_mut().zip(self.points(from)) {
                *slot = targets
                    .iter()
                    .position(|&target| distance(moved(point, sign, shift), target) < tolerance)?;
            }
            // Opposite corners of a quadrilateral must stay opposite.
            (targets.len() == 2 || found[0] ^ found[3] == 3 && found[1] ^ found[2] == 3).then_some(())?;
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

    /// Makes one boundary of each distinct set of physical groups on the open faces.
    pub fn finish(self) -> (Vec<Link>, Names) {
        let none = BTreeSet::new();
        let groups_of = |face: usize| self.labels.get(&face).map_or(&none, |(_, groups)| groups);
        let sets: Vec<&BTreeSet<i32>> =
            self.open().map(groups_of).collect::<BTreeSet<_>>().into_iter().collect();
        let mut names = Names::default();
        for (boundary, groups) in sets.iter().enumerate() {
            let parts: Vec<&str> = groups.iter().map(|group| self.groups[group].as_str()).collect();
            names.boundaries.push(if parts.is_empty() { UNNAMED.to_owned() } else { parts.join(" & ") });
            names.aliases.extend(
                groups
                    .iter()
                    .flat_map(|group| [group.to_string(), self.groups[group].clone()])
                    .map(|alias| (alias, boundary)),
            );
        }
        let inner = self.groups.iter().filter(|(group, _)| !sets.iter().any(|groups| groups.contains(group)));
        names.joined = inner.map(|(_, name)| name.clone()).collect();
        let link = |(face, link): (usize, &Option<Link>)| {
            link.unwrap_or_else(|| Link::Boundary(sets.partition_point(|&set| set < groups_of(face))))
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
