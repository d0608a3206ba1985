//! The tables at the top of a case file, and the order in which those of the physics are read.

use super::fluid::FluidKeys;
use super::measured::Measured;
use super::phase;
use super::physics::{self, Physics};
use crate::case::FORMAT;
use crate::case::document::{Node, Scope};
use crate::problem::{Fluids, Parameters};
use crate::{Mesh, Result};

pub(crate) struct Tables<'a> {
    root: &'a Node,
    pub mesh: &'a Node,
    pub time: &'a Node,
    pub solver: Option<&'a Node>,
    pub output: Option<&'a Node>,
    pub scalars: &'a [(String, Node)],
    pub magnetic: Option<&'a Node>,
    pub measured: &'a [(String, Node)],
    constants: &'a [(String, Node)],
    fluid: FluidKeys<'a>,
    phase: Option<phase::Keys<'a>>,
    exact: Option<&'a Node>,
    initial: Option<&'a Node>,
    boundary: Option<&'a Node>,
}

impl<'a> Tables<'a> {
    pub fn of(root: &'a Node) -> Result<Self> {
        if let Some(node) = root.find(&["format"])
            && !node.name().is_ok_and(|version| version.trim().parse() == Ok(FORMAT as f64))
        {
            return Err(node.expected(&format!(
                "version {FORMAT} of the case format (a higher one needs a newer pdrlm)"
            )));
        }
        let [
            _,
            constants,
            mesh,
            fluid,
            time,
            exact,
            initial,
            boundary,
            solver,
            output,
            scalar,
            magnetic,
            phase,
            measured,
        ] = root.keys([
            "format",
            "constants",
            "mesh",
            "fluid",
            "time",
            "exact",
            "initial",
            "boundary",
            "solver",
            "output",
            "scalar",
            "magnetic",
            "phase",
            "tables",
        ])?;
        let mesh = root.require("mesh", mesh)?;
        let phase = phase.map(phase::Keys::new).transpose()?;
        let fluid = FluidKeys::new(root, fluid, phase.as_ref().is_some_and(|keys| keys.fluids.is_some()))?;
        let time = root.require("time", time)?;
        let entries = |table: Option<&'a Node>| table.map_or(Ok(&[][..]), Node::entries);
        let (constants, scalars) = (entries(constants)?, entries(scalar)?);
        Ok(Self {
            root,
            mesh,
            time,
            solver,
            output,
            scalars,
            magnetic,
            measured: entries(measured)?,
            constants,
            fluid,
            phase,
            exact,
            initial,
            boundary,
        })
    }

    /// The names that formulas may use. Each parameter takes the place of the constant with its name.
    pub fn scope(&self, measured: &[Measured], parameters: &Parameters) -> Result<Scope> {
        let mut scope = Scope::new(self.constants, self.fluid.viscosity.is_some())?;
        for (name, table) in self.scalars {
            table.entries().map_err(|_| table.expected("a scalar's own table, such as [scalar.T]"))?;
            scope.add_scalar(name, table)?;
        }
        self.phase.as_ref().map_or(Ok(()), |keys| scope.add_phase(keys.table))?;
        measured.iter().for_each(|own| scope.add_table(&own.name, &own.table, own.span.clone()));
        let equations =
            ["constants", "fluid", "scalar", "magnetic", "phase"].map(|name| self.root.find(&[name]));
        scope.read_names_from(equations.into_iter().flatten());
        scope.evaluate(self.constants, self.fluid.viscosity, self.fluid.is_reynolds, parameters)?;
        Ok(scope)
    }

    /// The two fluids of a phase field, if there is one.
    pub fn fluids(&self, scope: &Scope) -> Result<Option<Fluids>> {
        self.phase.as_ref().map(|keys| keys.read_fluids(scope)).transpose()
    }

    pub fn physics(&self, scope: &Scope, mesh: Mesh) -> Result<Physics> {
        let flow = [self.fluid.force, self.exact, self.initial, self.boundary];
        let mut physics = physics::read(self.root, flow, scope, mesh)?;
        self.fluid.complete(&mut physics, scope)?;
        self.scalars.iter().try_for_each(|(name, table)| physics.read_scalar(name, table, scope))?;
        self.magnetic.map_or(Ok(()), |table| physics.read_magnetic(table, scope))?;
        if let Some((keys, fluids)) = self.phase.as_ref().zip(self.fluids(scope)?) {
            physics.read_phase(keys, fluids, scope)?;
        }
        physics.manufacture_sources()?;
        Ok(physics)
    }
}
