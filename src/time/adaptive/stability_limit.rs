//! A limit that keeps the step below the edge of stability, once the controller has met that edge.
//!
//! Feedback alone would ride the edge. The solution would then carry noise for ever, and never become steady.

use super::parameters::PARAMETERS as P;

#[derive(Clone, Copy)]
pub(in crate::time) struct StabilityLimit {
    pub step: f64,
    /// [`Stability::explicit_norm`](super::Stability::explicit_norm) when the limit was last lowered.
    pub explicit_norm: f64,
    /// The steps for which the limit holds, and those that have passed since it was last lowered.
    pub hold_steps: f64,
    pub quiet_steps: f64,
}

impl StabilityLimit {
    /// The longest step at this norm of the explicit terms. The edge recedes as that norm falls.
    pub fn longest_step(self, explicit_norm: f64) -> f64 {
        self.step * (self.explicit_norm / explicit_norm).max(1.0)
    }

    /// The limit after a step of length τ whose noise did not decay. The larger the indicator, the further it falls.
    pub(super) fn lowered(limit: Option<Self>, tau: f64, explicit_norm: f64, indicator: f64) -> Self {
        let (step, hold_steps) = match limit {
            None => (tau, P.limit_hold_steps),
            Some(old) if old.quiet_steps > old.hold_steps => (tau, P.limit_back_off * old.hold_steps),
            Some(old) => (old.longest_step(explicit_norm).min(P.limit_lead * tau), old.hold_steps),
        };
        let step = step * (1.0 - P.limit_reduction * indicator.min(P.largest_indicator).powi(2));
        Self { step, explicit_norm, hold_steps, quiet_steps: 0.0 }
    }

    /// The limit after any other step, of length τ.
    pub(super) fn raised(self, tau: f64) -> Self {
        let probed = self.step * (1.0 + P.limit_growth * (self.quiet_steps - self.hold_steps).max(0.0));
        Self {
            step: probed.min(P.limit_lead * tau).max(self.step),
            quiet_steps: self.quiet_steps + 1.0,
            ..self
        }
    }
}
