//! Conjugate orthogonal conjugate gradients (COCG) for `(H + i t M) x = b`, which is symmetric but not Hermitian.
//!
//! COCG is CG with the unconjugated bilinear form in place of the inner product (van der Vorst and Melissen, IEEE
//! Trans. Magn. 26, 1990). A complex vector is stored as its real part followed by its imaginary part.

use super::{StoppingCriteria, System};
use crate::kernel::{axpy, dot, weighted_dot, zeros};
use crate::space::Space;
use crate::{Error, Result};
use num_complex::Complex64;

pub(crate) struct Cocg {
    name: &'static str,
    limits: StoppingCriteria,
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
}

fn parts(vector: &mut [f64]) -> [&mut [f64]; 2] {
    vector.split_at_mut(vector.len() / 2).into()
}

impl Cocg {
    pub fn new(name: &'static str, space: &Space, limits: StoppingCriteria) -> Self {
        let [residual, direction, image] = [(); 3].map(|()| zeros(2 * space.nodes()));
        Self { name, limits, residual, direction, image }
    }

    /// Solves for a real `b`, until the residual norm is below the tolerance times `scale`. Overwrites `b` with `Im x`
    /// and `real` with `Re x`, and returns the number of iterations. `system` is `H`.
    pub fn solve(
        &mut self,
        space: &Space,
        system: &mut impl System,
        t: f64,
        scale: f64,
        b: &mut [f64],
        real: &mut [f64],
    ) -> Result<usize> {
        let Self { name, limits, residual, direction, image } = self;
        let (layout, nodes) = (space.scalar(), space.nodes());
        let [re, im] = parts(residual);
        let [mut square] = space.sum(layout.sweep(
            [re, im, b, real],
            #[inline(always)]
            |_, [re, im, b, real]| {
                re.copy_from_slice(b);
                b.fill(0.0);
                real.fill(0.0);
                im.fill(0.0);
                [dot(re, re)]
            },
        ));
        let (mut iterations, mut previous) = (0, Complex64::ZERO);
        loop {
            // Below 1e-60, the products of the iteration would underflow.
            if square.sqrt() <= (limits.tolerance * scale).max(1e-60) && square.is_finite() {
                return Ok(iterations);
            }
            if !square.is_finite() || iterations == limits.iterations {
                return Err(Error::NotConverged { solve: name, iterations, residual: square.sqrt() / scale });
            }
            system.precondition(residual, image);
            let product = bilinear(space, residual, image, 0.0);
            let beta = if iterations == 0 { Complex64::ZERO } else { product.fdiv(previous) };
            layout.sweep(
                parts(direction),
                #[inline(always)]
                |block, [re, im]| {
                    let z = block.of(image).iter().zip(block.of(&image[nodes..]));
                    for ((re, im), (&x, &y)) in re.iter_mut().zip(im).zip(z) {
                        let p =
                            if iterations == 0 { Complex64::ZERO } else { beta * Complex64::new(*re, *im) };
                        (*re, *im) = (x + p.re, y + p.im);
                    }
                    []
                },
            );
            system.apply(direction, image);
            let alpha = product.fdiv(bilinear(space, direction, image, t));
            let [re, im] = parts(residual);
            [square] = space.sum(layout.sweep(
                [re, im, b, real],
                #[inline(always)]
                |block, [re, im, x, real]| {
                    let [p, q] =
                        [&*direction, &*image].map(|vector| [block.of(vector), block.of(&vector[nodes..])]);
                    for (k, mass) in block.of(&space.mass).iter().enumerate() {
                        let change = alpha
                            * Complex64::new(q[0][k] - t * mass * p[1][k], q[1][k] + t * mass * p[0][k]);
                        (re[k], im[k]) = (re[k] - change.re, im[k] - change.im);
                    }
                    axpy(alpha.im, p[0], x);
                    axpy(alpha.re, p[1], x);
                    axpy(alpha.re, p[0], real);
                    axpy(-alpha.im, p[1], real);
                    [dot(re, re) + dot(im, im)]
                },
            ));
            (iterations, previous) = (iterations + 1, product);
        }
    }
}

/// `a·b + i t a·Ma`
fn bilinear(space: &Space, a: &[f64], b: &[f64], t: f64) -> Complex64 {
    let [re, im] = space.sum(space.scalar().sweep(
        [],
        #[inline(always)]
        |block, []| {
            let [[x, y], [u, v]] =
                [a, b].map(|vector| [block.of(vector), block.of(&vector[space.nodes()..])]);
            let weighted = |a, b| if t == 0.0 { 0.0 } else { t * weighted_dot(a, b, block.of(&space.mass)) };
            [
                dot(x, u) - dot(y, v) - 2.0 * weighted(x, y),
                dot(x, v) + dot(y, u) + weighted(x, x) - weighted(y, y),
            ]
        },
    ));
    Complex64::new(re, im)
}
