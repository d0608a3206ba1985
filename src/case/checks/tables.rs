//! Whether the formulas of a case read its tables outside their spans.

use crate::Case;
use crate::case::document::Formulas;
use crate::case::tables::physics::{Role, Support, support_points};
use crate::diagnostics::functions::Output;
use crate::monitors::TableCall;
use crate::operator::Operators;
use crate::problem::range_of;
use std::sync::Arc;

impl Case {
    /// Returns the warnings on the arguments that are known in advance, and the calls whose arguments read the fields.
    pub(in crate::case) fn check_tables(&self, operators: &Operators) -> (Vec<String>, Vec<TableCall>) {
        let (space, mut warnings, mut calls) = (operators.space(), Vec::new(), Vec::new());
        let data =
            self.physics.fields.iter().map(|(field, support, role)| (field, support, *role == Role::Initial));
        let outputs = self.output.formulas.sources.iter().map(|(field, support)| (field, support, false));
        for (field, support, is_initial) in data.chain(outputs).filter(|_| !self.measured.is_empty()) {
            for (table, argument) in field.components.iter().flat_map(|own| own.lookups()) {
                let measured = self.measured.iter().find(|own| Arc::ptr_eq(&own.table, &table));
                let Some(table) = measured.and_then(|own| own.span.clone()) else { continue };
                if argument.reads_fields() {
                    let function =
                        Formulas { origin: field.origin.clone(), components: vec![argument] }.function();
                    let nodes = match support {
                        Support::WholeBoundaries(own) => {
                            Some(space.boundary_normals(own).iter().map(|own| own.0).collect())
                        }
                        _ => None,
                    };
                    calls.push(TableCall {
                        table,
                        argument: Output::new(function, space.dim, self.scope.scalar_count()),
                        nodes,
                    });
                    continue;
                }
                let times = [0.0, if is_initial { 0.0 } else { self.end }];
                let bounds =
                    support_points(operators, support).into_iter().flat_map(|x| argument.bounds(x, times));
                let warning =
                    table.warning(range_of(space, bounds), 1e-6).map(|own| field.origin.describe(own));
                warnings.extend(warning.filter(|own| !warnings.contains(own)));
            }
        }
        (warnings, calls)
    }
}
