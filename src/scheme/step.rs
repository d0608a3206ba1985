//! The time step, in the four stages of `docs/method.md`.

use super::{Leg, Simulation, Step};
use crate::Result;

impl Simulation {
    /// Takes a step of length τ. Nothing changes unless every solve of every field succeeds.
    pub(super) fn advance(&mut self, leg: Leg) -> Result<()> {
        let Self { scheme, settings, timeline, fields, statistics, .. } = self;

        // a, h and w follow from the times of the levels.
        let attempt = &timeline.attempt(leg, scheme.order(), statistics);
        fields.extrapolate(attempt)?;

        // 1 and 2. û = û₁ + Q û₂, and the same for every other field. Each adds its work to W.
        fields.predict(attempt)?;
        let work = fields.work(attempt);

        // 3. Q is the larger root of the scheme's equation.
        let terms = &mut Step::new(attempt, settings.theta, work, fields);
        let equation =
            if attempt.is_starting { scheme.starting_equation(terms) } else { scheme.equation(terms) }?;
        let multiplier = attempt.larger_root(equation, scheme.name())?;

        // 4. uⁿ⁺¹ = û - (τ/a) Gφ, and pⁿ⁺¹ = p* + φ - ν R Dû.
        fields.correct(attempt, multiplier)?;

        fields.commit(attempt);
        timeline.commit(attempt, if attempt.is_starting { 1.0 } else { multiplier });
        Ok(())
    }
}
