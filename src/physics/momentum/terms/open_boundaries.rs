//! What the convection does on the boundary: the backflow stabilisation `-∮ ½ min(w·n, 0) w·v` on the outflows that
//! have it, and the flux of kinetic energy `F(w) = ∮ ½|w|² w·n` that is left.

use crate::Result;
use crate::problem::{Term, TermSum};

pub(super) struct OpenBoundaries;

impl Term for OpenBoundaries {
    fn name(&self) -> &str {
        "backflow stabilisation"
    }

    fn add_to(&self, sum: &mut TermSum) -> Result<()> {
        if sum.with_boundary {
            sum.energy_flux += sum.state.velocity.complete_convection(sum.form);
        }
        Ok(())
    }
}
