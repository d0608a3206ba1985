//! A new scheme from the public API alone: the variant in the paper's remark, which puts
//! `(‖û‖² - ‖uⁿ‖²)/2τ` into the multiplier equation. `docs/extending.md` walks through it.

use pdrlm::{Case, Classical, Order, Quadratic, Result, Scheme, Step};

#[derive(Clone)]
struct Remark;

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

#[test]
fn the_variant_and_the_classical_scheme_are_of_first_order() -> Result<()> {
    let driver = Case::example("through", &["mesh.degree=8"])?.convergence()?;
    let steps = [1.0 / 64.0, 1.0 / 128.0, 1.0 / 256.0];
    let (variant, baseline) =
        (driver.in_time(Remark, &steps)?, driver.in_time(Classical(Order::First), &steps)?);
    println!("{variant}\n{baseline}");
    for table in [&variant, &baseline] {
        let [velocity, _, pressure, _] = table.rates(2).map(|rate| rate.unwrap_or(0.0));
        assert!((0.9..1.2).contains(&velocity) && (0.9..1.2).contains(&pressure));
    }
    assert!(variant.rates(2)[1].is_some_and(|multiplier| multiplier > 0.9));
    assert!(baseline.runs.iter().all(|(_, errors)| errors.multiplier == 0.0));
    Ok(())
}
