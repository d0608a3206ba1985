//! From a case to a simulation: the checks that need the nodes, the default θ, and the restart.

use super::Case;
use super::document::Origin;
use super::physics::{Role, Support};
use super::scope::Formulas;
use crate::kernel::dot;
use crate::mesh::{Link, face_nodes, format_point};
use crate::operator::{Geometry, Operators};
use crate::output::checkpoint::Checkpoint;
use crate::scheme::{VectorData, net_fluxes};
use crate::{Condition, Error, Point, Probes, Result, Settings, Simulation, Surface, text};

/// A simulation that is ready for its first step, and what goes with it.
pub(crate) struct Prepared {
    pub simulation: Simulation,
    /// The step count at the end time.
    pub last_step: usize,
    pub probes: Probes,
    pub surfaces: Vec<Surface>,
    pub warnings: Vec<String>,
}

impl Case {
    pub(crate) fn prepare(&self, mut checkpoint: Option<&mut Checkpoint>) -> Result<Prepared> {
        let (mut settings, mut warnings) = (self.settings, self.physics.warnings.clone());
        let last_step = self.fit_step(&mut settings, checkpoint.as_deref(), &mut warnings)?;
        let (problem, conditions) = (&self.physics.problem, &self.physics.problem.conditions);
        let geometry = Geometry::new(self.mesh(), settings.degree, self.ranks.clone())
            .map_err(|error| self.origin(&["mesh"]).blame(error))?;
        let operators =
            problem.operators(&geometry).map_err(|error| self.origin(&["boundary"]).blame(error))?;
        settings
            .preconditioner
            .resolve(operators.space())
            .map_err(|error| self.origin(&["solver", "preconditioner"]).blame(error))?;

        // The first step, and a spread of later ones.
        let times: Vec<f64> = [0.0, 0.137, 0.29, 0.5, 0.611, 0.83, 1.0]
            .map(|share| (share * self.end / settings.step).round().max(1.0) * settings.step)
            .into();
        for (field, support, role) in &self.physics.fields {
            let only_at_start = *role == Role::Initial;
            let points = support_points(&operators, support);
            check_finite(&operators, field, &points, if only_at_start { 0.0 } else { times[0] })?;
            let later = if only_at_start || field.is_steady() { &[] } else { &times[3..] };
            let failure = later
                .iter()
                .step_by(3)
                .find_map(|&time| check_finite(&operators, field, &points, time).err());
            warnings.extend(failure.map(|error| format!("{error}; the run will stop there or before")));
            if *support == Support::VelocityNodes && only_at_start && !is_periodic(&operators, field) {
                warnings.push(field.origin.describe(
                    "the formula differs between periodic sides; the value on one side is used for both",
                ));
            }
        }
        let steady = conditions.iter().flat_map(|condition| &condition.value).all(|value| value.steady);
        let mut through = Vec::new();
        for &time in times[..if steady { 1 } else { times.len() }].iter().rev() {
            through = net_fluxes(&operators, conditions, time)
                .map_err(|error| self.leaking_data(&operators, conditions, time).blame(error))?;
        }
        if settings.theta.is_nan() {
            settings.theta = checkpoint
                .as_ref()
                .map_or_else(|| self.default_theta(&operators), |checkpoint| checkpoint.header.theta);
        }

        let mut simulation = Simulation::with_operators(operators, problem, Box::new(self.scheme), settings)?;
        for (region, (leak, through)) in
            simulation.interpolated_net_fluxes().into_iter().zip(through).enumerate()
        {
            if through > 0.0 && leak.abs() > 1e-3 * through {
                warnings.push(format!(
                    "at the nodes, the boundary velocity has a net flux of {leak:.2e} into {}, which is spread over it as \
                     a uniform divergence; make the data vanish at walls, or refine the mesh",
                    simulation.operators.space().regions.closed_name(self.mesh(), region)
                ));
            }
        }
        if let Some(checkpoint) = &mut checkpoint {
            warnings.extend(checkpoint.load(&mut simulation)?);
        }
        let probes = Probes::new(&simulation, &self.output.probes)
            .map_err(|error| self.origin(&["output", "probes"]).blame(error))?;
        let surfaces =
            self.output.forces.iter().map(|name| Surface::new(&simulation, name)).collect::<Result<_>>()?;
        Ok(Prepared { simulation, last_step, probes, surfaces, warnings })
    }

