//! The nodes, their weights and the fields as arrays.

use super::Simulation;
use crate::physics::{Named, Record};
use crate::space::Nodes;
use crate::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis};

impl Simulation {
    /// The names of the fields, which are `velocity`, `pressure`, each scalar's, `magnetic` and `phase`.
    pub fn field_names(&self) -> Vec<String> {
        self.fields.outputs().iter().map(|field| field.label.name.clone()).collect()
    }

    /// The positions of a field's nodes, with the shape (nodes, dim).
    ///
    /// The elements come in the mesh's order, and each lists its nodes with the first axis fastest. A velocity node
    /// that several elements share, or that lies on periodic sides, stands where it first appears. So the order
    /// depends on the mesh and the degree alone. On several ranks, each gets the whole domain.
    pub fn nodes(&self, field: &str) -> Result<Array2<f64>> {
        Ok(self.space().positions(self.view().named(field)?.label.nodes))
    }

    /// The quadrature weight of each of a field's [`nodes`](Self::nodes). They add up to the domain's volume.
    pub fn weights(&self, field: &str) -> Result<Array1<f64>> {
        let (space, nodes) = (self.space(), self.view().named(field)?.label.nodes);
        let mass = if nodes == Nodes::Velocity { &space.mass } else { &space.pressure_mass };
        Ok(space.array_of(nodes, mass).remove_axis(Axis(1)))
    }

    /// A field at its [`nodes`](Self::nodes), with the shape (nodes, components).
    pub fn field(&self, name: &str) -> Result<Array2<f64>> {
        let Named { label, values, origin, .. } = self.view().named(name)?;
        let array = self.space().array_of(label.nodes, values);
        Ok(if origin == 0.0 { array } else { array + origin })
    }

    /// Starts a field from an array of the shape that [`field`](Self::field) returns.
    ///
    /// The values are taken as initial data are: the scheme starts up afresh from the time reached, with `Q = 1`, and
    /// a pressure loses its mean in each closed region. A scalar is kept less the middle of its range, so it comes back to
    /// round-off. A new phase field keeps a pressure that was given, and else brings its own hydrostatic one. So does
    /// a scalar before the first step. If the array is refused, nothing changes.
    pub fn set_field(&mut self, name: &str, values: ArrayView2<f64>) -> Result<()> {
        let (space, label) = (self.space(), self.view().named(name)?.label.clone());
        let vector = space.vector_of(name, label.nodes, label.components, values)?;
        let largest = space.max(vector.iter().fold(0.0, |largest, value| value.abs().max(largest)));
        if !(largest * largest * space.volume * label.components as f64).is_finite() {
            return Err(Error::Input(format!(
                "the array for `{name}` is so large that its energy overflows"
            )));
        }
        let mut timeline = self.timeline().clone();
        timeline.start_afresh();
        timeline.set_last_order(0);
        self.integrator.restore(timeline);
        self.history.unresolved_since = None;
        self.fields.set(Record::new(label, [vector]), self.data_time(), self.steps() == 0)
    }
}
