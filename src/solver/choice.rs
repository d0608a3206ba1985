//! The cost model by which `auto` chooses a solver. Costs are in nanoseconds per unknown, on one core.
//!
//! The costs are constants, and nothing is timed, so that a run and its restart make the same choice.

use super::fdm::Fdm;
use crate::space::Space;

/// The cost of copying a grid into panels of lines along one axis, and back.
const PER_AXIS: f64 = 1.2;
const PER_MULTIPLY_ADD: f64 = 0.04;

/// The cost of a Jacobi-preconditioned CG iteration in 2D, and in 3D. The initial guess and its residual cost about
/// one more iteration.
const PER_ITERATION: [f64; 2] = [5.0, 9.5];

/// The relative residual of a typical initial guess.
const GUESS_RESIDUAL: f64 = 1e-5;

/// With a grad-div penalty, fast diagonalisation is only a preconditioner. It saves more than it costs once the
/// diagonal of `κK` is this many times that of `αM`.
const STIFFNESS_RATIO: f64 = 3.0;

/// A Schwarz iteration on a field costs several of Jacobi. It saves more than that once the diagonal of `κK` is somewhere
/// this many times that of `αM`.
const SCHWARZ_RATIO: f64 = 200.0;

/// Up to this ratio of a diffusivity's extremes, fast diagonalisation of a uniform one beats Schwarz as its preconditioner.
pub(super) const FDM_CONTRAST: f64 = 16.0;

/// On a line with more nodes than this, dense transforms cost more than Schwarz iterations do.
const LONGEST_DENSE_LINE: usize = 2000;

/// From this ratio of two densities on, the pressure takes far fewer iterations with Schwarz than with fast diagonalisation.
pub(super) const SCHWARZ_FROM_DENSITY_RATIO: f64 = 30.0;

/// The cost of a multigrid cycle per unknown, and the latency of a whole cycle for each doubling of the ranks.
const PER_CYCLE: f64 = 250.0;
const CYCLE_LATENCY: f64 = 150_000.0;

/// Whether fast diagonalisation is the fastest solver for the pressure on this box.
pub(super) fn fdm_pays(space: &Space) -> bool {
    let mut axes = space.mesh.axes().into_iter().flatten();
    axes.all(|axis| axis.nodes(space.degree) <= LONGEST_DENSE_LINE || axis.periodic && !axis.stretched)
}

/// The `α/κ` above which the mass term dominates so far that Jacobi-preconditioned CG beats fast diagonalisation.
pub(super) fn crossover(fdms: &[Fdm], dim: usize, tolerance: f64) -> f64 {
    let costs = fdms[0].multiply_adds().map(|count| PER_AXIS + PER_MULTIPLY_ADD * count);
    let affordable = (costs.sum::<f64>() / PER_ITERATION[dim - 2] - 1.0).floor();
    if affordable < 1.0 {
        return f64::INFINITY;
    }
    // CG converges at the rate `(√c - 1)/(√c + 1)`, where the condition number is `c = 1 + κλ/α`.
    let rate = (tolerance / GUESS_RESIDUAL).min(super::krylov::LEAST_REDUCTION).powf(affordable.recip());
    fdms[0].spectrum()[1] / (((1.0 + rate) / (1.0 - rate)).powi(2) - 1.0)
}

/// The α above which Jacobi beats fast diagonalisation as the preconditioner of a problem with a grad-div penalty.
/// `stiffest_rate` is the largest ratio of the diagonals of `κK` and `M`.
pub(super) fn crossover_with_penalty(stiffest_rate: f64) -> f64 {
    stiffest_rate / STIFFNESS_RATIO
}

/// The α above which Jacobi beats Schwarz, with `stiffest_rate` as above.
pub(super) fn schwarz_crossover(stiffest_rate: f64) -> f64 {
    stiffest_rate / SCHWARZ_RATIO
}

/// Whether multigrid solves the coarse problem faster than a Cholesky factor, which every rank applies in full.
pub(super) fn multigrid_pays(space: &Space) -> bool {
    let (vertices, ranks) = (space.mesh.element_count() as f64, space.ranks.count() as f64);
    let direct = if space.dim == 3 { 20.0 * vertices.cbrt() } else { 8.0 * vertices.log2() };
    // A cycle is not exact, so the pressure takes a few percent more iterations.
    let multigrid = PER_CYCLE + 1.5 * (space.degree as f64).powi(space.dim as i32);
    direct * vertices > multigrid * vertices / ranks + CYCLE_LATENCY * ranks.log2()
}
