//! The first step of a third-order scheme.

use super::{Leg, Simulation};
use crate::Result;

/// The parts of that step, and the ratio of each to the one before.
const PARTS: i32 = 30;
const GROWTH: f64 = 1.25;

impl Simulation {
    /// Takes a step of length τ in parts that grow.
    ///
    /// The lower orders that a scheme starts with would leave it an error of second order. Here they fall to parts of
    /// about τ/3000.
    pub(super) fn start_in_parts(&mut self, tau: f64) -> Result<()> {
        let (start, step) = (self.state(), self.steps() + 1);
        let first = tau * (GROWTH - 1.0) / (GROWTH.powi(PARTS) - 1.0);
        match (0..PARTS).try_for_each(|part| self.take(Leg::of(first * GROWTH.powi(part))).map(drop)) {
            Ok(()) => self.timeline.join_parts(start.timeline.times[0], tau),
            Err(error) => {
                self.restore(start);
                return Err(error.at_step(step));
            }
        }
        Ok(())
    }
}
