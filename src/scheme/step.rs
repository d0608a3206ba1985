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
        let attempt = &timeline.attempt(leg, scheme.order(), statistics);
        fields.extrapolate(attempt)?;

        // 1 and 2. û = û₁ + Q û₂, and the same for every other field. Each adds its work to W.
        let work = fields.predict(attempt)?;

        // 3. Q is the larger root of the scheme's equation.
        let terms = &mut Step::new(attempt, theta, work, fields);
        let equation =
            if attempt.is_starting { scheme.starting_equation(terms) } else { scheme.equation(terms) }?;
        let root = attempt.larger_root(equation, scheme.name());

        // Some solves find û₂ only as well as a small change of Q needs. After a large one, they start again.
        if fields.fluid.velocity.economizes() && !attempt.reaches(&root) {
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
        let dissipation = |stride| fields.dissipation(multiplier, stride);
        timeline.commit(attempt, multiplier, theta, settings.relaxes().then_some(dissipation));
        fields.commit(attempt);
        Ok(true)
    }
}
