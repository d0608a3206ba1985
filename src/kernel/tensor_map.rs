//! Sum factorisation: values and derivatives on another grid, one axis at a time.

use super::{Contraction, Lanes};
use ndarray::{Array2, ArrayView2};
use std::mem::swap;

/// A 1D interpolation and a 1D derivative, applied along every axis of a batch.
///
/// Each method needs `work` of [`Self::work_size`].
pub(crate) struct TensorMap {
    dim: usize,
    pub value: Contraction,
    pub derivative: Contraction,
}

impl TensorMap {
    pub fn new(dim: usize, value: ArrayView2<f64>, derivative: ArrayView2<f64>) -> Self {
        Self { dim, value: Contraction::new(value), derivative: Contraction::new(derivative) }
    }

    /// Returns the map with these two matrices, and its transpose.
    pub fn with_transpose(dim: usize, value: &Array2<f64>, derivative: &Array2<f64>) -> (Self, Self) {
        (Self::new(dim, value.view(), derivative.view()), Self::new(dim, value.t(), derivative.t()))
    }

    pub fn work_size(&self) -> usize {
        2 * self.dim * self.value.rows().max(self.value.columns()).pow(self.dim as u32)
    }

    /// Differentiates along the axis `derivative`, if there is one, and interpolates along the others.
    pub fn apply(
        &self,
        derivative: Option<usize>,
        input: &[Lanes],
        output: &mut [Lanes],
        work: &mut [Lanes],
    ) {
        let matrix = |axis| if derivative == Some(axis) { &self.derivative } else { &self.value };
        let rows = self.value.rows();
        let len = matrix(0).apply(1, input, work);
        let (first, second) = work.split_at_mut(len);
        if self.dim == 2 {
            matrix(1).apply(rows, first, output);
        } else {
            let len = matrix(1).apply(rows, first, second);
            matrix(2).apply(rows * rows, &second[..len], output);
        }
    }

    /// All derivatives of one array. The shape of `output` is `[axis][point]`.
    pub fn gradient(&self, input: &[Lanes], output: &mut [Lanes], work: &mut [Lanes]) {
        let (mut from, mut to) = work.split_at_mut(work.len() / 2);
        // Before each axis, `from` holds the derivatives along the earlier axes, then the plain values.
        let mut len = self.derivative.apply(1, input, from);
        self.value.apply(1, input, &mut from[len..]);
        let mut stride = self.value.rows();
        for axis in 1..self.dim {
            let last = axis + 1 == self.dim;
            let target = if last { &mut *output } else { &mut *to };
            let (derivatives, values) = from[..(axis + 1) * len].split_at(axis * len);
            let done = self.value.apply(stride, derivatives, target);
            len = self.derivative.apply(stride, values, &mut target[done..]);
            if !last {
                self.value.apply(stride, values, &mut target[done + len..]);
            }
            stride *= self.value.rows();
            swap(&mut from, &mut to);
        }
    }

    /// The sum over the axes of [`Self::apply`] on `input[axis]`: the transpose of the transposed map's
    /// [`Self::gradient`].
    pub fn divergence(&self, input: &[Lanes], output: &mut [Lanes], work: &mut [Lanes]) {
        let (mut from, mut to) = work.split_at_mut(work.len() / 2);
        let mut len = input.len() / self.dim;
        let mut stride = len;
        for axis in (0..self.dim).rev() {
            stride /= self.value.columns();
            let first = axis + 1 == self.dim;
            let source = if first { input } else { &*from };
            let target = if axis == 0 { &mut *output } else { &mut *to };
            let done = self.value.apply(stride, &source[..axis * len], target);
            let written = self.derivative.apply(stride, &source[axis * len..][..len], &mut target[done..]);
            if !first {
                self.value.add(stride, &source[(axis + 1) * len..][..len], &mut target[done..]);
            }
            len = written;
            swap(&mut from, &mut to);
        }
    }
}
