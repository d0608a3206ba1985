//! The weights of the backward differentiation formula (BDF) and of the extrapolation, from the times of the levels.

/// `∂x/∂t ≈ (a xⁿ⁺¹ - h) / τ` and `xⁿ⁺¹ ≈ x*`, where `h` and `x*` are sums over the levels `n`, `n - 1` and so on.
///
/// The derivative is that of the polynomial through the new level and the others. `x*` lies on the polynomial
/// through the others alone.
pub(crate) struct Bdf {
    pub a: f64,
    /// The weights of `h`.
    pub history: Vec<f64>,
    /// The weights of `x*`.
    pub extrapolation: Vec<f64>,
}

impl Bdf {
    /// The weights for the time between each level and the one before, which is τ first. Their number is the order.
    ///
    /// Differences of large times would lose digits, and equal steps would then not give the exact weights.
    pub fn new(step_sizes: &[f64]) -> Self {
        let add = |age: &mut f64, step: &f64| {
            *age += step / step_sizes[0];
            Some(*age)
        };
        // How far each level lies before the new one, in units of τ.
        let ages: Vec<f64> = step_sizes.iter().scan(0.0, add).collect();
        let lagrange = |(j, age): (usize, &f64)| {
            ages.iter().enumerate().filter(|&(k, _)| k != j).map(|(_, other)| other / (other - age)).product()
        };
        let extrapolation: Vec<f64> = ages.iter().enumerate().map(lagrange).collect();
        Self {
            a: ages.iter().map(|age| age.recip()).sum(),
            history: extrapolation.iter().zip(&ages).map(|(weight, age)| weight / age).collect(),
            extrapolation,
        }
    }

    pub fn order(&self) -> usize {
        self.history.len()
    }

    /// The weights of `xⁿ - xⁿ⁻¹`, `xⁿ⁻¹ - xⁿ⁻²` and `xⁿ⁻² - xⁿ⁻³` in `xⁿ - x*`.
    pub fn difference_weights(&self) -> [f64; 3] {
        [1, 2, 3].map(|first| self.extrapolation.iter().skip(first).sum())
    }

    /// The share of the rotational term that a projection takes into its update. The whole of it is unstable at third order.
    pub fn rotational_share(&self) -> f64 {
        match self.order() {
            1 => 0.0,
            2 => 1.0,
            _ => 0.5,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_steps_give_the_classical_weights_to_the_bit() {
        let [first, second] = [Bdf::new(&[0.1]), Bdf::new(&[0.1; 2])];
        assert!(first.a == 1.0 && first.history == [1.0] && first.extrapolation == [1.0]);
        assert!(second.a == 1.5 && second.history == [2.0, -0.5] && second.extrapolation == [2.0, -1.0]);
    }

    #[test]
    fn any_steps_differentiate_and_extrapolate_polynomials_exactly() {
        let mut rng = fastrand::Rng::with_seed(14);
        for order in (1..=4).cycle().take(200) {
            let step_sizes: Vec<f64> = (0..order).map(|_| 0.1 + 0.3 * rng.f64()).collect();
            let (bdf, now) = (Bdf::new(&step_sizes), 1.0 + rng.f64());
            let times: Vec<f64> = (1..=order).map(|k| now - step_sizes[..k].iter().sum::<f64>()).collect();
            for power in 0..=order as i32 {
                let sum =
                    |weights: &[f64]| weights.iter().zip(&times).map(|(w, t)| w * t.powi(power)).sum::<f64>();
                let slope = (bdf.a * now.powi(power) - sum(&bdf.history)) / step_sizes[0];
                assert!((slope - f64::from(power) * now.powi(power - 1)).abs() < 1e-11);
                assert!(power == order as i32 || (sum(&bdf.extrapolation) - now.powi(power)).abs() < 1e-12);
            }
        }
    }
}
