//! The Jacobi preconditioner of a Helmholtz problem: the inverse of the diagonal of `α M + κ (K + B)`.

use super::Helmholtz;
use crate::operator::Medium;

pub(super) struct Jacobi {
    /// The diagonal of `K`, or of the viscous stress operator where the viscosity varies.
    stiffness: Vec<f64>,
    /// The α for which `inverse` was computed.
    alpha: f64,
    pub inverse: Vec<f64>,
}

impl Jacobi {
    pub fn new(problem: &Helmholtz) -> Self {
        let inverse = vec![0.0; problem.geometry.space.nodes()];
        Self { stiffness: problem.geometry.stiffness_diagonal(), alpha: f64::NAN, inverse }
    }

    /// The largest ratio of the diagonals of `κK` and `M`.
    pub fn stiffest_rate(&self, problem: &Helmholtz) -> f64 {
        let space = &problem.geometry.space;
        problem.diffusivity * space.largest(self.stiffness.iter().zip(&space.mass).map(|(k, m)| k / m))
    }

    /// Computes `inverse` for this α. The grad-div penalty is left out: its diagonal would scale down the
    /// divergence-free fields, and saves no iteration.
    pub fn prepare(&mut self, problem: &Helmholtz, alpha: f64, medium: Option<&Medium>) {
        let Helmholtz { geometry, constraints, diffusivity, boundary, .. } = problem;
        let Self { stiffness, alpha: prepared, inverse } = self;
        if std::mem::replace(prepared, alpha) == alpha && !boundary.varies && medium.is_none() {
            return;
        }
        medium.inspect(|medium| medium.stress_diagonal(&geometry.space, stiffness));
        let diagonals = medium.map_or(&geometry.space.mass, |medium| &medium.inertia).iter().zip(stiffness);
        inverse.iter_mut().zip(diagonals).for_each(|(y, (m, k))| *y = (alpha * m + diffusivity * *k).recip());
        // Only a scalar adds `B`. A vector's components share one diagonal, beside which the curvature term is small.
        for (node, matrix) in boundary.entries.iter().filter(|_| constraints.layout.components == 1) {
            inverse[*node] = (inverse[*node].recip() + diffusivity * matrix[0][0]).recip();
        }
    }
}
