//! The default θ, which follows the data through a run and across restarts.

use super::Simulation;
use super::set_up::Discretization;
use crate::Result;
use crate::mesh::Mesh;
use crate::operator::Geometry;
use crate::output::checkpoint::Checkpoint;
use crate::physics::{data_speed, state_speed};
use crate::problem::{Flow, Problem, SAMPLE_TIMES, Settings};
use crate::scheme::PDrlm2g;
use crate::space::ranks::job;

/// A restart keeps the checkpoint's θ unless its own default is over this many times as large. So a small change of the data,
/// or of the nodes that sample them, leaves Q as it is.
const RISE_AT_RESTART: f64 = 2.0;

/// The θ that a case file takes for this flow by default.
///
/// It is 100 times the kinetic energy that the domain would hold at the highest speed which the data can drive, or 100
/// times the free energy of a phase field if that is more. It is 1 if nothing moves. Finding it costs as much as
/// [`Simulation::new`], and samples closures at times from 0 to 5. It does the same with a formula that may grow without
/// bound, which the θ of a [`Case`](crate::Case) would follow.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Settings, Simulation, default_theta};
///
/// let mesh = BoxMesh::unit(2, 2).build()?;
/// let lid = Condition::steady_velocity(|_| [2.0, 0.0, 0.0]);
/// let flow = Flow::new(0.1).boundary("ymax", lid).default_boundary(Condition::wall());
/// let theta = default_theta(&mesh, &flow, 6)?;
/// assert_eq!(theta, 100.0 * 0.5 * 2.0 * 2.0);
/// let simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::automatic(6, theta))?;
/// # Ok::<(), pdrlm::Error>(())
/// ```
pub fn default_theta(mesh: &Mesh, flow: &Flow, degree: usize) -> Result<f64> {
    let (problem, settings) =
        (Problem::resolve(mesh, flow)?, Settings::automatic(degree, Settings::THETA_AT_REST));
    let operators = problem.operators(&Geometry::new(&problem.mesh, degree, job::ranks())?)?;
    let mut simulation =
        Discretization::new(operators, &problem, Box::new(PDrlm2g), settings)?.into_simulation(None);
    if simulation.theta_follows_data() {
        SAMPLE_TIMES.into_iter().try_for_each(|time| simulation.fields.raise_scales_to(time))?;
        simulation.update_theta();
    }
    Ok(simulation.settings().theta)
}

/// What a default θ is at the least. Either is 0 where nothing has moved.
#[derive(Clone, Copy)]
pub(super) struct DefaultTheta {
    /// The default of the initial data, and of the data that are bounded for all time.
    of_data: f64,
    /// That, or what a checkpoint or a given field has made of it.
    least: f64,
}

impl Simulation {
    /// Before any step, gives θ its default.
    pub(crate) fn take_default_theta(&mut self) {
        self.fields.watch_growing_data();
        let theta = self.fields.scales().default_theta(data_speed(&self.fields), self.fields.free_energy());
        self.default_theta =
            Some(DefaultTheta { of_data: theta.unwrap_or(0.0), least: theta.unwrap_or(0.0) });
        self.update_theta();
    }

    /// Whether θ is the default, and may yet rise with the data.
    pub(crate) fn theta_follows_data(&self) -> bool {
        self.default_theta.is_some() && self.fields.has_growing_data()
    }

    /// What θ will be at this time, at the least.
    pub(crate) fn theta_by(&self, time: f64) -> f64 {
        let speed = if self.theta_follows_data() { self.fields.speed_by(time) } else { 0.0 };
        self.theta_for(speed)
    }

    fn theta_for(&self, speed: f64) -> f64 {
        let Some(DefaultTheta { least, .. }) = self.default_theta else { return self.settings().theta };
        let theta = self.fields.scales().default_theta(speed, 0.0).map_or(least, |theta| theta.max(least));
        if theta > 0.0 { theta } else { Settings::THETA_AT_REST }
    }

    /// Brings θ and the weights of the scalars up to the reference scales. Returns the θ of before.
    pub(super) fn update_theta(&mut self) -> f64 {
        let speed = if self.fields.has_growing_data() { self.fields.scales().speed } else { 0.0 };
        let (before, theta) = (self.settings().theta, self.theta_for(speed));
        self.integrator.set_theta(theta);
        self.fields.weigh_scalars(theta);
        before
    }

    /// After a step, follows data that grow.
    pub(super) fn follow_data(&mut self) -> Result<()> {
        if self.fields.has_growing_data() {
            self.fields.follow_data(self.integrator.timeline())?;
            let before = self.update_theta();
            self.integrator.rescale_multiplier(before);
        }
        Ok(())
    }

    /// Takes a checkpoint's θ as the default, unless the data ask for much more, or it stood for a flow at rest.
    pub(super) fn inherit_theta(&mut self, Checkpoint { header, .. }: &Checkpoint) {
        let was_at_rest = header.theta == Settings::THETA_AT_REST && header.peak_speed == 0.0;
        if let Some(DefaultTheta { of_data, least }) = &mut self.default_theta {
            *least = if was_at_rest || *of_data > RISE_AT_RESTART * header.theta {
                *of_data
            } else {
                header.theta
            };
        }
        let theta = self.theta_for(0.0);
        self.integrator.set_theta(theta);
    }

    /// Goes back to the default of the data.
    pub(super) fn rewind_theta(&mut self) {
        self.default_theta.iter_mut().for_each(|default| default.least = default.of_data);
        self.update_theta();
    }

    /// Gives a default θ that of a state which did not come from the data. After the first step it only rises.
    pub(crate) fn follow_state_with_theta(&mut self) {
        let theta = self.fields.scales().default_theta(state_speed(&self.fields), self.fields.free_energy());
        let has_stepped = self.steps() > 0;
        if let Some((default, theta)) = self.default_theta.as_mut().zip(theta) {
            default.least = if has_stepped { theta.max(default.least) } else { theta };
            self.update_theta();
        }
    }
}
