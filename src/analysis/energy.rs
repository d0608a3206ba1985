//! The discrete energies that the schemes keep from growing.

use crate::{Error, Moment, Observer, Pressure, Result, Simulation, Velocity};

impl Simulation {
    /// `Xⁿ = ½(‖uⁿ‖² + τ²‖∇pⁿ‖²) + θ(Qⁿ)²`.
    ///
    /// Between no-slip walls and without a force, [`PDrlm1`](crate::PDrlm1) never lets it rise, and
    /// [`PDrlm2`](crate::PDrlm2) never lets `(3Xⁿ - Xⁿ⁻¹)/2` rise.
    pub fn modified_energy(&self) -> f64 {
        let gradient = self.operators().gradient(self.pressure());
        let pressure_part = 0.5 * self.step_size().powi(2) * self.operators().inner(&gradient, &gradient);
        self.kinetic_energy() + pressure_part + self.settings.theta * self.multiplier().powi(2)
    }

    /// Fails if `|Q - 1|` has passed `limit`. Such a flow has the wrong Reynolds number.
    ///
    /// Relaxation would hide that. So with it, the test takes the Q that the last step used, or the Q that the steps
    /// would have added up to, if that is further from 1.
    pub fn check_multiplier(&self, limit: f64) -> Result<()> {
        if (self.timeline.watched_multiplier() - 1.0).abs() <= limit {
            return Ok(());
        }
        Err(Error::Failed(format!(
            "{} is further from 1 than time.multiplier_limit = {limit} at step {}, t = {:.6}, so \
             the flow is no longer the one asked for; {}",
            self.describe_multiplier(),
            self.steps(),
            self.time(),
            self.advice()
        )))
    }

    /// The Q that the alarm goes by, for a message.
    pub(crate) fn describe_multiplier(&self) -> String {
        let remark = if self.timeline.relaxation.is_some() { ", without its relaxation," } else { "" };
        format!("the multiplier Q = {:.4}{remark}", self.timeline.watched_multiplier())
    }
}

/// An observer that fails a run once `|Q - 1|` has passed this limit, as `time.multiplier_limit` does.
#[derive(Clone, Copy, Debug)]
pub struct MultiplierLimit(pub f64);

impl Observer for MultiplierLimit {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        moment.simulation().check_multiplier(self.0)
    }
}

/// Follows the energy of [`PDrlm2g`](crate::PDrlm2g) over a run:
/// `¼‖uⁿ‖² + ¼‖2uⁿ - uⁿ⁻¹‖² + (τ²/3)‖∇(pⁿ + sⁿ)‖² + (τ/2ν)(sⁿ, σⁿ) + θ(Qⁿ)²`,
/// where `σ¹ = 0`, `σⁿ⁺¹ = σⁿ + ν Mp⁻¹ Dû`, and `s = R Mp σ` sums the rotational terms.
#[derive(Default)]
pub struct GStableEnergy {
    rotational_sum: Option<Pressure>,
}

impl GStableEnergy {
    /// The energy after a step. Call it after every step, from the first.
    pub fn after_step(&mut self, simulation: &Simulation) -> f64 {
        let (operators, nu, tau) = (simulation.operators(), simulation.viscosity(), simulation.step_size());
        let divergence = operators.divergence(&simulation.predicted_velocity());
        let sum = match self.rotational_sum.take() {
            Some(sum) => sum.plus(nu, &divergence),
            None => divergence.times(0.0),
        };
        let weak: Vec<f64> =
            sum.0.iter().zip(&operators.space().pressure_mass).map(|(sum, mass)| sum * mass).collect();
        let mut applied = sum.clone().times(0.0);
        operators.add_rotational(1.0, &weak, &mut applied.0);
        let square = |u: Velocity| operators.inner(&u, &u);
        let extrapolated =
            simulation.velocity().clone().times(2.0).plus(-1.0, simulation.previous_velocity());
        let energy = 0.5 * simulation.kinetic_energy()
            + 0.25 * square(extrapolated)
            + tau * tau / 3.0 * square(operators.gradient(&applied.clone().plus(1.0, simulation.pressure())))
            + tau / (2.0 * nu) * operators.pressure_inner(&applied, &sum)
            + simulation.settings.theta * simulation.multiplier().powi(2);
        self.rotational_sum = Some(sum);
        energy
    }
}
