//! Preconditioned conjugate gradients.

use crate::kernel::{Layout, axpy, dot, weighted_dot, zeros};
use crate::space::Space;
use crate::{Error, Result};

/// When a solve is done, and when it has failed.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The residual to reach, relative to the right-hand side.
    pub tolerance: f64,
    pub iterations: usize,
}

/// A symmetric positive operator and its preconditioner.
pub(super) trait System {
    /// `image = A direction`. Returns this rank's share of `direction · image`.
    /// It may shift `direction` within the null space.
    fn apply(&mut self, direction: &mut [f64], image: &mut [f64]) -> f64;

    /// The preconditioner's entry for each node, if it is diagonal. It is then fused with the updates.
    fn diagonal(&self) -> Option<&[f64]>;

    /// Applies a preconditioner that is not diagonal.
    fn precondition(&mut self, residual: &[f64], output: &mut [f64]);
}

/// The settings and the work vectors of one kind of solve.
pub(super) struct Cg {
    name: &'static str,
    layout: Layout,
    limits: Limits,
    direction: Vec<f64>,
    image: Vec<f64>,
    /// The norm that the last solve has left.
    pub residual: f64,
}

impl Cg {
    pub fn new(name: &'static str, layout: Layout, limits: Limits) -> Self {
        Self {
            name,
            layout,
            limits,
            direction: zeros(layout.len()),
            image: zeros(layout.len()),
            residual: 0.0,
        }
    }

    /// A vector that is free between solves.
    pub fn scratch(&mut self) -> &mut [f64] {
        &mut self.image
    }

    /// Improves `solution`, whose residual is `residual`, until that is below both the tolerance times `scale`
    /// and `ceiling`. Keeps `residual` up to date, and returns the number of iterations.
    pub fn solve(
        &mut self,
        space: &Space,
        system: &mut impl System,
        [scale, ceiling]: [f64; 2],
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize> {
        let Self { name, layout, limits, direction, image, residual: left } = self;
        let layout = *layout;
        // Below this, the products of the iteration would underflow.
        let target = (limits.tolerance * scale).min(ceiling).max(1e-120);
        let (mut iterations, mut step, mut previous) = (0, 0.0, 0.0);
        loop {
            let diagonal = system.diagonal();
            let [square, mut product] = space.sum(layout.sweep([residual], |block, [r]| {
                if iterations > 0 {
                    axpy(-step, block.of(image), r);
                }
                [dot(r, r), diagonal.map_or(0.0, |d| weighted_dot(r, r, block.of_nodes(d)))]
            }));
            let norm = square.sqrt();
            if norm <= target && norm.is_finite() {
                if iterations > 0 {
                    layout.update(solution, |block, x| axpy(step, block.of(direction), x));
                }
                *left = norm;
                return Ok(iterations);
            }
            let failure = || Error::NotConverged { solve: name, iterations, residual: norm / scale };
            if !norm.is_finite() || iterations == limits.iterations {
                return Err(failure());
            }
            if diagonal.is_none() {
                system.precondition(residual, image);
                product = space.dot(layout, residual, image);
            }
            let (diagonal, carry) = (system.diagonal(), product / previous);
            // The solution takes the previous step here, where the direction is being read anyway.
            layout.sweep([solution, direction], |block, [x, p]| {
                if iterations == 0 {
                    p.fill(0.0);
                } else {
                    x.iter_mut().zip(p.iter_mut()).for_each(|(x, p)| (*x, *p) = (*x + step * *p, carry * *p));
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
            });
            let [curvature] = space.sum([system.apply(direction, image)]);
            if curvature <= 0.0 || product <= 0.0 {
                return Err(failure());
            }
            (iterations, step, previous) = (iterations + 1, product / curvature, product);
        }
    }
}