    /// The place of the velocity to blame for a net flux: the first that has one by itself.
    fn leaking_data(&self, operators: &Operators, conditions: &[Condition], time: f64) -> &Origin {
        let leaks = |(_, support, _): &&(Formulas, Support, Role)| {
            let Support::Boundaries(own) = support else { return false };
            let only_own = |(k, condition): (usize, &Condition)| {
                if own.contains(&k) { condition.clone() } else { Condition::wall() }
            };
            net_fluxes(operators, &conditions.iter().enumerate().map(only_own).collect::<Vec<_>>(), time)
                .is_err()
        };
        self.physics.fields.iter().find(leaks).map_or(self.origin(&["boundary"]), |(field, ..)| &field.origin)
    }

    /// Makes the step divide the time that is left. Returns the step count at the end time.
    fn fit_step(
        &self,
        settings: &mut Settings,
        checkpoint: Option<&Checkpoint>,
        warnings: &mut Vec<String>,
    ) -> Result<usize> {
        let (start, done) =
            checkpoint.map_or((0.0, 0), |checkpoint| (checkpoint.time(), checkpoint.header.clock.steps));
        let (span, slack) = (self.end - start, 1e-12 * start);
        if span < -slack {
            return Err(self.origin(&["time", "end"]).error(format!(
                "the checkpoint is at t = {}, past the end time; raise it",
                text::number(start)
            )));
        }
        let steps = if span > slack { settings.fit(span)? } else { 0 };
        let is_same = |stored: &f64| (stored / settings.step - 1.0).abs() < 1e-9 || steps == 0;
        settings.step =
            checkpoint.map(|checkpoint| checkpoint.header.step).filter(is_same).unwrap_or(settings.step);
        if steps > 0 && settings.step != self.settings.step {
            let [end, asked, used] = [self.end, self.settings.step, settings.step].map(text::number);
            warnings.push(format!("the end time {end} is not reached by a whole number of steps of {asked}; the step is shortened to {used}"));
        }
        Ok(done + steps)
    }

    /// 100 times the kinetic energy that the domain would hold at the flow's highest speed.
    ///
    /// The data are sampled at fixed times, so that a run and its continuation get the same value.
    fn default_theta(&self, operators: &Operators) -> f64 {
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
    }
    points
}

fn check_finite(operators: &Operators, field: &Formulas, points: &[Point], time: f64) -> Result<()> {
    let fault = points
        .iter()
        .find(|&&point| !field.components.iter().all(|formula| formula.at(point, time).is_finite()));
    let error = |point: &Point| -> Error {
        let when = if field.is_steady() { String::new() } else { format!(", t = {}", text::number(time)) };
        field.origin.error(format!(
            "the formula is not finite at {}{when}",
            format_point(&point[..operators.space().dim])
        ))
    };
    operators.space().agree(fault.map(error).map_or(Ok(()), Err))
}

/// Whether a field has one value at each node, even where periodic sides give the node two positions.
fn is_periodic(operators: &Operators, field: &Formulas) -> bool {
    let (space, data) = (operators.space(), field.vector());
    let (mut jump, mut size): (f64, f64) = (0.0, 0.0);
    for element in 0..if space.mesh.is_periodic() { space.elements.len() } else { 0 } {
        let (points, nodes) =
            (space.element_points(element), space.restriction.element(element).collect::<Vec<_>>());
        let joined = space
            .mesh
            .links(space.elements[element])
            .iter()
            .enumerate()
            .filter(|(_, link)| matches!(link, Link::Neighbour { .. }));
        for k in joined
            .flat_map(|(face, _)| face_nodes(space.dim, space.degree + 1, face))
            .filter(|&k| points[k] != space.points[nodes[k]])
        {
            jump = jump
                .max(crate::mesh::distance(data.at(points[k], 0.0), data.at(space.points[nodes[k]], 0.0)));
        }
        size = size.max(crate::mesh::distance(data.at(points[points.len() / 3], 0.0), [0.0; 3]));
    }
    space.max(jump) <= 1e-3 * space.max(size) + 1e-12
}
