//! A flow on a mesh, with a scheme and a state.

use super::field::{Fields, Fluid, Named, Solenoidal};
use super::run::Memos;
use super::{Flow, Problem, Scheme, Settings, Statistics, Timeline};
use crate::kernel::process;
use crate::mesh::Mesh;
use crate::operator::{Geometry, Operators, Pressure, Velocity};
use crate::space::ranks::job;
use crate::space::{Communicator, Space};
use crate::suggest::suggest;
use crate::{Error, Result};

/// A flow that is being stepped in time.
///
/// It works on as many threads as the current rayon pool has when it is made. With the same number of
/// threads, its results are the same to the last bit from run to run.
pub struct Simulation {
    pub(crate) scheme: Box<dyn Scheme>,
    pub(crate) settings: Settings,
    pub(crate) timeline: Timeline,
    pub(crate) fields: Fields,
    /// What observers have saved of themselves at the newest level.
    pub(crate) memos: Memos,
    pub(crate) statistics: Statistics,
}

impl Simulation {
    /// Sets up the operators and solvers, and interpolates the initial data.
    ///
    /// It refuses a viscosity, step or θ that is not positive, an unsupported degree, a tangled mesh, a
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
        Self::with_operators(problem.operators(&geometry)?, problem, scheme, settings)
    }

    pub(crate) fn with_operators(
        operators: Operators,
        problem: &Problem,
        scheme: Box<dyn Scheme>,
        mut settings: Settings,
    ) -> Result<Self> {
        settings.validate()?;
        settings.preconditioner = settings.preconditioner.resolve(operators.space())?;
        let depth = scheme.order().depth();
        let fields = Fields { others: Vec::new(), fluid: Fluid::new(operators, problem, &settings, depth)? };
        let timeline = Timeline::new(depth, settings.step);
        Ok(Self {
            scheme,
            settings,
            timeline,
            fields,
            memos: Memos::new(),
            statistics: Statistics::default(),
        })
    }

    /// Takes one step. If it fails, the simulation stays at the last good state.
    pub fn step(&mut self) -> Result<()> {
        self.step_by(self.settings.step)
    }

    pub(crate) fn step_by(&mut self, tau: f64) -> Result<()> {
        process::note_stepping();
        self.statistics.start_step();
        let result = match self.space().velocity.threads {
            1 => self.advance(tau),
            // Entering the pool once saves a hand-over for each parallel pass.
            _ => rayon::scope(|_| self.advance(tau)),
        };
        let Err(error) = result else {
            self.statistics.end_step();
            self.memos.clear();
            return Ok(());
        };
        self.fields.unknowns_mut().for_each(|unknown| unknown.abandon());
        Err(match error {
            Error::NotConverged { residual, .. } if !residual.is_finite() => {
                Error::Diverged { step: self.steps() + 1 }
            }
            error => error,
        })
    }

    pub(crate) fn space(&self) -> &Space {
        self.operators().space()
    }

    /// The velocity with its pressure.
    pub(crate) fn velocity_field(&self) -> &Solenoidal {
        &self.fields.fluid.velocity
    }

    /// The field of this name.
    pub(crate) fn named(&self, name: &str) -> Result<Named<'_>> {
        let mut outputs = self.fields.outputs();
        let names: Vec<&str> = outputs.iter().map(|field| &field.label.name[..]).collect();
        match names.iter().position(|&known| known == name) {
            Some(found) => Ok(outputs.swap_remove(found)),
            None => Err(Error::Input(format!("unknown field `{name}`; {}", suggest(name, &names)))),
        }
    }

    pub(crate) fn viscosity(&self) -> f64 {
        self.velocity_field().field.definition.diffusivity.1
    }

    /// The length of the last step. Before the first, it is the one that the settings give.
    pub(crate) fn last_step_size(&self) -> f64 {
        self.timeline.step_sizes[0]
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.timeline.clock.steps
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.timeline.times[0]
    }

    /// The multiplier `Qⁿ`. The flow is right only while it stays close to 1.
    pub fn multiplier(&self) -> f64 {
        self.timeline.multiplier[0]
    }

    /// The velocity `uⁿ`.
    pub fn velocity(&self) -> &Velocity {
        &self.velocity_field().field.levels[0]
    }

    /// The velocity `uⁿ⁻¹`, which is `u⁰` before the first step.
    pub fn previous_velocity(&self) -> &Velocity {
        &self.velocity_field().field.levels[1]
    }

    /// The velocity `û` of the last step, before its projection. It is zero before the first step.
    pub fn predicted_velocity(&self) -> Velocity {
        let correction =
            self.operators().gradient(&self.velocity_field().increment).times(self.timeline.lag());
        correction.plus(f64::from(self.timeline.last_order > 0), self.velocity())
    }

    /// The pressure `pⁿ`. Its mean is zero in each separate region that has no outflow.
    pub fn pressure(&self) -> &Pressure {
        &self.velocity_field().pressure[0]
    }

    /// `½ ∫|uⁿ|²`
    pub fn kinetic_energy(&self) -> f64 {
        self.fields.fluid.kinetic_energy()
    }

    /// `‖uⁿ - uⁿ⁻¹‖ / τ`, which falls to zero as the flow becomes steady.
    pub fn rate_of_change(&self) -> f64 {
        self.velocity_field().field.norms.change_squared.sqrt() / self.last_step_size()
    }

    /// The discrete operators.
    pub fn operators(&self) -> &Operators {
        &self.velocity_field().operators
    }

    /// The settings, with [`Preconditioner::Auto`](crate::Preconditioner::Auto) replaced by its choice.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The mean iterations of a velocity solve and of a pressure solve. An exact solve counts as one.
    pub fn iterations(&self) -> [f64; 2] {
        let iterations = self.statistics.iterations();
        [iterations["velocity"], iterations["pressure"]]
    }

    /// The mean wall-clock time of a step.
    pub fn seconds_per_step(&self) -> f64 {
        self.statistics.phases().map(|(_, seconds)| seconds).sum()
    }
}
