//! Plain contractions on one element: the test oracle of the fast kernels, and fast enough for set-up and output.
//!
//! An element's values are stored with the first axis fastest.

use crate::Point;
use ndarray::Array2;

/// Applies `matrix` along the axis whose neighbouring entries are `stride` apart.
pub(crate) fn contract(matrix: &Array2<f64>, stride: usize, input: &[f64]) -> Vec<f64> {
    let (rows, columns) = matrix.dim();
    assert!(input.len().is_multiple_of(stride * columns));
    let matrix = matrix.as_standard_layout();
    let entries = matrix.as_slice().expect("the layout is standard");
    let mut output = vec![0.0; input.len() / columns * rows];
    for (from, to) in input.chunks(stride * columns).zip(output.chunks_mut(stride * rows)) {
        for (row, to) in entries.chunks(columns).zip(to.chunks_mut(stride)) {
            if let [y] = to {
                *y = row.iter().zip(from).map(|(entry, x)| entry * x).sum();
                continue;
            }
            for (entry, from) in row.iter().zip(from.chunks(stride)) {
                to.iter_mut().zip(from).for_each(|(y, x)| *y += entry * x);
            }
        }
    }
    output
}

/// Applies one matrix along each axis.
pub(crate) fn tensor(matrices: &[&Array2<f64>], input: &[f64]) -> Vec<f64> {
    along_each(matrices, 1, input)
}

/// Applies one matrix along each axis, where each point has `width` values.
pub(crate) fn along_each(matrices: &[&Array2<f64>], width: usize, input: &[f64]) -> Vec<f64> {
    let (mut values, mut stride) = (input.to_vec(), width);
    for matrix in matrices {
        values = contract(matrix, stride, &values);
        stride *= matrix.nrows();
    }
    values
}

/// [`tensor`] on each coordinate of a list of points.
pub(crate) fn tensor_points(matrices: &[&Array2<f64>], points: &[Point]) -> Vec<Point> {
    along_each(matrices, 3, points.as_flattened()).as_chunks().0.to_vec()
}

/// The index along each axis of entry `index` in a cube of side `side`.
pub(crate) fn split_index(index: usize, side: usize) -> [usize; 3] {
    [index % side, index / side % side, index / (side * side)]
}
