//! The capacitance matrix method for the pressure in a 2D box with no-slip walls. It works in the eigenbasis of the
//! box with slip walls, which an FFT gives.
//!
//! In that basis the operator is `Λ + W σ Wᵀ`. `Λ` is diagonal, `σ` holds signs, and `W` has a column for each wall
//! and each mode along it. By the Woodbury identity the solution is `Λ⁻¹(f - Wz)`, where `(σ + WᵀΛ⁻¹W) z = WᵀΛ⁻¹f`.
//! The matrix of this last system is the capacitance matrix.

use crate::kernel::{axpy, dot, parallel_chunks, parallel_map, vectorized};
use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};

/// The rank-one term `sign · vector vectorᵀ` that one end of an axis adds to the 1D pressure factor `R`, in that
/// axis's eigenbasis.
#[derive(Clone)]
pub(super) struct EndTerm {
    pub sign: f64,
    pub vector: Vec<f64>,
}

/// The eigenvalues of one axis, their square roots, and its end terms.
struct AxisModes {
    eigenvalues: Vec<f64>,
    roots: Vec<f64>,
    /// An end without a term has a zero vector.
    ends: [EndTerm; 2],
}

/// The part of `z` that belongs to the ends of one axis. Shape: `[end][mode of the other axis]`.
type EndValues = [Vec<f64>; 2];

/// The capacitance matrix, factorised by block elimination.
pub(super) struct Capacitance {
    axes: [AxisModes; 2],
    /// The inverses of the 2×2 blocks that couple the two ends of the second axis, one for each mode of the first.
    blocks: Vec<[[f64; 2]; 2]>,
    /// The inverse of the Schur complement for the ends of the first axis. Empty if those ends have no term.
    schur: Mat<f64>,
}

/// An entry of the pseudo-inverse `Λ⁻¹`, which is zero for the constant mode.
fn inverse(sum: f64) -> f64 {
    if sum == 0.0 { 0.0 } else { sum.recip() }
}

impl AxisModes {
    /// The block of `σ + WᵀΛ⁻¹W` for this axis's two ends, at one eigenvalue of the other axis.
    fn block(&self, other: f64) -> [[f64; 2]; 2] {
        let entry = |r: usize, s: usize| {
            let terms = self.eigenvalues.iter().zip(&self.ends[r].vector).zip(&self.ends[s].vector);
            f64::from(r == s) * self.ends[r].sign
                + other * terms.map(|((own, u), v)| u * v * inverse(own + other)).sum::<f64>()
        };
        [0, 1].map(|r| [0, 1].map(|s| entry(r, s)))
    }
}

impl Capacitance {
    /// Factorises the capacitance matrix, given the eigenvalues and the end terms of each axis.
    pub fn new(factors: [(&[f64], &[EndTerm]); 2]) -> Self {
        let [x, y] = factors.map(|(values, terms)| {
            let end = |k: usize| {
                terms.get(k).cloned().unwrap_or(EndTerm { sign: 1.0, vector: vec![0.0; values.len()] })
            };
            let roots = values.iter().map(|value| value.max(0.0).sqrt()).collect();
            AxisModes { eigenvalues: values.to_vec(), roots, ends: [0, 1].map(end) }
        });
        let invert = |[[a, b], [c, d]]: [[f64; 2]; 2]| {
            [[d, -b], [-c, a]].map(|row| row.map(|entry| entry / (a * d - b * c)))
        };
        let blocks = Vec::from_iter(x.eigenvalues.iter().map(|&value| invert(y.block(value))));
        let (width, height) = (x.roots.len(), if factors[0].1.is_empty() { 0 } else { y.roots.len() });
        let coupling = |row: usize, s: usize, i: usize| {
            let (r, j) = (row / height, row % height);
            x.roots[i]
                * x.ends[r].vector[i]
                * y.roots[j]
                * y.ends[s].vector[j]
                * inverse(x.eigenvalues[i] + y.eigenvalues[j])
        };
        let plain = Mat::from_fn(2 * height, 2 * width, |row, k| coupling(row, k % 2, k / 2));
        let solved = Mat::from_fn(2 * height, 2 * width, |row, k| {
            (0..2).map(|s| -blocks[k / 2][k % 2][s] * plain[(row, k - k % 2 + s)]).sum::<f64>()
        });
        let mut schur = solved * plain.transpose();
        for (j, &value) in y.eigenvalues[..height].iter().enumerate() {
            let block = x.block(value);
            (0..4).for_each(|k| schur[(k / 2 * height + j, k % 2 * height + j)] += block[k / 2][k % 2]);
        }
        Self {
            schur: if height > 0 { schur.partial_piv_lu().inverse() } else { schur },
            axes: [x, y],
            blocks,
        }
    }

