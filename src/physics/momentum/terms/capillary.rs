//! Surface tension, as the force `-(φ - φ₀) ∇μ` of a phase field.

use crate::Result;
use crate::operator::Shifted;
use crate::problem::{Fluids, PhaseState, Term, TermSum};

pub(super) struct Capillary {
    fluids: Fluids,
}

impl Capillary {
    pub fn new(fluids: Fluids) -> Self {
        Self { fluids }
    }
}

impl Term for Capillary {
    fn name(&self) -> &str {
        "surface tension"
    }

    /// The work of surface tension cancels the work of the phase field's convection, so it adds nothing to `F`.
    fn add_to(&self, sum: &mut TermSum) -> Result<()> {
        if let Some(PhaseState { values, potential }) = sum.state.phase {
            let phase = Shifted { values, origin: self.fluids.neutral_phase() };
            sum.operators().add_capillary(self.fluids.mean_density().recip(), phase, potential, sum.form);
        }
        Ok(())
    }
}
