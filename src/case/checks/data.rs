//! Checks of a case's data on the nodes: finite values, periodicity, and the compatibility of the boundary flux.

use crate::Case;
use crate::case::document::{Formulas, Origin};
use crate::case::tables::physics::{Role, Support, support_points};
use crate::formula::Formula;
use crate::mesh::format_point;
use crate::operator::{Curvature, Operators};
use crate::physics::net_fluxes;
use crate::space::Space;
use crate::{Condition, Error, Point, Result, Settings, Simulation, text};

impl Case {
    /// The times at which data are checked: the first step's, and six irregularly spaced ones up to the end time.
    pub(super) fn sample_times(&self, settings: &Settings) -> [f64; 7] {
        let first = settings.first_time();
        [0.0, 0.137, 0.29, 0.5, 0.611, 0.83, 1.0].map(|fraction| match settings.control {
            Some(_) => (fraction * self.end).max(first),
            None => (fraction * self.end / first).round().max(1.0) * first,
        })
    }

    /// Refuses a formula that is not finite at the start. Returns warnings about those that fail at a later time, and
    /// about initial data that are not periodic.
    pub(in crate::case) fn check_formulas(
        &self,
        operators: &Operators,
        settings: &Settings,
    ) -> Result<Vec<String>> {
        let (times, mut warnings) = (self.sample_times(settings), Vec::new());
        // What reads the flow, and the properties, are checked once there is a state.
        let plain = self
            .physics
            .fields
            .iter()
            .filter(|(field, _, role)| !field.reads_flow() && *role != Role::Property);
        for (field, support, role) in plain {
            let (only_at_start, reads_scalars) = (*role == Role::Initial, field.reads_scalars());
            let (points, field) =
                (support_points(operators, support), &field.substituted(&self.physics.initial_scalars));
            let check = |time: f64| check_values(operators, field, *role, &points, time);
            check(if only_at_start { 0.0 } else { times[0] })?;
            let later = if only_at_start || reads_scalars || field.is_steady() { &[] } else { &times[3..] };
            let failure = later.iter().step_by(3).find_map(|&time| check(time).err());
            warnings.extend(failure.map(|error| format!("{error}; the run will stop there or before")));
            if *support == Support::VelocityNodes && only_at_start && !is_periodic(operators, field) {
                warnings.push(field.origin.describe(
                    "the formula differs between periodic sides; the value on one side is used for both",
                ));
            }
        }
        Ok(warnings)
    }

    /// Refuses Dirichlet data that violate the compatibility condition `∮ u·n dS = 0` on a closed region. Returns the
    /// integral of the data's magnitude in each region, for the velocity and then for any magnetic field.
    pub(in crate::case) fn check_net_fluxes(
        &self,
        space: &Space,
        settings: &Settings,
    ) -> Result<[Vec<f64>; 2]> {
        let (times, problem) = (self.sample_times(settings), &self.physics.problem);
        let check = |conditions: &[Condition], role: Role| -> Result<Vec<f64>> {
            let (steady, mut scales) = (conditions.iter().all(Condition::is_steady), Vec::new());
            for &time in times[..if steady { 1 } else { times.len() }].iter().rev() {
                scales = net_fluxes(space, conditions, time)
                    .map_err(|error| self.origin_of_net_flux(space, conditions, role, time).blame(error))?;
            }
            Ok(scales)
        };
        let of_magnetic =
            problem.flow.magnetic.as_ref().map(|_| check(&problem.magnetic, Role::MagneticBoundary));
        Ok([check(&problem.conditions, Role::Boundary)?, of_magnetic.unwrap_or(Ok(Vec::new()))?])
    }

    /// The key to name in an error about a net flux: that of the first boundary value which has a net flux by itself,
    /// or else the boundary table.
    fn origin_of_net_flux(&self, space: &Space, conditions: &[Condition], role: Role, time: f64) -> &Origin {
        let has_net_flux = |(_, support, own_role): &&(Formulas, Support, Role)| {
            let own = match (support, role) {
                (Support::DirichletBoundaries(own), Role::Boundary) => own,
                (Support::WholeBoundaries(own), Role::MagneticBoundary) if *own_role == role => own,
                _ => return false,
            };
            let only_own = |(k, condition): (usize, &Condition)| {
                if own.contains(&k) { condition.clone() } else { Condition::of_kind(condition.kind, None) }
            };
            net_fluxes(space, &conditions.iter().enumerate().map(only_own).collect::<Vec<_>>(), time).is_err()
        };
        let table = self.origin(if role == Role::MagneticBoundary {
            &["magnetic", "boundary"]
        } else {
            &["boundary"]
        });
        self.physics.fields.iter().find(has_net_flux).map_or(table, |(field, ..)| &field.origin)
    }

    /// A warning if flat faces approximate a curved slip wall. The flow along a polygon does not converge to that along
    /// the curve.
    pub(in crate::case) fn faceted_slip_warning(&self, operators: &Operators) -> Option<String> {
        let (space, kinds) = (operators.space(), &operators.constraints.kinds);
        let has_kinks = || space.ranks.any(!Curvature::of_slip_walls(space, kinds).entries.is_empty());
        (self.mesh().has_straight_cells() && has_kinks()).then(|| {
            self.origin(&["mesh", "file"]).describe(
                "flat faces of a slip or symmetry boundary meet at shallow angles, and each kink drags on the flow; if they \
                 stand for a curved wall, save the mesh with Mesh.ElementOrder = 2 or more",
            )
        })
    }

    /// Warnings about a net flux of the interpolated boundary data above 0.1% of the scales from
    /// [`Self::check_net_fluxes`].
    pub(in crate::case) fn interpolated_flux_warnings(
        &self,
        simulation: &Simulation,
        scales: [Vec<f64>; 2],
    ) -> Vec<String> {
        let mut warnings = Vec::new();
        for (own, scales) in simulation.fields().solenoidals().zip(scales) {
            for (region, (net_flux, scale)) in
                own.interpolated_net_fluxes().into_iter().zip(scales).enumerate()
            {
                if scale > 0.0 && net_flux.abs() > 1e-3 * scale {
                    warnings.push(format!(
                        "at the nodes, the boundary {} has a net flux of {net_flux:.2e} into {}, which is spread over it as \
                         a uniform divergence; make the data vanish at walls, or refine the mesh",
                        own.unknown().noun(),
                        simulation.space().regions.closed_name(self.mesh(), region)
                    ));
                }
            }
        }
        warnings
    }
}

/// Refuses a value that is not finite, and a negative Robin (transfer) coefficient.
fn check_values(
    operators: &Operators,
    field: &Formulas,
    role: Role,
    points: &[Point],
    time: f64,
) -> Result<()> {
    let fault = points.iter().find_map(|&point| {
        field.components.iter().find_map(|formula| match formula.at(point, time) {
            value if !value.is_finite() => Some((point, "the formula is not finite")),
            value => (role == Role::RobinCoefficient && value < 0.0)
                .then_some((point, "the coefficient is negative")),
        })
    });
    let error = |(point, fault): (Point, &str)| -> Error {
        let when = if field.is_steady() { String::new() } else { format!(", t = {}", text::number(time)) };
        field.origin.error(format!("{fault} at {}{when}", format_point(&point[..operators.space().dim])))
    };
    operators.space().agree(fault.map(error).map_or(Ok(()), Err))
}

/// Whether a field agrees between periodic sides, apart from any noise.
fn is_periodic(operators: &Operators, field: &Formulas) -> bool {
    let components = field.components.iter().map(Formula::without_noise).collect();
    Formulas { components, ..field.clone() }.vector().is_periodic(operators.space())
}
