//! What a mesh's names stand for: boundaries, periodic sides, faces inside the domain, and regions.

use super::{Groups, Link, Members, Mesh};
use crate::{Error, Result, suggest, text};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Faces are numbered `element * 2 dim + face`.
#[derive(Clone, Default)]
pub(super) struct Names {
    pub groups: Groups,
    /// The name of each boundary, and its groups. There is one boundary for each distinct set of groups.
    pub boundaries: Vec<String>,
    pub members: Vec<Members>,
    /// The interior faces that are in a group, each listed from one of its two sides.
    pub interior: Vec<(usize, Members)>,
    /// For each boundary that cuts through the domain, the number of interior faces that it has cut.
    pub cut: BTreeMap<usize, usize>,
    /// The groups of each face on a periodic side. A box lists one entry for each side.
    pub periodic: Vec<Members>,
    /// Whether the file's `$Periodic` section joined any faces.
    pub is_periodic_from_file: bool,
    /// The physical regions of the cells, each with its number of cells.
    pub regions: Vec<(String, usize)>,
    /// For each axis whose two sides may have been periodic before the file was saved, their boundaries.
    pub maybe_periodic: Vec<(usize, Vec<usize>)>,
}

impl Names {
    /// The index of the boundary whose faces are in exactly these groups. A new boundary is added if there is none.
    pub fn boundary_of(&mut self, members: &Members) -> usize {
        self.members.iter().position(|known| known == members).unwrap_or_else(|| {
            self.boundaries.push(self.groups.joint_label(members));
            self.members.push(members.clone());
            self.members.len() - 1
        })
    }
}

/// The numbers of a group's faces that are on no boundary, because they are periodic or interior.
#[derive(Clone, Copy)]
pub(crate) struct Joined {
    pub periodic: usize,
    pub interior: usize,
}

impl Mesh {
    /// The names of the boundaries that need a condition. Periodic sides are not among them.
    pub fn boundaries(&self) -> &[String] {
        &self.names.boundaries
    }

    pub(crate) fn is_periodic(&self) -> bool {
        !self.names.periodic.is_empty()
    }

    /// The names of the periodic sides.
    pub(crate) fn periodic_sides(&self) -> Vec<String> {
        let sides: std::collections::BTreeSet<&Members> = self.names.periodic.iter().collect();
        sides.into_iter().map(|members| self.names.groups.joint_label(members)).collect()
    }

    /// The names of the groups with faces inside the domain that the flow passes through.
    pub(crate) fn interior_groups(&self) -> Vec<String> {
        let groups: Members = self.names.interior.iter().flat_map(|(_, members)| members).copied().collect();
        groups.into_iter().map(|group| self.names.groups.label(group)).collect()
    }

    /// The physical regions of the cells, each with its number of cells.
    pub(crate) fn physical_regions(&self) -> &[(String, usize)] {
        &self.names.regions
    }

    /// For each axis whose two sides may have been periodic before the file was saved, their boundaries.
    pub(crate) fn maybe_periodic(&self) -> &[(usize, Vec<usize>)] {
        &self.names.maybe_periodic
    }

    /// The number of interior faces that a boundary has cut. Both sides of each belong to the boundary.
    pub(crate) fn cut_faces(&self, boundary: usize) -> usize {
        self.names.cut.get(&boundary).copied().unwrap_or(0)
    }

    /// Counts the faces of this name that are on no boundary.
    pub(crate) fn joined_faces(&self, name: &str) -> Joined {
        let groups = self.names.groups.find(name).unwrap_or_default();
        let is_in = |members: &&Members| !members.is_disjoint(&groups);
        Joined {
            periodic: self.names.periodic.iter().filter(is_in).count(),
            interior: self.names.interior.iter().map(|(_, members)| members).filter(is_in).count(),
        }
    }

    /// Disconnects the cells at each interior face of this name, and makes both sides a boundary: a baffle, or thin
    /// wall.
    pub(crate) fn cut(self, name: &str) -> Self {
        if self.joined_faces(name).interior == 0 {
            return self;
        }
        let (mut names, mut links) = (Names::clone(&self.names), self.links.to_vec());
        let groups = names.groups.find(name).unwrap_or_default();
        let faces: Vec<_> =
            names.interior.extract_if(.., |(_, members)| !members.is_disjoint(&groups)).collect();
        for (near, members) in faces {
            let boundary = names.boundary_of(&members);
            if let Link::Neighbour { element, face, .. } = links[near] {
                links[near] = Link::Boundary(boundary);
                links[2 * self.dim * element + usize::from(face)] = Link::Boundary(boundary);
                *names.cut.entry(boundary).or_default() += 1;
            }
        }
        Self { names: Arc::new(names), links: links.into(), ..self }
    }

    /// A checksum of the faces on these boundaries. Checkpoints store it, so it must not change.
    pub(crate) fn faces_checksum(&self, boundaries: &[usize]) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for (link, face) in self.links.iter().zip(0u64..) {
            if matches!(link, Link::Boundary(boundary) if boundaries.contains(boundary)) {
                hasher.update(&face.to_le_bytes());
            }
        }
        hasher.finalize()
    }

    /// The boundaries that a name stands for.
    pub(crate) fn find_boundaries(&self, name: &str) -> Result<Vec<usize>> {
        self.find_unused_boundaries(name, |_| false)
    }

    /// [`Self::find_boundaries`], whose advice leaves out the names that are in use.
    pub(crate) fn find_unused_boundaries(
        &self,
        name: &str,
        in_use: impl Fn(&str) -> bool,
    ) -> Result<Vec<usize>> {
        let names = &self.names;
        let groups = names.groups.find(name).map_err(Error::Input)?;
        let fits = |&boundary: &usize| match groups.is_empty() {
            true => text::same_name(&names.boundaries[boundary], name),
            false => !names.members[boundary].is_disjoint(&groups),
        };
        let found: Vec<usize> = (0..names.boundaries.len()).filter(fits).collect();
        if !found.is_empty() {
            return Ok(found);
        }
        Err(Error::Input(if groups.is_empty() {
            let mut valid = names.groups.labels();
            valid
                .retain(|label| self.joined_faces(label).interior > 0 || self.find_boundaries(label).is_ok());
            valid.extend(names.members.iter().any(Members::is_empty).then(|| super::UNNAMED.to_owned()));
            format!("unknown boundary `{name}`; {}", suggest::suggest_unused(name, &valid, in_use))
        } else if self.joined_faces(name).interior > 0 {
            format!(
                "`{name}` lies inside the domain, so it is no boundary until it is given a condition, such as a wall"
            )
        } else {
            let undo =
                if names.is_periodic_from_file { " and set mesh.periodic_from_file = false" } else { "" };
            format!(
                "`{name}` is periodic, so it is no boundary; to make it one, leave it out of mesh.periodic{undo}"
            )
        }))
    }
}
