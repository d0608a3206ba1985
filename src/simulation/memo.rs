//! The state that an observer saves.

use super::Simulation;
use crate::output::checkpoint::SavedObserver;
use crate::physics::{Label, Record};
use crate::{Error, Result};
use ndarray::{Array2, ArrayView2};
use serde::Serialize;
use serde::de::DeserializeOwned;

use std::collections::BTreeMap;

/// Each observer's state, by its name.
pub(crate) type Memos = BTreeMap<String, Memo>;

/// What an [`Observer`](crate::Observer) keeps across a restart: values and arrays, each under a key.
///
/// Both come back to the bit. On several ranks, the values are those of rank 0.
///
/// ```
/// use pdrlm::Memo;
///
/// // An observer puts in `Observer::save`, and gets in `Observer::start`.
/// let mut memo = Memo::default();
/// memo.put("peak", &(0.1 + 0.2))?;
/// assert_eq!(memo.get::<f64>("peak")?, 0.1 + 0.2);
/// assert!(memo.put("peak", &f64::NAN).is_err());
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Memo {
    pub(crate) saved: SavedObserver,
}

impl Memo {
    /// Keeps a value as JSON. It refuses one that would not come back, such as a number that is not finite.
    pub fn put<T: Serialize + DeserializeOwned>(&mut self, key: &str, value: &T) -> Result<()> {
        let json = serde_json::to_value(value).and_then(|json| T::deserialize(&json).map(|_| json));
        let refuse =
            |error| Error::Input(format!("cannot save `{key}`, which must be finite and fit JSON: {error}"));
        self.saved.values.insert(key.to_owned(), json.map_err(refuse)?);
        Ok(())
    }

    /// The value under a key. It refuses a missing one, and one of another type.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<T> {
        T::deserialize(self.saved.values.get(key).ok_or_else(|| missing(key))?)
            .map_err(|error| Error::Input(format!("the saved `{key}` is of another type: {error}")))
    }

    /// Keeps an array with a row for each of the velocity's [`nodes`](Simulation::nodes), or each of the pressure's.
    ///
    /// It is stored like a field, so a restart at another degree interpolates it.
    pub fn put_array(&mut self, simulation: &Simulation, key: &str, array: ArrayView2<f64>) -> Result<()> {
        let (space, components) = (simulation.space(), array.ncols());
        let nodes = space.nodes_with(array.nrows());
        let values = space.vector_of(key, nodes, components.max(1), array)?;
        self.saved.arrays.0.retain(|record| record.label.name != key);
        self.saved.arrays.0.push(Record::new(Label { name: key.to_owned(), nodes, components }, [values]));
        Ok(())
    }

    /// The array under a key. It refuses a missing one, and one that was kept for another simulation's nodes.
    pub fn array(&self, simulation: &Simulation, key: &str) -> Result<Array2<f64>> {
        let space = simulation.space();
        let fits = |Record { label, vectors, .. }: &&Record| {
            label.name == key
                && vectors.first().map(|vector| vector.len())
                    == Some(space.layout(label.nodes, label.components).len())
        };
        let record = space.agree(self.saved.arrays.0.iter().find(fits).ok_or_else(|| missing(key)))?;
        Ok(space.array_of(record.label.nodes, &record.vectors[0]))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.saved.values.is_empty() && self.saved.arrays.0.is_empty()
    }
}

fn missing(key: &str) -> Error {
    Error::Input(format!("the observer's saved state has no `{key}`"))
}
