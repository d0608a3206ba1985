//! What a simulation reports of its newest level. `diagnostics` and `output` do the work.

use super::Simulation;
use crate::diagnostics::errors;
use crate::diagnostics::{
    Diagnostics, MagneticReport, PhaseReport, ScalarReport, advice, budgets, energy, flow_rates, gradients,
    reports, spectrum,
};
use crate::output::vtk;
use crate::problem::Exact;
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;

impl Simulation {
    /// `½ ∫ρ|uⁿ|²`, where ρ is 1 unless two fluids are given theirs.
    pub fn kinetic_energy(&self) -> f64 {
        energy::kinetic_energy(self.view())
    }

    /// `Xⁿ = ½(‖uⁿ‖² + τ²‖∇pⁿ‖²) + θ(Qⁿ)²`, plus `½ γ ‖T - T₀‖²` of each scalar and `½(‖b‖² + τ²‖∇r‖²)` of a
    /// magnetic field. With a phase field, all but θ carry the mean density, and the free energy is added.
    ///
    /// Between no-slip walls and without a force, [`PDrlm1`](crate::PDrlm1) never lets it rise. If the velocity
    /// is alone, [`PDrlm2`](crate::PDrlm2) never lets `(3Xⁿ - Xⁿ⁻¹)/2` rise.
    pub fn modified_energy(&self) -> f64 {
        energy::modified_energy(self.view())
    }

    /// The energy of the scheme's own [law](crate::EnergyLaw), if it has one for these fields.
    pub fn scheme_energy(&self) -> Option<f64> {
        energy::scheme_energy(self.view())
    }

    /// `‖uⁿ - uⁿ⁻¹‖ / τ`, which falls to zero as the flow becomes steady.
    ///
    /// With other fields it is the largest such rate of any. The rate of a field which is small beside the speed that the
    /// data can drive is scaled up by their ratio, so that its units cannot make it pass for steady.
    pub fn rate_of_change(&self) -> f64 {
        energy::fastest_change(self.view()).1
    }

    /// The dissipation, the enstrophy, the CFL number and the underresolution of the current velocity.
    pub fn diagnostics(&self) -> Diagnostics {
        gradients::diagnostics(self.view())
    }

    /// The kinetic energy per volume in each shell of wave numbers, as pairs of wave number and energy.
    ///
    /// The shells are `2π / L` wide, where `L` is the longest side, and their energies sum to the mean of
    /// `½|u|²` on an even grid of `N + 1` points per element and axis. It needs a box that is periodic along
    /// every axis, on one rank.
    pub fn energy_spectrum(&self) -> Result<Vec<(f64, f64)>> {
        spectrum::energy_spectrum(self.view())
    }

    /// The L² error of the velocity.
    pub fn velocity_error(&self, exact: &Exact) -> f64 {
        errors::error(self.view().velocity(), &exact.velocity, self.time())
    }

    /// The L² error of the pressure, with the error's mean removed. It is NaN if a case has given no exact pressure.
    pub fn pressure_error(&self, exact: &Exact) -> f64 {
        self.error_norms()
            .of_pressure(self.space(), exact, self.time(), &self.pressure().0)
            .unwrap_or(f64::NAN)
    }

    /// The L² error of a scalar, of the `magnetic` field or of the `phase`, if it was given an exact solution.
    pub fn field_error(&self, name: &str) -> Result<Option<f64>> {
        errors::field_error(self.view(), name)
    }

    /// The volume that leaves through each of the mesh's boundaries in unit time, `∮ uⁿ·n`.
    ///
    /// After a step they add up to zero, to the solver's tolerance.
    pub fn flow_rates(&self) -> BTreeMap<String, f64> {
        flow_rates::by_boundary(self.view(), flow_rates::flow_rates(self.view()))
    }

    /// The flow rate through all the faces that a boundary's name stands for.
    pub fn flow_rate(&self, boundary: &str) -> Result<f64> {
        let (boundaries, rates) =
            (self.space().mesh.find_boundaries(boundary)?, flow_rates::flow_rates(self.view()));
        Ok(boundaries.into_iter().map(|boundary| rates[boundary]).sum())
    }

    /// The mean, the range and the boundary fluxes of the scalar of this name.
    pub fn scalar(&self, name: &str) -> Result<ScalarReport> {
        Ok(reports::scalar(self.view(), self.view().scalar(name)?))
    }

    /// What diffuses into the fluid through all the faces that a boundary's name stands for, `∮ κ ∂T/∂n`.
    ///
    /// Divide it by the flux of pure conduction to get a Nusselt number.
    #[doc(alias("Nusselt", "Sherwood", "heat flux"))]
    pub fn scalar_flux(&self, scalar: &str, boundary: &str) -> Result<f64> {
        let (boundaries, fluxes) =
            (self.space().mesh.find_boundaries(boundary)?, self.view().scalar(scalar)?.fluxes());
        Ok(boundaries.into_iter().map(|boundary| fluxes[boundary]).sum())
    }

    /// The energy, the dissipation and the divergence of the magnetic field, if there is one.
    pub fn magnetic(&self) -> Option<MagneticReport> {
        reports::magnetic(self.view())
    }

    /// The free energy, the mass and the geometry of the phase field, if there is one.
    pub fn phase(&self) -> Option<PhaseReport> {
        reports::phase(self.view())
    }

    /// A warning on each budget that the newest level misses, as `pdrlm run` gives it.
    ///
    /// The flow rates of each separate region must add up to zero, and a scalar's total must follow its fluxes and its
    /// source. A scalar without a source or a given flux, and a phase field, must stay near the range of their data.
    pub fn budget_warnings(&self) -> Vec<String> {
        budgets::subjects(self.view()).filter_map(|subject| budgets::warning(self.view(), subject)).collect()
    }

    /// Fails if `|Q - 1|` has passed `limit`. Such a flow has the wrong Reynolds number.
    ///
    /// Relaxation would hide that. So with it, the test takes the Q that the last step used, or the Q that the steps
    /// would have added up to, if that is further from 1.
    pub fn check_multiplier(&self, limit: f64) -> Result<()> {
        advice::check_multiplier(self.view(), limit)
    }

    /// What to change, if the multiplier has left 1 or the solution has stopped being finite.
    ///
    /// It names only what fits the current state, and nothing that is in use already. If a scalar is the likely
    /// cause, it says so.
    pub fn advice(&self) -> String {
        advice::advice(self.view())
    }

    /// Turns an error that arose once stepping had begun into a failed computation that says what to change.
    pub(crate) fn explain(&self, error: Error) -> Error {
        advice::explain(self.view(), error)
    }

    /// Writes every field, the vorticity, any current and the underresolution as `stem.vtu` in a folder, and returns
    /// that name.
    ///
    /// On several ranks it writes a piece for each, and `stem.pvtu`.
    #[doc(alias("ParaView"))]
    pub fn write_vtk(&self, folder: &Path, stem: &str) -> Result<String> {
        vtk::write_fields(self.view(), &[], folder, stem)
    }
}
