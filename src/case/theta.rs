//! The default of θ.

use super::Case;
use super::physics::{Support, support_points};
use crate::Point;
use crate::kernel::dot;
use crate::operator::Operators;
use crate::scheme::{VectorData, driven_speed};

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
            let speed = |value: Point| dot(&value, &value).sqrt();
            let sampled = space.max(values.map(speed).filter(|size| size.is_finite()).fold(0.0, f64::max));
            if self.settings.control.is_none() || data.steady || times.len() == 1 {
                return sampled;
            }
            // An automatic step finds a pulse however late it comes, so θ must be ready for it.
            let bounds = points.iter().map(|&x| lasting_bound(data, space.dim, x));
            Some(space.max(bounds.fold(0.0, f64::max)))
                .filter(|&bound| bound > 4.0 * sampled)
                .unwrap_or(sampled)
        };
        let mut speed =
            flow.initial_velocity.as_ref().map_or(0.0, |data| largest(data, &space.points, &[0.0]));
        for (field, support, _) in
            self.physics.fields.iter().filter(|(_, support, _)| matches!(support, Support::Boundaries(_)))
        {
            speed = speed.max(largest(&field.vector(), &support_points(operators, support), &TIMES));
        }
        if let Some(data) = &flow.force {
            let force = largest(data, &space.points, &TIMES);
            speed = speed.max(driven_speed(force, space.width(), flow.viscosity));
        }
        let theta = format!("{:.3e}", 50.0 * speed * speed * space.volume).parse::<f64>();
        theta.ok().filter(|theta| theta.is_normal()).unwrap_or(1.0)
    }
}

/// A bound on the components of formulas at a point for all time, or 0 if they seem to grow for ever.
fn lasting_bound(data: &VectorData, dim: usize, point: Point) -> f64 {
    let Some(bounds) = &data.bounds else { return 0.0 };
    let [soon, late] = [1e15, 1e30].map(|end| {
        (0..dim)
            .flat_map(|c| bounds(c, point, [0.0, end]))
            .fold(0.0, |bound, value: f64| value.abs().max(bound))
    });
    if late.is_finite() && late <= 1.01 * soon { late } else { 0.0 }
}
