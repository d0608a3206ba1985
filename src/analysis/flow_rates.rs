//! What the flow carries through each boundary, by the same face fluxes as the divergence has.

use crate::scheme::field::ScalarField;
use crate::{Result, Simulation};
use std::collections::BTreeMap;

impl Simulation {
    /// The volume that leaves through each of the mesh's boundaries in unit time, `∮ uⁿ·n`.
    ///
    /// After a step they add up to zero, to the solver's tolerance.
    pub fn flow_rates(&self) -> BTreeMap<String, f64> {
        self.by_boundary(self.boundary_flow_rates())
    }

    /// The same through all the faces that a boundary's name stands for.
    pub fn flow_rate(&self, boundary: &str) -> Result<f64> {
        let (boundaries, rates) = (self.space().mesh.find_boundaries(boundary)?, self.boundary_flow_rates());
        Ok(boundaries.into_iter().map(|boundary| rates[boundary]).sum())
    }

    /// The rms speed times the cross-section of a square or a cube of this volume. A flow that has died away
    /// counts with the round-off of its highest speed.
    pub(crate) fn inner_flow_rate(&self, volume: f64) -> f64 {
        let speed = self.velocity_field().field.rms().max(f64::EPSILON * self.timeline.peak_speed);
        speed * volume.powf(1.0 - 1.0 / self.space().dim as f64)
    }

    fn boundary_flow_rates(&self) -> Vec<f64> {
        let mut rates = vec![0.0; self.space().mesh.boundaries().len()];
        let crossings = &self.operators().crossings;
        crossings
            .measure(&self.velocity().0, [&[]; 2], |place, passage| rates[place.boundary] += passage.volume);
        self.space().sum_all(&mut rates);
        rates
    }

    /// What the flow carries of a scalar into the domain through each boundary, `-∮ Tⁿ ũⁿ·n`.
    pub(super) fn convected(&self, ScalarField { field, .. }: &ScalarField) -> BTreeMap<String, f64> {
        let mut amounts = vec![0.0; self.space().mesh.boundaries().len()];
        self.operators().crossings.measure(&self.velocity().0, [&field.levels[0].0; 2], |place, passage| {
            amounts[place.boundary] -= passage.amount + field.data.origin * passage.volume
        });
        self.space().sum_all(&mut amounts);
        self.by_boundary(amounts)
    }

    pub(super) fn by_boundary(&self, values: Vec<f64>) -> BTreeMap<String, f64> {
        self.space().mesh.boundaries().iter().cloned().zip(values).collect()
    }
}
