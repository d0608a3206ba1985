//! The PI controller, which turns the error estimates of one try into the length of the next.

use super::parameters::PARAMETERS as P;
use super::{ErrorEstimates, FieldError, Stability, StabilityLimit};
use std::cell::LazyCell;
use std::collections::BTreeMap;

/// What the controller carries from step to step.
#[derive(Clone, Default)]
pub(in crate::time) struct Controller {
    /// The step to try next, before it is fitted to a stop time.
    pub proposal: f64,
    /// The time at which the scheme last started up.
    pub start_time: f64,
    /// The restart steps that this start has still to take.
    pub restart_steps: u8,
    /// The last time before a jump in the data that lies ahead.
    pub jump: Option<f64>,
    /// The steps in a row that have hardly moved the time.
    pub tiny_steps: u32,
    /// The error of the last step, or 0 if that had no estimate.
    pub last_error: f64,
    pub limit: Option<StabilityLimit>,
    /// The history of each field, by name.
    pub fields: BTreeMap<String, FieldHistory>,
}

/// What the controller remembers of one field.
#[derive(Clone, Copy, Default)]
pub(in crate::time) struct FieldHistory {
    pub largest_norm: f64,
    /// The field's last [`ErrorScale::driven_norm`](super::ErrorScale::driven_norm).
    pub driven_norm: f64,
    /// A decaying maximum of the truncation error that a smooth solution may have, over τ.
    pub smooth_error_rate: f64,
    /// A decaying maximum of the truncation error that a change of the step makes by itself.
    pub noise_floor: f64,
    /// The truncation error over `τᵏ⁺¹`, which estimates a time derivative. While there is noise it is a decaying maximum.
    pub noise: f64,
}

/// A corrected try that is to be judged.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub tau: f64,
    pub order: i32,
    /// `tⁿ⁺¹`
    pub time: f64,
    pub tolerance: f64,
    /// How far the try's Q is from the Q that the step before used.
    pub multiplier_change: f64,
    pub stability: Stability,
}

pub(super) enum Verdict {
    Accepted,
    /// The error is in units of what the tolerance allows.
    Rejected {
        error: f64,
    },
}

/// `error / allowed`. A field at rest has no error, and is allowed none.
fn ratio(error: f64, allowed: f64) -> f64 {
    if error > 0.0 { error / allowed.max(f64::MIN_POSITIVE) } else { 0.0 }
}

impl Controller {
    /// A controller that starts up at this time with this step. It keeps the fields' norms and the count of tiny steps.
    pub(super) fn restarted(&self, time: f64, proposal: f64) -> Self {
        let norms_only = |(name, &FieldHistory { largest_norm, driven_norm, .. }): (&String, _)| {
            (name.clone(), FieldHistory { largest_norm, driven_norm, ..FieldHistory::default() })
        };
        Self {
            proposal,
            start_time: time,
            restart_steps: P.restart_steps,
            tiny_steps: self.tiny_steps,
            fields: self.fields.iter().map(norms_only).collect(),
            ..Self::default()
        }
    }

    pub fn history(&self, name: &str) -> FieldHistory {
        self.fields.get(name).copied().unwrap_or_default()
    }

    fn history_mut(&mut self, name: &str) -> &mut FieldHistory {
        self.fields.entry(name.to_owned()).or_default()
    }

    /// Accepts or rejects a try, and sets the next proposal by the field that asks most. The CFL number takes a pass over
    /// the mesh, so it is asked for only where it decides something.
    pub(super) fn judge(&mut self, trial: Trial, fields: &[FieldError], cfl: impl Fn() -> f64) -> Verdict {
        let Trial { tau, order, stability, .. } = trial;
        for field in fields.iter().filter(|field| field.scale.driven_norm > 0.0) {
            self.history_mut(field.name).driven_norm = field.scale.driven_norm;
        }
        let error = fields.iter().map(|field| self.relative_error(trial, field)).fold(0.0, f64::max);
        if error > P.rejection_threshold {
            let factor = (P.safety_factor / error).powf(f64::from(order).recip());
            self.proposal = tau * factor.max(P.least_shrink_factor);
            return Verdict::Rejected { error };
        }

        // The largest instability indicator, and the largest among the fields whose noise does not decay.
        let (mut indicator, mut persistent, mut is_near_steady) = (0.0, None, false);
        for field in fields {
            let history = self.history_mut(field.name);
            let (field_indicator, persists) = history.record(trial, field);
            indicator = field_indicator.max(indicator);
            persistent = persists.then_some(field_indicator).into_iter().chain(persistent).reduce(f64::max);
            is_near_steady |=
                field.holds_step_near_steady && history.noise_floor > field.change + field.scale.round_off;
        }
        let safe_cfl = if order > 1 { P.safe_cfl } else { P.safe_cfl_first_order };
        let may_be_unstable = LazyCell::new(|| stability.may_be_unstable || cfl() > safe_cfl);
        if stability.is_stabilized && indicator > error && !*may_be_unstable {
            indicator = 0.0;
        }
        self.limit = match persistent.filter(|_| *may_be_unstable) {
            Some(field_indicator) => {
                Some(StabilityLimit::lowered(self.limit, tau, stability.explicit_norm, field_indicator))
            }
            None => self.limit.map(|limit| limit.raised(tau)),
        };

        self.propose(trial, error, indicator);
        if self.proposal > 1.001 * tau && is_near_steady && cfl() > P.safe_cfl {
            self.proposal = tau;
        }
        Verdict::Accepted
    }

