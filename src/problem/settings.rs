//! The numerical settings of a simulation.

use crate::error::require_positive;
use crate::solver::StoppingCriteria;
use crate::space::Space;
use crate::{CoarseSolver, Error, Order, Preconditioner, Result};
use std::ops::RangeInclusive;

/// How a flow is discretised and solved. Start from [`Settings::new`], and change the fields at will.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Preconditioner, Settings, Simulation};
///
/// let (degree, step, theta) = (4, 0.01, 1.0);
/// let mut settings = Settings::new(degree, step, theta);
/// settings.preconditioner = Preconditioner::Schwarz;
///
/// // Two elements of degree 4 have nine velocity nodes along each axis.
/// let flow = Flow::new(0.1).default_boundary(Condition::wall());
/// let simulation = Simulation::new(&BoxMesh::unit(2, 2).build()?, &flow, PDrlm2g, settings)?;
/// assert_eq!(simulation.nodes("velocity")?.nrows(), 9 * 9);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("polynomial order", "time step"))]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The velocity's polynomial degree N, from 3 to 16.
    pub degree: usize,
    /// The time step τ. With [`control`](Self::control), it is the longest that the first step may be.
    pub step: f64,
    /// The regularisation θ, which has the units of kinetic energy. [`default_theta`](crate::default_theta) finds a good one.
    pub theta: f64,
    /// The default is [`Preconditioner::Auto`].
    pub preconditioner: Preconditioner,
    /// The default is [`CoarseSolver::Auto`]. Any other makes [`Preconditioner::Auto`] take `Schwarz`.
    pub coarse: CoarseSolver,
    /// The relative residual of each linear solve, from 1e-15 to 0.1. The default is 1e-10.
    pub tolerance: f64,
    /// Whether the solves for the velocity, the magnetic field and their pressures stop sooner, once their error is a
    /// hundredth of a step's truncation error. By default they do with an automatic step, as long as
    /// [`tolerance`](Self::tolerance) has its default. `Some(false)` holds them to that.
    pub auto_tolerance: Option<bool>,
    /// A solve that needs more iterations fails. The default is 20,000.
    pub max_iterations: usize,
    /// Whether iterative pressure solves start from a projection onto earlier solutions, as by default.
    pub projection: bool,
    /// With a step control, the simulation chooses each step. The default is a fixed step.
    pub control: Option<StepControl>,
    /// Whether Q is relaxed towards 1 after each step. By default it is with an automatic step, and else not.
    pub relax: Option<bool>,
}

/// The targets of the automatic (adaptive) time step, which a PI controller chooses from estimates of the error.
///
/// Start from the default or from [`StepControl::new`], and change the fields at will.
///
/// ```
/// use pdrlm::{BoxMesh, Flow, PDrlm2g, Settings, Simulation, StepControl};
///
/// let mut settings = Settings::automatic(3, 50.0);
/// settings.control = Some(StepControl::new(1e-5));
///
/// // The force cos t gives a fluid at rest the speed sin t.
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, true]).build()?;
/// let flow = Flow::new(0.1).force(|_, t| [t.cos(), 0.0, 0.0]);
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, settings)?;
/// simulation.run(1.0, &mut [])?;
/// assert!((simulation.field("velocity")?[[0, 0]] - 1f64.sin()).abs() < 1e-4);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("adaptive time step", "PI controller", "error control"))]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepControl {
    /// Each field's error in time, relative to its largest L² norm, from 1e-12 to 0.1. The default is 1e-4.
    pub tolerance: f64,
    /// No step is longer. The default is infinite.
    pub max_step: f64,
    /// The CFL number that steps follow, in place of the stability limit of advection. See [`StepControl::with_cfl`].
    pub cfl: Option<f64>,
}

impl StepControl {
    /// The range of the tolerance, and that range in words.
    pub(crate) const TOLERANCES: (RangeInclusive<f64>, &str) = (1e-12..=0.1, "from 1e-12 to 0.1");

    /// A step control with this tolerance, and no longest step.
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, max_step: f64::INFINITY, cfl: None }
    }

    /// A step control whose steps follow this CFL number.
    ///
    /// It has the loosest tolerance, which only keeps the step finite while the fluid is slow or at rest.
    #[doc(alias("Courant number"))]
    pub fn with_cfl(cfl: f64) -> Self {
        Self { cfl: Some(cfl), ..Self::new(*Self::TOLERANCES.0.end()) }
    }

    fn validate(self) -> Result<()> {
        require_within("the tolerance of the automatic step", self.tolerance, Self::TOLERANCES)?;
        self.cfl.map_or(Ok(()), |cfl| require_positive("the CFL number", cfl))?;
        require_within("the longest step", self.max_step, (f64::MIN_POSITIVE..=f64::INFINITY, "positive"))
    }
}

