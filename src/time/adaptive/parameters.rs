//! The numbers of the adaptive step. An error is in units of what the tolerance allows, and k is the order.

pub(super) struct Parameters {
    /// A field's absolute tolerance is the tolerance times this share of its reference norm.
    pub absolute_share: f64,
    /// The growth rate of a disturbance of any size may be off by this many times the tolerance.
    pub growth_rate_tolerance: f64,
    /// A disturbance that has decayed is measured against its peak, but at most against this many times itself.
    pub decay_range: f64,

    /// The error that steps aim at.
    pub safety_factor: f64,
    /// A try with a larger error is rejected.
    pub rejection_threshold: f64,
    /// The least and the greatest ratio of a proposal to the try before it. BDF3 is zero-stable up to about 1.5.
    pub least_step_ratio: f64,
    pub greatest_step_ratio: f64,
    /// The gains of the PI controller, times k: `τ ← τ (safety / e)^(integral/k) (e_last / e)^(proportional/k)`.
    pub integral_gain: f64,
    pub proportional_gain: f64,

    /// Steps resolve a motion `exp(λt)` up to this `|λ|τ`, which is also its truncation error over its extrapolation error.
    /// What is rougher counts as noise.
    pub resolved_share: f64,
    /// The share by which a step raises the stability limit at most, and lowers it at least.
    pub limit_change: f64,

    /// A start takes this many restart steps. The first brings in data that have jumped, by an impulse, and the second
    /// leaves that impulse behind.
    pub restart_steps: u8,
    /// A restart step's length is this times `√tolerance` times the shortest time scale, so that first order does no harm.
    pub restart_share: f64,
    /// The last step is kept while it is within this share of the proposal.
    pub dead_band: f64,
    /// The run stops after this many steps in a row that are below `1/most_tiny_steps²` of the time reached.
    pub most_tiny_steps: u32,
}

pub(super) const PARAMETERS: Parameters = Parameters {
    absolute_share: 1.0 / 30.0,
    growth_rate_tolerance: 5.0,
    decay_range: 10.0,

    safety_factor: 0.8,
    rejection_threshold: 2.0,
    least_step_ratio: 0.25,
    greatest_step_ratio: 1.4,
    integral_gain: 0.3,
    proportional_gain: 0.4,

    resolved_share: 0.1,
    limit_change: 0.02,

    restart_steps: 2,
    restart_share: 1e-3,
    dead_band: 0.05,
    most_tiny_steps: 100_000,
};
