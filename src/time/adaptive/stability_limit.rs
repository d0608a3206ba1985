//! The limit that keeps the step stable.
//!
//! The equations report a step that is stable by a local analysis. That cannot see that the fastest mode leaves the
//! smallest cell before it has grown, so the true edge is often several times further. The limit is therefore the
//! reported step times a factor, which rises while the limit binds and falls when noise grows.

use super::parameters::PARAMETERS as P;

#[derive(Clone, Copy)]
pub(in crate::time) struct StabilityLimit {
    /// The limit over the reported step. It is never below 1, so noise from any other cause cannot stall a run.
    pub factor: f64,
    /// The steps since noise first lowered the limit, or 0 if it never has.
    pub age: f64,
    /// The steps in a row that have had noise, since the limit was last lowered.
    pub noisy_steps: i32,
}

impl StabilityLimit {
    /// The limit of a run whose step is this many times the reported one.
    pub(super) fn new(excess: f64) -> Self {
        Self { factor: excess.max(1.0), age: 0.0, noisy_steps: 0 }
    }

    /// The share of a field's change that the changes of the step may make, if the limit is to rise.
    ///
    /// More would keep a flow from becoming steady. Near the edge it would also hide the noise that marks that edge.
    pub(super) fn quiet_share(self) -> f64 {
        if self.age > 0.0 { P.resolved_share } else { 1.0 }
    }

    /// The limit after a step of `excess` times the reported one, in which noise has grown by this factor, or by 0 if
    /// there is none.
    pub(super) fn after_step(self, order: i32, excess: f64, growth: f64, may_rise: bool) -> Self {
        let (kept, Self { factor, age, noisy_steps }) = (1.0 - P.limit_change, self);
        // A change of the step, or a kink in the data, makes noise for as long as it stays among the k + 2 levels.
        if noisy_steps > order + 1 && growth > kept && excess > 1.0 {
            let share = (kept / growth.max(1.0).sqrt()).max(P.safety_factor);
            return Self { factor: (share * factor.min(excess)).max(1.0), age: age + 1.0, noisy_steps: 0 };
        }
        // Once the limit has met the edge it rises ever more slowly, so that a flow can become steady or periodic.
        let rise =
            if may_rise && growth == 0.0 { P.limit_change / (1.0 + P.limit_change * age) } else { 0.0 };
        let noisy_steps = if growth > 0.0 { noisy_steps.saturating_add(1) } else { 0 };
        Self { factor: factor * (1.0 + rise), age: age + age.min(1.0), noisy_steps }
    }
}
