//! The names of a mesh's boundaries.

use super::Mesh;
use crate::{Error, Result, text};
use std::collections::BTreeSet;

/// The boundary of faces that are in no physical group.
pub(super) const UNNAMED: &str = "unnamed";

#[derive(Clone, Default)]
pub(super) struct Names {
    pub boundaries: Vec<String>,
    /// Further names of boundaries: their numbers, and groups that span several.
    pub aliases: Vec<(String, usize)>,
    /// The names of sides that are periodic or lie inside the domain.
    pub joined: Vec<String>,
}

impl Mesh {
    /// The names of the boundaries that need a condition. Periodic sides are not among them.
    pub fn boundaries(&self) -> &[String] {
        &self.names.boundaries
    }

    /// The names of sides that are periodic or lie inside the domain.
    pub(crate) fn joined_sides(&self) -> &[String] {
        &self.names.joined
    }

    /// The boundaries that a name stands for. Letter case counts only where it tells two names apart.
    pub(crate) fn find_boundaries(&self, name: &str) -> Result<Vec<usize>> {
        let Names { boundaries, aliases, joined } = &self.names;
        let all =
            || boundaries.iter().zip(0..).chain(aliases.iter().map(|(alias, boundary)| (alias, *boundary)));
        let matching = |same: fn(&str, &str) -> bool| {
            Some(
                all()
                    .filter(|(known, _)| same(known, name))
                    .map(|(_, boundary)| boundary)
                    .collect::<BTreeSet<_>>(),
            )
            .filter(|found| !found.is_empty())
        };
        matching(|a, b| a == b).or_else(|| matching(text::same_name)).map(Vec::from_iter).ok_or_else(|| {
            Error::Input(match joined.iter().any(|known| text::same_name(known, name)) {
                true => format!("`{name}` is periodic or lies inside the domain, so it is no boundary"),
                false => format!("unknown boundary `{name}`; {}", text::suggest(name, boundaries)),
            })
        })
    }
}
