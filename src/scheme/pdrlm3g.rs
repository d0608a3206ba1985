//! The multiplier equation of p-drlm3g.

use super::{Order, PDrlm2g, Quadratic, Scheme, Step};
use crate::Result;

/// A third-order variant that is not in the paper, with the equation of [`PDrlm2g`].
///
/// It always has a positive root, and takes one pressure solve a step. BDF3 is not A-stable, so it has no energy law.
#[derive(Clone, Copy, Debug)]
pub struct PDrlm3g;

impl Scheme for PDrlm3g {
    fn name(&self) -> &str {
        "p-drlm3g"
    }

    fn order(&self) -> Order {
        Order::Third
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        PDrlm2g.equation(step)
    }

    fn takes_variable_steps(&self) -> bool {
        true
    }

    fn allows_one_solve(&self) -> bool {
        true
    }
}
