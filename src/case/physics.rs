//! The force, the exact solution and the initial data, and where each formula is used.

use super::boundaries;
use super::document::Node;
use super::formulas::Formulas;
use super::scope::{Reads, Scope};
use crate::formula::Formula;
use crate::operator::Operators;
use crate::scheme::Problem;
use crate::{Convection, Error, Exact, Flow, GradDiv, Mesh, Point, Result};

/// Where a field is evaluated.
#[derive(Clone, PartialEq)]
pub(super) enum Support {
    VelocityNodes,
    PressureNodes,
    /// The nodes at which these boundaries give the velocity.
    Boundaries(Vec<usize>),
    /// All nodes of these boundaries.
    Faces(Vec<usize>),
}

/// What a field is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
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
pub(super) struct Physics {
    pub problem: Problem,
    pub exact: Option<Exact>,
    pub fields: Vec<(Formulas, Support, Role)>,
    /// What each scalar starts from, and then the phase field.
    pub initial_scalars: Vec<Formula>,
    pub warnings: Vec<String>,
}

/// The `[fluid]` table.
#[derive(Clone, Copy)]
pub(super) struct FluidKeys<'a> {
    /// It may be the Reynolds number.
    pub viscosity: Option<&'a Node>,
    pub is_reynolds: bool,
    pub force: Option<&'a Node>,
    bulk_velocity: Option<&'a Node>,
    grad_div: Option<&'a Node>,
    convection: Option<&'a Node>,
}

impl<'a> FluidKeys<'a> {
    /// A case that `has_fluids` of its own has no viscosity here, and needs no such table.
    pub fn new(root: &Node, table: Option<&'a Node>, has_fluids: bool) -> Result<Self> {
        let table = if has_fluids { table } else { Some(root.require("fluid", table)?) };
        let keys = ["viscosity", "reynolds", "force", "bulk_velocity", "grad_div", "convection"];
        let [viscosity, reynolds, force, bulk_velocity, grad_div, convection] =
            table.map_or(Ok([None; 6]), |table| table.keys(keys))?;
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
            }),
        }
    }

    /// Gives the flow its bulk velocity, its grad-div term and its kind of convection.
    pub fn complete(&self, problem: &mut Problem, scope: &Scope) -> Result<()> {
        if let Some(table) = self.bulk_velocity {
            table
                .entries()
                .map_err(|_| table.expected("the mean along each axis that is held, such as { x = 1 }"))?;
            let means = match problem.mesh.dim() {
                2 => table.keys(["x", "y"])?.to_vec(),
                _ => table.keys(["x", "y", "z"])?.to_vec(),
            };
            for (axis, node) in (0..).zip(means).filter_map(|(axis, node)| Some((axis, node?))) {
                problem.flow.bulk_velocity.push((axis, scope.number(node)?));
                problem.check_bulk_velocity().map_err(|error| node.origin.blame(error))?;
            }
        }
        if let Some(node) = self.grad_div {
            let in_range = |value| (0.0..f64::INFINITY).contains(&value);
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

pub(super) fn read(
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
    let boundaries::Boundaries { problem, values, warnings } =
        boundaries::read((root, boundary), scope, mesh, known[0].as_ref(), flow)?;
    fields.extend(values.into_iter().map(|(field, on)| match field.components.len() {
        1 => (field, Support::Faces(on), Role::Force),
        _ => (field, Support::Boundaries(on), Role::Boundary),
    }));
    Ok(Physics { problem, exact, fields, initial_scalars: Vec::new(), warnings })
}

pub(super) fn support_points(operators: &Operators, support: &Support) -> Vec<Point> {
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
