//! Whether the mesh is too coarse for the flow as a whole.

use super::Simulation;
use super::field::Solenoidal;
use crate::kernel::combine;

/// One step of this many is looked at.
const STRIDE: usize = 10;

/// Past this underresolution, the energy of the Taylor-Green vortex goes wrong.
const MOST_DIVERGENCE: f64 = 0.1;

/// Grad-div hides the divergence. Past this share of the viscous dissipation, its own shows the same.
const MOST_PENALTY: f64 = 0.2;

/// Divergence that changes by more than this share in a step is the noise of too long a step.
const MOST_CHANGE: f64 = 0.25;

/// A flow whose speed differs across the domain by less than this share of a typical one is all but at rest, or uniform.
const STILL: f64 = 1e-3;

impl Simulation {
    /// Notes the time, if the flow is found unresolved for the first time.
    pub(super) fn watch_resolution(&mut self) {
        self.timeline.peak_speed = self.timeline.peak_speed.max(self.velocity_field().field.rms());
        if self.timeline.unresolved_since.is_none()
            && self.steps().is_multiple_of(STRIDE)
            && self.is_unresolved()
        {
            self.timeline.unresolved_since = Some(self.time());
        }
    }

    fn is_unresolved(&mut self) -> bool {
        let viscosity = self.viscosity();
        let Solenoidal { operators, field, .. } = &mut self.fields.fluid.velocity;
        let (geometry, space) = (&*operators.geometry, &operators.geometry.space);
        let norms = geometry.gradient_norms(&field.levels[0].0, None);
        let penalty = operators.penalty.as_ref().map_or(0.0, |own| own.product(geometry, field.chosen(), 1));
        if norms.underresolution() <= MOST_DIVERGENCE
            && penalty <= MOST_PENALTY * viscosity * norms.gradient_squared
        {
            return false;
        }
        // The layers of an impulsive start are too thin for any mesh. They are gone once the flow has turned over, or
        // viscosity has spread them from one node to the next.
        let (time, shear) = (self.timeline.times[0], (norms.gradient_squared / space.volume).sqrt());
        let spacing_squared = (space.volume / space.total_nodes() as f64).powf(2.0 / space.dim as f64);
        if time * shear < 1.0 && viscosity * time < spacing_squared {
            return false;
        }
        let (change, levels) = (&mut field.scratch[..space.velocity.len()], &field.levels);
        combine([1.0, -1.0], &levels[0].0, &levels[1].0, change);
        geometry.gradient_norms(change, None).divergence < MOST_CHANGE * norms.divergence
            && !self.is_still(shear)
    }

    /// Whether a flow with this rms gradient is only what the errors leave of rest, or of a uniform flow.
    ///
    /// The typical speed is the highest so far, or that which the other fields promise. Where only a force could move the
    /// fluid, it is also the speed which that would drive if no pressure balanced it.
    fn is_still(&self, shear: f64) -> bool {
        let (field, fields) = (&self.velocity_field().field, &self.fields);
        let is_pushed = field.definition.given.initial.is_none() && field.boundary_size() == 0.0;
        let driven = if is_pushed { fields.highest_speed(&self.settings) } else { 0.0 };
        shear * self.space().width()
            < STILL * self.timeline.peak_speed.max(fields.estimates.speed).max(driven)
    }
}
