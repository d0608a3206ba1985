//! The loop that measures a core's arithmetic peak.

use super::vectorized;
use std::hint::black_box;

vectorized! {
    /// Runs independent multiply-adds in registers, and returns the number of operations done.
    pub(crate) fn multiply_add_chain(rounds: usize) -> f64 {
        const CHAINS: usize = 12;
        let (factor, term) = (Register::splat(black_box(0.5)), Register::splat(black_box(1.0)));
        let mut values = [term; CHAINS];
        for k in 0..CHAINS {
            values[k] = Register::splat(black_box(k as f64));
        }
        for _ in 0..rounds {
            for k in 0..CHAINS {
                values[k] = values[k].mul_add(factor, term);
            }
        }
        for value in values {
            black_box(value.store());
        }
        (2 * Register::WIDTH * CHAINS * rounds) as f64
    }
}
