//! A new scheme from the public API alone. `docs/extending.md` walks through it.

#[path = "remark_variant/remark.rs"]
mod remark;

use pdrlm::{Case, Classical, Order, Result};
use remark::Remark;

#[test]
fn the_variant_and_the_classical_scheme_are_of_first_order() -> Result<()> {
    let study = Case::example("through", &["mesh.degree=8"])?.convergence()?;
    let steps = [1.0 / 64.0, 1.0 / 128.0, 1.0 / 256.0];
    let (variant, baseline) =
        (study.in_time(Remark, &steps)?, study.in_time(Classical(Order::First), &steps)?);
    println!("{variant}\n{baseline}");
    for table in [&variant, &baseline] {
        let [velocity, _, pressure, _] = table.rates(2).map(|rate| rate.unwrap_or(0.0));
        assert!((0.9..1.2).contains(&velocity) && (0.9..1.2).contains(&pressure));
    }
    assert!(variant.rates(2)[1].is_some_and(|multiplier| multiplier > 0.9));
    assert!(baseline.runs.iter().all(|(_, errors)| errors.multiplier == 0.0));
    // Python's version is held to the same numbers, so that the two agree to 1e-10.
    let pinned = include_str!("remark_variant/errors.csv").lines().skip(1).flat_map(|line| line.split(','));
    let errors = variant.runs.iter().flat_map(|(_, errors)| errors.values()).flatten();
    let differences = Vec::from_iter(
        pinned.zip(errors).map(|(pinned, error)| error / pinned.parse::<f64>().unwrap() - 1.0),
    );
    assert!(
        differences.len() == 12 && differences.iter().all(|difference| difference.abs() < 5e-11),
        "{differences:?}"
    );
    Ok(())
}
