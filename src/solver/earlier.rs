//! Initial guesses from earlier solutions (Fischer, CMAME 163, 1998).
//!
//! The earlier solutions of `E x = b` span a basis `x₁ .. xₖ` with `xᵢ·E xⱼ = δᵢⱼ`. The best guess in it is
//! `Σ (xᵢ·b) xᵢ`. What the iteration adds to that guess extends the basis.

use crate::kernel::{axpy, dot, zeros};
use crate::space::Space;

/// The number of earlier solutions that are kept.
const CAPACITY: usize = 12;

/// A basis of the latest solutions, orthonormal in the operator's inner product, the newest first.
pub(crate) struct EarlierSolutions {
    /// The vectors past `len` are spare. During a solve, the first of those holds the guess.
    basis: [Vec<f64>; CAPACITY + 1],
    len: usize,
    /// The coordinates of the guess in the basis.
    coordinates: [f64; CAPACITY],
    guess_residual: Vec<f64>,
}

/// A rotation of two basis vectors.
#[derive(Clone, Copy, Default)]
struct Rotation {
    cosine: f64,
    sine: f64,
}

impl Rotation {
    #[inline(always)]
    fn apply(self, first: &mut [f64], second: &mut [f64]) {
        for (x, y) in first.iter_mut().zip(second) {
            (*x, *y) = (self.cosine * *x + self.sine * *y, self.cosine * *y - self.sine * *x);
        }
    }
}

impl EarlierSolutions {
    pub fn new(space: &Space) -> Self {
        let vector = || zeros(space.pressure.len());
        Self {
            basis: std::array::from_fn(|_| vector()),
            len: 0,
            coordinates: [0.0; CAPACITY],
            guess_residual: vector(),
        }
    }

    pub fn vectors(&self) -> &[Vec<f64>] {
        &self.basis[..self.len]
    }

    /// Replaces the basis by a stored one, of which it keeps what fits.
    pub fn restore(&mut self, vectors: Vec<Vec<f64>>) {
        self.len = vectors.len().min(CAPACITY);
        self.basis[..self.len].iter_mut().zip(vectors).for_each(|(slot, vector)| *slot = vector);
    }

    /// Takes the best guess in the basis, and turns the right-hand side into its residual.
    pub fn guess(
        &mut self,
        space: &Space,
        residual: &mut [f64],
        mut apply: impl FnMut(&mut [f64], &mut [f64]) -> f64,
    ) {
        let layout = space.pressure;
        let (basis, spare) = self.basis.split_at_mut(self.len);
        if basis.is_empty() {
            return layout.copy(residual, &mut self.guess_residual);
        }
        self.coordinates = space.sum(layout.sweep([], |block, []| {
            std::array::from_fn(|k| basis.get(k).map_or(0.0, |x| dot(block.of(x), block.of(residual))))
        }));
        let guess = &mut spare[0];
        layout.update(guess, |block, guess| {
            guess.fill(0.0);
            basis.iter().zip(self.coordinates).for_each(|(x, weight)| axpy(weight, block.of(x), guess));
        });
        apply(guess, &mut self.guess_residual);
        layout.sweep([residual, &mut self.guess_residual], |_, [residual, image]| {
            axpy(-1.0, image, residual);
            image.copy_from_slice(residual);
            []
        });
    }

    /// Turns the correction that the iteration found into the solution, and takes that into the basis.
    pub fn complete(&mut self, space: &Space, correction: &mut [f64], last_residual: &[f64]) {
        let [overlaps @ .., norm_squared] = self.products(space, correction, last_residual);
        let overlaps = &overlaps[..self.len];
        let outside_squared = norm_squared - dot(overlaps, overlaps);
        if outside_squared > 0.5 * norm_squared {
            return self.extend(space, correction, overlaps, outside_squared.sqrt());
        }
        if self.len > 0 {
            space.pressure.update(correction, |block, x| axpy(1.0, block.of(&self.basis[self.len]), x));
        }
        if norm_squared > 0.0 {
            // A correction that lies mostly in the basis shows that round-off has spoilt the basis.
            self.len = 0;
        }
    }

    /// The correction's inner product with each basis vector, and in the last place with itself.
    fn products(&mut self, space: &Space, correction: &[f64], last_residual: &[f64]) -> [f64; CAPACITY + 1] {
        let basis = &self.basis[..self.len];
        space.sum(space.pressure.sweep([&mut self.guess_residual], |block, [image]| {
            // The two residuals differ by the operator times the correction.
            axpy(-1.0, block.of(last_residual), image);
            let mut products = std::array::from_fn(|k| basis.get(k).map_or(0.0, |x| dot(block.of(x), image)));
            products[CAPACITY] = dot(block.of(correction), image);
            products
        }))
    }

    /// The rotations which, taken from the back, make the solution the first vector and the oldest one the last.
    ///
    /// `outside` is the solution's coordinate along the new vector.
    fn rotations(&self, overlaps: &[f64], outside: f64) -> [Rotation; CAPACITY] {
        let (mut rotations, mut rest) = ([Rotation::default(); CAPACITY], outside);
        for k in (0..self.len).rev() {
            let coordinate = self.coordinates[k] + overlaps[k];
            let length = coordinate.hypot(rest);
            rotations[k] = Rotation { cosine: coordinate / length, sine: rest / length };
            rest = length;
        }
        rotations
    }

    /// Adds the guess to the correction, and the correction's part outside the basis to the basis, in one pass.
    fn extend(&mut self, space: &Space, correction: &mut [f64], overlaps: &[f64], outside: f64) {
        let (len, rotations, scale) = (self.len, self.rotations(overlaps, outside), outside.recip());
        let mut vectors = self.basis.iter_mut().map(Vec::as_mut_slice).chain([correction]);
        let outputs: [_; CAPACITY + 2] = std::array::from_fn(|_| vectors.next().expect("there are as many"));
        space.pressure.sweep(outputs, |_, [mut basis @ .., solution]| {
            let (old, spare) = basis.split_at_mut(len);
            let new = &mut *spare[0];
            // The new vector takes the place of the guess, and starts as the correction.
            for (x, new) in solution.iter_mut().zip(new.iter_mut()) {
                let guess = if len > 0 { *new } else { 0.0 };
                (*x, *new) = (*x + guess, *x);
            }
            old.iter().zip(overlaps).for_each(|(x, overlap)| axpy(-overlap, x, new));
            new.iter_mut().for_each(|x| *x *= scale);
            for k in (0..len).rev() {
                let (front, back) = basis.split_at_mut(k + 1);
                rotations[k].apply(front[k], back[0]);
            }
            []
        });
        self.len = CAPACITY.min(len + 1);
    }
}
