//! The force, the exact solution and the initial data, and where each formula is used.

use super::boundary;
use crate::case::document::{Formulas, Node, Reads, Scope};
use crate::formula::Formula;
use crate::operator::Operators;
use crate::scheme::Problem;
use crate::{Exact, Flow, Mesh, Point, Result};

/// Where a field is evaluated.
#[derive(Clone, PartialEq)]
pub(crate) enum Support {
    VelocityNodes,
    PressureNodes,
    /// The nodes at which these boundaries give the velocity.
    Boundaries(Vec<usize>),
    /// All nodes of these boundaries.
    Faces(Vec<usize>),
}

/// What a field is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Initial,
    Exact,
    /// The force, an outflow's pressure, or a source.
    Force,
    /// The boundary data of the velocity or of a scalar.
    Boundary,
    /// The magnetic field on a boundary.
    Magnetic,
    /// A transfer coefficient.
    Transfer,
}

#[derive(Clone)]
pub(crate) struct Physics {
    pub problem: Problem,
    pub exact: Option<Exact>,
    pub fields: Vec<(Formulas, Support, Role)>,
    /// What each scalar starts from, and then the phase field.
    pub initial_scalars: Vec<Formula>,
    pub warnings: Vec<String>,
}

pub(crate) fn read(
    root: &Node,
    [force, exact, initial, boundary]: [Option<&Node>; 4],
    scope: &Scope,
    mesh: Mesh,
) -> Result<Physics> {
    let dim = mesh.dim();
    let force = force.map(|node| scope.field(node, Some(dim), Reads::Scalars)).transpose()?;
    let solution = |table: Option<&Node>| -> Result<[Option<Formulas>; 2]> {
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
    flow.force = force.as_ref().map(Formulas::source);
    flow.initial_velocity = start[0].as_ref().map(Formulas::vector);
    flow.initial_pressure = start[1].as_ref().map(Formulas::scalar);

    let mut fields: Vec<_> =
        force.map(|field| (field, Support::VelocityNodes, Role::Force)).into_iter().collect();
    for (pair, role) in [(&start, Role::Initial), (&known, Role::Exact)] {
        let supports = pair.iter().zip([Support::VelocityNodes, Support::PressureNodes]);
        fields.extend(supports.filter_map(|(field, support)| Some((field.clone()?, support, role))));
    }
    let boundary::Boundaries { problem, values, warnings } =
        boundary::read((root, boundary), scope, mesh, known[0].as_ref(), flow)?;
    fields.extend(values.into_iter().map(|(field, on)| match field.components.len() {
        1 => (field, Support::Faces(on), Role::Force),
        _ => (field, Support::Boundaries(on), Role::Boundary),
    }));
    Ok(Physics { problem, exact, fields, initial_scalars: Vec::new(), warnings })
}

pub(crate) fn support_points(operators: &Operators, support: &Support) -> Vec<Point> {
    let space = operators.space();
    let mut points = Vec::new();
    match support {
        Support::VelocityNodes => points.extend(&space.points),
        Support::PressureNodes => drop(operators.pressure(|point| {
            points.push(point);
            0.0
        })),
        Support::Boundaries(chosen) => {
            let prescribed =
                operators.constraints.prescribed.iter().filter(|(_, boundary)| chosen.contains(boundary));
            points.extend(prescribed.map(|&(node, _)| space.points[node]));
        }
        Support::Faces(chosen) => {
            let nodes = space.boundary_normals(|boundary| chosen.contains(&boundary));
            points.extend(nodes.into_iter().map(|(node, _)| space.points[node]));
        }
    }
    points
}
