//! What `auto` expects each solver to cost. The figures are nanoseconds for each unknown, on one core.
//!
//! They are fixed, and nothing is timed, so that a run and its restart make the same choice.

use super::tensor::Tensor;
use crate::space::Space;

/// Moving a grid through the panels of one axis, there and back.
const PER_AXIS: f64 = 1.2;
const PER_MULTIPLY_ADD: f64 = 0.04;

/// A Jacobi iteration in 2D, and in 3D. The guess and its residual cost about as much.
const PER_ITERATION: [f64; 2] = [5.0, 9.5];

/// The relative residual of a typical guess.
const GUESS: f64 = 1e-5;

/// With a penalty, fast diagonalisation is only a preconditioner. It saves more than it costs once the diagonal of `κK`
/// is this many times that of `αM`.
const STIFF: f64 = 3.0;

/// Past this length, a line without an FFT costs more than Schwarz iterations do.
const LONGEST_DENSE_LINE: usize = 2000;

/// A cycle of multigrid, and what its messages add to the whole for each doubling of the ranks.
const PER_CYCLE: f64 = 250.0;
const CYCLE_LATENCY: f64 = 150_000.0;

/// Whether fast diagonalisation is the fastest solver for the pressure on this box.
pub(super) fn tensor_pays(space: &Space) -> bool {
    let mut axes = space.mesh.axes().into_iter().flatten();
    axes.all(|axis| axis.nodes(space.degree) <= LONGEST_DENSE_LINE || axis.periodic && !axis.stretched)
}

/// The `α/κ` from which the mass dominates so far that Jacobi iterations beat these tensors.
pub(super) fn crossover(tensors: &[Tensor], dim: usize, tolerance: f64) -> f64 {
    let costs = tensors[0].multiply_adds().map(|count| PER_AXIS + PER_MULTIPLY_ADD * count);
    let affordable = (costs.sum::<f64>() / PER_ITERATION[dim - 2] - 1.0).floor();
    if affordable < 1.0 {
        return f64::INFINITY;
    }
    // Each iteration gains `(√c - 1)/(√c + 1)`, where the condition number is `c = 1 + κλ/α`.
    let gain = (tolerance / GUESS).min(super::helmholtz::LEAST_REDUCTION).powf(affordable.recip());
    tensors[0].spectrum()[1] / (((1.0 + gain) / (1.0 - gain)).powi(2) - 1.0)
}

/// The α from which they do so with a penalty, from the largest ratio of the diagonals of `κK` and `M`.
pub(super) fn crossover_with_penalty(stiffest_rate: f64) -> f64 {
    stiffest_rate / STIFF
}

/// Whether multigrid solves the coarse problem faster than a Cholesky factor, of which every rank solves all.
pub(super) fn multigrid_pays(space: &Space) -> bool {
    let (vertices, ranks) = (space.mesh.element_count() as f64, space.ranks.count() as f64);
    let direct = if space.dim == 3 { 20.0 * vertices.cbrt() } else { 8.0 * vertices.log2() };
    // A cycle is not exact, so the pressure takes a few percent more iterations.
    let multigrid = PER_CYCLE + 1.5 * (space.degree as f64).powi(space.dim as i32);
    direct * vertices > multigrid * vertices / ranks + CYCLE_LATENCY * ranks.log2()
}
