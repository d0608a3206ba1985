//! A flow on a mesh, with a scheme and a state.

use super::field::{Field, Fields, Named, Solenoidal};
use super::run::Memos;
use super::{Control, Order, Scheme, Timeline, require_variable_steps};
use crate::error::require_positive;
use crate::mesh::Mesh;
use crate::operator::{Geometry, Operators, Pressure, Velocity, blend};
use crate::problem::{Flow, Problem, Settings};
use crate::space::ranks::job;
use crate::space::{Communicator, Space};
use crate::statistics::Statistics;
use crate::suggest::suggest;
use crate::{Error, Point, Result};

/// A flow that is being stepped in time.
///
/// It works on as many threads as the current rayon pool has when it is made. With the same number of
/// threads, its results are the same to the last bit from run to run.
pub struct Simulation {
    pub(crate) scheme: Box<dyn Scheme>,
    pub(crate) settings: Settings,
    pub(crate) timeline: Timeline,
    pub(crate) fields: Fields,
    pub(crate) control: Option<Control>,
    /// What observers have saved of themselves at the newest level.
    pub(crate) memos: Memos,
    pub(crate) statistics: Statistics,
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
        Self::with_operators(problem.operators(&geometry)?, problem, scheme, settings)
    }

    pub(crate) fn with_operators(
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
            let longest = Control::longest_first_step(operators.space(), &problem.flow);
            settings.step = settings.step.min(longest);
        }
        let depth = settings.depth(scheme.order());
        let fields = Fields::new(operators, problem, &settings, depth)?;
        let timeline = Timeline::new(depth, settings.step);
        Ok(Self {
            scheme,
            settings: Settings { preconditioner, ..settings },
            timeline,
            control: settings.control.map(|control| Control::new(control, &fields)),
            fields,
            memos: Memos::new(),
            statistics: Statistics::default(),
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

    /// The length of the last step. Before the first, it is the fixed one that the settings give, or else 0.
    pub fn step_size(&self) -> f64 {
        match (self.timeline.is_at_start() && self.timeline.controller.is_none(), &self.control) {
            (false, _) => self.timeline.last_step(),
            (true, None) => self.settings.step,
            (true, Some(_)) => 0.0,
        }
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.timeline.clock.steps
    }

    /// The number of automatic steps that were thrown away, and tried again with a shorter one.
    pub fn rejected_steps(&self) -> usize {
        self.timeline.clock.rejected
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.timeline.times[0]
    }

    /// The multiplier `Qⁿ`, after any relaxation. The flow is right only while it stays close to 1, which
    /// [`check_multiplier`](Self::check_multiplier) tests.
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
        self.velocity_field().last_predicted(&self.timeline)
    }

    /// The pressure `pⁿ`. Its mean is zero in each separate region that has no outflow. With a phase
    /// field it is the physical one, which has Laplace's jump.
    pub fn pressure(&self) -> &Pressure {
        self.fields.pressure()
    }

    /// The uniform force per volume with which the last step held [the bulk velocity](Flow::bulk_velocity), if the flow
    /// has one. It is zero before the first step.
    pub fn driving_force(&self) -> Option<Point> {
        self.velocity_field().forcing.force().map(|force| force.map(|part| self.fields.density() * part))
    }

    /// `½ ∫ρ|uⁿ|²`, where ρ is 1 unless two fluids are given theirs.
    pub fn kinetic_energy(&self) -> f64 {
        let (Solenoidal { operators, field, .. }, space) = (self.velocity_field(), self.space());
        let weighted = operators.medium.as_ref().zip(self.fields.phase.as_ref()).map(|(medium, phase)| {
            space.sum(space.velocity.sweep([], |block, []| {
                let terms = block.of(&field.levels[0].0).iter().zip(block.of_nodes(phase.level()));
                let squares = terms.map(|(u, &phase)| blend(medium.contrasts[0], phase) * u * u);
                [squares.zip(block.of_nodes(&space.mass)).map(|(square, mass)| square * mass).sum()]
            }))[0]
        });
        0.5 * self.fields.density() * weighted.unwrap_or(field.norms.size_squared)
    }

    /// `‖uⁿ - uⁿ⁻¹‖ / τ`, which falls to zero as the flow becomes steady.
    ///
    /// With other fields it is the largest such rate of any. That of a field which is small beside the speed that the
    /// data promise is scaled up by their ratio, so that its units cannot make it pass for steady.
    pub fn rate_of_change(&self) -> f64 {
        self.fastest_change().1
    }

    /// The field that gives the rate of change, and that rate.
    pub(crate) fn fastest_change(&self) -> (&str, f64) {
        let Fields { scalars, estimates, .. } = &self.fields;
        let strength = |own: &Solenoidal| estimates.field.max(own.field.rms());
        let sizes = scalars.iter().map(|scalar| scalar.spread()).chain(self.fields.magnetic().map(strength));
        let sizes = sizes.chain(self.fields.phase.as_ref().map(|_| 2.0));
        let factors = sizes.map(|size| if size > 0.0 { (estimates.speed / size).max(1.0) } else { 1.0 });
        let rates = self.fields.iter().map(Field::transported).zip([1.0].into_iter().chain(factors));
        let rates = rates.map(|(field, factor)| {
            (&field.label.name[..], factor * field.norms.change_squared.sqrt() / self.timeline.step_sizes[0])
        });
        rates.reduce(|fastest, next| if next.1 > fastest.1 { next } else { fastest }).unwrap_or_default()
    }

    /// The discrete operators.
    pub fn operators(&self) -> &Operators {
        &self.velocity_field().operators
    }

    /// The settings, with [`Preconditioner::Auto`](crate::Preconditioner::Auto) replaced by its choice for the pressure.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The mean iterations of a velocity solve and of a pressure solve. An exact solve counts as one.
    pub fn iterations(&self) -> [f64; 2] {
        let iterations = self.statistics.iterations();
        [iterations["velocity"], iterations["pressure"]]
    }

    /// The mean iterations of the solves of this name, as `summary.json` has them, once there has been one.
    pub fn iterations_of(&self, solve: &str) -> Option<f64> {
        self.statistics.iterations().get(solve).copied()
    }

    /// The mean wall-clock time of a step.
    pub fn seconds_per_step(&self) -> f64 {
        self.statistics.stages().map(|(_, seconds)| seconds).sum()
    }
}
