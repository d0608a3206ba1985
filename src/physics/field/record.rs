//! Fields by name, as all output and all checkpoints see them.

use crate::space::{Nodes, Space};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// The name and the shape of a vector.
#[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Label {
    pub name: String,
    pub nodes: Nodes,
    pub components: usize,
}

impl Label {
    /// The label of something that a field keeps beside its levels, such as a solver's guess.
    pub fn auxiliary(&self, what: &str) -> Self {
        Self { name: format!("{}/{what}", self.name), ..*self }
    }

    pub fn is_auxiliary(&self) -> bool {
        self.name.contains('/')
    }
}

/// The newest level of a field.
pub(crate) struct Named<'a> {
    pub label: &'a Label,
    /// The name of each component in the columns of a table.
    pub symbols: &'a [String],
    /// The values at the nodes, less the origin.
    pub values: &'a [f64],
    pub origin: f64,
}

impl Named<'_> {
    /// One component on one element, with the origin added.
    pub fn on_element(&self, space: &Space, element: usize, component: usize) -> Vec<f64> {
        let mut values = space.element_values(self.label.nodes, self.values, element, component);
        if self.origin != 0.0 {
            values.iter_mut().for_each(|value| *value += self.origin);
        }
        values
    }
}

/// Any number of vectors under one name. Levels come newest first.
#[derive(Clone)]
pub(crate) struct Record<'a> {
    pub label: Label,
    pub vectors: Vec<Cow<'a, [f64]>>,
    /// The checksum of the constraints that the vectors meet to the bit, where that matters.
    pub conditions: Option<u32>,
    /// Single numbers that go with them, such as a scalar's origin.
    pub numbers: BTreeMap<String, f64>,
}

impl<'a> Record<'a> {
    pub fn new(label: Label, vectors: impl IntoIterator<Item = impl Into<Cow<'a, [f64]>>>) -> Self {
        let vectors = vectors.into_iter().map(Into::into).collect();
        Self { label, vectors, conditions: None, numbers: BTreeMap::new() }
    }

    pub fn into_owned(self) -> Record<'static> {
        Record {
            conditions: self.conditions,
            numbers: self.numbers,
            ..Record::new(self.label, self.vectors.into_iter().map(Cow::into_owned))
        }
    }
}

/// Records that wait for their fields.
#[derive(Clone, Default)]
pub(crate) struct Records(pub Vec<Record<'static>>);

impl Records {
    pub fn find(&self, label: &Label) -> Option<&Record<'static>> {
        self.0.iter().find(|record| record.label == *label)
    }

    /// The vectors of a record. A missing one has none.
    pub fn take(&mut self, label: &Label) -> Vec<Vec<f64>> {
        let found = self.0.extract_if(.., |record| record.label == *label);
        found.flat_map(|record| record.vectors).map(Cow::into_owned).collect()
    }
}
