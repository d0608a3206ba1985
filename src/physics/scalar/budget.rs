//! A scalar's budget: the balance of its total, and the range of its data.

use crate::problem::{EMPTY, Range, hull};
use std::collections::BTreeMap;

/// Sums over all steps since the scalar was given.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// What the scalar's total has gained beyond its fluxes and its source.
    pub defect: f64,
    /// The scale of the defect: the absolute diffusive fluxes, plus the spread times the absolute flow rates.
    pub turnover: f64,
    /// The range of the state that the scalar started from, and of its boundary and ambient values.
    pub data: Range,
}

const SUM_KEYS: [&str; 2] = ["budget/defect", "budget/turnover"];

const RANGE_KEYS: [&str; 2] = ["data/min", "data/max"];

fn finite_numbers(keys: [&str; 2], values: [f64; 2]) -> impl Iterator<Item = (String, f64)> + use<> {
    keys.map(String::from).into_iter().zip(values).filter(|(_, value)| value.is_finite())
}

/// The range of a field's data, as a checkpoint stores it. A range that does not bound the field is left out, since a
/// restart may lack its source.
pub(in crate::physics) fn range_numbers(
    data: Range,
    is_bounded: bool,
) -> impl Iterator<Item = (String, f64)> {
    finite_numbers(RANGE_KEYS, if is_bounded { data } else { EMPTY })
}

pub(in crate::physics) fn stored_range(numbers: &BTreeMap<String, f64>) -> Option<Range> {
    let [low, high] = RANGE_KEYS.map(|key| numbers.get(key).copied());
    Some([low?, high?])
}

impl Default for Budget {
    fn default() -> Self {
        Self { defect: 0.0, turnover: 0.0, data: EMPTY }
    }
}

impl Budget {
    pub fn admit(&mut self, values: Range) {
        self.data = hull(self.data, values);
    }

    /// The budget as a checkpoint stores it.
    pub fn numbers(self, is_bounded: bool) -> impl Iterator<Item = (String, f64)> {
        finite_numbers(SUM_KEYS, [self.defect, self.turnover]).chain(range_numbers(self.data, is_bounded))
    }

    pub fn of_numbers(numbers: &BTreeMap<String, f64>) -> Self {
        let [defect, turnover] = SUM_KEYS.map(|key| numbers.get(key).copied().unwrap_or(0.0));
        Self { defect, turnover, data: stored_range(numbers).unwrap_or(EMPTY) }
    }
}
