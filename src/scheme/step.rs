//! The time step, in the four stages of `docs/method.md`.

use super::{Simulation, Step};
use crate::Result;

impl Simulation {
    /// Takes a step of length τ. Nothing changes unless every solve of every field succeeds.
    pub(super) fn advance(&mut self, tau: f64) -> Result<()> {
        let Self { scheme, settings, timeline, fields, statistics, .. } = self;

        // a, h and w follow from the times of the levels.
        let stride = &timeline.stride(tau, scheme.order(), statistics);
        fields.extrapolate(stride)?;

        // 1 and 2. û = û₁ + Q û₂, and the same for every other field. Each adds its work to W.
        fields.predict(stride)?;
        let work = fields.work(stride);

        // 3. Q is the larger root of the scheme's equation.
        let terms = &mut Step::new(stride, settings.theta, work, fields);
        let equation =
            if stride.is_starting { scheme.starting_equation(terms) } else { scheme.equation(terms) }?;
        let multiplier = stride.larger_root(equation, scheme.name())?;

        // 4. uⁿ⁺¹ = û - (τ/a) Gφ, and pⁿ⁺¹ = pⁿ + φ - ν R Dû.
        fields.correct(stride, multiplier)?;

        fields.commit(stride);
        timeline.commit(stride, if stride.is_starting { 1.0 } else { multiplier });
        Ok(())
    }
}
