//! The numbers of the adaptive step. An error is in units of what the tolerance allows, and k is the order.

pub(super) struct Parameters {
    /// The error that steps aim at.
    pub safety_factor: f64,
    /// A try with a larger error is rejected.
    pub rejection_threshold: f64,
    /// The least ratio of a try's length to that of the rejected try before it.
    pub least_shrink_factor: f64,
    /// The least and the greatest ratio of a proposal to the one before, after an accepted step.
    pub step_ratios: [f64; 2],
    /// The gains of the PI controller, times k: `τ ← τ (safety / e)^(integral/k) (e_last / e)^(proportional/k)`.
    pub integral_gain: f64,
    pub proportional_gain: f64,
    /// Errors are clamped to this range before they enter the PI formula.
    pub error_range: [f64; 2],
    /// The steps of a state at rest grow for ever, and stop here so that they do not overflow.
    pub longest_step: f64,
    /// Soon after a start, the global error is taken to be at most this many times the sum of the truncation errors.
    pub accumulation_factor: f64,

    /// A smooth solution has a truncation error below `share · ‖xⁿ⁺¹ - xⁿ‖` at first order.
    pub smooth_share_first_order: f64,
    /// Above first order, that bound is the sum of these shares of the extrapolation error and of `‖xⁿ⁺¹ - xⁿ‖`.
    pub smooth_share_of_extrapolation: f64,
    pub smooth_share_of_change: f64,
    /// What is left after a step of the running maxima of that bound, of the noise floor and of the noise.
    pub smooth_bound_decay: f64,
    pub noise_floor_decay: f64,
    pub noise_decay: f64,
    /// From this instability indicator on, noise that does not decay is taken for an instability.
    pub instability_threshold: f64,
    /// Below these CFL numbers, at first order and above it, noise comes from the data. It then sets no stability limit,
    /// which would outlast its cause.
    pub safe_cfl_first_order: f64,
    pub safe_cfl: f64,

    /// A noisy step lowers the stability limit by `limit_reduction · min(indicator, largest_indicator)²` of itself.
    pub limit_reduction: f64,
    pub largest_indicator: f64,
    /// The steps for which a first stability limit holds, and how much longer each later one holds than the one before.
    pub limit_hold_steps: f64,
    pub limit_back_off: f64,
    /// Once the limit has held, each step raises it by this share more than the step before did.
    pub limit_growth: f64,
    /// The limit is never raised or renewed at more than this many times the current step.
    pub limit_lead: f64,

    /// A start takes this many restart steps. The first brings in data that have jumped, by an impulse, and the second
    /// leaves that impulse behind.
    pub restart_steps: u8,
    /// A restart step's length is this times `√tolerance` times the shortest time scale, so that first order does no harm.
    pub restart_share: f64,
    /// The run stops at a step below this share of the time reached.
    pub least_step_share: f64,
    /// The run also stops after `most_tiny_steps` in a row that are below this share.
    pub tiny_step_share: f64,
    pub most_tiny_steps: u32,
}

pub(super) const PARAMETERS: Parameters = Parameters {
    safety_factor: 0.8,
    rejection_threshold: 2.0,
    least_shrink_factor: 0.25,
    step_ratios: [0.5, 1.2],
    integral_gain: 0.3,
    proportional_gain: 0.4,
    error_range: [1e-3, 1e30],
    longest_step: 1e100,
    accumulation_factor: 10.0,

    smooth_share_first_order: 0.1,
    smooth_share_of_extrapolation: 0.2,
    smooth_share_of_change: 1e-3,
    smooth_bound_decay: 0.7,
    noise_floor_decay: 0.9,
    noise_decay: 0.98,
    instability_threshold: 0.5,
    safe_cfl_first_order: 0.1,
    safe_cfl: 0.35,

    limit_reduction: 0.02,
    largest_indicator: 1.5,
    limit_hold_steps: 100.0,
    limit_back_off: 3.0,
    limit_growth: 2e-5,
    limit_lead: 10.0,

    restart_steps: 2,
    restart_share: 0.1,
    least_step_share: 1e-13,
    tiny_step_share: 1e-9,
    most_tiny_steps: 100_000,
};
