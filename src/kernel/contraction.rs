//! A 1D matrix applied along one axis of a batch of elements, specialised by size.

use super::memory::Upcoming;
use super::{Aligned, LANES, Lanes, vectorized};
use ndarray::ArrayView2;

/// Picks the instance of a kernel for a line length. 26 points integrate convection at degree 16.
macro_rules! by_length {
    ($length:expr, $kernel:ident $(, $flag:literal)?) => {
        by_length!(@ $length, $kernel, [$($flag)?], 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26)
    };
    (@ $length:expr, $kernel:ident, $flags:tt, $($n:literal)*) => {
        match $length {
            $($n => by_length!(@@ $kernel, $n, $flags),)*
            length => unreachable!("no kernel for lines of {length} points"),
        }
    };
    (@@ $kernel:ident, $n:literal, [$($flag:literal)?]) => { $kernel::<$n $(, $flag)?> };
}

type Kernel = fn(&Contraction, usize, &[Lanes], &mut [Lanes]) -> usize;

/// A matrix between two symmetric sets of points.
///
/// Such a matrix maps the even and the odd part of a line separately, which halves the work.
pub(crate) struct Contraction {
    rows: usize,
    columns: usize,
    /// -1 if mirroring the input mirrors and negates the output, as for a derivative. Else 1.
    parity: f64,
    /// Shape: [ceil(rows / 2)][columns], the weights of the even part first.
    halves: Aligned,
    set: Kernel,
    add: Kernel,
}

impl Contraction {
    /// It panics unless mirroring the matrix gives itself or its negative.
    pub fn new(matrix: ArrayView2<f64>) -> Self {
        let (rows, columns) = matrix.dim();
        let mirrored = matrix.slice(ndarray::s![..;-1, ..;-1]);
        let parity = (&matrix * &mirrored).sum().signum();
        let slack = 1e-9 * matrix.fold(0.0, |largest, entry| entry.abs().max(largest));
        let is_symmetric = matrix.iter().zip(mirrored).all(|(a, b)| (a - parity * b).abs() <= slack);
        assert!(rows > 0 && is_symmetric, "the points of a contraction must be symmetric");
        let mut halves = Aligned::zeros(rows.div_ceil(2) * columns);
        for (k, half) in halves.iter_mut().enumerate() {
            let (i, j) = (k / columns, k % columns);
            let (own, other) = (matrix[[i, j]], matrix[[i, columns - 1 - j]]);
            *half = [0.5 * if 2 * j < columns { own + other } else { other - own }; LANES];
        }
        let (set, add) = (by_length!(columns, folded, false), by_length!(columns, folded, true));
        Self { rows, columns, parity, halves, set, add }
    }

