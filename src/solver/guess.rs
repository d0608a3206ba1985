//! Initial guesses by projection onto earlier solutions (Fischer, CMAME 163, 1998).

use crate::kernel::{axpy, dot, zeros};
use crate::space::Space;

/// The number of earlier solutions that a history spans.
const CAPACITY: usize = 12;

/// A basis of the latest solutions, orthonormal in the operator's inner product, the newest first.
pub(crate) struct History {
    /// The vectors past `len` are spare.
    basis: [Vec<f64>; CAPACITY + 1],
    len: usize,
    /// The coordinates of the current guess.
    coordinates: [f64; CAPACITY],
    /// The residual of the current guess.
    first_residual: Vec<f64>,
}

impl History {
    pub fn new(space: &Space) -> Self {
        let vector = || zeros(space.pressure.len());
        Self {
            basis: std::array::from_fn(|_| vector()),
            len: 0,
            coordinates: [0.0; CAPACITY],
            first_residual: vector(),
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
    pub fn project(
        &mut self,
        space: &Space,
        residual: &mut [f64],
        mut apply: impl FnMut(&mut [f64], &mut [f64]) -> f64,
    ) {
        let layout = space.pressure;
        let (basis, spare) = self.basis.split_at_mut(self.len);
        if basis.is_empty() {
            return layout.copy(residual, &mut self.first_residual);
        }
        self.coordinates = space.sum(layout.sweep([], |block, []| {
            let mut products = [0.0; CAPACITY];
            products
                .iter_mut()
                .zip(&*basis)
                .for_each(|(product, x)| *product = dot(block.of(x), block.of(residual)));
            products
        }));
        layout.update(&mut spare[0], |block, guess| {
            guess.fill(0.0);
            basis.iter().zip(self.coordinates).for_each(|(x, weight)| axpy(weight, block.of(x), guess));
        });
        apply(&mut spare[0], &mut self.first_residual);
        layout.sweep([residual, &mut self.first_residual], |_, [r, first]| {
            axpy(-1.0, first, r);
            first.copy_from_slice(r);
            []
        });
    }

    /// Turns the correction that the iteration found into the solution, and takes that into the basis.
    pub fn complete(&mut self, space: &Space, correction: &mut [f64], last_residual: &[f64]) {
        let (layout, len, basis) = (space.pressure, self.len, &self.basis);
        // The residuals differ by the operator times the correction.
        let products = space.sum(layout.sweep([&mut self.first_residual], |block, [image]| {
            axpy(-1.0, block.of(last_residual), image);
            let mut products = [0.0; CAPACITY + 1];
            products
                .iter_mut()
                .zip(&basis[..len])
                .for_each(|(product, x)| *product = dot(block.of(x), image));
            products[CAPACITY] = dot(block.of(correction), image);
            products
        }));
        let (overlaps, square) = (&products[..len], products[CAPACITY]);
        let fresh = square - dot(overlaps, overlaps);
        if fresh <= 0.5 * square {
            if len > 0 {
                layout.update(correction, |block, x| axpy(1.0, block.of(&basis[len]), x));
            }
            // A correction that lies mostly in the basis shows that round-off has spoilt the basis.
            self.len = if square > 0.0 { 0 } else { len };
            return;
        }
        // Rotations from the back make the solution the first vector, and leave the oldest one last.
        let mut turns = [(1.0, 0.0); CAPACITY];
        let mut tail = fresh.sqrt();
        for k in (0..len).rev() {
            let head = self.coordinates[k] + overlaps[k];
            let length = head.hypot(tail);
            (turns[k], tail) = ((head / length, tail / length), length);
        }
        let mut vectors = self.basis.iter_mut().map(Vec::as_mut_slice).chain([correction]);
        let outputs: [&mut [f64]; CAPACITY + 2] =
            std::array::from_fn(|_| vectors.next().expect("it was counted"));
        layout.sweep(outputs, |_, [mut basis @ .., solution]| {
            let (old, rest) = basis.split_at_mut(len);
            let new = &mut *rest[0];
            // The spare vector holds the guess, if there was one.
            for (x, guess) in solution.iter_mut().zip(new.iter_mut()) {
                (*x, *guess) = (*x + if len > 0 { *guess } else { 0.0 }, *x);
            }
            old.iter().zip(overlaps).for_each(|(x, overlap)| axpy(-overlap, x, new));
            let scale = fresh.sqrt().recip();
            new.iter_mut().for_each(|x| *x *= scale);
            for k in (0..len).rev() {
                let ((cosine, sine), [head, tail, ..]) = (turns[k], &mut basis[k..]) else { unreachable!() };
                for (x, y) in head.iter_mut().zip(tail.iter_mut()) {
                    (*x, *y) = (cosine * *x + sine * *y, cosine * *y - sine * *x);
                }
            }
            []
        });
        self.len = CAPACITY.min(len + 1);
    }
}