impl Default for StepControl {
    fn default() -> Self {
        Self::new(1e-4)
    }
}

fn require_within(
    name: &'static str,
    value: f64,
    (range, requirement): (RangeInclusive<f64>, &'static str),
) -> Result<()> {
    if range.contains(&value) { Ok(()) } else { Err(Error::InvalidParameter { name, value, requirement }) }
}

impl Settings {
    /// The range of the tolerance, and that range in words.
    pub(crate) const TOLERANCES: (RangeInclusive<f64>, &str) = (1e-15..=0.1, "from 1e-15 to 0.1");

    /// The default tolerance.
    const TOLERANCE: f64 = 1e-10;

    /// The default θ of a flow in which nothing moves.
    pub(crate) const THETA_AT_REST: f64 = 1.0;

    /// The settings with this degree N, step τ and regularisation θ.
    pub fn new(degree: usize, step: f64, theta: f64) -> Self {
        let preconditioner = Preconditioner::Auto;
        Self {
            degree,
            step,
            theta,
            preconditioner,
            coarse: CoarseSolver::Auto,
            tolerance: Self::TOLERANCE,
            auto_tolerance: None,
            max_iterations: 20_000,
            projection: true,
            control: None,
            relax: None,
        }
    }

    /// The settings with this degree N and regularisation θ, and with the default [`StepControl`].
    pub fn automatic(degree: usize, theta: f64) -> Self {
        Self { control: Some(StepControl::default()), ..Self::new(degree, f64::MAX, theta) }
    }

    /// The preconditioner that goes with the coarse solver. A chosen coarse solver is refused with any
    /// preconditioner that has no coarse problem.
    pub(crate) fn preconditioner_for_coarse(&self, space: &Space) -> Result<Preconditioner> {
        self.coarse.resolve(space)?;
        match (self.coarse, self.preconditioner) {
            (CoarseSolver::Auto, any) => Ok(any),
            (_, Preconditioner::Auto | Preconditioner::Schwarz) => Ok(Preconditioner::Schwarz),
            (_, other) => Err(Error::Input(format!(
                "the preconditioner {} has no coarse problem: use schwarz, or leave the coarse solver at auto",
                other.name()
            ))),
        }
    }

    pub(crate) fn relaxes(&self) -> bool {
        self.relax.unwrap_or(self.control.is_some())
    }

    pub(crate) fn has_auto_tolerance(&self) -> bool {
        self.auto_tolerance.unwrap_or(self.control.is_some() && self.tolerance == Self::TOLERANCE)
    }

    /// The time at which the set-up looks at the data. They need not be defined at 0.
    pub(crate) fn first_time(&self) -> f64 {
        if self.control.is_some() { 1e-30 } else { self.step }
    }

    /// The number of time levels that a step of full order reads. The error estimate takes one more than the scheme.
    pub(crate) fn levels_read(&self, order: Order) -> usize {
        order.number() + usize::from(self.control.is_some())
    }

    /// The number of time levels that are kept. Even at first order, the rate of change takes two. The automatic tolerance
    /// estimates errors with a fixed step too.
    pub(crate) fn depth(&self, order: Order) -> usize {
        self.levels_read(order).max(order.number() + usize::from(self.has_auto_tolerance())).max(2)
    }

    pub(crate) fn limits(&self) -> StoppingCriteria {
        StoppingCriteria { tolerance: self.tolerance, iterations: self.max_iterations }
    }

    /// Shortens a fixed step, if need be, until it divides `span`.
    pub(crate) fn fit(&mut self, span: f64) -> Result<()> {
        require_positive("the time step", self.step)?;
        require_positive("the end time", span)?;
        if self.control.is_some() {
            return Ok(());
        }
        let ratio = span / self.step;
        if ratio > 1e12 {
            return Err(Error::InvalidParameter {
                name: "the number of steps",
                value: ratio,
                requirement: "at most 1e12",
            });
        }
        if (ratio - ratio.round()).abs() > 1e-13 * ratio + 1e-9 || ratio < 0.5 {
            self.step = span / ratio.ceil();
        }
        Ok(())
    }

    pub(crate) fn validate(&self) -> Result<()> {
        require_positive("the time step", self.step)?;
        require_positive("theta", self.theta)?;
        require_within("the tolerance", self.tolerance, Self::TOLERANCES)?;
        self.control.map_or(Ok(()), StepControl::validate)?;
        require_positive("the iteration limit", self.max_iterations as f64)
    }
}
