//! Krylov methods: conjugate gradients for real symmetric systems, and for complex symmetric ones.

mod cg;
mod cocg;
mod estimate;

pub(super) use cg::{Cg, Target};
pub(super) use cocg::Cocg;

/// However good the guess, a solve cuts its residual to this share, or to round-off.
pub(super) const LEAST_REDUCTION: f64 = 0.01;

/// The stopping criteria of an iterative solve.
#[derive(Clone, Copy)]
pub(crate) struct StoppingCriteria {
    /// The residual norm to reach, relative to the norm of the right-hand side.
    pub tolerance: f64,
    /// A solve fails if it has not converged after this many iterations.
    pub iterations: usize,
}

/// A symmetric positive (semi-)definite operator `A`, with its preconditioner.
pub(super) trait System {
    /// `image = A direction`. Returns this rank's part of `direction · image`.
    /// An implementation may shift `direction` within the null space of `A`.
    fn apply(&mut self, direction: &mut [f64], image: &mut [f64]) -> f64;

    /// The entry at each node of a diagonal preconditioner, which [`Cg`] fuses with its vector updates.
    fn diagonal(&self) -> Option<&[f64]>;

    /// Applies a preconditioner that is not diagonal.
    fn precondition(&mut self, residual: &[f64], output: &mut [f64]);

    /// Takes from a residual the part that lies outside the range of a singular `A`.
    fn restore_range(&mut self, _residual: &mut [f64]) {}
}
