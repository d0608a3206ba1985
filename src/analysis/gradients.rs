//! Dissipation, enstrophy, the CFL number and the measure of resolution.

use crate::Simulation;
use crate::operator::Medium;

/// What the velocity's gradient tells of a flow.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// `ν ∫|∇u|²`. With two fluids it is `∫η|∇u|²`, and with unequal ones `∫η (∇u + ∇uᵀ):∇u`.
    pub dissipation: f64,
    /// `½ ∫|curl u|²`
    pub enstrophy: f64,
    /// The largest `τ Σ |u·∇ξ| / Δξ`, where `Δξ` is the spacing of the nodes. A magnetic field adds `|b·∇ξ|`.
    /// Explicit convection is stable up to a value that depends on the flow, and is often near 1.
    pub cfl: f64,
    /// `∫|∇·u| / ∫|∇u|`, of the pointwise divergence that a mesh leaves where it is too coarse. Above 0.1, the flow
    /// as a whole is not resolved.
    pub underresolution: f64,
}

impl Simulation {
    /// Those of the current velocity.
    pub fn diagnostics(&self) -> Diagnostics {
        let norms = self.fields.gradient_norms();
        let (operators, phase) = (self.operators(), self.fields.phase.as_ref().map(|phase| phase.level()));
        let of_medium =
            |medium: &Medium| medium.stress_product(&operators.geometry, phase, &self.velocity().0, 1);
        let product = operators.medium.as_ref().map_or(norms.gradient_squared, of_medium);
        Diagnostics {
            dissipation: self.fields.density() * self.viscosity() * product,
            enstrophy: 0.5 * norms.curl_squared,
            cfl: self.step_size() * norms.cfl_rate,
            underresolution: norms.underresolution(),
        }
    }
}
