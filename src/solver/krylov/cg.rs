//! Preconditioned conjugate gradients.

use super::estimate::ErrorEstimate;
use super::{StoppingCriteria, System};
use crate::kernel::{Layout, axpy, dot, weighted_dot, zeros};
use crate::space::Space;
use crate::{Error, Result};

/// Round-off in a large residual leaves a part outside the range of a singular operator, on which the iteration would
/// diverge. That part is taken out whenever the residual has fallen to this share of its peak.
const RANGE_CHECK: f64 = 1e-8;

/// The stopping criteria and the workspace of one kind of solve. Error messages call its solves `name`.
pub(crate) struct Cg {
    name: &'static str,
    layout: Layout,
    limits: StoppingCriteria,
    direction: Vec<f64>,
    image: Vec<f64>,
    /// The residual norm at the end of the last solve.
    pub residual: f64,
    /// Whether that solve has ended by its estimated error, and not by its residual.
    pub has_stopped_early: bool,
}

/// Where one solve ends.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// It ends once `‖residual‖ ≤ min(tolerance · scale, ceiling)`.
    pub scale: f64,
    pub ceiling: f64,
    /// It also ends once its estimated error in the operator's norm is below `error`, and below `reduction` times that at
    /// the start.
    pub error: f64,
    pub reduction: f64,
}

impl Target {
    /// The tolerance relative to this norm, and nothing else.
    pub fn relative_to(scale: f64) -> Self {
        Self { scale, ceiling: f64::INFINITY, error: 0.0, reduction: 1.0 }
    }
}

impl Cg {
    pub fn new(name: &'static str, layout: Layout, limits: StoppingCriteria) -> Self {
        Self {
            name,
            layout,
            limits,
            direction: zeros(layout.len()),
            image: zeros(layout.len()),
            residual: 0.0,
            has_stopped_early: false,
        }
    }

    /// Two work vectors that the caller may use between solves.
    pub fn scratch(&mut self) -> [&mut [f64]; 2] {
        [&mut self.image, &mut self.direction]
    }

    /// Iterates from `solution`, whose residual is `residual`, until the target is met. Updates both vectors, and
    /// returns the number of iterations.
    pub fn solve(
        &mut self,
        space: &Space,
        system: &mut impl System,
        Target { scale, ceiling, error, reduction }: Target,
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize> {
        let Self { name, layout, limits, direction, image, residual: final_norm, has_stopped_early } = self;
        let layout = *layout;
        // Below 1e-120, the inner products of the iteration would underflow.
        let target = (limits.tolerance * scale).min(ceiling).max(1e-120);
        let (mut iterations, mut alpha, mut previous) = (0, 0.0, 0.0);
        let (mut estimate, mut peak) = (ErrorEstimate::default(), 0f64);
        loop {
            let diagonal = system.diagonal();
            let [square, mut product] = space.sum(layout.sweep(
                [residual],
                #[inline(always)]
                |block, [r]| {
                    if iterations > 0 {
                        axpy(-alpha, block.of(image), r);
                    }
                    [dot(r, r), diagonal.map_or(0.0, |d| weighted_dot(r, r, block.of_nodes(d)))]
                },
            ));
            let norm = square.sqrt();
            *has_stopped_early =
                norm > target && estimate.error() < error.min(reduction * estimate.progress());
            if (norm <= target || *has_stopped_early) && norm.is_finite() {
                if iterations > 0 {
                    layout.update(solution, |block, x| axpy(alpha, block.of(direction), x));
                }
                *final_norm = norm;
                return Ok(iterations);
            }
            let failure = || Error::NotConverged { solve: name, iterations, residual: norm / scale };
            if !norm.is_finite() || iterations == limits.iterations {
                return Err(failure());
            }
            let is_fused = diagonal.is_some();
            peak = peak.max(norm);
            if norm < RANGE_CHECK * peak {
                system.restore_range(residual);
                peak = norm;
            }
            if !is_fused {
                system.precondition(residual, image);
                product = space.dot(layout, residual, image);
            }
            let (diagonal, beta) = (system.diagonal(), product / previous);
            // `x += α p` is deferred from the previous iteration to this pass, which reads `p` anyway.
            layout.sweep(
                [solution, direction],
                #[inline(always)]
                |block, [x, p]| {
                    if iterations == 0 {
                        p.fill(0.0);
                    } else {
                        x.iter_mut()
                            .zip(p.iter_mut())
                            .for_each(|(x, p)| (*x, *p) = (*x + alpha * *p, beta * *p));
                    }
                    match diagonal {
                        Some(d) => p
                            .iter_mut()
                            .zip(block.of(residual))
                            .zip(block.of_nodes(d))
                            .for_each(|((p, r), d)| *p += r * d),
                        None => axpy(1.0, block.of(image), p),
                    }
                    []
                },
            );
            let [curvature] = space.sum([system.apply(direction, image)]);
            if curvature <= 0.0 || product <= 0.0 {
                return Err(failure());
            }
            (iterations, alpha, previous) = (iterations + 1, product / curvature, product);
            estimate.push(alpha * product);
        }
    }
}
