//! Numbers about the phase field.

use super::region;
use crate::kernel::dot;
use crate::{Point, Simulation};

/// The newest level of the phase field, in numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PhaseReport {
    /// `λ ∫ ½|∇φ|² + F(φ)`
    pub free_energy: f64,
    /// `∫φ`
    pub mass: f64,
    /// That of the region where φ < 0.
    pub volume: f64,
    /// That of the surface φ = 0, which in 2D is a length.
    pub area: f64,
    /// The region's mean position, unless it is empty. Periodic sides cut the region like walls.
    pub centroid: Option<Point>,
    /// The region's mean velocity, unless it is empty.
    pub velocity: Option<Point>,
}

impl Simulation {
    /// The phase field in numbers, if there is one.
    pub fn phase(&self) -> Option<PhaseReport> {
        let (space, phase) = (self.space(), self.fields.phase.as_ref()?);
        let (level, owned) = (phase.level(), space.velocity.owned);
        let [volume, x, y, z, u, v, w, area] = region::integrate(space, level, &self.velocity().0);
        let [centroid, velocity] =
            [[x, y, z], [u, v, w]].map(|sums| (volume > 0.0).then(|| sums.map(|sum| sum / volume)));
        let [mass] = space.sum([dot(&level[..owned], &space.mass[..owned])]);
        Some(PhaseReport { free_energy: phase.free_energy(), mass, volume, area, centroid, velocity })
    }
}
