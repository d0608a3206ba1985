//! The default of θ.

use super::Case;
use super::physics::{Support, support_points};
use crate::Point;
use crate::kernel::dot;
use crate::operator::Operators;
use crate::scheme::VectorData;

impl Case {
    /// 100 times the kinetic energy that the domain would hold at the flow's highest speed.
    ///
    /// The data are sampled at fixed times, so that a run and its continuation get the same value.
    pub(super) fn default_theta(&self, operators: &Operators) -> f64 {
        const TIMES: [f64; 7] = [0.0, 0.01, 0.1, 0.5, 1.0, 2.0, 5.0];
        let (space, flow) = (operators.space(), self.flow());
        let largest = |data: &VectorData, points: &[Point], times: &[f64]| {
            let values = times[..if data.steady { 1 } else { times.len() }]
                .iter()
                .flat_map(|&time| points.iter().map(move |&x| data.at(x, time)));
            space.max(
                values
                    .map(|value| dot(&value, &value).sqrt())
                    .filter(|size| size.is_finite())
                    .fold(0.0, f64::max),
            )
        };
        let mut speed =
            flow.initial_velocity.as_ref().map_or(0.0, |data| largest(data, &space.points, &[0.0]));
        for (field, support, _) in
            self.physics.fields.iter().filter(|(_, support, _)| matches!(support, Support::Boundaries(_)))
        {
            speed = speed.max(largest(&field.vector(), &support_points(operators, support), &TIMES));
        }
        if let Some(data) = &flow.force {
            // A force drives a channel flow, until inertia limits it.
            let ([low, high], force) = (space.bounds(), largest(data, &space.points, &TIMES));
            let width = (0..space.dim).map(|c| high[c] - low[c]).fold(f64::INFINITY, f64::min);
            speed = speed
                .max((force * width * width / (8.0 * flow.viscosity)).min(10.0 * (force * width).sqrt()));
        }
        let theta = format!("{:.3e}", 50.0 * speed * speed * space.volume).parse::<f64>();
        theta.ok().filter(|theta| theta.is_normal()).unwrap_or(1.0)
    }
}
