//! The `$Periodic` section: the faces that each entry refers to, and the translation between them.
//!
//! Gmsh lists a side's faces only if it is in a physical group, gives a surface no pairs of nodes, and gives
//! each curve a single master, which may be along another axis. It does not scale a transform with the nodes.

use super::faces::{Faces, mean, moved};
use super::periodic::mismatch;
use super::sections::{Contents, Entity, Periodic};
use crate::mesh::{distance, format_point};
use crate::{Error, Point, Result};
use std::collections::HashSet;

impl Faces<'_> {
    /// Joins all faces of every side in `$Periodic`. `is_partial` says that some cells have been left out.
    pub fn join_listed(&mut self, contents: &Contents, is_partial: bool) -> Result<()> {
        let dim = self.cells.dim;
        for entry in contents.periodic.iter().filter(|entry| entry.dim == dim - 1) {
            self.join_entry(contents, entry, is_partial).map_err(|detail| {
                let kind = ["curves", "surfaces"][dim - 2];
                Error::Mesh(format!(
                    "{}. If `Periodic` served only to copy the mesh, set mesh.periodic_from_file = false",
                    mismatch(
                        &format!("in $Periodic, {kind} {} and {},", entry.entity, entry.master),
                        &detail
                    )
                ))
            })?;
        }
        Ok(())
    }

    fn join_entry(
        &mut self,
        contents: &Contents,
        entry: &Periodic,
        is_partial: bool,
    ) -> std::result::Result<(), String> {
        let [own, master] = [entry.entity, entry.master].map(|tag| self.faces_of(contents, (entry.dim, tag)));
        if [&own, &master].iter().all(|faces| faces.as_ref().is_some_and(Vec::is_empty)) {
            // Neither bounds the domain, so there is nothing to join.
            return Ok(());
        }
        if entry.pairs.is_empty() && !entry.affine.is_empty() && translation(entry).is_none() {
            return Err(ROTATED.into());
        }
        let by_pairs = self.shift_of_pairs(contents, entry)?;
        if let Some((own, master)) = own.as_ref().zip(master.as_ref()) {
            if own.len() != master.len() {
                return Err(format!("they have {} and {} faces on the boundary", own.len(), master.len()));
            }
            return self.join_all(own, master, self.shift_between(own, master));
        }
        let shift =
            by_pairs.or(translation(entry)).ok_or("the file gives neither their nodes nor a transform")?;
        match own {
            Some(own) if !own.is_empty() => self.join_all(&own, &self.outer.clone(), shift),
            _ => self.join_by_pairs(contents, entry, shift, is_partial),
        }
    }

    /// The faces of an entity that bound the domain, or `None` if the file does not identify them.
    fn faces_of(&self, contents: &Contents, entity: Entity) -> Option<Vec<usize>> {
        let outer = self.outer.iter().copied();
        if contents.elements.iter().any(|element| element.entity == entity) {
            return Some(
                outer.filter(|face| self.labels.get(face).is_some_and(|label| label.0 == entity)).collect(),
            );
        }
        let mut nodes = HashSet::new();
        collect_nodes(contents, entity, &mut nodes)?;
        let is_on_it = |&face: &usize| {
            !self.labels.contains_key(&face) && self.tags(face).all(|tag| nodes.contains(&tag))
        };
        (!nodes.is_empty()).then(|| outer.filter(is_on_it).collect())
    }

    /// The translation from an entity to its master, from their pairs of nodes, if there are any.
    fn shift_of_pairs(
        &self,
        contents: &Contents,
        entry: &Periodic,
    ) -> std::result::Result<Option<Point>, String> {
        let shift_of = |[own, other]: &[u64; 2]| {
            Some(moved(*contents.nodes.get(other)?, -1.0, *contents.nodes.get(own)?))
        };
        let shifts: Vec<Point> = entry.pairs.iter().filter_map(shift_of).collect();
        let shift = mean(&shifts);
        // Smaller gaps are checked face by face, each against its own tolerance.
        let gap = shifts.iter().map(|&own| distance(own, shift)).fold(0.0, f64::max);
        if gap > 1e-3 * self.cells.extent {
            return Err(format!(
                "{ROTATED}, or their nodes do not correspond (the best shift leaves a gap of {gap:.1e})"
            ));
        }
        Ok((!shifts.is_empty()).then_some(shift))
    }

    /// Joins the faces of an entry for which the file gives only pairs of nodes.
    fn join_by_pairs(
        &mut self,
        contents: &Contents,
        entry: &Periodic,
        shift: Point,
        is_partial: bool,
    ) -> std::result::Result<(), String> {
        // A side's end points may be listed only under the entities that bound it.
        let is_alike = |other: &&Periodic| {
            let theirs = self.shift_of_pairs(contents, other).ok().flatten();
            other.dim < entry.dim
                && theirs.is_some_and(|theirs| distance(theirs, shift) <= 1e-5 * self.cells.extent)
        };
        let entries = contents.periodic.iter().filter(is_alike).chain([entry]);
        let mut nodes: HashSet<u64> = entries.flat_map(|other| &other.pairs).map(|pair| pair[0]).collect();
        nodes.extend(contents.entity_nodes.get(&(entry.dim, entry.entity)).into_iter().flatten());
        let outer = self.outer.clone();
        let faces: Vec<usize> =
            outer.iter().copied().filter(|&face| self.tags(face).all(|tag| nodes.contains(&tag))).collect();
        self.join_all(&faces, &outer, shift)?;

        let untold = "the file does not say which faces they have, so put both in physical groups";
        let own: HashSet<u64> = entry.pairs.iter().map(|pair| pair[0]).collect();
        let candidates = self.candidates(&outer);
        let is_left_over = |&face: &usize| {
            !self.labels.contains_key(&face)
                && self.tags(face).any(|tag| own.contains(&tag) || own.is_empty() && nodes.contains(&tag))
                && self.counterpart(face, &candidates, shift).is_some()
        };
        match self.open().find(is_left_over) {
            Some(face) => {
                Err(format!("near {}, {untold}", format_point(&self.centre(face)[..self.cells.dim])))
            }
            None if faces.is_empty() && !is_partial => Err(untold.into()),
            None => Ok(()),
        }
    }
}

const ROTATED: &str = "they are rotated or mirrored";

/// Adds the nodes of an entity and of its bounding entities. Returns `None` if the file does not list those.
fn collect_nodes(contents: &Contents, entity: Entity, nodes: &mut HashSet<u64>) -> Option<()> {
    let bounding =
        contents.bounding_tags.get(&entity).filter(|bounding| entity.0 < 2 || !bounding.is_empty())?;
    nodes.extend(contents.entity_nodes.get(&entity).into_iter().flatten());
    bounding.iter().try_for_each(|&tag| collect_nodes(contents, (entity.0 - 1, tag), nodes))
}

/// The translation from an entity to its master, from its affine transform, if that is a pure translation.
fn translation(entry: &Periodic) -> Option<Point> {
    let matrix = entry.affine.get(..12)?;
    let is_shift = (0..12).filter(|k| k % 4 < 3).all(|k| (matrix[k] - f64::from(k % 5 == 0)).abs() < 1e-6);
    is_shift.then(|| [-matrix[3], -matrix[7], -matrix[11]])
}
