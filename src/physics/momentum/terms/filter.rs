//! The filter: the force `-χ HᵀH u`, which damps the highest modes of each element at the rate χ.

use crate::Result;
use crate::operator::HighPass;
use crate::problem::{Term, TermSum};

pub(super) struct Filter {
    pub rate: f64,
    pub high_pass: HighPass,
}

impl Term for Filter {
    fn name(&self) -> &str {
        "filter"
    }

    /// Its work on `w` is a true loss, so it joins `F`. That is never negative, which keeps the energy laws.
    fn add_to(&self, sum: &mut TermSum) -> Result<()> {
        sum.energy_flux +=
            self.high_pass.add(sum.operators(), self.rate, sum.state.velocity.values, sum.form);
        Ok(())
    }
}
