//! The inverse of the diagonal of a Helmholtz problem.

use super::Helmholtz;
use crate::operator::Medium;

pub(super) struct Jacobi {
    /// The diagonal of `K`, or of a medium's stress.
    stiffness: Vec<f64>,
    /// The α that it was last prepared for.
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

    /// A penalty is left out. Its diagonal would scale down the fields without divergence, and saves no iteration.
    pub fn prepare(&mut self, problem: &Helmholtz, alpha: f64, medium: Option<&Medium>) {
        let Helmholtz { geometry, constraints, diffusivity, boundary, .. } = problem;
        let Self { stiffness, alpha: prepared, inverse } = self;
        if std::mem::replace(prepared, alpha) == alpha && !boundary.varies && medium.is_none() {
            return;
        }
        medium.inspect(|medium| medium.stress_diagonal(&geometry.space, stiffness));
        let diagonals = medium.map_or(&geometry.space.mass, |medium| &medium.inertia).iter().zip(stiffness);
        inverse.iter_mut().zip(diagonals).for_each(|(y, (m, k))| *y = (alpha * m + diffusivity * *k).recip());
        // A vector's components share one diagonal, and its curvature is small beside that.
        for (node, matrix) in boundary.entries.iter().filter(|_| constraints.layout.components == 1) {
            inverse[*node] = (inverse[*node].recip() + diffusivity * matrix[0][0]).recip();
        }
    }
}
