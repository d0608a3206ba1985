//! Numbers about the scalars and the magnetic field.

use crate::scheme::field::{ScalarField, Solenoidal};
use crate::suggest::suggest;
use crate::{Error, Result, Simulation};
use std::collections::BTreeMap;

/// The newest level of a scalar, in numbers.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct ScalarReport {
    /// The mean over the domain.
    pub mean: f64,
    /// The least value at a node.
    pub min: f64,
    /// The greatest value at a node.
    pub max: f64,
    /// What diffuses into the fluid through each of the mesh's boundaries, `∮ κ ∂T/∂n`.
    ///
    /// After a step it comes from the equation's residual, and before the first from the slope.
    pub fluxes: BTreeMap<String, f64>,
    /// What the flow carries into the domain through each of them, `-∮ T u·n`.
    pub convected: BTreeMap<String, f64>,
}

/// The newest level of the magnetic field, in numbers.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct MagneticReport {
    /// `½ ∫|b|²`
    pub energy: f64,
    /// `η ∫|curl b|²`
    pub dissipation: f64,
    /// The L² norm of the discrete divergence.
    pub divergence_l2: f64,
}

impl Solenoidal {
    /// `½ ∫|b|²` and `η ∫|curl b|²`.
    pub(crate) fn energy_and_dissipation(&self) -> [f64; 2] {
        let curl_squared = self.operators.geometry.gradient_norms(&self.field.levels[0].0, None).curl_squared;
        [0.5 * self.field.norms.size_squared, self.field.definition.diffusivity.1 * curl_squared]
    }
}

impl Simulation {
    /// The scalar of this name, in numbers.
    pub fn scalar(&self, name: &str) -> Result<ScalarReport> {
        Ok(self.report_on(self.scalar_field(name)?))
    }

    pub(crate) fn report_on(&self, scalar: &ScalarField) -> ScalarReport {
        let (field, [min, max]) = (&scalar.field, scalar.range());
        let mean = field.data.origin + self.space().mean(&field.levels[0].0);
        let (fluxes, convected) = (self.by_boundary(scalar.fluxes()), self.convected(scalar));
        ScalarReport { mean, min, max, fluxes, convected }
    }

    /// What diffuses into the fluid through all the faces that a boundary's name stands for.
    pub fn scalar_flux(&self, scalar: &str, boundary: &str) -> Result<f64> {
        let (boundaries, fluxes) =
            (self.space().mesh.find_boundaries(boundary)?, self.scalar_field(scalar)?.fluxes());
        Ok(boundaries.into_iter().map(|boundary| fluxes[boundary]).sum())
    }

    pub(crate) fn scalar_field(&self, name: &str) -> Result<&ScalarField> {
        let scalars = &self.fields.scalars;
        scalars.iter().find(|scalar| scalar.field.label.name == name).ok_or_else(|| {
            let names = Vec::from_iter(scalars.iter().map(|scalar| &scalar.field.label.name[..]));
            let hint = if names.is_empty() { "the flow has none".into() } else { suggest(name, &names) };
            Error::Input(format!("unknown scalar `{name}`; {hint}"))
        })
    }

    /// The magnetic field in numbers, if there is one.
    pub fn magnetic(&self) -> Option<MagneticReport> {
        let magnetic = self.fields.magnetic()?;
        let [energy, dissipation] = magnetic.energy_and_dissipation();
        let divergence_l2 = magnetic.operators.divergence_norm(&magnetic.field.levels[0]);
        Some(MagneticReport { energy, dissipation, divergence_l2 })
    }
}
