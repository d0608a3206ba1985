//! The time step that all schemes share, and one small file for each multiplier equation.

mod boundary;
mod classical;
mod equation;
mod flow;
mod pdrlm1;
mod pdrlm2;
mod pdrlm2g;
mod predicted;
mod projection;
mod quadratic;
mod settings;
mod simulation;
mod state;
mod statistics;
mod step;

pub(crate) use boundary::net_fluxes;
pub use classical::Classical;
pub use equation::{Split, Step};
pub use flow::{Condition, Exact, Flow};
pub(crate) use flow::{Data, Problem, VectorData};
pub use pdrlm1::PDrlm1;
pub use pdrlm2::PDrlm2;
pub use pdrlm2g::PDrlm2g;
pub use quadratic::Quadratic;
pub use settings::Settings;
pub use simulation::Simulation;
pub(crate) use state::{Clock, LastStep, State};
pub(crate) use statistics::{Phase, Statistics};

use crate::Result;

/// A time-stepping scheme: an order, and an equation for the multiplier `Q`.
///
/// Everything else in a step is the same for all schemes. `docs/extending.md` walks through a new one.
pub trait Scheme: Send + Sync {
    /// The name in messages, tables and checkpoints.
    fn name(&self) -> &str;

    /// The order of the time derivative and of the extrapolated convection.
    fn order(&self) -> Order;

    /// The multiplier equation as `left side - right side`. The step takes its larger root.
    fn equation(&self, step: &mut Step) -> Result<Quadratic>;

    /// The equation of a second-order scheme's first step, which is of first order.
    /// The multiplier is set back to 1 after that step.
    fn starting_equation(&self, step: &mut Step) -> Result<Quadratic> {
        PDrlm1.equation(step)
    }
}

/// The order of a scheme in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Backward Euler, with the standard pressure correction.
    First,
    /// BDF2, with the rotational pressure correction.
    Second,
}

/// The coefficients of a step: `∂u/∂t ≈ (a û - h) / τ`, with `h` and the convected `w` made of `uⁿ` and `uⁿ⁻¹`.
#[derive(Clone, Copy)]
struct Bdf {
    a: f64,
    history: [f64; 2],
    extrapolation: [f64; 2],
    rotational: bool,
}

impl Order {
    fn bdf(self) -> Bdf {
        match self {
            Self::First => Bdf { a: 1.0, history: [1.0, 0.0], extrapolation: [1.0, 0.0], rotational: false },
            Self::Second => {
                Bdf { a: 1.5, history: [2.0, -0.5], extrapolation: [2.0, -1.0], rotational: true }
            }
        }
    }
}

/// The schemes that case files can name: `p-drlm1`, `p-drlm2` and `p-drlm2g`.
pub const SCHEMES: &[&dyn Scheme] = &[&PDrlm1, &PDrlm2, &PDrlm2g];

impl<S: Scheme + ?Sized> Scheme for &S {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn order(&self) -> Order {
        (**self).order()
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        (**self).equation(step)
    }

    fn starting_equation(&self, step: &mut Step) -> Result<Quadratic> {
        (**self).starting_equation(step)
    }
}
