//! The nodes, their weights and the fields as arrays.

use crate::scheme::State;
use crate::scheme::field::{Named, Record, Records};
use crate::space::Nodes;
use crate::{Error, Operators, Pressure, Result, Simulation, Velocity};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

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
        Ok(self.space().positions(self.named(field)?.label.nodes))
    }

    /// The quadrature weight of each of a field's [`nodes`](Self::nodes). They add up to the domain's volume.
    pub fn weights(&self, field: &str) -> Result<Array1<f64>> {
        let (space, nodes) = (self.space(), self.named(field)?.label.nodes);
        let mass = if nodes == Nodes::Velocity { &space.mass } else { &space.pressure_mass };
        Ok(space.array_of(nodes, mass).remove_axis(Axis(1)))
    }

    /// A field at its [`nodes`](Self::nodes), with the shape (nodes, components).
    pub fn field(&self, name: &str) -> Result<Array2<f64>> {
        let Named { label, values, origin, .. } = self.named(name)?;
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
        let (space, label) = (self.space(), self.named(name)?.label.clone());
        let vector = space.vector_of(name, label.nodes, label.components, values)?;
        let largest = space.max(vector.iter().fold(0.0, |largest, value| value.abs().max(largest)));
        if !(largest * largest * space.volume * label.components as f64).is_finite() {
            return Err(Error::Input(format!(
                "the array for `{name}` is so large that its energy overflows"
            )));
        }
        let mut timeline = self.timeline.clone();
        timeline.start_afresh();
        timeline.last_order = 0;
        let (records, memos) = (Records(vec![Record::new(label, [vector])]), std::mem::take(&mut self.memos));
        let pressure = self.pressure().clone();
        self.restore(State { timeline, records, memos });
        let time = self.time().max(self.settings.first_time());
        match name {
            "pressure" => self.fields.give_pressure(&self.velocity_field().pressure[0].clone()),
            "phase" if self.fields.pressure_is_given => self.fields.give_pressure(&pressure),
            "phase" => self.fields.balance_pressure(time)?,
            _ if self.steps() == 0 && self.scalar_field(name).is_ok() && !self.fields.pressure_is_given => {
                self.fields.balance_pressure(time)?
            }
            _ => {}
        }
        Ok(())
    }
}

impl Operators {
    /// Any vector field, such as a gradient, in the order of the velocity's [`nodes`](Simulation::nodes).
    pub fn velocity_array(&self, u: &Velocity) -> Array2<f64> {
        self.space().array_of(Nodes::Velocity, self.own(u))
    }

    /// Any scalar field, such as a divergence, in the order of the pressure's [`nodes`](Simulation::nodes).
    pub fn pressure_array(&self, p: &Pressure) -> Array1<f64> {
        self.space().array_of(Nodes::Pressure, self.own_pressure(p)).remove_axis(Axis(1))
    }

    /// The inverse of [`Self::velocity_array`]. It refuses an array of another shape, or one that is not finite.
    pub fn velocity_from(&self, array: ArrayView2<f64>) -> Result<Velocity> {
        self.space().vector_of("velocity", Nodes::Velocity, self.space().dim, array).map(Velocity)
    }

    /// The inverse of [`Self::pressure_array`], which refuses the same.
    pub fn pressure_from(&self, array: ArrayView1<f64>) -> Result<Pressure> {
        self.space().vector_of("pressure", Nodes::Pressure, 1, array.insert_axis(Axis(1))).map(Pressure)
    }
}
