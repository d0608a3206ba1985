//! The implicit Cahn-Hilliard solve, `(α M + β (K M⁻¹ K + S K)) x = b`, with homogeneous Neumann conditions.
//!
//! On a box, fast diagonalisation inverts the operator. Elsewhere it is factored as `β (K + z₁M) M⁻¹ (K + z₂M)`, with
//! `z₁ + z₂ = S` and `z₁z₂ = α/β`. Real shifts take two Helmholtz solves in a row. Complex shifts take one complex
//! solve, whose imaginary part gives `x`. So the iteration counts are those of a second-order problem.
//!
//! The chemical potential needs `M⁻¹Kx` too. Applying `K` to an iterate would divide its residual by the mass, which is
//! tiny on thin cells. So it comes from the first solve's solution, or from the real part, as in a mixed method.

use super::fdm::Fdm;
use super::krylov::LEAST_REDUCTION;
use super::krylov::{Cg, Cocg, StoppingCriteria, System, Target};
use super::schwarz::FieldSchwarz;
use super::{CoarseSolver, Preconditioner};
use crate::Result;
use crate::kernel::{axpy, zeros};
use crate::operator::Geometry;
use crate::space::Constraints;
use std::sync::Arc;

pub(crate) struct CahnHilliardSolver {
    name: &'static str,
    geometry: Arc<Geometry>,
    limits: StoppingCriteria,
    inverse: Inverse,
    /// The Krylov workspace, allocated by the first solve that iterates.
    iteration: Option<Iteration>,
}

struct Iteration {
    real: Cg,
    complex: Cocg,
    residual: Vec<f64>,
}

/// The preconditioner of a [`Factor`].
enum Inverse {
    /// The diagonal of `K`.
    Jacobi(Vec<f64>),
    Fdm(Fdm),
    /// With the diagonal of `K`.
    Schwarz(Box<FieldSchwarz>, Vec<f64>),
}

/// The Helmholtz factor `K + shift M`, preconditioned by an approximate inverse of `K + preconditioner_shift M`.
struct Factor<'a> {
    geometry: &'a Geometry,
    shift: f64,
    inverse: &'a mut Inverse,
    preconditioner_shift: f64,
}

impl CahnHilliardSolver {
    pub fn new(
        name: &'static str,
        geometry: &Arc<Geometry>,
        constraints: &Constraints,
        (preconditioner, coarse): (Preconditioner, CoarseSolver),
        limits: StoppingCriteria,
    ) -> Result<Self> {
        let inverse = match preconditioner.resolve(&geometry.space)? {
            Preconditioner::Tensor => {
                Inverse::Fdm(Fdm::for_components(geometry, constraints, &[])?.remove(0))
            }
            Preconditioner::Jacobi => Inverse::Jacobi(geometry.stiffness_diagonal()),
            _ => Inverse::Schwarz(
                Box::new(FieldSchwarz::new(geometry, constraints, coarse)?.always_coarse()),
                geometry.stiffness_diagonal(),
            ),
        };
        Ok(Self { name, geometry: geometry.clone(), limits, inverse, iteration: None })
    }

