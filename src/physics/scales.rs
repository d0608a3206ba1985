//! The reference scales of a flow, which its data give before any step. `growing_data.rs` raises them during a run.
//!
//! The default θ, the weight of each scalar's energy, the adaptive step and the steady test go by these. They need only
//! be right to an order of magnitude, but must depend on the data alone, and not on the zero of a scalar's scale.

use crate::formula::UniformFlow;

/// Forces here are per mass.
#[derive(Clone, Default)]
pub(crate) struct Scales {
    /// The domain's narrowest extent L, and its volume V.
    pub length: f64,
    pub volume: f64,
    /// The mean density `ρ̄`, which is 1 unless two fluids are given theirs. The equations divide all energies by it.
    pub density: f64,
    /// The kinematic viscosity ν, or its reference value if it is a field.
    pub viscosity: f64,

    /// The highest speed of the flow or of an Alfvén wave.
    ///
    /// It is 0 if the velocity is alone and its data are bounded. No equation needs it then, and
    /// [`data_speed`](super::data_speed) samples the data only when asked.
    pub speed: f64,
    /// The strength of the magnetic field.
    pub magnetic: f64,
    /// How much the force changes as the scalars go through their spreads.
    pub buoyancy: f64,
    /// The force that surface tension and unequal weights can exert.
    pub capillarity: f64,
    /// With a phase field, about the longest step at which explicit surface tension is stable.
    pub capillary_step: Option<f64>,
    /// The fastest rate at which a force or a source that reads the scalars acts.
    pub coupling_rate: f64,
    /// A value of each scalar. It is off the middle of the scalar's range, where many a force vanishes.
    pub typical_scalars: Vec<f64>,
    /// A flow in which the functions that read the flow do not vanish. It is at rest if there are none.
    pub typical_flow: UniformFlow,
}

/// θ is this many times the energy that the flow can have, so that Q stays close to 1.
const THETA_OVER_ENERGY: f64 = 100.0;

impl Scales {
    /// The speed that a force drives: `min(f L²/8ν, 10 √(f L))`, as in a laminar channel until inertia limits it.
    pub fn driven_speed(&self, force: f64) -> f64 {
        self.driven_size(force, self.viscosity)
    }

    /// [`Self::driven_speed`] for a field of another diffusivity.
    pub fn driven_size(&self, source: f64, diffusivity: f64) -> f64 {
        (source * self.length * self.length / (8.0 * diffusivity)).min(10.0 * (source * self.length).sqrt())
    }

    /// The speed from a force that turns the fluid over, and so acts for one length only: at most `√(f L)`.
    pub fn free_fall_speed(&self, force: f64) -> f64 {
        self.driven_speed(force).min((force * self.length).sqrt())
    }

    /// `L²/8κ`, the time in which diffusion carries a source away.
    pub fn diffusion_time(&self, diffusivity: f64) -> f64 {
        self.length * self.length / (8.0 * diffusivity)
    }

    /// The default `θ = 100 max(½ρ̄U²V, F)` to four digits, for the speed U and a free energy F. It is `None` if that is
    /// zero, subnormal or not finite.
    pub fn default_theta(&self, speed: f64, free_energy: f64) -> Option<f64> {
        let kinetic = 0.5 * THETA_OVER_ENERGY * speed * speed * self.volume * self.density;
        let theta = format!("{:.3e}", kinetic.max(THETA_OVER_ENERGY * free_energy)).parse::<f64>();
        theta.ok().filter(|theta| theta.is_normal())
    }

    /// The speed that weighs the scalars' energies. Where the data move nothing, a flow may still be started from an
    /// array, and this is then the speed whose default θ is the given one.
    pub fn weighing_speed(&self, theta: f64) -> f64 {
        if self.speed > 0.0 { self.speed } else { (theta / (0.5 * THETA_OVER_ENERGY * self.volume)).sqrt() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scales(length: f64, viscosity: f64) -> Scales {
        Scales { length, volume: length * length, density: 1.0, viscosity, ..Scales::default() }
    }

    #[test]
    fn a_weak_force_drives_the_speed_of_poiseuille_flow_and_a_strong_one_that_of_free_fall() {
        let scales = scales(2.0, 0.5);
        assert_eq!([scales.driven_speed(0.25), scales.free_fall_speed(0.25)], [0.25; 2]);
        assert_eq!([scales.driven_speed(5000.0), scales.free_fall_speed(5000.0)], [1000.0, 100.0]);
    }

    #[test]
    fn speeds_and_the_default_theta_follow_a_change_of_units() {
        let mut rng = fastrand::Rng::with_seed(28);
        for _ in 0..200 {
            let [length, time, force] = [(); 3].map(|()| 10f64.powf(12.0 * rng.f64() - 6.0));
            let (plain, scaled, speed) =
                (scales(1.0, 0.01), scales(length, 0.01 * length * length / time), length / time);
            for of_force in [Scales::driven_speed, Scales::free_fall_speed] {
                let ratio = of_force(&scaled, force * speed / time) / of_force(&plain, force);
                assert!((ratio / speed - 1.0).abs() < 1e-13);
            }
            let theta = scaled.default_theta(speed, 0.0).unwrap();
            assert!((theta / (50.0 * (speed * length).powi(2)) - 1.0).abs() < 5e-4);
            assert!((scaled.weighing_speed(theta) / speed - 1.0).abs() < 3e-4);
        }
    }

    #[test]
    fn a_flow_at_rest_has_no_default_theta_unless_it_has_free_energy() {
        let scales = scales(1.0, 1.0);
        assert_eq!([scales.default_theta(0.0, 0.0), scales.default_theta(0.0, 0.5)], [None, Some(50.0)]);
        assert_eq!(scales.default_theta(1e200, 0.0), None);
    }
}
