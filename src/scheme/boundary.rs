//! Boundary data and the force at the nodes, and the check that a closed region takes in no fluid.

use super::{Condition, VectorData};
use crate::basis::Rule;
use crate::kernel::dot;
use crate::operator::Operators;
use crate::space::Space;
use crate::{Error, Result};

/// The data of a flow at the velocity nodes, for one time.
pub(super) struct NodalData {
    pub conditions: Vec<Condition>,
    pub force_data: Option<VectorData>,
    /// Each prescribed entry of the velocity vector, with its value.
    pub boundary: Vec<(usize, f64)>,
    /// Empty if there is no force.
    pub force: Vec<f64>,
    evaluated: bool,
}

impl NodalData {
    pub fn new(operators: &Operators, conditions: Vec<Condition>, force_data: Option<VectorData>) -> Self {
        let space = operators.space();
        let entries =
            |&(node, _): &(usize, usize)| (0..space.dim).map(move |c| (c * space.nodes() + node, 0.0));
        let boundary = operators.constraints.prescribed.iter().flat_map(entries).collect();
        let force = vec![0.0; if force_data.is_some() { space.velocity.len() } else { 0 }];
        Self { conditions, force_data, boundary, force, evaluated: false }
    }

    pub fn boundary_is_steady(&self) -> bool {
        self.conditions.iter().flat_map(|condition| &condition.value).all(|value| value.steady)
    }

    /// Moves to `time`. Data that do not depend on time are evaluated by the first call only.
    pub fn update(&mut self, operators: &Operators, time: f64) -> Result<()> {
        let (space, first) = (operators.space(), !std::mem::replace(&mut self.evaluated, true));
        if first || !self.boundary_is_steady() {
            let mut nodes = operators.constraints.prescribed.iter().zip(self.boundary.chunks_mut(space.dim));
            space.agree(nodes.try_for_each(|(&(node, boundary), entries)| {
                let Some(data) =
                    self.conditions[boundary].value.as_ref().filter(|data| first || !data.steady)
                else {
                    return Ok(());
                };
                let what = || format!("velocity on `{}`", space.mesh.boundaries()[boundary]);
                let value = data.finite_at(space.dim, space.points[node], time, what)?;
                entries.iter_mut().zip(value).for_each(|(entry, value)| entry.1 = value);
                Ok(())
            }))?;
        }
        match &self.force_data {
            Some(data) if first || !data.steady => sample(space, data, time, "force", &mut self.force),
            _ => Ok(()),
        }
    }
}

/// Interpolates vector data in parallel, and refuses values that are not finite.
pub(super) fn sample(
    space: &Space,
    data: &VectorData,
    time: f64,
    what: &str,
    output: &mut [f64],
) -> Result<()> {
    fn fill<const D: usize>(space: &Space, data: &VectorData, time: f64, output: &mut [f64]) -> f64 {
        let mut components = output.chunks_mut(space.nodes());
        let outputs: [_; D] =
            std::array::from_fn(|_| components.next().expect("a velocity has D components"));
        space.velocity.with_components(1).sweep(outputs, |block, mut pieces| {
            let mut faults = 0.0;
            for (k, &point) in block.of_nodes(&space.points).iter().enumerate() {
                for (piece, value) in pieces.iter_mut().zip(data.at(point, time)) {
                    piece[k] = value;
                    faults += f64::from(!value.is_finite());
                }
            }
            [faults]
        })[0]
    }
    let faults = if space.dim == 2 {
        fill::<2>(space, data, time, output)
    } else {
        fill::<3>(space, data, time, output)
    };
    let suspects = if faults > 0.0 { &space.points[..] } else { &[] };
    space.agree(
        suspects
            .iter()
            .try_for_each(|&point| data.finite_at(space.dim, point, time, || what.to_owned()).map(drop)),
    )
}

/// Refuses boundary data that carry fluid into or out of a closed region at `time`.
///
/// It integrates the data themselves, not their interpolant, and allows for the quadrature's own error.
/// Returns the integral of their magnitude in each region, or infinity where no flux can go wrong.
pub(crate) fn net_fluxes(operators: &Operators, conditions: &[Condition], time: f64) -> Result<Vec<f64>> {
    let (space, closed) = (operators.space(), &operators.closed);
    if !operators.any_closed() {
        return Ok(vec![f64::INFINITY; closed.len()]);
    }
    // The inflow, the magnitude and the number of points in each region.
    let integrate = |points: usize| {
        let mut sums = vec![[0.0; 3]; closed.len()];
        for face in space.face_rules(&Rule::gauss(points), |boundary| conditions[boundary].value.is_some()) {
            let sums = &mut sums[space.region(face.element)];
            for (data, (point, normal)) in conditions[face.boundary].value.iter().cycle().zip(face.points) {
                let (u, normal) = (&data.at(point, time)[..space.dim], &normal[..space.dim]);
                *sums = [
                    sums[0] - dot(u, normal),
                    sums[1] + (dot(u, u) * dot(normal, normal)).sqrt(),
                    sums[2] + 1.0,
                ];
            }
        }
        space.sum_all(sums.as_flattened_mut());
        sums
    };
    let [rough, other, fine] = [space.degree + 1, space.degree + 4, 2 * space.degree + 9].map(integrate);
    let check = |(region, [inflow, magnitude, points]): (usize, [f64; 3])| {
        if !closed[region] || points == 0.0 {
            return Ok(f64::INFINITY);
        }
        if inflow.abs()
            > 1e-4 * magnitude + (inflow - rough[region][0]).abs() + (inflow - other[region][0]).abs()
        {
            return Err(Error::Input(format!(
                "the boundary velocity has a net flux of {inflow:.4e} into {} at t = {time}, which no incompressible \
                 flow allows; balance the inflow and the outflow, or make one of its boundaries an outflow",
                space.regions.closed_name(&space.mesh, region)
            )));
        }
        Ok(magnitude)
    };
    fine.into_iter().enumerate().map(check).collect()
}