    /// Solves in place, for a grid of modes with the first axis fastest.
    pub fn solve(&self, grid: &mut [f64], threads: usize) {
        let [none_x, none_y] = [1, 0].map(|other| [(); 2].map(|()| vec![0.0; self.axes[other].roots.len()]));
        let mut z = [none_x, none_y.clone()];
        z[1] = self.eliminate(&self.pass::<false>(grid, &z, threads)[1]);
        if self.schur.nrows() > 0 {
            let load = self.pass::<false>(grid, &z, threads)[0].concat();
            // The Schur complement is symmetric, so its contiguous columns serve as rows.
            let entry = |k: usize| dot(column(self.schur.as_ref(), k), &load);
            let mut first = parallel_map(load.len(), entry);
            let second = first.split_off(load.len() / 2);
            z = [[first, second], none_y];
            z[1] = self.eliminate(&self.pass::<false>(grid, &z, threads)[1]);
        }
        self.pass::<true>(grid, &z, threads);
    }

    fn eliminate(&self, [first, second]: &EndValues) -> EndValues {
        [0, 1].map(|s| {
            self.blocks
                .iter()
                .enumerate()
                .map(|(i, block)| block[s][0] * first[i] + block[s][1] * second[i])
                .collect()
        })
    }

    /// Computes `y = Λ⁻¹(grid - Wz)`. Stores `y` in `grid` if `KEEP`, and otherwise returns `Wᵀy`.
    fn pass<const KEEP: bool>(&self, grid: &mut [f64], z: &[EndValues; 2], threads: usize) -> [EndValues; 2] {
        let ([x, y], scaled) = (&self.axes, |part: &[f64], side: &AxisModes| {
            Vec::from_iter(part.iter().zip(&side.roots).map(|(value, root)| value * root))
        });
        let (width, height) = (x.roots.len(), y.roots.len());
        let (rows_each, along) = (height.div_ceil(threads), z[1].each_ref().map(|part| scaled(part, x)));
        let of_rows = |chunk: usize, rows: &mut [f64]| {
            let (mut of_x, mut of_y, mut solved) =
                ([(); 2].map(|()| Vec::new()), [(); 2].map(|()| vec![0.0; width]), vec![0.0; width]);
            for (j, row) in (chunk * rows_each..).zip(rows.chunks_mut(width)) {
                solved.copy_from_slice(row);
                let weights = [
                    y.roots[j] * z[0][0][j],
                    y.roots[j] * z[0][1][j],
                    y.ends[0].vector[j],
                    y.ends[1].vector[j],
                ];
                divide_row(
                    weights,
                    [&x.ends[0].vector, &x.ends[1].vector, &along[0], &along[1]],
                    y.eigenvalues[j],
                    &x.eigenvalues,
                    &mut solved,
                );
                if KEEP {
                    row.copy_from_slice(&solved);
                    continue;
                }
                for end in 0..2 {
                    of_x[end].push(y.roots[j] * dot(&x.ends[end].vector, &solved));
                    add_row(y.ends[end].vector[j], &solved, &mut of_y[end]);
                }
            }
            [of_x, of_y]
        };
        let chunks: Vec<[EndValues; 2]> = parallel_chunks(grid, rows_each * width, of_rows);
        let sum = |end: usize| {
            let mut sum = vec![0.0; width];
            chunks.iter().for_each(|[_, of_y]| axpy(1.0, &of_y[end], &mut sum));
            scaled(&sum, x)
        };
        [[0, 1].map(|end| chunks.iter().flat_map(|[of_x, _]| &of_x[end]).copied().collect()), [0, 1].map(sum)]
    }
}

fn column(matrix: MatRef<'_, f64>, k: usize) -> &[f64] {
    matrix.col(k).try_as_col_major().expect("a matrix is stored by columns").as_slice()
}

vectorized! {
    /// `row = (row - Σ weight vector) / (eigenvalue + shift)`
    fn divide_row(weights: [f64; 4], vectors: [&[f64]; 4], shift: f64, eigenvalues: &[f64], row: &mut [f64]) {
        let (len, [a, b, c, d]) = (row.len(), vectors);
        let (a, b, c, d, eigenvalues) = (&a[..len], &b[..len], &c[..len], &d[..len], &eigenvalues[..len]);
        for i in 0..len {
            let rest = row[i] - (weights[0] * a[i] + weights[1] * b[i]) - (weights[2] * c[i] + weights[3] * d[i]);
            row[i] = rest * inverse(eigenvalues[i] + shift);
        }
    }
}

vectorized! {
    fn add_row(weight: f64, row: &[f64], sum: &mut [f64]) {
        axpy(weight, row, sum);
    }
}
