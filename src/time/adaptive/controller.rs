//! The PI controller, which turns the error estimates of one try into the length of the next.

use super::parameters::PARAMETERS as P;
use super::{FieldError, FieldHistory, Report, StabilityLimit};
use crate::problem::StepControl;
use crate::time::stored::UnusedNumbers;
use std::collections::BTreeMap;

/// What the controller carries from step to step.
#[derive(Clone, Default)]
pub(in crate::time) struct Controller {
    /// The step to try next, before it is fitted to a stop time.
    pub proposal: f64,
    /// The restart steps that this start has still to take.
    pub restart_steps: u8,
    /// The last time before a jump in the data that lies ahead.
    pub jump: Option<f64>,
    /// The steps in a row that have hardly moved the time.
    pub tiny_steps: u32,
    /// The error and [`Report::cfl_rate`] of the last step, or 0 if that had no estimate.
    pub last_error: f64,
    pub last_cfl_rate: f64,
    /// A decaying maximum of [`Trial::multiplier_change`]. With relaxation Q depends on τ, so each change of the step moves a
    /// steady state by up to this share. The controller must not answer that with another change.
    pub multiplier_noise: f64,
    /// There is none before the first step with an estimate.
    pub limit: Option<StabilityLimit>,
    /// The history of each field, by name.
    pub fields: BTreeMap<String, FieldHistory>,
    pub unused: UnusedNumbers,
}

/// A corrected try that is to be judged.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub tau: f64,
    pub order: i32,
    pub settings: StepControl,
    /// How far the try's Q is from the Q that the step before used.
    pub multiplier_change: f64,
}

pub(super) enum Verdict {
    Accepted,
    /// The error is in units of what the tolerance allows.
    Rejected {
        error: f64,
    },
}

/// What the fields together show in an accepted step.
#[derive(Default)]
struct Findings {
    growth_rate_error: f64,
    noise_growth: f64,
    decays_fast: bool,
    /// The largest share of any field's change that the changes of the step may have made.
    self_made_share: f64,
}

impl Controller {
    /// A controller that starts up with this step. It keeps the fields' histories and the count of tiny steps.
    pub(super) fn restarted(&self, proposal: f64) -> Self {
        let (restart_steps, tiny_steps, fields) = (P.restart_steps, self.tiny_steps, self.fields.clone());
        Self { proposal, restart_steps, tiny_steps, fields, ..Self::default() }
    }

    pub fn history(&self, name: &str) -> FieldHistory {
        self.fields.get(name).copied().unwrap_or_default()
    }

    /// The largest truncation error of any field over its largest norm, or 0 if the last step had no noise.
    pub fn noise(&self) -> f64 {
        let has_noise = self.limit.is_some_and(|limit| limit.noisy_steps > 0);
        let shares =
            self.fields.values().filter(|_| has_noise).map(|field| field.truncation / field.largest_norm);
        shares.fold(0.0, f64::max)
    }

    /// Accepts or rejects a try, and sets the next proposal by the field that asks most.
    pub(super) fn judge(&mut self, trial: Trial, report: &Report) -> Verdict {
        let Trial { tau, order, settings: StepControl { tolerance, cfl, .. }, .. } = trial;
        let errors = report.fields.iter().map(|field| self.history(field.name).error(field, tolerance));
        let error = errors.fold(0.0, f64::max);
        if error > P.rejection_threshold {
            let factor = (P.safety_factor / error).powf(f64::from(order).recip());
            self.proposal = tau * factor.max(P.least_step_ratio);
            return Verdict::Rejected { error };
        }

        self.unused = UnusedNumbers::default();
        let findings = self.record(trial, report);
        let error = error.max(findings.growth_rate_error / (P.growth_rate_tolerance * tolerance));
        // The steps of a state at rest grow for ever, and their cubes must not overflow.
        let longest = if findings.decays_fast { tau.max(self.proposal) } else { f64::MAX.cbrt() };
        let accurate = self.accurate_step(trial, error).min(longest);

        let (reported, excess) = (report.stable_step, tau / report.stable_step);
        let limit = self.limit.unwrap_or(StabilityLimit::new(excess));
        let may_rise = accurate > limit.factor * reported && findings.self_made_share < limit.quiet_share();
        let limit = self.limit.insert(limit.after_step(order, excess, findings.noise_growth, may_rise));

        // A flow that speeds up is taken to go on doing so for a step.
        let last_cfl_rate = std::mem::replace(&mut self.last_cfl_rate, report.cfl_rate);
        let cfl_rate = report.cfl_rate + (report.cfl_rate - last_cfl_rate).max(0.0);
        let by_cfl = cfl.map_or(f64::INFINITY, |cfl| cfl / cfl_rate);

        self.proposal = accurate.min(limit.factor * reported).min(by_cfl);
        Verdict::Accepted
    }

    /// Takes an accepted step into the history of each field.
    fn record(&mut self, Trial { tau, order, multiplier_change, .. }: Trial, report: &Report) -> Findings {
        self.multiplier_noise = multiplier_change.max((1.0 - P.resolved_share) * self.multiplier_noise);
        let mut all = Findings::default();
        for field in &report.fields {
            let self_made = self.multiplier_noise * field.norm;
            all.self_made_share = all.self_made_share.max((self_made - field.round_off) / field.change);
            let field = &FieldError { round_off: field.round_off + self_made, ..*field };
            let history = self.fields.entry(field.name.to_owned()).or_default();
            all.decays_fast |= history.decays_fast(tau, field);
            all.noise_growth = history.noise_growth(field).max(all.noise_growth);
            history.record(tau, field);
            all.growth_rate_error =
                history.growth_rate_error(tau, order, field, report.explicit_rate).max(all.growth_rate_error);
        }
        all
    }

    /// The PI formula, for an error that is `O(τᵏ)`.
    fn accurate_step(&mut self, Trial { tau, order, .. }: Trial, error: f64) -> f64 {
        // A stop time may have changed the step, so the error is scaled to what the proposal would have had.
        let (k, scale) = (f64::from(order), self.proposal / tau);
        // Beyond these errors the integral part alone gives the least or the greatest ratio.
        let [most, least] = [P.least_step_ratio, P.greatest_step_ratio]
            .map(|ratio| P.safety_factor * ratio.powf(-k / P.integral_gain));
        let error = (error * scale.powi(order)).clamp(least, most);
        let last = Some(std::mem::replace(&mut self.last_error, error)).filter(|&last| last > 0.0);
        let factor = (P.safety_factor / error).powf(P.integral_gain / k)
            * (last.unwrap_or(error) / error).powf(P.proportional_gain / k);
        tau * (scale * factor)
            .clamp(P.least_step_ratio, P.greatest_step_ratio * scale.min(P.greatest_step_ratio))
    }
}
