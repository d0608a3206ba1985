//! The capillary step limit: the step up to which the explicit coupling of a phase field and a flow is stable, by a linear model.
//!
//! A wave of φ with the wave number k has `μ = λ(k² + 2/ε²) φ`. It pushes the fluid, which carries it back against its
//! inertia and its viscosity, while the mobility damps it. Short waves count in each fluid too, since a discrete velocity
//! has a divergence between the pressure's nodes.

use super::PhaseField;
use crate::mesh::distance;
use crate::problem::Material;

impl PhaseField {
    /// The least step at which one step overshoots on any wave that the mesh holds. It is infinite if none can.
    pub(in crate::physics) fn capillary_step(&self) -> f64 {
        let (geometry, space) = (self.unknown.geometry(), self.unknown.space());
        let (lambda, Material { width, mobility, .. }) = (self.material.mixing_energy(), self.material);
        let [low, high] = space.bounds();
        // The squared wave numbers double from that of the longest wave to that of the shortest.
        let longest = (std::f64::consts::PI / distance(low, high)).powi(2);
        let shortest =
            space.largest(geometry.stiffness_diagonal().iter().zip(&space.mass).map(|(k, m)| k / m));
        let squares =
            std::iter::successors(Some(longest), |square| (*square < shortest).then_some(2.0 * square));
        let of_wave = |square: f64, fluid: usize| {
            let share = ([1.0, -1.0][fluid] - self.fluids.neutral_phase()).powi(2);
            let (density, friction) = (self.fluids.density[fluid], self.fluids.viscosity[fluid] * square);
            let compliance = (lambda * square * (square + 2.0 / (width * width))).recip();
            // The root of `τ (share / (ρ/τ + ηk²) - m) = compliance`.
            let (a, b, c) = (
                share - mobility * friction,
                mobility * density + friction * compliance,
                density * compliance,
            );
            if a > 0.0 { (b + (b * b + 4.0 * a * c).sqrt()) / (2.0 * a) } else { f64::INFINITY }
        };
        squares.flat_map(|square| [0, 1].map(|fluid| of_wave(square, fluid))).fold(f64::INFINITY, f64::min)
    }
}
