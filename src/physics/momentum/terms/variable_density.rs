//! The convection of two fluids of unequal density, `ρ (w·∇)w + (J·∇)w`, with the diffusive mass flux
//! `J = -(dρ/dφ) m ∇μ`.

use crate::Result;
use crate::kernel::dot;
use crate::problem::{Fluids, Material, Term, TermSum};

pub(super) struct VariableDensity {
    /// `J` over `∇μ`, and over the mean density.
    mass_flux_factor: f64,
}

impl VariableDensity {
    pub fn new(fluids: Fluids, material: Material) -> Self {
        Self { mass_flux_factor: -fluids.density_contrast() * material.mobility }
    }
}

impl Term for VariableDensity {
    fn name(&self) -> &str {
        "convection at variable density"
    }

    /// Weighs the sum so far, which is the convection at unit density, and adds `((J·∇)w, v)`.
    ///
    /// What that adds to `N·w` is the kinetic energy which the change of the density accounts for, so it joins `F`.
    fn add_to(&self, sum: &mut TermSum) -> Result<()> {
        let (operators, w) = (sum.operators(), sum.state.velocity.values);
        let Some((density, phase)) = operators.density().zip(sum.state.phase) else { return Ok(()) };
        let layout = operators.space().velocity;
        let [before] = layout.sweep([sum.form], |block, [terms]| {
            let product = dot(terms, block.of(w));
            terms.iter_mut().zip(block.of_nodes(density)).for_each(|(term, density)| *term *= density);
            [product]
        });
        operators.viscous.add_advection_by_gradient(self.mass_flux_factor, phase.potential, w, sum.form);
        let [after] = layout.sweep([], |block, []| [dot(block.of(sum.form), block.of(w))]);
        sum.energy_flux += after - before;
        Ok(())
    }
}
