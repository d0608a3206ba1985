//! The problem that a case states, with a list of all its formulas; and the readers of `[exact]`, `[initial]` and the
//! force.

use super::boundary;
use super::manufactured::GivenSource;
use crate::case::document::{Formulas, Node, Scope};
use crate::case::equations::{Solution, Variable};
use crate::formula::{Calculus, Formula, Program};
use crate::operator::Operators;
use crate::problem::{Coupled, Problem};
use crate::{Exact, Flow, Mesh, Point, Result};
use std::sync::Arc;

/// The nodes at which a formula is evaluated.
#[derive(Clone, PartialEq)]
pub(crate) enum Support {
    VelocityNodes,
    PressureNodes,
    /// No node: the formula depends on time alone.
    Time,
    /// The nodes at which these boundaries prescribe the velocity.
    DirichletBoundaries(Vec<usize>),
    /// All nodes of these boundaries.
    WholeBoundaries(Vec<usize>),
}

/// The part that a formula plays in the problem.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Initial,
    Exact,
    /// The force, an opening's pressure, or a source.
    Source,
    /// The boundary data of the velocity, of a scalar or of the phase field; or a bulk velocity.
    Boundary,
    /// The Dirichlet data of the magnetic field.
    MagneticBoundary,
    /// The transfer coefficient of a Robin condition.
    RobinCoefficient,
    /// A viscosity or a diffusivity that is a field.
    Property,
}

/// The problem of a case, with the formulas that it was made from.
#[derive(Clone)]
pub(crate) struct Physics {
    pub problem: Problem,
    pub exact: Option<Exact>,
    /// Every formula of the case, for the checks of the set-up and for the steady-state test.
    pub fields: Vec<(Formulas, Support, Role)>,
    /// The initial value of each scalar, and then that of the phase field.
    pub initial_scalars: Vec<Formula>,
    pub solution: Solution,
    /// Each variable's viscosity or diffusivity, if that is a field.
    pub properties: Solution,
    /// Each variable whose source is manufactured, with what is added to that.
    pub manufactured: Vec<(Variable, Formulas)>,
    /// `magnetic.applied`
    pub applied: Option<Formulas>,
    pub warnings: Vec<String>,
}

/// Reads the velocity and the pressure of `[exact]` or `[initial]`.
fn read_state(table: Option<&Node>, scope: &Scope, dim: usize) -> Result<[Option<Formulas>; 2]> {
    let [velocity, pressure, stream_function] =
        table.map_or(Ok([None; 3]), |table| table.keys(["velocity", "pressure", "stream_function"]))?;
    let velocity = match (velocity, stream_function) {
        (_, None) => velocity.map(|node| scope.vector_field(node, dim)).transpose()?,
        (Some(_), Some(node)) => {
            return Err(node.origin.error("this key takes the place of `velocity`; give one of them"));
        }
        (_, Some(node)) if dim == 3 => return Err(node.origin.error("a 3D flow has none; give `velocity`")),
        (None, Some(node)) => {
            let (Formulas { origin, components }, calculus) = (scope.scalar_field(node)?, Calculus::new());
            if components[0].has_noise() {
                return Err(origin.error("the velocity is its derivative, and `random` has none"));
            }
            let psi = calculus.of(&components[0]);
            Some(Formulas { origin, components: vec![psi.d(1).formula(), (-psi.d(0)).formula()] })
        }
    };
    Ok([velocity, pressure.map(|node| scope.scalar_field(node)).transpose()?])
}

fn exact_solution(velocity: &Formulas, pressure: Option<&Formulas>) -> Exact {
    let (calculus, components) = (Calculus::new(), &velocity.components);
    let gradient =
        |own| (0..components.len()).map(|axis| calculus.of(own).d(axis).formula()).collect::<Vec<_>>();
    let all = Vec::from_iter(components.iter().cloned().chain(components.iter().flat_map(gradient)));
    let with_gradient = Some(Arc::new(Program::of(&all)));
    Exact { velocity: velocity.vector(), pressure: pressure.map(Formulas::vector), with_gradient }
}