    /// One field's error over `tolerance · scale + round-off`.
    fn relative_error(&self, Trial { tau, time, tolerance, .. }: Trial, field: &FieldError) -> f64 {
        let ErrorEstimates { extrapolation, truncation, splitting } = field.estimates;
        // Soon after a start, the truncation errors of the few steps so far cannot add up to the extrapolation error.
        let global = extrapolation.min(P.accumulation_factor * truncation * (time - self.start_time) / tau);
        ratio(global.max(truncation).max(splitting), tolerance * field.scale.norm + field.scale.round_off)
    }

    /// The PI formula, on the larger of the error, which is `O(τᵏ)`, and the instability indicator, which is `O(τ)`.
    fn propose(&mut self, Trial { tau, order, stability, .. }: Trial, error: f64, indicator: f64) {
        // A stop time may have changed the step, so both are scaled to what the proposal would have had.
        let (k, scale) = (f64::from(order), self.proposal / tau);
        let error =
            (error * scale.powi(order)).max(indicator * scale).clamp(P.error_range[0], P.error_range[1]);
        let last = if self.last_error > 0.0 { self.last_error } else { error };
        let factor = (P.safety_factor / error).powf(P.integral_gain / k)
            * (last / error).powf(P.proportional_gain / k);
        let limit = self.limit.map_or(f64::INFINITY, |limit| limit.longest_step(stability.explicit_norm));
        let proposal = tau * scale.min(2.0) * factor.clamp(P.step_ratios[0], P.step_ratios[1]);
        (self.proposal, self.last_error) = (proposal.min(limit.min(P.longest_step)), error);
    }
}

impl FieldHistory {
    /// Records an accepted step. Returns its instability indicator, and whether it shows noise that does not decay.
    ///
    /// The indicator is the local truncation error over its bound for a smooth solution. Each further order of
    /// extrapolation makes the error of such a solution far smaller, and that of an unstable mode no smaller. So the
    /// indicator shows an instability long before it reaches the tolerance.
    fn record(&mut self, trial: Trial, field: &FieldError) -> (f64, bool) {
        let (Trial { tau, order, .. }, FieldError { estimates, norm, change, scale, .. }) = (trial, *field);
        let smooth_error = match order {
            1 => P.smooth_share_first_order * change,
            _ => {
                P.smooth_share_of_extrapolation * estimates.extrapolation + P.smooth_share_of_change * change
            }
        };
        // A change of the step moves the field through Q, and by all of itself where the field is all error.
        let noise_floor =
            trial.multiplier_change * norm + trial.tolerance * scale.balanced_norm + field.noise_floor;
        self.largest_norm = self.largest_norm.max(norm).max(scale.balanced_norm);
        self.smooth_error_rate = (smooth_error / tau).max(P.smooth_bound_decay * self.smooth_error_rate);
        self.noise_floor = noise_floor.max(P.noise_floor_decay * self.noise_floor);
        let indicator =
            ratio(estimates.truncation, tau * self.smooth_error_rate + self.noise_floor + scale.round_off);

        let noise = (estimates.truncation / tau.powi(order + 1)).min(f64::MAX);
        let (decayed, is_noisy) = (P.noise_decay * self.noise, indicator > P.instability_threshold);
        self.noise = if is_noisy { noise.max(decayed) } else { noise };
        (indicator, is_noisy && noise > decayed)
    }
}
