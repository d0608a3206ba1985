//! Joins periodic sides, which must be translates of each other.

use super::faces::{Faces, mean, moved};
use crate::kernel::dot;
use crate::mesh::locate::sort_key;
use crate::mesh::{bounds, format_point};
use crate::{Error, Point, Result, suggest};

pub(super) fn mismatch(sides: &str, detail: &str) -> String {
    format!(
        "the periodic sides {sides} do not match: {detail}. Each must be a translate of the other, node for node; \
         in Gmsh, use `Periodic Curve` or `Periodic Surface` with `Translate`"
    )
}

/// The faces to search for a periodic counterpart, in the order of their [`sort_key`].
pub(super) struct Candidates(Vec<(f64, usize)>);

impl Faces<'_> {
    /// Joins two physical groups, unless the file has joined them to each other already.
    pub fn join_named(&mut self, [first, second]: &[String; 2]) -> Result<()> {
        let refuse = |detail: &str| Error::Mesh(mismatch(&format!("`{first}` and `{second}`"), detail));
        let (from, to) = (self.side_named(first)?, self.side_named(second)?);
        if from.len() != to.len() {
            return Err(refuse(&format!("they have {} and {} open faces", from.len(), to.len())));
        }
        self.join_all(&from, &to, self.shift_between(&from, &to)).map_err(|detail| refuse(&detail))
    }

    fn side_named(&self, name: &str) -> Result<Vec<usize>> {
        let groups = self.groups.find(name).map_err(Error::Mesh)?;
        let faces: Vec<usize> =
            self.outer.iter().copied().filter(|&face| !self.members(face).is_disjoint(&groups)).collect();
        if groups.is_empty() {
            let advice = suggest::suggest(name, &self.groups.labels());
            return Err(Error::Mesh(format!("unknown periodic side `{name}`; {advice}")));
        }
        if faces.is_empty() {
            return Err(Error::Mesh(format!("the periodic side `{name}` lies inside the domain")));
        }
        Ok(faces)
    }

    /// The translation from the mean centre of the faces `from` to that of the faces `to`.
    pub fn shift_between(&self, from: &[usize], to: &[usize]) -> Point {
        let [start, end] =
            [from, to].map(|faces| mean(&faces.iter().map(|&face| self.centre(face)).collect::<Vec<_>>()));
        moved(end, -1.0, start)
    }

    pub fn candidates(&self, faces: &[usize]) -> Candidates {
        let mut keyed: Vec<(f64, usize)> =
            faces.iter().map(|&face| (sort_key(self.centre(face)), face)).collect();
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        Candidates(keyed)
    }

    /// The candidate that `shift` takes a face to.
    pub fn counterpart(&self, face: usize, Candidates(keyed): &Candidates, shift: Point) -> Option<usize> {
        let (key, tolerance) = (sort_key(moved(self.centre(face), 1.0, shift)), self.tolerance(face, shift));
        let first = keyed.partition_point(|&(other, _)| other < key - 2.0 * tolerance);
        let near = keyed[first..].iter().take_while(|&&(other, _)| other <= key + 2.0 * tolerance);
        let fitting = near
            .map(|&(_, other)| other)
            .filter(|&other| other != face && self.gap(face, other, shift) < tolerance);
        // Of the two sides of a thin plate, take the one whose normal opposes this face's.
        fitting.min_by_key(|&other| !self.are_opposed(face, other))
    }

    fn are_opposed(&self, face: usize, other: usize) -> bool {
        dot(&self.normal(face), &self.normal(other)) < 0.0
    }

    /// Joins each of `faces` to the one of `others` that `shift` takes it to, or says why one has none.
    pub fn join_all(
        &mut self,
        faces: &[usize],
        others: &[usize],
        shift: Point,
    ) -> std::result::Result<(), String> {
        let candidates = self.candidates(others);
        for &face in faces {
            let fault = match self.counterpart(face, &candidates, shift) {
                Some(other) if self.partner(face) == Some(other) => continue,
                Some(other) if self.is_joined(face) || self.is_joined(other) => {
                    "or its counterpart is joined to a third face already".to_owned()
                }
                Some(other) if !self.are_opposed(face, other) => {
                    "and its counterpart have the fluid on the same side".into()
                }
                Some(other) if self.join(face, other, shift) => continue,
                _ => {
                    let gaps = others
                        .iter()
                        .filter(|&&other| other != face)
                        .map(|&other| self.gap(face, other, shift));
                    let nearest = gaps.reduce(f64::min).map(|gap| {
                        let tolerance = self.tolerance(face, shift);
                        format!(
                            " (the nearest leaves a gap of {gap:.1e}, and the tolerance is {tolerance:.1e})"
                        )
                    });
                    format!("has no counterpart{}", nearest.unwrap_or_default())
                }
            };
            return Err(format!(
                "the face at {} {fault}",
                format_point(&self.centre(face)[..self.cells.dim])
            ));
        }
        Ok(())
    }

    /// The axes whose two ends are unjoined translates of each other, while the file lists no face of one end. Each
    /// axis comes with the faces of both ends.
    ///
    /// In version 2.2, Gmsh leaves such sides out of `$Periodic`, so nothing tells whether they were periodic.
    pub fn unlisted_periodic_sides(&self) -> Vec<(usize, Vec<usize>)> {
        let corners = bounds(&self.cells.points);
        let matching_sides = |axis: usize| {
            let [low, high] = corners.map(|corner| {
                let is_there = |point: &Point| (point[axis] - corner[axis]).abs() < 1e-6 * self.cells.extent;
                self.open().filter(|&face| self.points(face).iter().all(is_there)).collect::<Vec<_>>()
            });
            let is_unlisted = |side: &[usize]| side.iter().all(|face| !self.labels.contains_key(face));
            let (candidates, shift) = (self.candidates(&high), self.shift_between(&low, &high));
            let alike = !low.is_empty()
                && low.len() == high.len()
                && (is_unlisted(&low) || is_unlisted(&high))
                && low.iter().all(|&face| self.counterpart(face, &candidates, shift).is_some());
            alike.then(|| (axis, [low, high].concat()))
        };
        (0..self.cells.dim).filter_map(matching_sides).collect()
    }
}
