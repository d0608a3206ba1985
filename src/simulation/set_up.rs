//! The set-up of a simulation: first its equations and their reference scales, and then the time stepping with its θ.

use super::Simulation;
use crate::Result;
use crate::error::require_positive;
use crate::mesh::Mesh;
use crate::operator::{Geometry, Operators};
use crate::physics::{Fields, longest_first_step, set_up};
use crate::problem::{Flow, Problem, Settings};
use crate::scheme::{Order, Scheme, require_variable_steps};
use crate::space::Communicator;
use crate::space::ranks::job;
use crate::time::Integrator;
use std::sync::OnceLock;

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
        let flow = &problem.flow;
        require_positive("the viscosity", problem.flow.viscosity)?;
        problem.flow.fluids().check_scheme(&*scheme)?;
        settings.preconditioner = settings.preconditioner_for_coarse(operators.space())?;
        let preconditioner = settings.preconditioner.resolve(operators.space())?;
        if scheme.order() == Order::Third {
            require_variable_steps(&*scheme, "the start of third order")?;
        }
        if settings.control.is_some() {
            require_variable_steps(&*scheme, "the automatic step")?;
            settings.step =
                settings.step.min(longest_first_step(operators.space(), flow, flow.largest_diffusivity()));
        }
        let fields = set_up(operators, problem, &settings, &*scheme)?;
        for field in fields.iter().filter(|field| settings.control.is_some() && field.property().is_some()) {
            settings.step =
                settings.step.min(longest_first_step(fields.space(), flow, field.unknown().diffusivity()));
        }
        // What is reported is the pressure's preconditioner, whose choice also depends on the densities.
        let preconditioner =
            fields.velocity().coarse().map_or(preconditioner, |_| crate::Preconditioner::Schwarz);
        Ok(Self { fields, scheme, settings: Settings { preconditioner, ..settings } })
    }

    /// The simulation with this θ, or else with the default.
    pub fn into_simulation(self, theta: Option<f64>) -> Simulation {
        let Self { fields, scheme, settings } = self;
        let settings = Settings { theta: theta.unwrap_or(settings.theta), ..settings };
        let (integrator, (history, memos)) = (Integrator::new(scheme, settings, &fields), Default::default());
        let mut simulation = Simulation {
            integrator,
            fields,
            default_theta: None,
            history,
            memos,
            constants: None,
            error_norms: OnceLock::new(),
        };
        match theta {
            Some(theta) => simulation.fields.weigh_scalars(theta),
            None => simulation.take_default_theta(),
        }
        simulation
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

    /// Refuses a state in which a viscosity, a diffusivity, a flux, or a source that reads the flow has no valid value.
    pub(crate) fn check_functions(&mut self) -> Result<()> {
        self.fields.check_functions(self.data_time())
    }

    pub(crate) fn of_problem(
        problem: &Problem,
        scheme: Box<dyn Scheme>,
        settings: Settings,
        ranks: Communicator,
    ) -> Result<Self> {
        let geometry = Geometry::new(&problem.mesh, settings.degree, ranks)?;
        let discretization = Discretization::new(problem.operators(&geometry)?, problem, scheme, settings)?;
        let mut simulation = discretization.into_simulation(Some(settings.theta));
        simulation.check_functions().map(|()| simulation)
    }
}