    /// The floating-point operations on one line, for a matrix of this size.
    pub fn operations(rows: usize, columns: usize) -> f64 {
        (columns / 2 * 2 + rows.div_ceil(2) * 2 * columns) as f64
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Maps all of `input` along the axis whose neighbouring entries are `stride` apart, to the start of
    /// `output`. Returns the length that it wrote.
    #[inline]
    pub fn apply(&self, stride: usize, input: &[Lanes], output: &mut [Lanes]) -> usize {
        (self.set)(self, stride, input, output)
    }

    /// As [`Self::apply`], but adds to `output`.
    #[inline]
    pub fn add(&self, stride: usize, input: &[Lanes], output: &mut [Lanes]) {
        (self.add)(self, stride, input, output);
    }
}

/// Runs `body` on every line along an axis, with the addresses `entry(j)` in the input line and `slot(i)` in the
/// output line. It checks that they are valid for every `j < columns` and `i < rows`.
macro_rules! for_lines {
    ($input:ident, $output:ident, $stride:ident, $columns:expr, $rows:expr, |$entry:ident, $slot:ident| $body:expr) => {{
        let lines = $input.len() / $columns;
        // A division of 32 bits is the faster one.
        assert!(
            (lines | $stride) <= u32::MAX as usize
                && (lines as u32).is_multiple_of($stride as u32)
                && lines * $columns == $input.len()
                && lines * $rows <= $output.len()
        );
        let (mut from, mut to) = ($input.as_ptr(), $output.as_mut_ptr());
        let (mut upcoming, mut left) = (Upcoming::load(), $stride);
        for _ in 0..lines {
            upcoming.fetch($columns.div_ceil(2));
            let $entry = |j: usize| from.wrapping_add(j * $stride);
            let $slot = |i: usize| to.wrapping_add(i * $stride);
            $body;
            (from, to, left) = (from.wrapping_add(1), to.wrapping_add(1), left - 1);
            if left == 0 {
                (from, to, left) = (
                    from.wrapping_add(($columns - 1) * $stride),
                    to.wrapping_add(($rows - 1) * $stride),
                    $stride,
                );
            }
        }
        upcoming.save();
        lines * $rows
    }};
}

vectorized! {
    fn folded<const N: usize, const ADD: bool>(matrix: &Contraction, stride: usize, input: &[Lanes], output: &mut [Lanes]) -> usize {
        let rows = matrix.rows;
        let (pairs, middle) = matrix.halves.as_chunks::<N>().0.split_at(rows / 2);
        let parity = V::splat(matrix.parity);
        // SAFETY: `j` stays below `N`, and `i` below `rows`. `Contraction::new` makes sure that there is a row.
        for_lines!(input, output, stride, N, rows, |entry, slot| unsafe {
            let read = |j: usize| V::load(*entry(j));
            let write = |i: usize, value: V| *slot(i) = if ADD { V::load(*slot(i)) + value } else { value }.store();
            let mut parts = [read(N / 2); N];
            for j in 0..N / 2 {
                let (near, far) = (read(j), read(N - 1 - j));
                (parts[j], parts[N - 1 - j]) = (near + far, near - far);
            }
            macro_rules! halves {
                ($weights:expr) => {{
                    let mut even = V::load($weights[0]) * parts[0];
                    let mut odd = V::load($weights[N - 1]) * parts[N - 1];
                    for j in 1..N.div_ceil(2) {
                        even = V::load($weights[j]).mul_add(parts[j], even);
                    }
                    for j in N.div_ceil(2)..N - 1 {
                        odd = V::load($weights[j]).mul_add(parts[j], odd);
                    }
                    (even, odd)
                }};
            }
            for (i, weights) in pairs.iter().enumerate() {
                let (even, odd) = halves!(weights);
                write(i, even + odd);
                write(rows - 1 - i, (even - odd).times_sign(parity));
            }
            if let Some(weights) = middle.first() {
                let (even, odd) = halves!(weights);
                write(rows / 2, even + odd);
            }
        })
    }
}

/// Applies a square matrix that differs from lane to lane, or its transpose. `matrix` is row-major.
pub(crate) fn contract_per_lane(
    side: usize,
    matrix: &[Lanes],
    transposed: bool,
    stride: usize,
    input: &[Lanes],
    output: &mut [Lanes],
) {
    let kernel =
        if transposed { by_length!(side, per_lane, true) } else { by_length!(side, per_lane, false) };
    kernel(matrix, stride, input, output);
}

vectorized! {
    fn per_lane<const N: usize, const TRANSPOSED: bool>(matrix: &[Lanes], stride: usize, input: &[Lanes], output: &mut [Lanes]) -> usize {
        let matrix = &matrix[..N * N];
        let weight = |i: usize, j: usize| V::load(matrix[if TRANSPOSED { j * N + i } else { i * N + j }]);
        // SAFETY: both indices stay below `N`.
        for_lines!(input, output, stride, N, N, |entry, slot| unsafe {
            let mut sums = [V::splat(0.0); N];
            for j in 0..N {
                let value = V::load(*entry(j));
                for i in 0..N {
                    sums[i] = weight(i, j).mul_add(value, sums[i]);
                }
            }
            for i in 0..N {
                *slot(i) = sums[i].store();
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::{Rule, derivative, interpolation};
    use crate::kernel::plain;
    use ndarray::Array2;

    fn lane(values: &[Lanes], l: usize) -> Vec<f64> {
        values.iter().map(|v| v[l]).collect()
    }

    fn random(rng: &mut fastrand::Rng, len: usize) -> Vec<Lanes> {
        (0..len).map(|_| [(); LANES].map(|()| rng.f64() - 0.5)).collect()
    }

    #[test]
    fn folded_kernels_match_the_plain_one_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (columns, rows) in (2..=26).flat_map(|columns| [2, 3, 8, 11].map(|rows| (columns, rows))) {
            let (from, to) = (Rule::lobatto(columns).nodes, Rule::gauss(rows).nodes);
            for (matrix, stride) in [(interpolation(&from, &to), 1), (derivative(&from, &to), 3)] {
                let input = random(&mut rng, 2 * stride * columns);
                let mut output = random(&mut rng, 2 * stride * rows);
                let fast = Contraction::new(matrix.view());
                assert_eq!(fast.apply(stride, &input, &mut output), output.len());
                fast.add(stride, &input, &mut output);
                for l in 0..LANES {
                    let expected = plain::contract(&matrix, stride, &lane(&input, l));
                    assert!(output.iter().zip(expected).all(|(y, e)| (y[l] - 2.0 * e).abs() < 1e-12));
                }
            }
        }
    }

    #[test]
    fn per_lane_kernels_match_the_plain_one_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (side, transposed) in (2..=26).flat_map(|side| [(side, false), (side, true)]) {
            let (matrix, input) = (random(&mut rng, side * side), random(&mut rng, 6 * side));
            let mut output = input.clone();
            contract_per_lane(side, &matrix, transposed, 3, &input, &mut output);
            for l in 0..LANES {
                let own = Array2::from_shape_vec((side, side), lane(&matrix, l)).unwrap();
                let expected =
                    plain::contract(&if transposed { own.reversed_axes() } else { own }, 3, &lane(&input, l));
                assert!(output.iter().zip(expected).all(|(y, e)| (y[l] - e).abs() < 1e-14));
            }
        }
    }
}
