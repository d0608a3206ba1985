//! The `[scalar.NAME]` and `[magnetic]` tables.

use super::boundaries::{Table, assign, doubts_about, is_default};
use super::document::{Node, Value};
use super::formulas::Formulas;
use super::physics::{Physics, Role, Support};
use super::scope::{Reads, Scope};
use crate::formula::Formula;
use crate::scheme::{Conditions, Source, VectorData, Wall};
use crate::space::BoundaryKind;
use crate::{Magnetic, MagneticCondition, Result, Scalar, ScalarCondition, text};

/// The formulas that every field beside the velocity may have.
pub(super) struct FieldData {
    initial: Option<Formulas>,
    pub exact: Option<Formulas>,
    source: Option<Formulas>,
}

impl FieldData {
    /// What a scalar starts from.
    pub fn start(&self) -> Formula {
        self.initial.as_ref().map_or(Formula::Number(0.0), |field| field.components[0].clone())
    }

    /// The initial data and the exact solution, and the source.
    pub fn converted(&self) -> ([Option<VectorData>; 2], Option<Source>) {
        let vector = |field: &Option<Formulas>| field.as_ref().map(Formulas::vector);
        ([vector(&self.initial), vector(&self.exact)], self.source.as_ref().map(Formulas::source))
    }
}

/// The keys that both tables have.
struct Keys<'a> {
    diffusivity: f64,
    data: FieldData,
    boundary: Option<&'a Node>,
}

/// A condition, with its kind and its formulas.
type Reading<C> = (C, BoundaryKind, Vec<(Formulas, Role)>);

impl Physics {
    pub(super) fn read_scalar(&mut self, name: &str, table: &Node, scope: &Scope) -> Result<()> {
        let keys = self.read_keys(table, scope, None)?;
        let conditions =
            self.read_conditions(keys.boundary, |node| read_wall(node, scope, keys.data.exact.as_ref()))?;
        self.initial_scalars.push(keys.data.start());
        let ([initial, exact], source) = keys.data.converted();
        let scalar = Scalar { initial, exact, source, conditions, ..Scalar::new(name, keys.diffusivity) };
        self.problem.add_scalar(scalar).map_err(|error| table.origin.blame(error))
    }

    pub(super) fn read_magnetic(&mut self, table: &Node, scope: &Scope) -> Result<()> {
        let dim = self.problem.mesh.dim();
        let keys = self.read_keys(table, scope, Some(dim))?;
        let conditions = self.read_conditions(keys.boundary, |node| {
            let (condition, formulas) = read_magnetic_condition(node, scope, dim, keys.data.exact.as_ref())?;
            Ok((
                condition.0.clone(),
                condition.0.kind,
                Vec::from_iter(formulas.map(|own| (own, Role::Magnetic))),
            ))
        })?;
        let ([initial, exact], source) = keys.data.converted();
        let magnetic = Magnetic { diffusivity: keys.diffusivity, initial, exact, source, conditions };
        self.problem.set_magnetic(magnetic).map_err(|error| {
            let example = "as in [magnetic.boundary] default = { type = \"conducting\" }";
            keys.boundary.unwrap_or(table).origin.error(format!("{error}, {example}"))
        })
    }

    /// For a vector of this many components, or else a scalar.
    fn read_keys<'a>(
        &mut self,
        table: &'a Node,
        scope: &Scope,
        components: Option<usize>,
    ) -> Result<Keys<'a>> {
        let [diffusivity, initial, source, exact, boundary] =
            table.keys(["diffusivity", "initial", "source", "exact", "boundary"])?;
        let diffusivity = scope.positive(table.require("diffusivity", diffusivity)?)?;
        Ok(Keys { diffusivity, data: self.read_data([initial, source, exact], scope, components)?, boundary })
    }

    pub(super) fn read_data(
        &mut self,
        [initial, source, exact]: [Option<&Node>; 3],
        scope: &Scope,
        components: Option<usize>,
    ) -> Result<FieldData> {
        let field =
            |node: Option<&Node>, reads| node.map(|node| scope.field(node, components, reads)).transpose();
        let (exact, source) = (field(exact, Reads::Variables)?, field(source, Reads::Scalars)?);
        let initial = field(initial, Reads::Variables)?.or(exact.clone());
        for (field, role) in [(&initial, Role::Initial), (&exact, Role::Exact), (&source, Role::Force)] {
            self.fields.extend(field.clone().map(|field| (field, Support::VelocityNodes, role)));
        }
        Ok(FieldData { initial, exact, source })
    }

    fn read_conditions<C: Clone>(
        &mut self,
        all: Option<&Node>,
        read: impl Fn(&Node) -> Result<Reading<C>>,
    ) -> Result<Conditions<C>> {
        let (mut tables, mut formulas, mut conditions) = (Vec::new(), Vec::new(), Conditions::none());
        for (name, node) in all.map_or(Ok(&[][..]), Node::entries)? {
            let (condition, kind, own) = read(node)?;
            tables.push(Table { name, node, condition, plain_kind: own.is_empty().then_some(kind) });
            formulas.extend(own.into_iter().map(|(field, role)| (name, field, role)));
        }
        let mesh = &self.problem.mesh;
        for (boundaries, table) in assign(mesh, &mut tables, &mut conditions)?.into_iter().zip(&tables) {
            let doubts = doubts_about(mesh, table.name).into_iter().filter(|_| !is_default(table.name));
            self.warnings.extend(doubts.map(|doubt| table.node.origin.describe(doubt)));
            let own = formulas.extract_if(.., |(name, ..)| *name == table.name);
            self.fields.extend(own.map(|(_, field, role)| (field, Support::Faces(boundaries.clone()), role)));
        }
        Ok(conditions)
    }
}

/// A boundary value, which the word `exact` takes from the field's exact solution.
fn read_value(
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

fn read_wall(table: &Node, scope: &Scope, exact: Option<&Formulas>) -> Result<Reading<ScalarCondition>> {
    const FORMS: &str = "one of { value = ... }, { flux = ... } and { transfer = ..., ambient = ... }";
    table.entries().map_err(|_| table.expected(FORMS))?;
    let on_boundary = |field: &Formulas| (field.clone(), Role::Boundary);
    let (wall, formulas) = match table.keys(["value", "flux", "transfer", "ambient"])? {
        [Some(value), None, None, None] => {
            let value = read_value(value, scope, None, exact)?;
            (Wall::Value(value.vector()), vec![on_boundary(&value)])
        }
        [None, Some(flux), None, None] => {
            let flux = scope.scalar_field(flux)?;
            (Wall::Flux(flux.vector()), vec![on_boundary(&flux)])
        }
        [None, None, transfer, ambient] if transfer.or(ambient).is_some() => {
            let coefficient = scope.scalar_field(table.require("transfer", transfer)?)?;
            let ambient = scope.scalar_field(table.require("ambient", ambient)?)?;
            let wall = Wall::Transfer { coefficient: coefficient.vector(), ambient: ambient.vector() };
            (wall, vec![(coefficient, Role::Transfer), on_boundary(&ambient)])
        }
        _ => return Err(table.origin.error(format!("a boundary takes just {FORMS}"))),
    };
    Ok((ScalarCondition(wall.clone()), wall.kind(), formulas))
}

fn read_magnetic_condition(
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
