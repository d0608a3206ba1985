//! The named groups of faces or of cells (Gmsh's physical groups), and their look-up by name.

use crate::text;
use std::collections::{BTreeMap, BTreeSet};

/// A set of groups, by their numbers.
pub(super) type Members = BTreeSet<i32>;

/// The label of faces or cells that are in no physical group.
pub(super) const UNNAMED: &str = "unnamed";

#[derive(Clone, Default)]
pub(super) struct Groups {
    /// The groups that are not empty, each with its name if it has one.
    pub names: BTreeMap<i32, Option<String>>,
    /// Whether a group can be looked up by its number too.
    pub numbered: bool,
    /// The names of empty groups, each with the error message for using it.
    pub empty: Vec<(String, String)>,
    /// The names of groups of another dimension, each with the error message for using it.
    pub foreign: Vec<(String, String)>,
}

impl Groups {
    /// A group's name, or else its number. A number that is another group's name gets a `#`.
    pub fn label(&self, group: i32) -> String {
        let is_taken = || self.names.values().flatten().any(|name| *name == group.to_string());
        match &self.names[&group] {
            Some(name) => name.clone(),
            None if is_taken() => format!("#{group}"),
            None => group.to_string(),
        }
    }

    pub fn labels(&self) -> Vec<String> {
        self.names.keys().map(|&group| self.label(group)).collect()
    }

    /// The label of the faces or cells that lie in exactly these groups.
    pub fn joint_label(&self, members: &Members) -> String {
        let labels: Vec<String> = members.iter().map(|&group| self.label(group)).collect();
        if labels.is_empty() { UNNAMED.to_owned() } else { labels.join(" & ") }
    }

    /// The groups that a name stands for: an empty set if it is unknown, or an error message if it cannot be used.
    ///
    /// A name takes precedence over a number. Letter case counts only where it tells two names apart.
    pub fn find(&self, name: &str) -> Result<Members, String> {
        let matching = |fits: &dyn Fn(i32, Option<&str>) -> bool| {
            let found = self.names.iter().filter(|(group, known)| fits(**group, known.as_deref()));
            Some(found.map(|(&group, _)| group).collect::<Members>())
                .filter(|found| !found.is_empty())
                .map(Ok)
        };
        let refusal = |reasons: &[(String, String)]| {
            reasons.iter().find(|(known, _)| text::same_name(known, name)).map(|(_, why)| Err(why.clone()))
        };
        let number = name.trim().trim_start_matches('#').parse().ok().filter(|_| self.numbered);
        matching(&|_, known| known == Some(name))
            .or_else(|| matching(&|_, known| known.is_some_and(|known| text::same_name(known, name))))
            .or_else(|| refusal(&self.empty))
            .or_else(|| matching(&|group, _| number == Some(group)))
            .or_else(|| refusal(&self.foreign))
            .unwrap_or(Ok(Members::new()))
    }
}
