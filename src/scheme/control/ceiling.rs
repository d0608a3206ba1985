//! Keeps the step below the edge of stability, once it has met that.
//!
//! Feedback alone would ride the edge. The flow would then carry noise for ever, and never become steady.

use serde::{Deserialize, Serialize};

/// The steps for which a first ceiling holds, and how much longer each later one holds than the one before.
const PATIENCE: f64 = 100.0;
const BACK_OFF: f64 = 3.0;

/// Once it has held, each step raises it by this share more than the step before did.
const PROBE: f64 = 2e-5;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Ceiling {
    step: f64,
    /// `‖u‖` when it was last lowered.
    size: f64,
    /// The steps for which it holds, and those that have passed.
    patience: f64,
    calm: f64,
}

impl Ceiling {
    /// The longest step for a flow of this size. The edge recedes as a flow slows down.
    pub fn step(self, size: f64) -> f64 {
        self.step * (self.size / size).max(1.0)
    }

    /// After a step of length τ whose noise did not die away. The rougher that was, the further it falls.
    pub fn lowered(ceiling: Option<Self>, tau: f64, size: f64, roughness: f64) -> Self {
        let (step, patience) = match ceiling {
            None => (tau, PATIENCE),
            Some(old) if old.calm > old.patience => (tau, BACK_OFF * old.patience),
            Some(old) => (old.step(size).min(10.0 * tau), old.patience),
        };
        Self { step: step * (1.0 - 0.02 * roughness.min(1.5).powi(2)), size, patience, calm: 0.0 }
    }

    /// After any other step, of length τ.
    pub fn raised(self, tau: f64) -> Self {
        let probed = self.step * (1.0 + PROBE * (self.calm - self.patience).max(0.0));
        Self { step: probed.min(10.0 * tau).max(self.step), calm: self.calm + 1.0, ..self }
    }

    pub fn is_consistent(self) -> bool {
        self.step > 0.0
    }
}