/// Reads the velocity's force, exact solution, initial data and boundary conditions. The initial data default to the
/// exact solution.
pub(crate) fn read(
    root: &Node,
    [force, exact, initial, boundary]: [Option<&Node>; 4],
    scope: &Scope,
    mesh: Mesh,
) -> Result<Physics> {
    let dim = mesh.dim();
    let force = force.map(|node| GivenSource::read(node, scope, Some(dim))).transpose()?;
    let (exact_fields, initial_fields) = (read_state(exact, scope, dim)?, read_state(initial, scope, dim)?);
    let exact = match (exact, &exact_fields) {
        (_, [Some(velocity), pressure]) => Some(exact_solution(velocity, pressure.as_ref())),
        (Some(table), _) => {
            return Err(table.origin.error("an exact solution needs `velocity` or `stream_function`"));
        }
        (None, _) => None,
    };
    let initial_fields = [0, 1].map(|k| initial_fields[k].clone().or(exact_fields[k].clone()));
    let mut flow = Flow::new(scope.uniform_viscosity());
    flow.initial_velocity = initial_fields[0].as_ref().map(Formulas::vector);
    flow.initial_pressure = initial_fields[1].as_ref().map(Formulas::scalar);

    let mut fields = Vec::new();
    for (pair, role) in [(&initial_fields, Role::Initial), (&exact_fields, Role::Exact)] {
        let supports = pair.iter().zip([Support::VelocityNodes, Support::PressureNodes]);
        fields.extend(supports.filter_map(|(field, support)| Some((field.clone()?, support, role))));
    }
    let boundary::Boundaries { problem, values, warnings } =
        boundary::read((root, boundary), scope, mesh, exact_fields[0].as_ref(), flow)?;
    fields.extend(values);
    let known = [Variable::Velocity, Variable::Pressure].into_iter().zip(exact_fields);
    let solution = known.filter_map(|(variable, field)| Some((variable, field?))).collect();
    let (initial_scalars, properties, manufactured) = Default::default();
    let mut physics = Physics {
        problem,
        exact,
        fields,
        initial_scalars,
        solution,
        properties,
        manufactured,
        applied: None,
        warnings,
    };
    if let Some(force) = physics.unless_manufactured(Variable::Velocity, force) {
        physics.problem.flow.force = Some(force.source());
        physics.fields.insert(0, (force, Support::VelocityNodes, Role::Source));
    }
    Ok(physics)
}

impl Physics {
    /// Lists a variable's viscosity or diffusivity, and returns it as a function, if it is a field.
    pub(super) fn add_property(
        &mut self,
        variable: Variable,
        node: &Node,
        formula: &Formula,
        scope: &Scope,
    ) -> Result<Option<Arc<dyn Coupled>>> {
        if let Formula::Number(_) = formula {
            return Ok(None);
        }
        scope.require_components(formula, &node.origin)?;
        let field = Formulas { origin: node.origin.clone(), components: vec![formula.clone()] };
        self.properties.insert(variable, field.clone());
        self.fields.push((field.clone(), Support::VelocityNodes, Role::Property));
        Ok(Some(field.function()))
    }
}

/// The positions of the nodes of a support on this rank.
pub(crate) fn support_points(operators: &Operators, support: &Support) -> Vec<Point> {
    let space = operators.space();
    let mut points = Vec::new();
    match support {
        Support::VelocityNodes => points.extend(&space.points),
        Support::Time => points.push([0.0; 3]),
        Support::PressureNodes => drop(operators.pressure(|point| {
            points.push(point);
            0.0
        })),
        Support::DirichletBoundaries(chosen) => {
            let prescribed =
                chosen.iter().flat_map(|&boundary| operators.constraints.prescribed_by(boundary));
            points.extend(prescribed.map(|node| space.points[node]));
        }
        Support::WholeBoundaries(chosen) => {
            let nodes = space.boundary_normals(chosen);
            points.extend(nodes.into_iter().map(|(node, _)| space.points[node]));
        }
    }
    points
}