    /// Solves in place for the two right-hand sides in `vectors`, puts each `M⁻¹Kx` in `laplacians`, and returns the
    /// number of iterations. `sum` is `S`.
    ///
    /// Each right-hand side must sum to zero in each connected region. The solutions' means are left to the caller.
    /// The solutions are corrections to `guess`, so the tolerance may be relative to `α M guess` where that is larger.
    pub fn solve(
        &mut self,
        [alpha, beta, sum]: [f64; 3],
        guess: &[f64],
        vectors: &mut [f64],
        laplacians: &mut [f64],
    ) -> Result<usize> {
        let Self { name, geometry, limits, inverse, iteration } = self;
        let (space, product) = (&geometry.space, alpha / beta);
        let pair = space.velocity.with_components(2);
        if let Inverse::Fdm(fdm) = inverse {
            // Round-off in the eigenvalues grows as the cells get thin. Solve directly only if a bound on the
            // resulting error meets the tolerance.
            let [least, most] = fdm.spectrum();
            if f64::EPSILON * most * (2.0 / least.abs()).min(sum / product + product.sqrt().recip())
                <= limits.tolerance
            {
                let coefficients = [alpha, beta * sum, beta];
                vectors
                    .chunks_mut(pair.nodes)
                    .for_each(|grid| fdm.solve_quadratic(coefficients, grid, pair.threads));
                geometry.apply_helmholtz(0.0, 1.0, vectors, laplacians);
                pair.update(
                    laplacians,
                    #[inline(always)]
                    |block, y| {
                        y.iter_mut()
                            .zip(block.of_nodes(&geometry.inverse_mass))
                            .for_each(|(y, inverse)| *y *= inverse)
                    },
                );
                return Ok(1);
            }
        }
        let Iteration { real, complex, residual } = iteration.get_or_insert_with(|| Iteration {
            real: Cg::new(name, pair, *limits),
            complex: Cocg::new(name, space, *limits),
            residual: zeros(pair.len()),
        });
        let [guess_squared] = space.sum(space.scalar().sweep(
            [],
            #[inline(always)]
            |block, []| {
                [block.of(guess).iter().zip(block.of(&space.mass)).map(|(x, m)| (x * m).powi(2)).sum()]
            },
        ));
        let start = space.dot(pair, vectors, vectors).sqrt();
        let tolerance_factor =
            (alpha * guess_squared.sqrt() / start).min(LEAST_REDUCTION / limits.tolerance).max(1.0);
        let (half, mut iterations) = (0.5 * sum, 0);
        if product - half * half > limits.tolerance * product {
            let (imaginary, size) = ((product - half * half).sqrt(), product.sqrt());
            let scale = tolerance_factor * start * imaginary / size;
            let system = &mut Factor::new(geometry, half, inverse, size)?;
            for (vector, real) in vectors.chunks_mut(pair.nodes).zip(laplacians.chunks_mut(pair.nodes)) {
                iterations = complex.solve(space, system, imaginary, scale, vector, real)?.max(iterations);
            }
            // The imaginary part of the equation says that the real part of its solution is `β (M⁻¹K + S/2) x`.
            pair.sweep(
                [vectors, laplacians],
                #[inline(always)]
                |_, [x, y]| {
                    for (x, y) in x.iter_mut().zip(y) {
                        *x /= -beta * imaginary;
                        *y = *y / beta - half * *x;
                    }
                    []
                },
            );
            return Ok(iterations);
        }
        // The factor with the smaller shift may be nearly singular, so it comes first, while the right-hand side has
        // no mean.
        let larger = half + (half * half - product).max(0.0).sqrt();
        for (shift, is_first) in [(product / larger, true), (larger, false)] {
            pair.sweep(
                [residual, vectors, laplacians],
                #[inline(always)]
                |block, [r, x, y]| {
                    for (((r, x), y), mass) in r.iter_mut().zip(x).zip(y).zip(block.of_nodes(&space.mass)) {
                        *y = *x / beta;
                        (*r, *x) = (if is_first { *x } else { *y * mass }, 0.0);
                    }
                    []
                },
            );
            let scale = tolerance_factor * space.dot(pair, residual, residual).sqrt();
            let system = &mut Factor::new(geometry, shift, inverse, shift)?;
            iterations += real.solve(space, system, Target::relative_to(scale), vectors, residual)?;
        }
        // The second solve gives `(M⁻¹K + z₂) x = y/β`, where `y` is the first solve's solution.
        pair.update(laplacians, |block, y| axpy(-larger, block.of(vectors), y));
        Ok(iterations)
    }
}

impl<'a> Factor<'a> {
    fn new(
        geometry: &'a Geometry,
        shift: f64,
        inverse: &'a mut Inverse,
        preconditioner_shift: f64,
    ) -> Result<Self> {
        if let Inverse::Schwarz(schwarz, stiffness) = inverse {
            let (mass, shift) = (&geometry.space.mass, preconditioner_shift);
            schwarz
                .prepare(geometry, shift, |node| [stiffness[node], stiffness[node] + shift * mass[node]])?;
        }
        Ok(Self { geometry, shift, inverse, preconditioner_shift })
    }
}

impl System for Factor<'_> {
    fn apply(&mut self, direction: &mut [f64], image: &mut [f64]) -> f64 {
        self.geometry.apply_helmholtz(self.shift, 1.0, direction, image)
    }

    fn diagonal(&self) -> Option<&[f64]> {
        None
    }

    fn precondition(&mut self, residual: &[f64], output: &mut [f64]) {
        let (space, shift) = (&self.geometry.space, self.preconditioner_shift);
        for (residual, output) in residual.chunks(space.nodes()).zip(output.chunks_mut(space.nodes())) {
            match self.inverse {
                Inverse::Jacobi(stiffness) => space.scalar().update(
                    output,
                    #[inline(always)]
                    |block, output| {
                        let terms =
                            block.of(residual).iter().zip(block.of(stiffness)).zip(block.of(&space.mass));
                        output.iter_mut().zip(terms).for_each(|(y, ((r, k), m))| *y = r / (k + shift * m));
                    },
                ),
                Inverse::Fdm(fdm) => {
                    space.scalar().copy(residual, output);
                    fdm.solve(shift.max(0.01 * fdm.spectrum()[0]), 1.0, output, space.velocity.threads);
                }
                Inverse::Schwarz(schwarz, _) => schwarz.apply(space, residual, output),
            }
        }
    }
}
