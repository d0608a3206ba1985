//! From the gaps of one step to the length of the next.

use super::ceiling::Ceiling;
use crate::scheme::field::Gaps;
use serde::{Deserialize, Serialize};

/// The error that steps aim at, and the one past which a step is tried again, in units of what is allowed.
const AIM: f64 = 0.8;
const REJECTED: f64 = 2.0;

/// The least and the greatest ratio of a proposal to the one before.
const RATIOS: [f64; 2] = [0.5, 1.2];

/// The most that a step shrinks for another try.
pub(super) const RETREAT: f64 = 0.25;

/// The steps of a flow at rest grow for ever, and must not overflow.
const LONGEST: f64 = 1e100;

/// From this roughness on, noise that does not die away is taken for an instability.
const SUSPICIOUS: f64 = 0.5;

/// Below this CFL number, at first order and above it, noise comes from the data. It then sets no ceiling that would
/// outlast them.
const SAFE_CFL: [f64; 2] = [0.1, 0.35];

/// What the controller carries from step to step. Checkpoints store it as it is.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Controller {
    /// The step to try next, before it is fitted to a landing.
    pub(super) proposal: f64,
    /// The time at which the scheme last started up, and the leaps that this start has still to take.
    pub(super) started: f64,
    pub(super) leaps: u8,
    /// The last time before a jump in the data that lies ahead.
    pub(super) jump: Option<f64>,
    /// The steps in a row that have hardly moved the time.
    pub(super) crawled: u32,
    /// `U`, the largest `‖u‖` so far, and the largest that the data have been seen to drive.
    pub(super) size: f64,
    pub(super) drive: f64,
    /// The error of the last step, or 0 if that was not judged.
    error: f64,
    /// Fading maxima: of the higher gap that a smooth flow may have, over τ; of the jolt; and of the derivative
    /// that the higher gap stands for.
    smooth: f64,
    jolt: f64,
    noise: f64,
    ceiling: Option<Ceiling>,
}

/// What a step has shown. All norms are L² norms of the velocity.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    pub tau: f64,
    pub order: i32,
    /// The time since the scheme started up.
    pub age: f64,
    pub gaps: Gaps,
    /// `‖uⁿ⁺¹‖` and `‖uⁿ⁺¹ - uⁿ‖`.
    pub size: f64,
    pub change: f64,
    /// The gap that the tolerance allows, and the one that round-off makes.
    pub allowed: f64,
    pub round_off: f64,
    /// A bound on the gap that a change of the step makes by itself: through Q, or in a velocity that is all error.
    pub jolt: f64,
}

/// A flow at rest has no gap, and is allowed none.
fn ratio(gap: f64, allowed: f64) -> f64 {
    if gap > 0.0 { gap / allowed.max(f64::MIN_POSITIVE) } else { 0.0 }
}

impl Controller {
    /// One that starts up at this time with this step. Of its past it keeps the sizes and the steps that crawled.
    pub(super) fn starting(self, time: f64, proposal: f64, leaps: u8) -> Self {
        let Self { size, drive, crawled, .. } = self;
        Self { proposal, started: time, leaps, size, drive, crawled, ..Self::default() }
    }

    /// Whether one that comes from a file can be stepped from.
    pub fn is_consistent(&self) -> bool {
        self.proposal > 0.0 && self.leaps <= 2 && self.ceiling.is_none_or(Ceiling::is_consistent)
    }

    /// Sets the next proposal. Returns the error if the step must be tried again.
    pub(super) fn judge(&mut self, evidence: Evidence, cfl: impl Fn() -> f64) -> Option<f64> {
        let Evidence { tau, order, age, gaps, size, change, allowed, round_off, .. } = evidence;
        let k = f64::from(order);
        // Soon after a start, the errors of the few steps so far cannot add up to the gap.
        // The higher gap is the error of this step alone, and the correction shows that of the splitting.
        let gap = gaps.own.min(10.0 * gaps.higher * age / tau).max(gaps.higher).max(gaps.correction);
        let inaccuracy = ratio(gap, allowed + round_off);
        if inaccuracy > REJECTED {
            self.proposal = tau * (AIM / inaccuracy).powf(k.recip()).max(RETREAT);
            return Some(inaccuracy);
        }
        self.size = self.size.max(size);
        let roughness = self.take_in_roughness(evidence, &cfl);

        // A landing may have changed the step, and the error is that which the proposal would have had.
        let scale = self.proposal / tau;
        let error = (inaccuracy * scale.powi(order)).max(roughness * scale).clamp(1e-3, 1e30);
        let last = if self.error > 0.0 { self.error } else { error };
        let factor = (AIM / error).powf(0.3 / k) * (last / error).powf(0.4 / k);
        let ceiling = self.ceiling.map_or(LONGEST, |ceiling| ceiling.step(size).min(LONGEST));
        self.proposal = (tau * scale.min(2.0) * factor.clamp(RATIOS[0], RATIOS[1])).min(ceiling);
        // A relaxed steady state moves with τ. A step that kept growing would keep the flow from ever reaching one.
        if self.proposal > 1.001 * tau && self.jolt > change + round_off && cfl() > SAFE_CFL[1] {
            self.proposal = tau;
        }
        self.error = error;
        None
    }

    /// The higher gap, in units of that which a flow may have that the steps resolve. It also moves the ceiling.
    ///
    /// Each order makes the gap of such a flow far smaller, and that of an unstable mode no smaller. So this sees an
    /// instability long before it reaches the tolerance.
    fn take_in_roughness(&mut self, evidence: Evidence, cfl: impl Fn() -> f64) -> f64 {
        let Evidence { tau, order, gaps, size, change, round_off, jolt, .. } = evidence;
        let smooth = if order == 1 { 0.1 * change } else { 0.2 * gaps.own + 1e-3 * change };
        self.smooth = (smooth / tau).max(0.7 * self.smooth);
        self.jolt = jolt.max(0.9 * self.jolt);
        let roughness = ratio(gaps.higher, tau * self.smooth + self.jolt + round_off);

        let (noise, fading) = ((gaps.higher / tau.powi(order + 1)).min(f64::MAX), 0.98 * self.noise);
        let is_rough = roughness > SUSPICIOUS;
        self.ceiling = match is_rough && noise > fading && cfl() > SAFE_CFL[usize::from(order > 1)] {
            true => Some(Ceiling::lowered(self.ceiling, tau, size, roughness)),
            false => self.ceiling.map(|ceiling| ceiling.raised(tau)),
        };
        self.noise = if is_rough { noise.max(fading) } else { noise };
        roughness
    }
}
