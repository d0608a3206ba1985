//! The numerical settings of a simulation.

use crate::error::require_positive;
use crate::solver::Limits;
use crate::{Error, Order, Preconditioner, Result};

/// How a flow is discretised and solved. Start from [`Settings::new`], and change the fields at will.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The velocity's polynomial degree N, from 3 to 16.
    pub degree: usize,
    /// The time step τ.
    pub step: f64,
    /// The regularisation θ, which has the units of kinetic energy.
    pub theta: f64,
    /// The default is [`Preconditioner::Auto`].
    pub preconditioner: Preconditioner,
    /// The relative residual of each linear solve, from 1e-15 to 0.1. The default is 1e-10.
    pub tolerance: f64,
    /// A solve that needs more iterations fails. The default is 20,000.
    pub max_iterations: usize,
    /// Whether iterative pressure solves start from a projection onto earlier solutions, as by default.
    pub projection: bool,
}

impl Settings {
    /// The range of the tolerance, and that range in words.
    pub(crate) const TOLERANCES: (std::ops::RangeInclusive<f64>, &str) = (1e-15..=0.1, "from 1e-15 to 0.1");

    /// The settings with this degree N, step τ and regularisation θ.
    pub fn new(degree: usize, step: f64, theta: f64) -> Self {
        let preconditioner = Preconditioner::Auto;
        Self {
            degree,
            step,
            theta,
            preconditioner,
            tolerance: 1e-10,
            max_iterations: 20_000,
            projection: true,
        }
    }

    /// The levels that are kept. Even at first order, the rate of change takes two.
    pub(crate) fn depth(&self, order: Order) -> usize {
        order.number().max(2)
    }

    pub(crate) fn limits(&self) -> Limits {
        Limits { tolerance: self.tolerance, iterations: self.max_iterations }
    }

    /// Shortens the step, if need be, until it divides `span`. Returns the number of steps.
    pub(crate) fn fit(&mut self, span: f64) -> Result<usize> {
        require_positive("the time step", self.step)?;
        require_positive("the end time", span)?;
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
        Ok((span / self.step).round() as usize)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        require_positive("the time step", self.step)?;
        require_positive("theta", self.theta)?;
        let (range, requirement) = Self::TOLERANCES;
        if !range.contains(&self.tolerance) {
            return Err(Error::InvalidParameter {
                name: "the tolerance",
                value: self.tolerance,
                requirement,
            });
        }
        require_positive("the iteration limit", self.max_iterations as f64)
    }
}
