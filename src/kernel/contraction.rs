//! Tensor contraction: a 1D matrix applied along one axis of a batch of elements, compiled for each line length.

use super::prefetch::Prefetcher;
use super::{LANES, Lanes, vectorized};
use ndarray::ArrayView2;

/// Picks the kernel for a line length. The longest line, of 26 points, is the dealiasing grid of degree 16.
macro_rules! by_length {
    ($length:expr, $mode:ident) => {
        by_length!($length, $mode, 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26)
    };
    ($length:expr, $mode:ident, $($n:literal)*) => {
        match $length {
            $($n => even_odd::<$n, $mode>,)*
            length => unreachable!("no kernel for lines of {length} points"),
        }
    };
}

/// The output modes of a kernel: `y = Ax`, `y += Ax`, `y = f∘Ax` and `y += f∘Ax`, with one factor `f` for each entry.
const SET: u8 = 0;
const ADD: u8 = 1;
const SET_SCALED: u8 = 2;
const ADD_SCALED: u8 = 3;

type Kernel = fn(&Contraction, usize, &[Lanes], &[Lanes], &mut [Lanes]) -> usize;

/// A matrix between two sets of points that are symmetric about zero.
///
/// The even-odd decomposition applies it to the even and the odd part of a line separately, which halves the work.
pub(crate) struct Contraction {
    rows: usize,
    columns: usize,
    /// -0 if mirroring the input mirrors and negates the output, as for a derivative. Else 0.
    sign: f64,
    /// Shape: [ceil(rows / 2)][columns], the weights of the even part first.
    halves: Vec<Weight>,
    set: Kernel,
    add: Kernel,
}

/// Four copies of a weight, which load as one register.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Weight([f64; 4]);

