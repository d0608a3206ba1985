//! The `[boundary]` tables, and the assignment of any field's conditions to the mesh's boundaries.

use crate::case::document::{Formulas, Node, Scope};
use crate::problem::{Conditions, Problem};
use crate::space::BoundaryKind;
use crate::{Condition, Flow, Mesh, Result, text};
use std::collections::BTreeMap;

pub(crate) struct Boundaries {
    pub problem: Problem,
    /// Each Dirichlet velocity or outflow pressure, with the boundaries that it applies to.
    pub values: Vec<(Formulas, Vec<usize>)>,
    pub warnings: Vec<String>,
}

pub(crate) fn is_default(name: &str) -> bool {
    text::same_name(name, "default")
}

/// One entry of a field's boundary table: a name, and the condition that it is given.
pub(crate) struct Table<'a, C> {
    pub name: &'a str,
    pub node: &'a Node,
    pub condition: C,
    /// The kind of a condition that has no data. Two entries may name the same face only if both have the same such
    /// kind.
    pub homogeneous_kind: Option<BoundaryKind>,
}

/// Sorts the default entry last, adds every entry to `conditions`, and returns the boundaries of each. Two entries that
/// disagree on a face are refused.
pub(crate) fn assign<C>(
    mesh: &Mesh,
    tables: &mut [Table<C>],
    conditions: &mut Conditions<C>,
) -> Result<Vec<Vec<usize>>>
where
    C: Clone,
{
    // The named entries come first, since the default covers the boundaries that they leave.
    tables.sort_by_key(|table| is_default(table.name));
    if let Some(second) = tables.iter().filter(|table| is_default(table.name)).nth(1) {
        return Err(second.node.origin.error("the key is given twice, in different letter case"));
    }
    let in_use = |known: &str| tables.iter().any(|table| text::same_name(table.name, known));
    let (mut owners, mut all): (Vec<Option<usize>>, _) = (vec![None; mesh.boundaries().len()], Vec::new());
    for (k, Table { name, node, condition, homogeneous_kind }) in tables.iter().enumerate() {
        let boundaries: Vec<usize> = if is_default(name) {
            conditions.default = Some(condition.clone());
            (0..owners.len()).filter(|&boundary| owners[boundary].is_none()).collect()
        } else {
            conditions.named.push((name.to_string(), condition.clone()));
            mesh.find_unused_boundaries(name, |known| node.origin.is_in_file() && in_use(known))
                .map_err(|error| node.origin.blame(error))?
        };
        for &boundary in &boundaries {
            let disagrees = |&other: &usize| {
                homogeneous_kind.is_none() || tables[other].homogeneous_kind != *homogeneous_kind
            };
            if let Some(other) = owners[boundary].replace(k).filter(disagrees) {
                return Err(node.origin.error(format!(
                    "these faces have a condition from `{}` already; `default` covers only the faces that are left",
                    tables[other].name
                )));
            }
        }
        all.push(boundaries);
    }
    Ok(all)
}

/// Reads the velocity's boundary conditions into `flow`. A Dirichlet boundary without a `value` takes the `exact`
/// velocity.
pub(crate) fn read(
    (root, all): (&Node, Option<&Node>),
    scope: &Scope,
    mut mesh: Mesh,
    exact: Option<&Formulas>,
    mut flow: Flow,
) -> Result<Boundaries> {
    let (mut tables, mut formulas) = (Vec::new(), BTreeMap::new());
    for (name, node) in all.map_or(Ok(&[][..]), Node::entries)? {
        let (condition, value) = read_condition(node, scope, mesh.dim(), exact)?;
        if !is_default(name) {
            mesh = condition.placed(mesh, name).map_err(|error| node.origin.blame(error))?;
        }
        let homogeneous_kind = value.is_none().then_some(condition.kind);
        formulas.extend(value.map(|value| (&name[..], value)));
        tables.push(Table {
            name,
            node,
            condition: Condition { table: Some(name.clone()), ..condition },
            homogeneous_kind,
        });
    }
    let assigned = assign(&mesh, &mut tables, &mut flow.conditions)?;
    let (mut conditions, mut values, mut warnings) =
        (vec![None; mesh.boundaries().len()], Vec::new(), Vec::new());
    for (Table { name, node, condition, .. }, boundaries) in tables.iter().zip(assigned) {
        boundaries.iter().for_each(|&boundary| conditions[boundary] = Some(condition.clone()));
        let messages = if is_default(name) {
            warnings_about_default(&mesh, &boundaries)
        } else {
            skipped_face_warnings(&mesh, name)
        };
        warnings.extend(messages.into_iter().map(|message| node.origin.describe(message)));
        values.extend(formulas.remove(name).map(|field| (field, boundaries)));
    }
    let problem = Problem::new(mesh, flow, conditions)
        .map_err(|error| all.unwrap_or(root).origin.error(format!("{error}, as in [boundary.default]")))?;
    Ok(Boundaries { problem, values, warnings })
}

