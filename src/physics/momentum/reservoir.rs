//! The differences of the hydrostatic pressure between openings that do not touch.
//!
//! They are those at which the reservoir's fluid, if it filled the domain, would start no flow from one opening to another.
//! With `ψₖ` the potential flow that a unit pressure on opening `k` starts, that is `ψₖ·(ρf - ∮ p n) = 0` for each `k`. So
//! gravity on one fluid moves nothing, while the buoyancy of fluid that differs from the reservoir's still does.

use super::hydrostatic::{Weight, set_traction};
use crate::Result;
use crate::formula::NodalScalar;
use crate::kernel::{dot, zeros};
use crate::operator::Operators;
use crate::physics::field::Projector;
use crate::problem::{Problem, ScalarBoundary, VectorData};
use crate::solver::SurfacePoisson;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

/// The value of a scalar or the phase field in the reservoir.
struct Ambient {
    /// What it is given on an opening. Where that is not finite, or if there is none, its initial data stand in.
    given: Option<VectorData>,
    initial: Option<VectorData>,
    values: Vec<f64>,
}

pub(super) struct Reservoir {
    ambient: Vec<Ambient>,
    /// Each part of the openings but the first of its region, with its `ψ`.
    flows: Vec<(usize, Vec<f64>)>,
    /// The inverse of the matrix of `ψₖ` times the traction of each unit pressure.
    inverse: Mat<f64>,
    /// The reservoir's weight at the nodes.
    weights: Vec<f64>,
    /// The level of each part. It is empty until it is found.
    levels: Vec<f64>,
}

fn ambient_fields(problem: &Problem, nodes: usize) -> Vec<Ambient> {
    let of_scalars =
        problem.flow.scalars.iter().zip(&problem.scalar_conditions).map(|(scalar, conditions)| {
            let mut on_openings =
                conditions.iter().zip(&problem.conditions).filter(|(_, flow)| flow.kind.is_open());
            let given = on_openings.find_map(|(condition, _)| match condition {
                ScalarBoundary::Inflow(value) | ScalarBoundary::Dirichlet(value) => Some(value.clone()),
                _ => None,
            });
            (given, scalar.initial.clone().or(scalar.exact.clone()))
        });
    // The inflow of a phase field is that of every inlet, and may be the other fluid.
    let of_phase =
        problem.flow.phase.iter().map(|phase| (None, phase.initial.clone().or(phase.exact.clone())));
    of_scalars
        .chain(of_phase)
        .map(|(given, initial)| Ambient { given, initial, values: vec![0.0; nodes] })
        .collect()
}

impl Reservoir {
    /// There is none unless a force acts, and some region has several parts of the `surface`, whose `regions` are given.
    pub fn new(
        projector: &mut Projector,
        problem: &Problem,
        surface: &SurfacePoisson,
        regions: &[usize],
    ) -> Result<Option<Self>> {
        let (operators, space) = (projector.operators, projector.operators.space());
        let parts =
            Vec::from_iter((0..regions.len()).filter(|&part| regions[..part].contains(&regions[part])));
        if parts.is_empty() || problem.flow.force.is_none() {
            return Ok(None);
        }
        let (mut flows, mut tractions) = (Vec::new(), Vec::new());
        for &part in &parts {
            let (mut unit, mut traction) = (vec![0.0; space.nodes()], vec![0.0; space.velocity.len()]);
            surface.rows.iter().for_each(|(&node, &row)| unit[node] = f64::from(surface.parts[row] == part));
            set_traction(
                operators,
                &unit,
                &|boundary| operators.constraints.kinds[boundary].is_open(),
                &mut traction,
            );
            let inverse = operators.inverse_inertia().iter().cycle();
            let mut flow = Vec::from_iter(traction.iter().zip(inverse).map(|(load, inverse)| load * inverse));
            operators.constraints.clear(&mut flow);
            projector.remove_divergence(&mut flow, &mut vec![0.0; space.pressure.len()])?;
            flows.push((part, flow));
            tractions.push(traction);
        }
        let products = Mat::from_fn(parts.len(), parts.len(), |j, k| {
            space.dot(space.velocity, &flows[j].1, &tractions[k])
        });
        Ok(Some(Self {
            ambient: ambient_fields(problem, space.nodes()),
            flows,
            inverse: products.partial_piv_lu().inverse(),
            weights: zeros(space.velocity.len()),
            levels: Vec::new(),
        }))
    }

    /// The mean pressure on each part of the surface at this time, above that on the first part of its region. `nodal` is
    /// workspace for a scalar, and `load` for a velocity.
    pub fn levels(
        &mut self,
        operators: &Operators,
        weight: &Weight,
        surface: &SurfacePoisson,
        time: f64,
        nodal: &mut [f64],
        load: &mut [f64],
    ) -> &[f64] {
        let (space, mut given) = (operators.space(), self.ambient.iter().flat_map(|field| &field.given));
        if !self.levels.is_empty()
            && given.all(|data| data.steady)
            && !weight.depends_on_time(self.ambient.len())
        {
            return &self.levels;
        }
        for Ambient { given, initial, values } in &mut self.ambient {
            for (value, &x) in values.iter_mut().zip(&space.points) {
                let given = given.as_ref().map(|data| data.at(x, time)[0]).filter(|value| value.is_finite());
                *value = given.or_else(|| initial.as_ref().map(|data| data.at(x, 0.0)[0])).unwrap_or(0.0);
            }
        }
        let scalars = Vec::from_iter(
            self.ambient.iter().map(|field| NodalScalar { deviations: &field.values, origin: 0.0 }),
        );
        let weight = weight.at_rest(space, time, &scalars);
        for node in 0..space.nodes() {
            operators
                .constraints
                .entries(node)
                .zip(weight(node))
                .for_each(|(entry, part)| self.weights[entry] = part);
        }
        let work = |load: &[f64]| {
            Vec::from_iter(self.flows.iter().map(|(_, flow)| space.dot(space.velocity, flow, load)))
        };
        operators.apply_force(&self.weights, load);
        let of_weight = work(load);
        let profile = surface.potential(space, weight);
        surface.rows.iter().for_each(|(&node, &row)| nodal[node] = profile[row]);
        set_traction(operators, nodal, &|boundary| operators.constraints.kinds[boundary].is_open(), load);
        let unbalanced = Vec::from_iter(of_weight.into_iter().zip(work(load)).map(|(a, b)| a + b));

        self.levels = vec![0.0; surface.is_floating.len()];
        for (row, (part, _)) in self.inverse.row_iter().zip(&self.flows) {
            self.levels[*part] = -dot(&Vec::from_iter(row.iter().copied()), &unbalanced);
        }
        &self.levels
    }
}
