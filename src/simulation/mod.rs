//! Stepping a flow in time, and watching its run.
//!
//! A [`Simulation`] takes one [`step`](Simulation::step) or [`run`](Simulation::run)s to an end time, reports its
//! fields, and writes and reads checkpoints. [`default_theta`] finds the regularisation θ that its settings need.
//!
//! During a run, each [`Observer`] is called on its [`Schedule`], and sees a [`Moment`]. A [`Memo`] carries an observer's
//! state across a restart. [`Ending`] says why a run ended, and a [`Message`] is a line that it prints.

mod arrays;
mod constants;
mod data;
mod functions;
mod log;
mod memo;
mod observer;
mod reports;
mod run_loop;
mod schedule;
mod set_up;
mod state;
mod stepping;
#[cfg(test)]
mod tests;
mod theta;

pub(crate) use log::Log;
pub use log::Message;
pub use memo::Memo;
pub use observer::{Ending, Moment, Observer};
pub(crate) use run_loop::RunLoop;
pub use schedule::Schedule;
pub(crate) use set_up::Discretization;
pub(crate) use state::State;
pub use theta::default_theta;

use crate::Point;
use crate::diagnostics::{FlowHistory, View};
use crate::operator::{Operators, Pressure, Velocity};
use crate::physics::Fields;
use crate::problem::Settings;
use crate::space::Space;
use crate::statistics::Statistics;
use crate::time::{Integrator, Timeline};
use memo::Memos;

/// A flow that is being stepped in time.
///
/// It works on as many threads as the current rayon pool has when it is made. With the same number of
/// threads, its results are the same to the last bit from run to run.
///
/// ```
/// use pdrlm::{BoxMesh, Flow, PDrlm2g, Settings, Simulation};
/// use std::f64::consts::TAU;
///
/// // The energy of a shear wave with wave number k decays as exp(-2νk²t).
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, true]).build()?;
/// let flow = Flow::new(0.01).initial_velocity(|[_, y, _]| [(TAU * y).sin(), 0.0, 0.0]);
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(6, 0.01, 50.0))?;
/// simulation.run(0.1, &mut [])?;
/// let exact = 0.25 * (-2.0 * 0.01 * TAU * TAU * 0.1).exp();
/// assert!((simulation.kinetic_energy() - exact).abs() < 1e-4);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("time integration", "DNS"))]
pub struct Simulation {
    integrator: Integrator,
    fields: Fields,
    /// It is `None` if θ was given.
    default_theta: Option<theta::DefaultTheta>,
    history: FlowHistory,
    /// What observers have saved of themselves at the newest level.
    memos: Memos,
    /// Only the simulation of a case has constants.
    constants: Option<constants::Constants>,
    /// They are made when an error is first asked for.
    error_norms: std::sync::OnceLock<crate::diagnostics::errors::ErrorNorms>,
}

impl Simulation {
    /// The length of the last step. Before the first, it is the fixed one that the settings give, or else 0.
    pub fn step_size(&self) -> f64 {
        self.integrator.step_size()
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.timeline().steps()
    }

    /// The number of automatic steps that were thrown away, and tried again with a shorter one.
    pub fn rejected_steps(&self) -> usize {
        self.timeline().rejected_steps()
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.timeline().time()
    }

    /// The multiplier `Qⁿ`, after any relaxation. The flow is right only while it stays close to 1, which
    /// [`check_multiplier`](Self::check_multiplier) tests.
    pub fn multiplier(&self) -> f64 {
        self.timeline().multiplier()
    }

    /// The velocity `uⁿ`.
    pub fn velocity(&self) -> &Velocity {
        self.fields.velocity().unknown().level(0)
    }

    /// The velocity `uⁿ⁻¹`, which is `u⁰` before the first step.
    pub fn previous_velocity(&self) -> &Velocity {
        self.fields.velocity().unknown().level(1)
    }

    /// The velocity `û` of the last step, before its projection. It is zero before the first step.
    pub fn predicted_velocity(&self) -> Velocity {
        self.fields.velocity().last_predicted(self.timeline())
    }

    /// The pressure `pⁿ`. Its mean is zero in each separate region that has no outflow. With a phase
    /// field it is the physical one, which has Laplace's jump.
    pub fn pressure(&self) -> &Pressure {
        self.fields.pressure()
    }

    /// The uniform force per volume with which the last step held [the bulk velocity](crate::Flow::bulk_velocity), if the flow
    /// has one. It is zero before the first step.
    pub fn driving_force(&self) -> Option<Point> {
        self.fields.driving_force().map(|force| force.map(|part| self.fields.scales().density * part))
    }

    /// The discrete operators.
    pub fn operators(&self) -> &Operators {
        self.fields.velocity().operators()
    }

    /// The settings, with [`Preconditioner::Auto`](crate::Preconditioner::Auto) replaced by its choice for the pressure.
    pub fn settings(&self) -> &Settings {
        self.integrator.settings()
    }

    /// The mean iterations of a velocity solve and of a pressure solve. An exact solve counts as one.
    pub fn iterations(&self) -> [f64; 2] {
        let iterations = self.statistics().iterations();
        [iterations["velocity"], iterations["pressure"]]
    }

    /// The mean iterations of the solves of this name, as `summary.json` has them, once there has been one.
    pub fn iterations_of(&self, solve: &str) -> Option<f64> {
        self.statistics().iterations().get(solve).copied()
    }

    /// The mean wall-clock time of a step.
    pub fn seconds_per_step(&self) -> f64 {
        self.statistics().stages().map(|(_, seconds)| seconds).sum()
    }

    pub(crate) fn view(&self) -> View<'_> {
        View { fields: &self.fields, integrator: &self.integrator, history: self.history }
    }

    pub(crate) fn fields(&self) -> &Fields {
        &self.fields
    }

    pub(crate) fn timeline(&self) -> &Timeline {
        self.integrator.timeline()
    }

    pub(crate) fn statistics(&self) -> &Statistics {
        self.integrator.statistics()
    }

    pub(crate) fn memos(&self) -> &Memos {
        &self.memos
    }

    pub(crate) fn space(&self) -> &Space {
        self.fields.space()
    }

    pub(crate) fn viscosity(&self) -> f64 {
        self.fields.scales().viscosity
    }

    /// Whether the time step is adaptive.
    pub(crate) fn is_adaptive(&self) -> bool {
        self.integrator.is_adaptive()
    }
}
