//! The time step, in the four stages of `docs/method.md`.

use super::{Leg, Simulation, Step};
use crate::Result;

impl Simulation {
    /// Tries a step, and returns whether it was taken. No level changes unless every solve of every field succeeds,
    /// and the controller accepts the result.
    pub(super) fn advance(&mut self, leg: Leg) -> Result<bool> {
        let Self { scheme, settings, timeline, fields, control, statistics, .. } = self;

        let theta = settings.theta / fields.density();

        // a, h and w follow from the times of the levels.
        let leg = Leg { is_thorough: leg.is_thorough || !scheme.allows_one_solve(), ..leg };
        let attempt = &timeline.attempt(leg, scheme.order(), statistics);
        fields.extrapolate(attempt)?;

        // 1 and 2. û = û₁ + Q û₂, and the same for every other field. Each adds its work to W.
        let work = fields.predict(attempt)?;

        // 3. Q is the larger root of the scheme's equation.
        let terms = &mut Step::new(attempt, theta, work, fields);
        let equation =
            if attempt.is_starting { scheme.starting_equation(terms) } else { scheme.equation(terms) }?;
        let root = attempt.larger_root(equation, scheme.name());

        // û₂ is only as good as the expected change of Q needs. After a larger one, the step starts again.
        if !attempt.is_served(&root, fields.reach()) {
            return self.advance(Leg { is_thorough: true, ..leg });
        }
        let multiplier = root?;

        // 4. uⁿ⁺¹ = û - (τ/a) Gφ, and pⁿ⁺¹ = p* + φ - ν R Dû.
        fields.correct(attempt, multiplier)?;

        // An automatic step is tried again if uⁿ⁺¹ is too far from w, or another field from its extrapolation.
        if control.as_mut().is_some_and(|control| !control.accepts(attempt, multiplier, fields, timeline)) {
            return Ok(false);
        }

        // Relaxation moves Q towards 1, at the cost of half of the step's dissipation at most.
        let dissipation = |stride| fields.dissipation(stride);
        timeline.commit(attempt, multiplier, theta, settings.relaxes().then_some(dissipation));
        fields.commit(attempt);
        Ok(true)
    }
}
