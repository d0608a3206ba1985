//! The `[fluid]` table.

use super::physics::{Physics, Role, Support};
use crate::case::document::{Node, Reads, Scope};
use crate::case::equations::Variable;
use crate::{Convection, Error, GradDiv, Result};

/// The keys of the `[fluid]` table.
#[derive(Clone, Copy)]
pub(crate) struct FluidKeys<'a> {
    /// The viscosity, or the Reynolds number if `is_reynolds`.
    pub viscosity: Option<&'a Node>,
    pub is_reynolds: bool,
    pub force: Option<&'a Node>,
    bulk_velocity: Option<&'a Node>,
    grad_div: Option<&'a Node>,
    convection: Option<&'a Node>,
    filter: Option<&'a Node>,
}

impl<'a> FluidKeys<'a> {
    /// Finds the keys. If `[phase]` gives the densities and viscosities (`has_fluids`), the table is optional and takes
    /// no viscosity.
    pub fn new(root: &Node, table: Option<&'a Node>, has_fluids: bool) -> Result<Self> {
        let table = if has_fluids { table } else { Some(root.require("fluid", table)?) };
        let keys = ["viscosity", "reynolds", "force", "bulk_velocity", "grad_div", "convection", "filter"];
        let [viscosity, reynolds, force, bulk_velocity, grad_div, convection, filter] =
            table.map_or(Ok([None; 7]), |table| table.keys(keys))?;
        if let Some((_, reynolds)) = viscosity.zip(reynolds) {
            return Err(reynolds.origin.error("give either `viscosity` or `reynolds`, not both"));
        }
        match (viscosity.or(reynolds), has_fluids) {
            (Some(node), true) => {
                Err(node.origin.error("phase.density and phase.viscosity take its place; leave it out"))
            }
            (None, false) => Err(table.unwrap_or(root).missing("viscosity")),
            (viscosity, _) => Ok(Self {
                viscosity,
                is_reynolds: reynolds.is_some(),
                force,
                bulk_velocity,
                grad_div,
                convection,
                filter,
            }),
        }
    }

    /// Sets the flow's bulk velocity, its grad-div term, its filter, its form of convection, and a viscosity that is a field.
    pub fn complete(&self, physics: &mut Physics, scope: &Scope) -> Result<()> {
        if let Some((node, formula)) = self.viscosity.zip(scope.viscosity()) {
            physics.problem.flow.viscosity_function =
                physics.add_property(Variable::Velocity, node, formula, scope)?;
        }
        let (Physics { problem, fields, .. }, in_range) =
            (physics, |value| (0.0..f64::INFINITY).contains(&value));
        if let Some(node) = self.filter {
            problem.flow.filter = scope.within(node, "finite, and not negative", in_range)?;
        }
        if let Some(table) = self.bulk_velocity {
            table
                .entries()
                .map_err(|_| table.expected("the mean along each axis that is held, such as { x = 1 }"))?;
            let means = match problem.mesh.dim() {
                2 => table.keys(["x", "y"])?.to_vec(),
                _ => table.keys(["x", "y", "z"])?.to_vec(),
            };
            for (axis, node) in (0..).zip(means).filter_map(|(axis, node)| Some((axis, node?))) {
                let mean = scope.field(node, None, Reads::Time)?;
                problem.flow.bulk_velocity.push((axis, mean.vector()));
                fields.push((mean, Support::Time, Role::Boundary));
                problem.check_bulk_velocity().map_err(|error| node.origin.blame(error))?;
            }
        }
        if let Some(node) = self.grad_div {
            let fixed = scope.within(node, "finite, and not negative", in_range).map(GradDiv::Fixed);
            problem.flow.grad_div = match scope.is_auto(node) {
                true => GradDiv::Auto,
                false => fixed.map_err(|error| Error::Input(format!("{error}; it may also be \"auto\"")))?,
            };
        }
        if let Some(node) = self.convection {
            let kinds = [Convection::Advective, Convection::Conservative];
            problem.flow.convection = kinds[node.choice("convection", &["advective", "conservative"])?];
        }
        Ok(())
    }
}
