//! Joins periodic sides, which must be translates of each other.

use super::faces::{Faces, mean, moved};
use super::sections::{Contents, Periodic};
use crate::mesh::locate::skew;
use crate::mesh::{distance, format_point};
use crate::{Error, Point, Result, text};
use std::collections::{BTreeSet, HashSet};

fn mismatch(sides: &str, detail: &str) -> Error {
    Error::Mesh(format!(
        "the periodic sides {sides} do not match: {detail}. Each must be a translate of the other, node for node; \
         in Gmsh, use `Periodic Curve` or `Periodic Surface` with `Translate`"
    ))
}

impl Faces<'_> {
    /// Joins the sides in the file's `$Periodic` section.
    pub fn join_listed(&mut self, contents: &Contents) -> Result<()> {
        let dim = self.cells.dim;
        for listed in contents.periodic.iter().filter(|listed| listed.dim == dim - 1) {
            let sides = format!("of entity {} in $Periodic", listed.entity);
            let shift = translation(contents, listed)
                .ok_or_else(|| mismatch(&sides, "they are rotated, or their nodes do not correspond"))?;
            // A side's end points may be listed only under its bounding entities.
            let alike = |other: &&Periodic| {
                translation(contents, other)
                    .is_some_and(|other| distance(other, shift) <= 1e-6 * distance(shift, [0.0; 3]))
            };
            let bounding = contents.periodic.iter().filter(|other| other.dim < listed.dim).filter(alike);
            let mut nodes: HashSet<u64> =
                bounding.chain([listed]).flat_map(|other| &other.pairs).map(|pair| pair[0]).collect();
            // Gmsh may give a surface's transform without any of its nodes.
            nodes.extend(contents.entity_nodes.get(&(listed.dim, listed.entity)).into_iter().flatten());
            let by_entity: Vec<usize> = self
                .open()
                .filter(|face| self.labels.get(face).is_some_and(|label| label.0 == listed.entity))
                .collect();
            let by_nodes =
                || self.open().filter(|&face| self.tags(face).all(|tag| nodes.contains(&tag))).collect();
            let faces = if by_entity.is_empty() { by_nodes() } else { by_entity };
            self.join_all(&sides, &faces, self.open().collect(), shift)?;
        }
        Ok(())
    }

    /// Joins two physical groups, unless the file has joined them already.
    pub fn join_named(&mut self, [first, second]: [&str; 2]) -> Result<()> {
        let sides = format!("`{first}` and `{second}`");
        let (from, to) = (self.open_in_group(first)?, self.open_in_group(second)?);
        if from.len() != to.len() {
            return Err(mismatch(&sides, &format!("they have {} and {} open faces", from.len(), to.len())));
        }
        let [start, end] =
            [&from, &to].map(|faces| mean(&faces.iter().map(|&face| self.centre(face)).collect::<Vec<_>>()));
        self.join_all(&sides, &from, to, moved(end, -1.0, start))
    }

    fn open_in_group(&self, name: &str) -> Result<Vec<usize>> {
        let named = self.groups.iter().filter(|(number, known)| {
            text::same_name(known, name) || text::same_name(&number.to_string(), name)
        });
        let groups: BTreeSet<i32> = named.map(|(&number, _)| number).collect();
        if groups.is_empty() {
            let advice = text::suggest(name, &self.groups.values().collect::<Vec<_>>());
            return Err(Error::Mesh(format!("unknown periodic side `{name}`; {advice}")));
        }
        Ok(self
            .open()
            .filter(|face| self.labels.get(face).is_some_and(|label| !label.1.is_disjoint(&groups)))
            .collect())
    }

    /// Joins each of `faces` to the candidate that `shift` takes it to.
    fn join_all(&mut self, sides: &str, faces: &[usize], candidates: Vec<usize>, shift: Point) -> Result<()> {
        let mut candidates: Vec<(f64, usize)> =
            candidates.into_iter().map(|face| (skew(self.centre(face)), face)).collect();
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        for &face in faces {
            let (key, reach) = (skew(moved(self.centre(face), 1.0, shift)), 2.0 * self.tolerance(face));
            let first = candidates.partition_point(|&(other, _)| other < key - reach);
            let mut near = candidates[first..].iter().take_while(|&&(other, _)| other <= key + reach);
            if self.is_joined(face)
                || !near.any(|&(_, other)| {
                    other != face && !self.is_joined(other) && self.join(face, other, shift)
                })
            {
                return Err(mismatch(
                    sides,
                    &format!(
                        "the face at {} has no counterpart",
                        format_point(&self.centre(face)[..self.cells.dim])
                    ),
                ));
            }
        }
        Ok(())
    }
}

/// The shift from an entity to the one that it is the image of, if it is a pure shift.
fn translation(contents: &Contents, listed: &Periodic) -> Option<Point> {
    let shift_of =
        |[own, other]: &[u64; 2]| Some(moved(*contents.nodes.get(other)?, -1.0, *contents.nodes.get(own)?));
    let shifts: Vec<Point> = listed.pairs.iter().filter_map(shift_of).collect();
    if let Some(&first) = shifts.first() {
        return shifts
            .iter()
            .all(|&shift| distance(shift, first) <= 1e-6 * distance(first, [0.0; 3]))
            .then(|| mean(&shifts));
    }
    let matrix = listed.affine.get(..12)?;
    let is_shift = (0..12).filter(|k| k % 4 < 3).all(|k| (matrix[k] - f64::from(k % 5 == 0)).abs() < 1e-9);
    is_shift.then(|| [-matrix[3], -matrix[7], -matrix[11]])
}
