//! The variant in the paper's remark, which puts `(‖û‖² - ‖uⁿ‖²)/2τ` into the multiplier equation.

use pdrlm::{Order, Quadratic, Result, Scheme, Step};

#[derive(Clone)]
pub struct Remark;

impl Scheme for Remark {
    fn name(&self) -> &str {
        "remark"
    }

    fn order(&self) -> Order {
        Order::First
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        let (predicted, current) = (step.predicted(), step.current());
        let left = step.next_energy()? - step.energy() + step.multiplier_growth();
        let inertia = 0.5 * (step.inner(predicted, predicted) - step.inner(current, current));
        let equation =
            left - inertia - step.convection_work() - step.pressure_work() - step.boundary_work()?;
        // The paper's claim: a positive leading term, and the constant term -θ(Qⁿ)².
        assert!(equation.a > 0.0 && (equation.c / step.multiplier_growth().c - 1.0).abs() < 1e-9);
        Ok(equation)
    }
}
