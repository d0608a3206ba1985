//! The `[magnetic]` table.

use super::field::{ParsedCondition, read_value};
use super::physics::{Physics, Role};
use crate::case::document::{Formulas, Node, Scope};
use crate::{Magnetic, MagneticCondition, Result};

impl Physics {
    pub(crate) fn read_magnetic(&mut self, table: &Node, scope: &Scope) -> Result<()> {
        let dim = self.problem.mesh.dim();
        let keys = self.read_keys(table, scope, Some(dim))?;
        let conditions = self.read_conditions(keys.boundary, |node| {
            let (condition, formulas) = read_condition(node, scope, dim, keys.data.exact.as_ref())?;
            let formulas = Vec::from_iter(formulas.map(|field| (field, Role::MagneticBoundary)));
            Ok(ParsedCondition { kind: condition.0.kind, condition: condition.0, formulas })
        })?;
        let ([initial, exact], source) = keys.data.converted();
        let magnetic = Magnetic { diffusivity: keys.diffusivity, initial, exact, source, conditions };
        self.problem.set_magnetic(magnetic).map_err(|error| {
            let example = "as in [magnetic.boundary] default = { type = \"conducting\" }";
            keys.boundary.unwrap_or(table).origin.error(format!("{error}, {example}"))
        })
    }
}

/// Reads a Dirichlet (`field`), perfectly conducting or normal-field condition, with the formulas of any value.
fn read_condition(
    table: &Node,
    scope: &Scope,
    dim: usize,
    exact: Option<&Formulas>,
) -> Result<(MagneticCondition, Option<Formulas>)> {
    const TYPES: [&str; 3] = ["field", "conducting", "normal"];
    let [kind, value] = table.keys(["type", "value"])?;
    match (TYPES[table.require("type", kind)?.choice("magnetic boundary type", &TYPES)?], value) {
        ("field", _) => {
            let field = match (value, exact) {
                (None, Some(exact)) => exact.clone(),
                _ => read_value(table.require("value", value)?, scope, Some(dim), exact)?,
            };
            Ok((MagneticCondition::prescribed(field.vector()), Some(field)))
        }
        (kind, Some(node)) => {
            Err(node.origin.error(format!("this key goes with type = \"field\", not with \"{kind}\"")))
        }
        ("conducting", None) => Ok((MagneticCondition::conducting(), None)),
        (_, None) => Ok((MagneticCondition::normal(), None)),
    }
}
