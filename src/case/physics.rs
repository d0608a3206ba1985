//! The force, the exact solution, the initial data and the `[boundary]` tables.

use super::document::Node;
use super::scope::{Field, Scope};
use crate::{Condition, Exact, Flow, Mesh, Result, text};

/// Where a field is evaluated.
#[derive(Clone, PartialEq)]
pub(super) enum Support {
    VelocityNodes,
    PressureNodes,
    Boundaries(Vec<usize>),
}

pub(super) struct Physics {
    pub flow: Flow,
    pub exact: Option<Exact>,
    /// Every field, with where it is evaluated and whether that happens only at time 0.
    pub fields: Vec<(Field, Support, bool)>,
}

pub(super) fn read(
    root: &Node,
    [force, exact, initial, boundary]: [Option<&Node>; 4],
    scope: &Scope,
    mesh: &Mesh,
) -> Result<Physics> {
    let dim = mesh.dim();
    let force = force.map(|node| scope.vector_field(node, dim)).transpose()?;
    let solution = |table: Option<&Node>| -> Result<[Option<Field>; 2]> {
        let [velocity, pressure] =
            table.map_or(Ok([None; 2]), |table| table.keys(["velocity", "pressure"]))?;
        Ok([
            velocity.map(|node| scope.vector_field(node, dim)).transpose()?,
            pressure.map(|node| scope.scalar_field(node)).transpose()?,
        ])
    };
    let (known, start) = (solution(exact)?, solution(initial)?);
    let exact = match (exact, &known) {
        (_, [Some(velocity), Some(pressure)]) => {
            Some(Exact { velocity: velocity.vector(), pressure: pressure.scalar() })
        }
        (Some(table), _) => {
            return Err(table.origin.error("an exact solution needs both `velocity` and `pressure`"));
        }
        (None, _) => None,
    };
    let start = [0, 1].map(|k| start[k].clone().or(known[k].clone()));
    let mut flow = Flow::new(scope.viscosity());
    flow.force = force.as_ref().map(Field::vector);
    flow.initial_velocity = start[0].as_ref().map(Field::vector);
    flow.initial_pressure = start[1].as_ref().map(Field::scalar);

    let mut fields: Vec<_> = force.map(|field| (field, Support::VelocityNodes, false)).into_iter().collect();
    for (pair, only_at_start) in [(&start, true), (&known, false)] {
        let supports = pair.iter().zip([Support::VelocityNodes, Support::PressureNodes]);
        fields.extend(supports.filter_map(|(field, support)| Some((field.clone()?, support, only_at_start))));
    }
    let tables = boundary.map_or(Ok(&[][..]), Node::entries)?;
    // The named tables come first, so that the default knows what is left.
    let (defaults, named): (Vec<_>, Vec<_>) =
        tables.iter().partition(|(name, _)| text::same_name(name, "default"));
    let mut owners: Vec<Option<(&str, Condition)>> = vec![None; mesh.boundaries().len()];
    for (k, (name, table)) in named.iter().chain(&defaults).enumerate() {
        let (condition, value) = read_condition(table, scope, dim, known[0].as_ref())?;
        let boundaries = match k == named.len() && !defaults.is_empty() {
            true => (0..owners.len()).filter(|&boundary| owners[boundary].is_none()).collect(),
            false => mesh.find_boundaries(name).map_err(|error| table.origin.blame(error))?,
        };
        for &boundary in &boundaries {
            let agrees = |other: &Condition| other.kind == condition.kind && value.is_none();
            if let Some((other, _)) =
                owners[boundary].replace((name, condition.clone())).filter(|(_, other)| !agrees(other))
            {
                return Err(table
                    .origin
                    .error(format!("these faces have a condition from `{other}` already")));
            }
            flow = flow.boundary(&mesh.boundaries()[boundary], condition.clone());
        }
        fields.extend(value.map(|field| (field, Support::Boundaries(boundaries), false)));
    }
    flow.conditions_on(mesh).map_err(|error| {
        boundary.unwrap_or(root).origin.error(format!("{error}, as in [boundary.default]"))
    })?;
    Ok(Physics { flow, exact, fields })
}

fn read_condition(
    table: &Node,
    scope: &Scope,
    dim: usize,
    exact: Option<&Field>,
) -> Result<(Condition, Option<Field>)> {
    const TYPES: [&str; 4] = ["wall", "velocity", "outflow", "symmetry"];
    let [kind, value, backflow] = table.keys(["type", "value", "backflow"])?;
    let kind = TYPES[table.require("type", kind)?.choice("boundary type", &TYPES)?];
    for (node, owner) in [(value, "velocity"), (backflow, "outflow")] {
        if let Some(node) = node.filter(|_| kind != owner) {
            return Err(node
                .origin
                .error(format!("this key goes with type = \"{owner}\", not with \"{kind}\"")));
        }
    }
    Ok(match kind {
        "wall" => (Condition::wall(), None),
        "symmetry" => (Condition::symmetry(), None),
        "outflow" if backflow.map_or(Ok(false), Node::flag)? => (Condition::stabilized_outflow(), None),
        "outflow" => (Condition::outflow(), None),
        _ => {
            let field = match (value, exact) {
                (None, Some(exact)) => exact.clone(),
                _ => scope.vector_field(table.require("value", value)?, dim)?,
            };
            (Condition::prescribed(field.vector()), Some(field))
        }
    })
}
