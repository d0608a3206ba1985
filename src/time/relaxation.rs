//! Relaxation of the multiplier towards 1, and the account of the drift which that would otherwise hide.

use super::Attempt;

/// The share of a step's dissipation that raising Q may spend. The energy laws keep the rest.
const SPENT: f64 = 0.5;

/// The share of the dissipation up to which a drift of `θQ²` counts as harmless. An instability moves far more.
const FORGIVEN: f64 = 0.05;

/// Usually the dissipation in one batch of elements out of this many is enough to bring Q back to 1.
const SAMPLE_STRIDE: usize = 16;

/// The account needs the dissipation only roughly, and measures it at one step out of this many.
const MEASURE_EVERY: usize = 16;

/// What relaxation has done to the multiplier.
#[derive(Clone, Copy)]
pub(super) struct Relaxation {
    /// The Q that scaled the explicit terms in the last step.
    pub used: f64,
    /// What all steps have added to `Q²`, less what has been forgiven.
    pub drift: f64,
    /// The dissipation rate when it was last measured for the account.
    pub dissipation: f64,
}

impl Relaxation {
    /// Returns the relaxed Q, from `Q² ← min(1, Q² + ½ τ ε / θ)`, and the new account.
    ///
    /// `dissipation(1)` is the dissipation rate ε of all fields. A larger stride gives a lower bound on it.
    pub fn relax(
        before: Option<Self>,
        attempt: &Attempt,
        theta: f64,
        used: f64,
        dissipation: impl Fn(usize) -> f64,
    ) -> (f64, Self) {
        let (last, scale) = (attempt.multiplier[0], attempt.tau / theta);
        let known =
            before.filter(|_| !attempt.number.is_multiple_of(MEASURE_EVERY)).map(|before| before.dissipation);
        let measured = known.is_none().then(|| dissipation(1).max(0.0));
        let typical = measured.or(known).unwrap_or(0.0);
        let drift =
            before.map_or((last - 1.0) * (last + 1.0), |before| before.drift) + (used - last) * (used + last);
        let drift = (drift.abs() - FORGIVEN * scale * typical).max(0.0).copysign(drift);

        let raised = |dissipation: f64| used.hypot((SPENT * scale * dissipation.max(0.0)).sqrt()).min(1.0);
        let relaxed = match measured {
            Some(whole) => raised(whole),
            None if used >= 1.0 || (last == 1.0 && raised(dissipation(SAMPLE_STRIDE)) == 1.0) => 1.0,
            None => raised(dissipation(1)),
        };
        (relaxed, Self { used, drift, dissipation: typical })
    }

    /// Of the Q that was used and the Q that the drift adds up to, the one that is further from 1.
    pub fn worst(self) -> f64 {
        let drifted = (1.0 + self.drift).max(0.0).sqrt();
        if (drifted - 1.0).abs() > (self.used - 1.0).abs() { drifted } else { self.used }
    }
}
