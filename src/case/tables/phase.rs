//! The `[phase]` table.

use super::physics::{Physics, Role, Support};
use crate::case::document::{Node, Scope};
use crate::case::equations::Variable;
use crate::problem::Fluids;
use crate::{Phase, Result};

/// The keys of the `[phase]` table.
pub(crate) struct Keys<'a> {
    pub table: &'a Node,
    /// The surface tension, the interface width and the mobility.
    material: [&'a Node; 3],
    /// The initial data, the source and the exact solution.
    data: [Option<&'a Node>; 3],
    inflow: Option<&'a Node>,
    /// `phase.density` and `phase.viscosity`, each a list with one value for each fluid.
    pub fluids: Option<[&'a Node; 2]>,
}

impl<'a> Keys<'a> {
    pub fn new(table: &'a Node) -> Result<Self> {
        let [tension, width, mobility, initial, source, exact, inflow, density, viscosity] = table.keys([
            "tension",
            "width",
            "mobility",
            "initial",
            "source",
            "exact",
            "inflow",
            "density",
            "viscosity",
        ])?;
        let fluids = match (density, viscosity) {
            (Some(node), None) | (None, Some(node)) => {
                return Err(node
                    .origin
                    .error("phase.density and phase.viscosity go together, in place of fluid.viscosity"));
            }
            _ => density.zip(viscosity).map(<[_; 2]>::from),
        };
        let material = [
            table.require("tension", tension)?,
            table.require("width", width)?,
            table.require("mobility", mobility)?,
        ];
        Ok(Self { table, material, data: [initial, source, exact], inflow, fluids })
    }

    pub fn read_fluids(&self, scope: &Scope) -> Result<Fluids> {
        let Some([density, viscosity]) = self.fluids else {
            return Ok(Fluids::equal(scope.uniform_viscosity()));
        };
        let pair = |is_density, node: &Node| {
            let Ok([plus, minus]) = node.list() else {
                return Err(node.expected("two numbers in [ ], at +1 and at -1"));
            };
            let pair = [scope.positive(plus)?, scope.positive(minus)?];
            Fluids::check_pair(is_density, pair).map_err(|error| node.origin.blame(error)).map(|()| pair)
        };
        Ok(Fluids { density: pair(true, density)?, viscosity: pair(false, viscosity)? })
    }
}

impl Physics {
    pub(crate) fn read_phase(&mut self, keys: &Keys, fluids: Fluids, scope: &Scope) -> Result<()> {
        let [tension, width, mobility] = keys.material.map(|node| scope.positive(node));
        let data = self.read_data(keys.data, scope, Variable::Phase)?;
        self.initial_scalars.push(data.initial_value());
        let ([initial, exact], source) = data.converted();

        let kinds = self.problem.conditions.iter().map(|condition| condition.kind).enumerate();
        let permeable = Vec::from_iter(kinds.filter_map(|(k, kind)| kind.is_permeable().then_some(k)));
        if let Some(node) = keys.inflow.filter(|_| permeable.is_empty()) {
            return Err(node.origin.error("no boundary lets fluid in; leave the key out"));
        }
        let inflow = keys.inflow.map(|node| scope.scalar_field(node)).transpose()?.or(data.exact);
        self.fields
            .extend(inflow.clone().map(|field| (field, Support::WholeBoundaries(permeable), Role::Boundary)));
        let inflow = inflow.map(|field| field.vector());
        let flow = &mut self.problem.flow;
        flow.phase =
            Some(Phase { initial, exact, inflow, source, ..Phase::new(tension?, width?, mobility?) });
        if keys.fluids.is_some() {
            (flow.viscosity, flow.fluids) = (fluids.kinematic_viscosity(), Some(fluids));
        }
        self.problem.check_phase().map_err(|error| keys.table.origin.blame(error))
    }
}
