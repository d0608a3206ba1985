//! The `[scalar.NAME]` tables.

use super::field::{ParsedCondition, read_value};
use super::physics::{Physics, Role};
use crate::case::document::{Formulas, Node, Reads, Scope};
use crate::case::equations::Variable;
use crate::problem::ScalarBoundary;
use crate::{Result, Scalar, ScalarCondition};

impl Physics {
    pub(crate) fn read_scalar(&mut self, name: &str, table: &Node, scope: &Scope) -> Result<()> {
        let keys = self.read_keys(
            table,
            table.keys(["diffusivity", "initial", "source", "exact", "boundary"])?,
            scope,
            Variable::Scalar(self.problem.flow.scalars.len()),
        )?;
        let conditions = self
            .read_conditions(keys.boundary, |node| read_condition(node, scope, keys.data.exact.as_ref()))?;
        self.initial_scalars.push(keys.data.initial_value());
        let ([initial, exact], source) = keys.data.converted();
        let scalar = Scalar {
            initial,
            exact,
            source,
            conditions,
            diffusivity_function: keys.diffusivity_function,
            ..Scalar::new(name, keys.diffusivity)
        };
        self.problem.add_scalar(scalar).map_err(|error| table.origin.blame(error))
    }
}

/// Reads a Dirichlet (`value`), Neumann (`flux`), Robin (`transfer` and `ambient`) or `inflow` condition.
fn read_condition(
    table: &Node,
    scope: &Scope,
    exact: Option<&Formulas>,
) -> Result<ParsedCondition<ScalarCondition>> {
    const FORMS: &str =
        "one of { value = ... }, { flux = ... }, { inflow = ... } and { transfer = ..., ambient = ... }";
    table.entries().map_err(|_| table.expected(FORMS))?;
    let on_boundary = |field: &Formulas| (field.clone(), Role::Boundary);
    let (wall, formulas) = match table.keys(["value", "flux", "transfer", "ambient", "inflow"])? {
        [Some(value), None, None, None, None] => {
            let value = read_value(value, scope, None, exact)?;
            (ScalarBoundary::Dirichlet(value.vector()), vec![on_boundary(&value)])
        }
        [None, None, None, None, Some(value)] => {
            let value = read_value(value, scope, None, exact)?;
            (ScalarBoundary::Inflow(value.vector()), vec![on_boundary(&value)])
        }
        [None, Some(flux), None, None, None] => {
            let flux = scope.field(flux, None, Reads::Scalars)?;
            let condition = match flux.reads_scalars() {
                true => ScalarBoundary::CoupledFlux(flux.function()),
                false => ScalarBoundary::Neumann(flux.vector()),
            };
            (condition, vec![on_boundary(&flux)])
        }
        [None, None, transfer, ambient, None] if transfer.or(ambient).is_some() => {
            let coefficient = scope.scalar_field(table.require("transfer", transfer)?)?;
            let ambient = scope.scalar_field(table.require("ambient", ambient)?)?;
            let wall = ScalarBoundary::Robin { coefficient: coefficient.vector(), ambient: ambient.vector() };
            (wall, vec![(coefficient, Role::RobinCoefficient), on_boundary(&ambient)])
        }
        _ => return Err(table.origin.error(format!("a boundary takes just {FORMS}"))),
    };
    Ok(ParsedCondition { kind: wall.kind(), condition: ScalarCondition(wall), formulas })
}
