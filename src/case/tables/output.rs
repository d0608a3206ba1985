//! The `[output]` table.

use super::formula_outputs::FormulaOutputs;
use crate::case::document::{Node, Scope};
use crate::monitors::Surfaces;
use crate::space::Communicator;
use crate::{Mesh, Point, Result, Simulation};

/// The output that a case asks for. The intervals are in simulated time.
#[derive(Clone)]
pub(crate) struct Output {
    pub fields_every: Option<f64>,
    pub checkpoint_every: Option<f64>,
    pub history_every: Option<f64>,
    pub average_from: Option<f64>,
    pub probes: Vec<Point>,
    /// The forces, and then the torques.
    pub loads: Vec<Load>,
    pub spectrum: bool,
    pub formulas: FormulaOutputs,
}

/// An entry of `output.forces` or of `output.torques`, with the boundaries that its name stands for.
#[derive(Clone)]
pub(crate) struct Load {
    pub name: String,
    pub boundaries: Vec<usize>,
    /// The point that a torque is taken about, or `None` for a force.
    pub about: Option<Point>,
}

impl Output {
    /// The surface of each load.
    pub fn surfaces(&self, simulation: &Simulation) -> Surfaces {
        Surfaces::new(simulation, &Vec::from_iter(self.loads.iter().map(|load| &load.boundaries[..])))
    }

    /// The value of each load on those surfaces.
    pub fn measure(&self, surfaces: &Surfaces, simulation: &Simulation) -> Vec<Point> {
        surfaces.measure(simulation, self.loads.iter().map(|load| load.about))
    }
}

impl Load {
    pub fn noun(&self) -> &'static str {
        if self.about.is_some() { "torque" } else { "force" }
    }

    /// The axes along which the load has components. A torque in 2D has only one, along z.
    pub fn axes(&self, dim: usize) -> std::ops::Range<usize> {
        if self.about.is_some() && dim == 2 { 2..3 } else { 0..dim }
    }
}

pub(crate) fn read(table: Option<&Node>, scope: &Scope, mesh: &Mesh, ranks: &Communicator) -> Result<Output> {
    let keys = [
        "fields_every",
        "checkpoint_every",
        "history_every",
        "probes",
        "forces",
        "spectrum",
        "torques",
        "average_from",
        "walls",
        "integrals",
        "lines",
        "fields",
    ];
    let [fields, checkpoint, history, probes, forces, spectrum, torques, average_from, formulas @ ..] =
        table.map_or(Ok([None; 12]), |table| table.keys(keys))?;
    let interval = |node: Option<&Node>| node.map(|node| scope.positive(node)).transpose();
    let point = |node: &Node| scope.point(node, mesh.dim());
    let load = |name: String, node: &Node, about| {
        Ok(Load {
            boundaries: mesh.find_boundaries(&name).map_err(|error| node.origin.blame(error))?,
            name,
            about,
        })
    };
    let forces = forces.map_or(Ok(&[][..]), Node::list)?.iter().map(|node| load(node.name()?, node, None));
    let torques = torques.map_or(Ok(&[][..]), |table| {
        table.entries().map_err(|_| table.expected("a point for each boundary, such as { rotor = [0, 0] }"))
    })?;
    let torques = torques.iter().map(|(name, node)| load(name.clone(), node, Some(point(node)?)));
    let possible = mesh.axes().is_some() && mesh.boundaries().is_empty() && ranks.count() == 1;
    let wanted = spectrum.map_or(Ok(possible), Node::flag)?;
    if let Some(node) = spectrum.filter(|_| wanted && !possible) {
        return Err(node
            .origin
            .error("the energy spectrum needs a box that is periodic along every axis, on one rank"));
    }
    let start =
        |node| scope.within(node, "a finite time from 0 up", |time| (0.0..f64::INFINITY).contains(&time));
    Ok(Output {
        fields_every: interval(fields)?,
        checkpoint_every: interval(checkpoint)?,
        history_every: interval(history)?,
        average_from: average_from.map(start).transpose()?,
        probes: probes.map_or(Ok(&[][..]), Node::list)?.iter().map(point).collect::<Result<_>>()?,
        loads: forces.chain(torques).collect::<Result<_>>()?,
        spectrum: wanted,
        formulas: FormulaOutputs::read(formulas, scope, mesh)?,
    })
}
