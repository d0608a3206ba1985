//! The nodes, their weights and the fields as arrays.

use super::Simulation;
use crate::diagnostics::curl;
use crate::output::point_array::PointArray;
use crate::output::{folder_of, vtk};
use crate::physics::{Label, Named, Record};
use crate::space::Nodes;
use crate::{Error, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use std::path::Path;

/// The fields that are derived from the velocity when they are asked for. A scalar of such a name comes first.
const DERIVED: [&str; 2] = ["vorticity", "stream_function"];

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
        Ok(self.space().positions(self.nodes_of(field)?))
    }

    /// The quadrature weight of each of a field's [`nodes`](Self::nodes). They add up to the domain's volume.
    pub fn weights(&self, field: &str) -> Result<Array1<f64>> {
        let (space, nodes) = (self.space(), self.nodes_of(field)?);
        let mass = if nodes == Nodes::Velocity { &space.mass } else { &space.pressure_mass };
        Ok(space.array_of(nodes, mass).remove_axis(Axis(1)))
    }

    fn nodes_of(&self, field: &str) -> Result<Nodes> {
        let derived = |error| if DERIVED.contains(&field) { Ok(Nodes::Velocity) } else { Err(error) };
        self.view().named(field).map(|own| own.label.nodes).or_else(derived)
    }

    /// A field at its [`nodes`](Self::nodes), with the shape (nodes, components).
    ///
    /// Besides the [`field_names`](Self::field_names), it gives the `vorticity`, which has one component in 2D, and the
    /// `stream_function` of a 2D flow. That has `u = ∂ψ/∂y` and `v = -∂ψ/∂x`, and is zero on the walls, or on one of them.
    pub fn field(&self, name: &str) -> Result<Array2<f64>> {
        let space = self.space();
        let Named { label, values, origin, .. } = match (self.view().named(name), name) {
            (Err(_), "vorticity") => {
                return Ok(space.array_of(Nodes::Velocity, &curl::vorticity(self.view())));
            }
            (Err(_), "stream_function") => {
                let (periodic, gradient) = curl::stream_function(self.view())?;
                let linear = space.positions(Nodes::Velocity).dot(&aview1(&gradient)).insert_axis(Axis(1));
                return Ok(space.array_of(Nodes::Velocity, &periodic) + linear);
            }
            (named, _) => named?,
        };
        let array = self.space().array_of(label.nodes, values);
        Ok(if origin == 0.0 { array } else { array + origin })
    }

    /// Writes named arrays of your own as a field file for this time. Each has a row for each node of the velocity or of the
    /// pressure. On several ranks it writes a piece for each, and a `.pvtu` file.
    #[doc(alias("ParaView"))]
    pub fn write_vtu(
        &self,
        path: impl AsRef<Path>,
        time: f64,
        arrays: &[(&str, ArrayView2<f64>)],
    ) -> Result<()> {
        let (space, path) = (self.space(), path.as_ref());
        let Some(stem) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".vtu")) else {
            return Err(Error::Input(format!(
                "{}: the name of a field file must end in .vtu",
                path.display()
            )));
        };
        let mut fields: Vec<(Label, Vec<f64>)> = Vec::new();
        for &(name, array) in arrays {
            if name.is_empty()
                || name.contains(char::is_control)
                || fields.iter().any(|(own, _)| own.name == name)
            {
                return Err(Error::Input(format!(
                    "each array needs a printable name of its own, and {name:?} is none"
                )));
            }
            let (nodes, components) = (space.nodes_with(array.nrows()), array.ncols().max(1));
            fields.push((
                Label { name: name.into(), nodes, components },
                space.vector_of(name, nodes, components, array)?,
            ));
        }
        let named = fields.iter().map(|(label, values)| Named { label, symbols: &[], values, origin: 0.0 });
        let arrays = Vec::from_iter(named.map(|field| PointArray::of_field(space, field)));
        vtk::write_grid(space, time, &arrays, folder_of(path), stem).map(drop)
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
        self.fields.set(Record::new(label, [vector]), self.data_time(), self.steps() == 0)?;
        // A scalar's fluxes need its diffusivity in this state. Another field may yet be set, so a fault waits for the step.
        let _ = self.check_functions();
        Ok(())
    }
}
