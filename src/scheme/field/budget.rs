//! What a scalar must keep to: the balance of its total, and the range of its data.

use super::drives::{EMPTY, hull};
use crate::scheme::Range;
use std::collections::BTreeMap;

/// The sums since the scalar was given.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// What its total has gained beyond its fluxes and its source.
    pub defect: f64,
    /// What has passed through the boundary in either direction, with the spread as the value of all that flows.
    pub turnover: f64,
    /// The range of the state that it started from, and of its boundary and ambient values.
    pub data: Range,
}

const KEYS: [&str; 4] = ["budget/defect", "budget/turnover", "data/min", "data/max"];

impl Default for Budget {
    fn default() -> Self {
        Self { defect: 0.0, turnover: 0.0, data: EMPTY }
    }
}

impl Budget {
    pub fn admit(&mut self, values: Range) {
        self.data = hull(self.data, values);
    }

    /// As a checkpoint stores it. A range that does not bound the scalar is left out, since a restart may lack its source.
    pub fn numbers(self, is_bounded: bool) -> impl Iterator<Item = (String, f64)> {
        let [low, high] = if is_bounded { self.data } else { EMPTY };
        let values = [self.defect, self.turnover, low, high];
        KEYS.map(String::from).into_iter().zip(values).filter(|(_, value)| value.is_finite())
    }

    pub fn of_numbers(numbers: &BTreeMap<String, f64>) -> Self {
        let [defect, turnover, low, high] = KEYS.map(|key| numbers.get(key).copied());
        Self {
            defect: defect.unwrap_or(0.0),
            turnover: turnover.unwrap_or(0.0),
            data: low.zip(high).map_or(EMPTY, Range::from),
        }
    }
}
