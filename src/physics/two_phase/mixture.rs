//! The density and the viscosity of two fluids, which are linear in φ.

use crate::kernel::{Block, Lanes};
use crate::operator::PropertyModel;
use crate::problem::Fluids;
use crate::space::Space;

pub(super) struct Mixture<'a> {
    pub fluids: Fluids,
    pub phase: &'a [f64],
}

impl PropertyModel for Mixture<'_> {
    fn density(&self, block: Block, output: &mut [f64]) {
        let fluids = self.fluids;
        output
            .iter_mut()
            .zip(block.of(self.phase))
            .for_each(|(y, &phase)| *y = fluids.relative_density(phase));
    }

    fn viscosity(&self, space: &Space, batch: usize, output: &mut [Lanes], _: &mut [Lanes]) {
        let fluids = self.fluids;
        space.restriction.gather(batch, self.phase, 0, output);
        output.as_flattened_mut().iter_mut().for_each(|value| *value = fluids.relative_viscosity(*value));
    }
}
