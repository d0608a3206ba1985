//! The classical pressure-correction scheme.

use super::{Order, Quadratic, Scheme, Step};
use crate::Result;

/// The baseline with `Q` held at 1, of any order. It blows up when the step is too large.
#[doc(alias("projection method", "fractional step"))]
#[derive(Clone, Copy, Debug)]
pub struct Classical(pub Order);

impl Scheme for Classical {
    fn name(&self) -> &str {
        match self.0 {
            Order::First => "classical1",
            Order::Second => "classical2",
            Order::Third => "classical3",
        }
    }

    fn order(&self) -> Order {
        self.0
    }

    fn equation(&self, _: &mut Step) -> Result<Quadratic> {
        Ok(Quadratic::Q - 1.0)
    }

    fn starting_equation(&self, step: &mut Step) -> Result<Quadratic> {
        self.equation(step)
    }

    fn takes_variable_steps(&self) -> bool {
        true
    }

    fn allows_one_solve(&self) -> bool {
        true
    }
}
