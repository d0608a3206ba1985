//! Checks that no force or source can stand in for: that an exact solution has no divergence, that it is smooth, and that
//! it meets the boundary conditions which have no data.

use crate::case::document::Origin;
use crate::case::equations::{Equations, Variable};
use crate::formula::{Calculus, Context, Expression, Formula, Program};
use crate::kernel::dot;
use crate::mesh::{format_point, unit};
use crate::problem::ScalarBoundary;
use crate::space::{BoundaryKind, Space};
use crate::{Case, Error, Point, Result, Settings, text};

/// A divergence above this share of the largest gradient is no round-off, nor that of a constant with a few digits.
const DIVERGENCE: f64 = 1e-6;

/// The share of its size by which a field may miss a boundary condition. A mesh only approximates a curved boundary.
const BOUNDARY: f64 = 1e-2;

/// Evaluates formulas at the nodes, at the times of a run.
struct Sampler<'a> {
    space: &'a Space,
    times: Vec<f64>,
}

impl Sampler<'_> {
    /// The first place where `measure(node, values)` is above this share of the largest value of any formula at that time,
    /// in words. `nodes` lists where it is tried.
    fn find(
        &self,
        expressions: &[Expression],
        share: f64,
        nodes: &[(usize, Point)],
        measure: impl Fn(&[f64], Point) -> f64,
    ) -> Option<String> {
        let (space, formulas) = (self.space, Vec::from_iter(expressions.iter().map(|own| own.formula())));
        let (program, mut values) = (Program::of(&formulas), vec![0.0; formulas.len() * space.nodes()]);
        let count = if formulas.iter().all(Formula::is_steady) { 1 } else { self.times.len() };
        let mut search = |&time: &f64| {
            let outputs = &mut Vec::from_iter(values.chunks_mut(space.nodes()));
            program.fill(&Context::new(&space.points, time), outputs);
            let limit = share * space.largest(values.iter().copied().filter(|value| value.is_finite()));
            let mut at_node = Vec::new();
            let measured = nodes.iter().map(|&(node, normal)| {
                at_node.splice(.., values[node..].iter().copied().step_by(space.nodes()));
                (measure(&at_node, normal), node)
            });
            let beyond = measured.filter(|(value, _)| value.is_finite() && value.abs() > limit);
            let worst = beyond.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).map(|(value, node)| {
                let (place, time) = (format_point(&space.points[node][..space.dim]), text::number(time));
                Error::Input(format!("{value:.3e} at {place}, t = {time}"))
            });
            space.agree(worst.map_or(Ok(()), Err))
        };
        self.times[..count].iter().try_for_each(&mut search).err().map(|place| place.to_string())
    }
}

impl Case {
    /// Refuses an exact velocity or magnetic field with a divergence, if a source is manufactured from it. Returns warnings
    /// on any other reason why the exact solution may solve nothing.
    pub(in crate::case) fn check_exact_solution(
        &self,
        space: &Space,
        settings: &Settings,
    ) -> Result<Vec<String>> {
        let (physics, dim, calculus) = (&self.physics, space.dim, Calculus::new());
        let equations = Equations {
            calculus: &calculus,
            solution: &physics.solution,
            properties: &physics.properties,
            flow: self.flow(),
            dim,
        };
        let sampler = Sampler { space, times: self.sample_times(settings).into_iter().step_by(2).collect() };
        let mut warnings = Vec::new();
        for variable in [Variable::Velocity, Variable::Magnetic] {
            let Ok(field) = equations.exact(variable) else { continue };
            let (origin, gradient) =
                (&physics.solution[&variable].origin, field.iter().map(|&x| equations.gradient(x)));
            let trace = |entries: &[f64], _| entries.iter().step_by(dim + 1).sum();
            let nodes = Vec::from_iter((0..space.nodes()).map(|node| (node, [0.0; 3])));
            if let Some(place) = sampler.find(&Vec::from_iter(gradient.flatten()), DIVERGENCE, &nodes, trace)
            {
                let has_remedy = variable == Variable::Velocity && dim == 2;
                let remedy = if has_remedy { "; exact.stream_function gives one without" } else { "" };
                let message = format!("the field has a divergence of {place}, so it solves nothing{remedy}");
                if !physics.manufactured.is_empty() {
                    return Err(origin.error(message));
                }
                warnings.push(origin.describe(message));
            }
        }
        for (variable, added) in &physics.manufactured {
            warnings.extend(smoothness_warnings(&equations, space, *variable, &added.origin));
            warnings.extend(self.boundary_warnings(&equations, &sampler, *variable)?);
            if *variable == Variable::Velocity && !self.flow().terms.is_empty() {
                warnings.push(
                    added.origin.describe(
                        "the manufactured force does not cancel the terms that a program has added",
                    ),
                );
            }
        }
        Ok(warnings)
    }

