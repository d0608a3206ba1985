//! The discrete energies that the schemes keep from growing.

use crate::scheme::field::Solenoidal;
use crate::{Error, Moment, Observer, Pressure, Result, Simulation};

fn gradient_squared(Solenoidal { operators, .. }: &Solenoidal, pressure: &Pressure) -> f64 {
    let gradient = operators.gradient(pressure);
    operators.inner(&gradient, &gradient)
}

impl Simulation {
    /// `Xⁿ = ½(‖uⁿ‖² + τ²‖∇pⁿ‖²) + θ(Qⁿ)²`, plus `½ γ ‖T - T₀‖²` of each scalar and `½(‖b‖² + τ²‖∇r‖²)` of a
    /// magnetic field. With a phase field, all but θ carry the mean density, and the free energy is added.
    ///
    /// Between no-slip walls and without a force, [`PDrlm1`](crate::PDrlm1) never lets it rise. If the velocity
    /// is alone, [`PDrlm2`](crate::PDrlm2) never lets `(3Xⁿ - Xⁿ⁻¹)/2` rise.
    pub fn modified_energy(&self) -> f64 {
        let of_pressure =
            |own: &Solenoidal| 0.5 * self.step_size().powi(2) * gradient_squared(own, &own.pressure[0]);
        self.fields.density()
            * (self.total_energy() + self.fields.solenoidals().map(of_pressure).sum::<f64>())
            + self.settings.theta * self.multiplier().powi(2)
    }

    /// The kinetic energy, plus `½ γ ‖T - T₀‖²` of each scalar, the magnetic and the free energy, over the mean density.
    pub(crate) fn total_energy(&self) -> f64 {
        self.fields.iter().map(|field| field.energy()).sum()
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
///
/// A magnetic field adds the like terms with η and `r`, and a scalar the first two times its `γ`. A phase field
/// adds its free energy, with which no law is claimed.
#[derive(Default)]
pub struct GStableEnergy {
    /// `σ` of each field that has a pressure.
    rotational_sums: Vec<Pressure>,
}

impl GStableEnergy {
    /// The energy after a step. Call it after every step, from the first.
    pub fn after_step(&mut self, simulation: &Simulation) -> f64 {
        let (space, tau) = (simulation.space(), simulation.step_size());
        let density = simulation.fields.density();
        let mut energy = simulation.settings.theta * simulation.multiplier().powi(2) / density;
        for field in simulation.fields.iter() {
            let own = field.transported();
            let ahead = own.levels[0].clone().times(2.0).plus(-1.0, &own.levels[1]);
            let [square] = space.sum([space.mass_product(&ahead.0, &ahead.0)]);
            energy += 0.25 * field.weight() * (own.norms.size_squared + square);
        }
        let mut earlier = std::mem::take(&mut self.rotational_sums).into_iter();
        for own in simulation.fields.solenoidals() {
            let (operators, nu) = (&own.operators, own.field.definition.diffusivity.1);
            let divergence = operators.divergence(&own.last_predicted(&simulation.timeline));
            let sum = match earlier.next() {
                Some(sum) => sum.plus(nu, &divergence),
                None => divergence.times(0.0),
            };
            let weak: Vec<f64> =
                sum.0.iter().zip(&space.pressure_mass).map(|(sum, mass)| sum * mass).collect();
            let mut applied = sum.clone().times(0.0);
            operators.add_rotational(1.0, &weak, &mut applied.0);
            energy += tau * tau / 3.0 * gradient_squared(own, &applied.clone().plus(1.0, &own.pressure[0]))
                + tau / (2.0 * nu) * operators.pressure_inner(&applied, &sum);
            self.rotational_sums.push(sum);
        }
        let of_phase = simulation.fields.phase.as_ref().map(|phase| phase.free_energy());
        density * energy + of_phase.unwrap_or(0.0)
    }
}
