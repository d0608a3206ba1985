//! The set-up of a simulation: first its equations and their reference scales, and then the time stepping with its θ.

use super::Simulation;
use crate::Result;
use crate::error::require_positive;
use crate::mesh::Mesh;
use crate::operator::{Geometry, Operators};
use crate::physics::{Fields, data_speed, longest_first_step, set_up, state_speed};
use crate::problem::{Flow, Problem, Settings};
use crate::scheme::{Order, PDrlm2g, Scheme, require_variable_steps};
use crate::space::Communicator;
use crate::space::ranks::job;
use crate::time::Integrator;

/// The θ that a case file takes for this flow by default, with an automatic step.
///
/// It is 100 times the kinetic energy that the domain would hold at the highest speed which the data can drive, or 100
/// times the free energy of a phase field if that is more. It is 1 if nothing moves. Finding it costs as much as
/// [`Simulation::new`], and samples the data at times from 0 to 5.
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
    let discretization = Discretization::new(operators, &problem, Box::new(PDrlm2g), settings)?;
    Ok(discretization.default_theta().unwrap_or(Settings::THETA_AT_REST))
}

/// A flow's equations with their initial data and reference scales. It is all of a simulation that does not depend on θ.
pub(crate) struct Discretization {
    fields: Fields,
    scheme: Box<dyn Scheme>,
    settings: Settings,
}

impl Discretization {
    /// Checks the settings, and sets up the equations. The operators are the velocity's.
    pub fn new(
        operators: Operators,
        problem: &Problem,
        scheme: Box<dyn Scheme>,
        mut settings: Settings,
    ) -> Result<Self> {
        settings.validate()?;
        require_positive("the viscosity", problem.flow.viscosity)?;
        problem.flow.fluids().check_scheme(&*scheme)?;
        settings.preconditioner = settings.preconditioner_for_coarse(operators.space())?;
        let preconditioner = settings.preconditioner.resolve(operators.space())?;
        if scheme.order() == Order::Third {
            require_variable_steps(&*scheme, "the start of third order")?;
        }
        if settings.control.is_some() {
            require_variable_steps(&*scheme, "the automatic step")?;
            settings.step = settings.step.min(longest_first_step(operators.space(), &problem.flow));
        }
        let fields = set_up(operators, problem, &settings, settings.depth(scheme.order()))?;
        Ok(Self { fields, scheme, settings: Settings { preconditioner, ..settings } })
    }

    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    /// The default θ of the data. There is none if nothing moves.
    pub fn default_theta(&self) -> Option<f64> {
        self.fields
            .scales()
            .default_theta(data_speed(&self.fields, &self.settings), self.fields.free_energy())
    }

    pub fn into_simulation(mut self, theta: f64) -> Simulation {
        self.fields.weigh_scalars(theta);
        let integrator = Integrator::new(self.scheme, Settings { theta, ..self.settings }, &self.fields);
        Simulation { integrator, fields: self.fields, history: Default::default(), memos: Default::default() }
    }
}

impl Simulation {
    /// Sets up the operators and solvers, and interpolates the initial data.
    ///
    /// It refuses a viscosity, diffusivity, step or θ that is not positive, an unsupported degree, a tangled mesh, a
    /// boundary without a condition, data that are not finite, and a net flux into a closed region.
    pub fn new(mesh: &Mesh, flow: &Flow, scheme: impl Scheme + 'static, settings: Settings) -> Result<Self> {
        Self::of_problem(&Problem::resolve(mesh, flow)?, Box::new(scheme), settings, job::ranks())
    }

    pub(crate) fn of_problem(
        problem: &Problem,
        scheme: Box<dyn Scheme>,
        settings: Settings,
        ranks: Communicator,
    ) -> Result<Self> {
        let geometry = Geometry::new(&problem.mesh, settings.degree, ranks)?;
        let discretization = Discretization::new(problem.operators(&geometry)?, problem, scheme, settings)?;
        Ok(discretization.into_simulation(settings.theta))
    }

    /// Gives θ the default of a state that did not come from the data. After the first step it only rises.
    pub(crate) fn follow_state_with_theta(&mut self) {
        let speed = state_speed(&self.fields, self.settings());
        if let Some(theta) = self.fields.scales().default_theta(speed, self.fields.free_energy()) {
            let theta = if self.steps() == 0 { theta } else { theta.max(self.settings().theta) };
            self.integrator.set_theta(theta);
            self.fields.weigh_scalars(theta);
        }
    }
}