    /// A warning on each boundary whose homogeneous condition the exact solution of a variable misses.
    fn boundary_warnings(
        &self,
        equations: &Equations,
        sampler: &Sampler,
        variable: Variable,
    ) -> Result<Vec<String>> {
        let (problem, dim, x) = (&self.physics.problem, equations.dim, equations.exact(variable)?);
        let normal_part = |vector: &[f64], normal: Point| dot(&vector[..dim], &unit(normal)[..dim]);
        let length = |vector: &[f64], _| dot(vector, vector).sqrt();
        let tangential =
            |vector: &[f64], n| (dot(vector, vector) - normal_part(vector, n).powi(2)).max(0.0).sqrt();
        let (pressure, mut warnings) = (equations.exact(Variable::Pressure)?[0], Vec::new());
        for (boundary, name) in problem.mesh.boundaries().iter().enumerate() {
            let nodes = Vec::from_iter(
                sampler.space.boundary_nodes(boundary).iter().map(|own| (own.node, own.normal)),
            );
            let mut check = |what: &str, vector: &[Expression], measure: &dyn Fn(&[f64], Point) -> f64| {
                warnings.extend(sampler.find(vector, BOUNDARY, &nodes, measure).map(|place| {
                    self.physics.solution[&variable].origin.describe(format!(
                        "the condition on `{name}` makes {what} zero, but the exact one is {place}; so the errors will not vanish"
                    ))
                }));
            };
            let (flow, is_plain) = (&problem.conditions[boundary], problem.flow.phase.is_none());
            match variable {
                Variable::Scalar(k)
                    if matches!(problem.scalar_conditions[k][boundary], ScalarBoundary::Insulated) =>
                {
                    check("the normal derivative", &equations.gradient(x[0]), &normal_part)
                }
                Variable::Phase => {
                    check("the normal derivative", &equations.gradient(x[0]), &normal_part);
                    let gradient = equations.gradient(equations.chemical_potential(x[0]));
                    check("the normal derivative of the chemical potential", &gradient, &normal_part);
                }
                Variable::Velocity
                    if flow.kind == BoundaryKind::OUTFLOW
                        && flow.pressure.is_none()
                        && !flow.is_hydrostatic
                        && is_plain =>
                {
                    // The rows of `ν∇u - pI`, or of the whole stress.
                    let variable = equations.property(variable)?;
                    let entry = |k: usize| {
                        let (c, d) = (k / dim, k % dim);
                        let whole = variable.map(|viscosity| viscosity * (x[c].d(d) + x[d].d(c)));
                        whole.unwrap_or(problem.flow.viscosity * x[c].d(d)) - f64::from(c == d) * pressure
                    };
                    let traction = |rows: &[f64], n| {
                        rows.chunks(dim).map(|row| normal_part(row, n).powi(2)).sum::<f64>().sqrt()
                    };
                    check("the traction", &Vec::from_iter((0..dim * dim).map(entry)), &traction)
                }
                Variable::Velocity | Variable::Magnetic => {
                    let (kind, field) = match (variable, self.physics.applied.as_ref()) {
                        (Variable::Velocity, _) => (flow.kind, x.clone()),
                        (_, None) => (problem.magnetic[boundary].kind, x.clone()),
                        (_, Some(applied)) => {
                            let induced = x
                                .iter()
                                .zip(&applied.components)
                                .map(|(&b, own)| b - equations.calculus.of(own));
                            (problem.magnetic[boundary].kind, induced.collect())
                        }
                    };
                    match (kind.takes_data, kind.fixes_normal, kind.fixes_tangents) {
                        (false, true, true) => check("the field", &field, &length),
                        (false, true, false) => check("the normal component", &field, &normal_part),
                        (false, false, true) => check("the tangential component", &field, &tangential),
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        Ok(warnings)
    }
}

/// Warnings on a source whose derivatives may be wrong: across a jump, and by cancellation where a radius vanishes.
fn smoothness_warnings(
    equations: &Equations,
    space: &Space,
    variable: Variable,
    origin: &Origin,
) -> Vec<String> {
    let mut warnings = Vec::new();
    let pressure = (variable == Variable::Velocity).then_some(Variable::Pressure);
    for own in [variable].into_iter().chain(pressure) {
        if equations.exact(own).is_ok_and(|field| field.into_iter().any(Expression::has_pieces)) {
            warnings.push(origin.describe(format!(
                "{} is differentiated piece by piece; if it or its slope jumps between the pieces, it is no solution",
                equations.solution[&own].origin.key
            )));
        }
    }
    let radicands =
        equations.source(variable).into_iter().flatten().flat_map(Expression::radicands_of_divisors);
    let vanishing = radicands.map(|radicand| {
        let sizes = || space.points.iter().map(|&point| (point, radicand.at(point, 0.0).abs()));
        let least = f64::EPSILON * space.largest(sizes().map(|(_, size)| size));
        let place =
            sizes().find(|&(_, size)| size < least).map(|(point, _)| format_point(&point[..space.dim]));
        space.agree(place.map(Error::Input).map_or(Ok(()), Err))
    });
    warnings.extend(Result::<()>::from_iter(vanishing).err().map(|place| {
        origin.describe(format!(
            "the derivatives divide by a square root that vanishes at the node {place}, and lose their digits there; write \
             the solution in the root's square, or move the mesh"
        ))
    }));
    warnings
}