impl Contraction {
    /// Panics unless the matrix is centrosymmetric or skew-centrosymmetric: reversing its rows and columns gives `±A`.
    pub fn new(matrix: ArrayView2<f64>) -> Self {
        let (rows, columns) = matrix.dim();
        let mirrored = matrix.slice(ndarray::s![..;-1, ..;-1]);
        let parity = (&matrix * &mirrored).sum().signum();
        let slack = 1e-9 * matrix.fold(0.0, |largest, entry| entry.abs().max(largest));
        let is_symmetric = matrix.iter().zip(mirrored).all(|(a, b)| (a - parity * b).abs() <= slack);
        assert!(rows > 0 && is_symmetric, "the points of a contraction must be symmetric");
        let half = |k: usize| {
            let (i, j) = (k / columns, k % columns);
            let (own, other) = (matrix[[i, j]], matrix[[i, columns - 1 - j]]);
            Weight([0.5 * if 2 * j < columns { own + other } else { other - own }; 4])
        };
        let halves = (0..rows.div_ceil(2) * columns).map(half).collect();
        let (set, add) = (by_length!(columns, SET), by_length!(columns, ADD));
        Self { rows, columns, sign: 0f64.copysign(parity), halves, set, add }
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
    /// `output`. Returns the number of entries written.
    #[inline]
    pub fn apply(&self, stride: usize, input: &[Lanes], output: &mut [Lanes]) -> usize {
        (self.set)(self, stride, input, &[], output)
    }

    /// As [`Self::apply`], but adds to `output`.
    #[inline]
    pub fn add(&self, stride: usize, input: &[Lanes], output: &mut [Lanes]) {
        (self.add)(self, stride, input, &[], output);
    }

    /// As [`Self::apply`], with each result times its factor. The matrix must have 4 to 17 columns, an element's nodes.
    #[inline]
    pub fn apply_scaled(&self, stride: usize, input: &[Lanes], factors: &[Lanes], output: &mut [Lanes]) {
        let kernel: Kernel = by_length!(self.columns, SET_SCALED, 4 5 6 7 8 9 10 11 12 13 14 15 16 17);
        kernel(self, stride, input, factors, output);
    }

    /// As [`Self::apply_scaled`], but adds to `output`.
    #[inline]
    pub fn add_scaled(&self, stride: usize, input: &[Lanes], factors: &[Lanes], output: &mut [Lanes]) {
        let kernel: Kernel = by_length!(self.columns, ADD_SCALED, 4 5 6 7 8 9 10 11 12 13 14 15 16 17);
        kernel(self, stride, input, factors, output);
    }
}

vectorized! {
    fn even_odd<const N: usize, const MODE: u8>(matrix: &Contraction, stride: usize, input: &[Lanes], factors: &[Lanes], output: &mut [Lanes]) -> usize {
        type Piece = [f64; Register::WIDTH];
        let (rows, lines) = (matrix.rows, input.len() / N);
        // The sizes are limited to 32 bits, because that division is faster.
        assert!(
            (lines | stride) <= u32::MAX as usize
                && (lines as u32).is_multiple_of(stride as u32)
                && lines * N == input.len()
                && lines * rows <= output.len()
                && (MODE < SET_SCALED || lines * rows <= factors.len())
        );
        // Where a batch fills several registers, each register is treated as a line of its own.
        let (pieces, sign) = (LANES / Register::WIDTH, Register::splat(matrix.sign));
        let (stride, pairs) = (pieces * stride, &matrix.halves.as_chunks::<N>().0[..rows / 2]);
        let middle = matrix.halves.as_chunks::<N>().0.get(rows / 2);
        let (factors, output) = (factors.as_ptr().cast::<Piece>(), output.as_mut_ptr().cast::<Piece>());
        let (mut from, mut to, mut prefetcher, mut left) = (input.as_ptr().cast::<Piece>(), 0, Prefetcher::take(pieces * lines), stride);
        for _ in 0..pieces * lines {
            prefetcher.fetch();
            // SAFETY: the assertion covers every `j < N` and `i < rows` of each line.
            let read = |j: usize| Register::load(unsafe { *from.add(j * stride) });
            let write = |i: usize, value: Register| unsafe {
                let (place, slot) = (to + i * stride, output.add(to + i * stride));
                *slot = match MODE {
                    SET => value,
                    ADD => Register::load(*slot) + value,
                    SET_SCALED => Register::load(*factors.add(place)) * value,
                    _ => Register::load(*factors.add(place)).mul_add(value, Register::load(*slot)),
                }
                .store()
            };
            let mut parts = [read(N / 2); N];
            for j in 0..N / 2 {
                let (near, far) = (read(j), read(N - 1 - j));
                (parts[j], parts[N - 1 - j]) = (near + far, near - far);
            }
            macro_rules! sum {
                ($weights:expr, $first:expr, $others:expr) => {{
                    let mut sum = Register::repeat(&$weights[$first].0) * parts[$first];
                    for j in $others {
                        sum = Register::repeat(&$weights[j].0).mul_add(parts[j], sum);
                    }
                    sum
                }};
            }
            for (i, weights) in pairs.iter().enumerate() {
                let (even, odd) = (sum!(weights, 0, 1..N.div_ceil(2)), sum!(weights, N - 1, N.div_ceil(2)..N - 1));
                write(i, even + odd);
                write(rows - 1 - i, (even - odd).times_sign(sign));
            }
            // The middle row depends only on the even part, or for a derivative only on the odd part.
            match middle {
                Some(weights) if matrix.sign.is_sign_positive() => write(rows / 2, sum!(weights, 0, 1..N.div_ceil(2))),
                Some(weights) => write(rows / 2, sum!(weights, N - 1, N.div_ceil(2)..N - 1)),
                None => {}
            }
            (from, to, left) = (from.wrapping_add(1), to + 1, left - 1);
            if left == 0 {
                (from, to, left) = (from.wrapping_add((N - 1) * stride), to + (rows - 1) * stride, stride);
            }
        }
        lines * rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::{Rule, derivative, interpolation};
    use crate::kernel::plain;

    fn lane(values: &[Lanes], l: usize) -> Vec<f64> {
        values.iter().map(|v| v[l]).collect()
    }

    fn random(rng: &mut fastrand::Rng, len: usize) -> Vec<Lanes> {
        (0..len).map(|_| [(); LANES].map(|()| rng.f64() - 0.5)).collect()
    }

    #[test]
    fn even_odd_kernels_match_the_plain_one_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (columns, rows) in (2..=26).flat_map(|columns| [2, 3, 8, 11].map(|rows| (columns, rows))) {
            let (from, to) = (Rule::lobatto(columns).nodes, Rule::gauss(rows).nodes);
            for (matrix, stride) in [(interpolation(&from, &to), 1), (derivative(&from, &to), 3)] {
                let input = random(&mut rng, 2 * stride * columns);
                let mut output = random(&mut rng, 2 * stride * rows);
                let fast = Contraction::new(matrix.view());
                assert_eq!(fast.apply(stride, &input, &mut output), output.len());
                fast.add(stride, &input, &mut output);
                let mut factors = vec![[0.0; LANES]; output.len()];
                if (4..=17).contains(&columns) {
                    factors = random(&mut rng, output.len());
                    fast.apply_scaled(stride, &input, &factors, &mut output);
                    (0..2).for_each(|_| fast.add(stride, &input, &mut output));
                    fast.add_scaled(stride, &input, &factors, &mut output);
                }
                for l in 0..LANES {
                    let expected = plain::contract(&matrix, stride, &lane(&input, l));
                    let mut entries = output.iter().zip(&factors).zip(expected);
                    assert!(entries.all(|((y, f), e)| (y[l] - (2.0 + 2.0 * f[l]) * e).abs() < 1e-12));
                }
            }
        }
    }
}
