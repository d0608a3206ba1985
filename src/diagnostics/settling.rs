//! How much the fields may yet change, as a share of their sizes. That does not depend on any unit.

use super::View;
use super::energy::{fastest_change, total_energy};
use crate::physics::{Field, ROUND_OFF, data_speed};

/// A flow that has never reached this share of the speed which its data can drive counts as that fast. A pressure then
/// balances its force, and its velocity is all error.
const AT_REST: f64 = 1e-6;

/// Follows the rate of change of each field from step to step.
pub(crate) struct Settling {
    /// The root mean square of `∂x/∂t` of each field in the last step.
    rates: Vec<f64>,
    data_speed: f64,
    /// The domain's longest extent D.
    extent: f64,
    end: f64,
}

fn rate_of(field: &dyn Field, view: View) -> f64 {
    (field.unknown().change_squared() / view.space().volume).sqrt() / view.timeline().step_sizes()[0]
}

/// Whether the drift of an unrelaxed Q explains the change of the fields.
///
/// A relative change of Q changes a steady flow by about the same share, which gives the rate `|dQ/dt| √(2E)`.
pub fn is_drifting(view: View) -> bool {
    let drift = view.timeline().multiplier_change().abs() / view.integrator.step_size();
    !view.settings().relaxes() && fastest_change(view).1 < 10.0 * drift * (2.0 * total_energy(view)).sqrt()
}

impl Settling {
    /// Starts from the newest level of a run with this end time.
    pub fn new(view: View, end: f64) -> Self {
        Self {
            rates: view.fields.iter().map(|field| rate_of(field, view)).collect(),
            data_speed: data_speed(view.fields),
            extent: view.space().extent(),
            end,
        }
    }

    /// After each step, the field that may yet change by the largest share of its size, and that share.
    pub fn remaining_change<'a>(&mut self, view: View<'a>) -> (&'a str, f64) {
        let (tau, time, speed) = (view.timeline().step_sizes()[0], view.time(), view.history.peak_speed);
        // Each rate belongs to the middle of its step.
        let interval = tau.midpoint(view.timeline().step_sizes()[1]);
        let ahead = time.max(self.end - time);
        let shares = view.fields.iter().zip(&mut self.rates).map(|(field, last_rate)| {
            let (unknown, rate) = (field.unknown(), rate_of(field, view));
            let decay = (std::mem::replace(last_rate, rate) / rate).ln() / interval;
            let (size, scale) = match field.reference_size(view.scales()) {
                0.0 => (speed.max(AT_REST * self.data_speed), speed.max(self.data_speed)),
                size => (size, size + unknown.origin().abs()),
            };
            // Diffusion or the flow brings a change across the domain in this time.
            let crossing = (self.extent / unknown.diffusivity()).min(speed.recip()) * self.extent;
            // The rate is taken to last until it has decayed, or else for as long as the run.
            let duration = if rate * tau <= ROUND_OFF * scale {
                // The first automatic steps may be too short to show any change.
                if view.integrator.is_adaptive() && time < crossing { ahead } else { 0.0 }
            } else if decay * time > 1.0 {
                crossing.max(decay.recip())
            } else if is_drifting(view) {
                crossing
            } else if decay * ahead < -1.0 {
                f64::INFINITY
            } else {
                crossing.max(ahead)
            };
            (unknown.name(), if duration > 0.0 { rate * duration / size } else { 0.0 })
        });
        shares.reduce(|worst, next| if next.1 > worst.1 { next } else { worst }).unwrap_or_default()
    }
}
