//! The Jacobi preconditioner of a Helmholtz problem.

use crate::kernel::Layout;
use crate::operator::Viscous;

pub(super) struct Jacobi {
    components: usize,
    /// The α for which `inverse` was computed.
    alpha: Option<f64>,
    /// The inverse of [`Viscous::diagonal`].
    pub inverse: Vec<f64>,
}

impl Jacobi {
    pub fn new(layout: Layout) -> Self {
        Self { components: layout.components, alpha: None, inverse: vec![0.0; layout.nodes] }
    }

    /// Returns whether the diagonal has changed.
    pub fn prepare(&mut self, operator: &Viscous, alpha: f64) -> bool {
        let has_changed = self.alpha.replace(alpha) != Some(alpha) || operator.diagonal_varies();
        if has_changed {
            operator.diagonal(alpha, self.components, &mut self.inverse);
            self.inverse.iter_mut().for_each(|entry| *entry = entry.recip());
        }
        has_changed
    }
}