/// Warnings about the periodic and interior faces of a name, to which its condition does not apply.
pub(crate) fn skipped_face_warnings(mesh: &Mesh, name: &str) -> Vec<String> {
    let joined = mesh.joined_faces(name);
    let parts = [
        (joined.periodic, "are periodic, and stay so"),
        (joined.interior, "lie inside the domain, where the flow has no boundary"),
    ];
    let message =
        |(count, state)| format!("{count} faces of `{name}` {state}; the condition holds on its other faces");
    parts.into_iter().filter(|&(count, _)| count > 0).map(message).collect()
}

/// Warnings about the boundaries that the default covers: groups that lie partly inside the domain, and sides that may
/// be meant to be periodic.
fn warnings_about_default(mesh: &Mesh, covered: &[usize]) -> Vec<String> {
    let is_covered = |boundaries: &[usize]| boundaries.iter().all(|boundary| covered.contains(boundary));
    let partly_inside = |name: &String| mesh.find_boundaries(name).is_ok_and(|found| is_covered(&found));
    let inside = mesh.interior_groups().into_iter().filter(partly_inside).map(|name| {
        format!(
            "{} faces of `{name}` lie inside the domain, and the flow passes through them; a table of that name would \
             put its condition on them too",
            mesh.joined_faces(&name).interior
        )
    });
    let periodic_pairs = mesh.maybe_periodic().iter().filter(|(_, boundaries)| is_covered(boundaries)).map(|&(axis, _)| {
        format!(
            "the two ends of the mesh along {} match and get this condition, but may be meant to be periodic: in version \
             2.2, Gmsh drops a side from $Periodic unless both are in physical groups. If so, give them groups or save \
             in version 4.1; if not, mesh.periodic_from_file = false ends this warning",
            ["x", "y", "z"][axis]
        )
    });
    inside.chain(periodic_pairs).collect()
}

fn read_condition(
    table: &Node,
    scope: &Scope,
    dim: usize,
    exact: Option<&Formulas>,
) -> Result<(Condition, Option<Formulas>)> {
    const TYPES: [&str; 5] = ["wall", "velocity", "outflow", "symmetry", "slip"];
    let Some(kind) = table.find(&["type"]) else {
        table.keys(["type", "value", "backflow", "pressure"])?;
        return Err(table.missing("type"));
    };
    if kind.name().is_ok_and(|name| ["periodic", "cyclic"].iter().any(|word| text::same_name(word, &name))) {
        return Err(kind
            .origin
            .error("a periodic side takes no condition: list it in mesh.periodic, and remove this table"));
    }
    let kind = TYPES[kind.choice("boundary type", &TYPES)?];
    for (key, owner) in [("value", "velocity"), ("backflow", "outflow"), ("pressure", "outflow")] {
        if let Some(node) = table.find(&[key]).filter(|_| kind != owner) {
            return Err(node
                .origin
                .error(format!("this key goes with type = \"{owner}\", not with \"{kind}\"")));
        }
    }
    // Only the keys of this type are valid, so no other is suggested.
    Ok(match kind {
        "velocity" => {
            let field = match (table.keys(["type", "value"])?[1], exact) {
                (None, Some(exact)) => exact.clone(),
                (value, _) => scope.vector_field(table.require("value", value)?, dim)?,
            };
            (Condition::prescribed(field.vector()), Some(field))
        }
        "outflow" => {
            let [_, backflow, pressure] = table.keys(["type", "backflow", "pressure"])?;
            let field = pressure.map(|node| scope.scalar_field(node)).transpose()?;
            let condition = match backflow.map_or(Ok(false), Node::flag)? {
                true => Condition::stabilized_outflow(),
                false => Condition::outflow(),
            };
            (Condition { pressure: field.as_ref().map(Formulas::vector), ..condition }, field)
        }
        "wall" => table.keys(["type"]).map(|_| (Condition::wall(), None))?,
        "slip" => table.keys(["type"]).map(|_| (Condition::slip(), None))?,
        _ => table.keys(["type"]).map(|_| (Condition::symmetry(), None))?,
    })
}
