//! The keys that the tables of the scalars, the magnetic field and the phase field share.

use super::boundary::{Table, assign, is_default, skipped_face_warnings};
use super::manufactured::GivenSource;
use super::physics::{Physics, Role, Support};
use crate::case::document::{Formulas, Node, Reads, Scope, Value};
use crate::case::equations::Variable;
use crate::formula::Formula;
use crate::problem::{Conditions, Coupled, Source, VectorData};
use crate::space::BoundaryKind;
use crate::{Result, text};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The initial data, the exact solution and the source of a field other than the velocity.
pub(super) struct FieldData {
    initial: Option<Formulas>,
    pub exact: Option<Formulas>,
    source: Option<Formulas>,
}

impl FieldData {
    /// The initial value of a scalar field, which is zero by default.
    pub fn initial_value(&self) -> Formula {
        self.initial.as_ref().map_or(Formula::Number(0.0), |field| field.components[0].clone())
    }

    /// `([initial, exact], source)`, in the form that a simulation takes.
    pub fn converted(&self) -> ([Option<VectorData>; 2], Option<Source>) {
        let vector = |field: &Option<Formulas>| field.as_ref().map(Formulas::vector);
        ([vector(&self.initial), vector(&self.exact)], self.source.as_ref().map(Formulas::source))
    }
}

/// The keys that `[scalar.NAME]` and `[magnetic]` share.
pub(super) struct FieldKeys<'a> {
    /// It is 1 beside a function, until the set-up finds the reference value of that.
    pub diffusivity: f64,
    pub diffusivity_function: Option<Arc<dyn Coupled>>,
    pub data: FieldData,
    pub boundary: Option<&'a Node>,
}

/// A boundary condition, with its kind and the formulas of its data.
pub(super) struct ParsedCondition<C> {
    pub condition: C,
    pub kind: BoundaryKind,
    pub formulas: Vec<(Formulas, Role)>,
}

impl Physics {
    /// Reads these keys of a variable's table.
    pub(super) fn read_keys<'a>(
        &mut self,
        table: &'a Node,
        [diffusivity, initial, source, exact, boundary]: [Option<&'a Node>; 5],
        scope: &Scope,
        variable: Variable,
    ) -> Result<FieldKeys<'a>> {
        let node = table.require("diffusivity", diffusivity)?;
        let diffusivity = match variable {
            Variable::Magnetic => Formula::Number(scope.positive(node)?),
            _ => scope.property(node)?,
        };
        Ok(FieldKeys {
            diffusivity: if let Formula::Number(value) = diffusivity { value } else { 1.0 },
            diffusivity_function: self.add_property(variable, node, &diffusivity, scope)?,
            data: self.read_data([initial, source, exact], scope, variable)?,
            boundary,
        })
    }

    /// Reads a field's formulas, and lists them for the checks. The initial data default to the exact solution.
    pub(super) fn read_data(
        &mut self,
        [initial, source, exact]: [Option<&Node>; 3],
        scope: &Scope,
        variable: Variable,
    ) -> Result<FieldData> {
        let components = (variable == Variable::Magnetic).then_some(self.problem.mesh.dim());
        let field = |node: Option<&Node>| {
            node.map(|node| scope.field(node, components, Reads::Variables)).transpose()
        };
        let exact = field(exact)?;
        let source = source.map(|node| GivenSource::read(node, scope, components)).transpose()?;
        let (source, initial) =
            (self.unless_manufactured(variable, source), field(initial)?.or(exact.clone()));
        self.solution.extend(exact.clone().map(|field| (variable, field)));
        for (field, role) in [(&initial, Role::Initial), (&exact, Role::Exact), (&source, Role::Source)] {
            self.fields.extend(field.clone().map(|field| (field, Support::VelocityNodes, role)));
        }
        Ok(FieldData { initial, exact, source })
    }

    /// Reads a field's boundary table, each entry with `read`, and lists the formulas for the checks.
    pub(super) fn read_conditions<C: Clone>(
        &mut self,
        all: Option<&Node>,
        read: impl Fn(&Node) -> Result<ParsedCondition<C>>,
    ) -> Result<Conditions<C>> {
        let (mut tables, mut formulas, mut conditions) = (Vec::new(), BTreeMap::new(), Conditions::none());
        for (name, node) in all.map_or(Ok(&[][..]), Node::entries)? {
            let ParsedCondition { condition, kind, formulas: own } = read(node)?;
            tables.push(Table { name, node, condition, homogeneous_kind: own.is_empty().then_some(kind) });
            formulas.insert(&name[..], own);
        }
        let mesh = &self.problem.mesh;
        for (boundaries, table) in assign(mesh, &mut tables, &mut conditions)?.into_iter().zip(&tables) {
            let messages =
                skipped_face_warnings(mesh, table.name).into_iter().filter(|_| !is_default(table.name));
            self.warnings.extend(messages.map(|message| table.node.origin.describe(message)));
            let own = formulas.remove(table.name).into_iter().flatten();
            self.fields
                .extend(own.map(|(field, role)| (field, Support::WholeBoundaries(boundaries.clone()), role)));
        }
        Ok(conditions)
    }
}

/// Reads a Dirichlet value. The word `exact` stands for the field's exact solution, unless a constant has that name.
pub(super) fn read_value(
    node: &Node,
    scope: &Scope,
    components: Option<usize>,
    exact: Option<&Formulas>,
) -> Result<Formulas> {
    let field = scope.field(node, components, Reads::Variables);
    match (&node.value, exact) {
        (Value::Text(word), _) if field.is_ok() || !text::same_name(word, "exact") => field,
        (Value::Text(_), Some(exact)) => Ok(exact.clone()),
        (Value::Text(_), None) => Err(node.origin.error("this field has no `exact` to take the value from")),
        _ => field,
    }
}
