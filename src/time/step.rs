//! The time step, in the four stages of `docs/method.md`.

use super::attempt::StepRequest;
use super::{Integrator, System};
use crate::Result;
use crate::scheme::Step;

impl Integrator {
    /// Tries a step, and returns whether it was taken. No level changes unless every solve of every field succeeds,
    /// and the controller accepts the result.
    pub(super) fn advance(&mut self, system: &mut impl System, mut request: StepRequest) -> Result<bool> {
        let Self { scheme, settings, timeline, adaptive, statistics } = self;
        let theta = settings.theta / system.energy_unit();

        // a, h and w follow from the times of the levels.
        request.solves_both_parts |= !scheme.allows_one_solve();
        request.has_auto_tolerance = settings.has_auto_tolerance();
        let attempt = &timeline.attempt(request, scheme.order(), statistics);
        system.extrapolate(attempt)?;

        // 1 and 2. x̂ = x₁ + Q x₂ for every field. Each adds its work to W.
        let work = system.predict(attempt)?;

        // 3. Q is the larger root of the scheme's equation.
        let equation = {
            let step = &mut Step::new(attempt.coefficients(theta), work, system.terms(attempt));
            if attempt.is_starting { scheme.starting_equation(step) } else { scheme.equation(step) }?
        };
        let root = attempt.larger_root(equation, scheme.name());

        // x₂ is only as accurate as the expected change of Q needs. After a larger change, the step starts again.
        if !attempt.is_accurate_at(&root, system.valid_radius()) {
            return self.advance(system, StepRequest { solves_both_parts: true, ..request });
        }
        let multiplier = root?;

        // 4. xⁿ⁺¹ is x̂, or its projection where the field has a constraint.
        system.correct(attempt, multiplier)?;

        // An adaptive step is tried again if the estimated error of any field is too large.
        if adaptive.as_mut().is_some_and(|adaptive| !adaptive.accepts(system, attempt, multiplier, timeline))
        {
            return Ok(false);
        }

        // Relaxation moves Q towards 1, at the cost of half of the step's dissipation at most.
        let dissipation = |stride| system.dissipation(stride);
        timeline.commit(attempt, multiplier, theta, settings.relaxes().then_some(dissipation));
        system.commit(attempt);
        Ok(true)
    }
}
