//! From the gaps of one step to the length of the next.

use super::ceiling::Ceiling;
use crate::scheme::field::Gaps;
use serde::{Deserialize, Serialize};
use std::cell::LazyCell;
use std::collections::BTreeMap;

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
#[derive(Clone, Default, Serialize, Deserialize)]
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
    /// The largest `‖u‖` that the data have been seen to drive.
    pub(super) drive: f64,
    /// The error of the last step, or 0 if that was not judged.
    error: f64,
    ceiling: Option<Ceiling>,
    /// What it knows of the velocity, and of each other field by name.
    #[serde(flatten)]
    pub(super) flow: Watch,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    others: BTreeMap<String, Watch>,
}

/// What the controller knows of one field.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Watch {
    /// `U`, the largest norm so far.
    pub size: f64,
    /// Fading maxima: of the higher gap that a smooth flow may have, over τ; of the jolt; and of the derivative
    /// that the higher gap stands for.
    smooth: f64,
    jolt: f64,
    noise: f64,
}

/// A step that is to be judged.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub tau: f64,
    pub order: i32,
    /// The time since the scheme started up.
    pub age: f64,
    /// The norm of all that limits an explicit step, which is `‖uⁿ⁺¹‖` if the velocity is alone.
    pub pace: f64,
    /// Whether surface tension, or a force or a source that reads the scalars, may be unstable, as they can be at rest.
    pub is_coupled: bool,
    /// Whether there is a phase field. Its stabiliser answers each change of the step with noise, which would call for
    /// another change. So noise counts only where the step may be unstable.
    pub is_stabilized: bool,
}

/// What a step has shown of one field, in its L² norm.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    /// The velocity has none.
    pub name: Option<&'a str>,
    pub gaps: Gaps,
    /// `‖xⁿ⁺¹‖` and `‖xⁿ⁺¹ - xⁿ‖`.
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
    pub(super) fn starting(&self, time: f64, proposal: f64, leaps: u8) -> Self {
        let fresh = |watch: &Watch| Watch { size: watch.size, ..Watch::default() };
        let (flow, others) =
            (fresh(&self.flow), self.others.iter().map(|(name, own)| (name.clone(), fresh(own))).collect());
        Self {
            proposal,
            started: time,
            leaps,
            flow,
            others,
            drive: self.drive,
            crawled: self.crawled,
            ..Self::default()
        }
    }

    /// The largest norm so far of the field with this name.
    pub(super) fn size_of(&self, name: &str) -> f64 {
        self.others.get(name).map_or(0.0, |watch| watch.size)
    }

    /// Whether one that comes from a file can be stepped from.
    pub fn is_consistent(&self) -> bool {
        self.proposal > 0.0 && self.leaps <= 2 && self.ceiling.is_none_or(Ceiling::is_consistent)
    }

    /// Sets the next proposal, by the field that asks most. Returns the error if the step must be tried again.
    pub(super) fn judge(
        &mut self,
        trial: Trial,
        evidence: &[Evidence],
        cfl: impl Fn() -> f64,
    ) -> Option<f64> {
        let Trial { tau, order, age, pace, is_coupled, is_stabilized } = trial;
        let k = f64::from(order);
        // Soon after a start, the errors of the few steps so far cannot add up to the gap.
        // The higher gap is the error of this step alone, and the correction shows that of the splitting.
        let inaccuracy = |&Evidence { gaps, allowed, round_off, .. }: &Evidence| {
            let gap = gaps.own.min(10.0 * gaps.higher * age / tau).max(gaps.higher).max(gaps.correction);
            ratio(gap, allowed + round_off)
        };
        let inaccuracy = evidence.iter().map(inaccuracy).fold(0.0, f64::max);
        if inaccuracy > REJECTED {
            self.proposal = tau * (AIM / inaccuracy).powf(k.recip()).max(RETREAT);
            return Some(inaccuracy);
        }

        let (mut roughness, mut lasting, mut is_jolted) = (0.0, None, false);
        for evidence in evidence {
            let watch =
                evidence.name.map_or(&mut self.flow, |name| self.others.entry(name.to_owned()).or_default());
            let (own, lasts) = watch.take_in(trial, evidence);
            roughness = own.max(roughness);
            lasting = lasts.then_some(own).into_iter().chain(lasting).reduce(f64::max);
            is_jolted |= evidence.name.is_none() && watch.jolt > evidence.change + evidence.round_off;
        }
        let may_be_unstable = LazyCell::new(|| is_coupled || cfl() > SAFE_CFL[usize::from(order > 1)]);
        if is_stabilized && roughness > inaccuracy && !*may_be_unstable {
            roughness = 0.0;
        }
        self.ceiling = match lasting.filter(|_| *may_be_unstable) {
            Some(roughness) => Some(Ceiling::lowered(self.ceiling, tau, pace, roughness)),
            None => self.ceiling.map(|ceiling| ceiling.raised(tau)),
        };

        // A landing may have changed the step, and the error is that which the proposal would have had.
        let scale = self.proposal / tau;
        let error = (inaccuracy * scale.powi(order)).max(roughness * scale).clamp(1e-3, 1e30);
        let last = if self.error > 0.0 { self.error } else { error };
        let factor = (AIM / error).powf(0.3 / k) * (last / error).powf(0.4 / k);
        let ceiling = self.ceiling.map_or(LONGEST, |ceiling| ceiling.step(pace).min(LONGEST));
        self.proposal = (tau * scale.min(2.0) * factor.clamp(RATIOS[0], RATIOS[1])).min(ceiling);
        // A relaxed steady state moves with τ. A step that kept growing would keep the flow from ever reaching one.
        if self.proposal > 1.001 * tau && is_jolted && cfl() > SAFE_CFL[1] {
            self.proposal = tau;
        }
        self.error = error;
        None
    }
}

impl Watch {
    /// Takes in a step that is accepted. Returns its roughness, and whether that is noise which does not die away.
    ///
    /// The roughness is the higher gap, in units of that which a flow may have that the steps resolve. Each order makes
    /// the gap of such a flow far smaller, and that of an unstable mode no smaller. So this sees an instability long
    /// before it reaches the tolerance.
    fn take_in(&mut self, Trial { tau, order, .. }: Trial, evidence: &Evidence) -> (f64, bool) {
        let Evidence { gaps, size, change, round_off, jolt, .. } = *evidence;
        let smooth = if order == 1 { 0.1 * change } else { 0.2 * gaps.own + 1e-3 * change };
        self.size = self.size.max(size);
        self.smooth = (smooth / tau).max(0.7 * self.smooth);
        self.jolt = jolt.max(0.9 * self.jolt);
        let roughness = ratio(gaps.higher, tau * self.smooth + self.jolt + round_off);

        let (noise, fading) = ((gaps.higher / tau.powi(order + 1)).min(f64::MAX), 0.98 * self.noise);
        let is_rough = roughness > SUSPICIOUS;
        self.noise = if is_rough { noise.max(fading) } else { noise };
        (roughness, is_rough && noise > fading)
    }
}
