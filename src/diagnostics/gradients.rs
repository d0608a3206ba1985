//! Dissipation, enstrophy, the CFL number and the measure of resolution.

use super::View;

/// What the velocity's gradient tells of a flow.
///
/// ```
/// use pdrlm::{BoxMesh, Exact, Flow, PDrlm2g, Settings, Simulation};
///
/// let couette = Exact::new(|[_, y, _], _| [y, 0.0, 0.0], |_, _| 0.0);
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, false]).build()?;
/// let flow = Flow::from_exact(0.1, &couette);
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.01, 50.0))?;
/// simulation.step()?;
///
/// // Couette flow of unit shear has a vorticity of -1, and dissipates ν per volume.
/// let diagnostics = simulation.diagnostics();
/// assert!((diagnostics.enstrophy - 0.5).abs() < 1e-8);
/// assert!((diagnostics.dissipation - 0.1).abs() < 1e-8);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("Courant number"))]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// `ν ∫|∇u|²`. With two fluids it is `∫η|∇u|²`, and with unequal ones or a viscosity that is a field `∫η (∇u + ∇uᵀ):∇u`.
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

pub fn diagnostics(view: View) -> Diagnostics {
    let (norms, scales) = (view.fields.gradient_norms(), view.scales());
    Diagnostics {
        dissipation: scales.density
            * scales.viscosity
            * view.fields.stress_product(view.data_time()).unwrap_or(norms.gradient_squared),
        enstrophy: 0.5 * norms.curl_squared,
        cfl: view.integrator.step_size() * view.fields.cfl_rate(),
        underresolution: norms.underresolution(),
    }
}
