//! A sparse Cholesky factor, in single precision where that saves much and does well enough for a preconditioner.

use crate::kernel::{axpy, dot, largest, total};
use crate::solver::noise;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky};
use faer::sparse::{SparseColMat, SparseColMatRef};
use faer::traits::RealField;
use faer::{Conj, MatMut, Par, Side};

/// The relative error that single precision may leave in a smooth solution, in the norm of the matrix.
const SINGLE_ERROR: f64 = 0.05;

pub(super) struct Cholesky {
    symbolic: SymbolicCholesky<u32>,
    double: Vec<f64>,
    /// A single-precision factor. If present, it is used in place of `double`.
    single: Option<Single>,
    solve_workspace: MemBuffer,
    /// The workspace of a factorisation, kept if there will be another.
    factor_workspace: Option<MemBuffer>,
}

/// The factor of the matrix with its diagonal scaled to 1.
struct Single {
    factor: Vec<f32>,
    scales: Vec<f64>,
    values: Vec<f32>,
}

fn workspace_for<T: RealField>(symbolic: &SymbolicCholesky<u32>) -> MemBuffer {
    MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<T>(Par::Seq, Default::default()))
}

/// Factorises the matrix with this lower triangle, and returns whether it is positive definite.
fn decompose<T: RealField>(
    symbolic: &SymbolicCholesky<u32>,
    matrix: SparseColMatRef<u32, T>,
    factor: &mut [T],
    factor_workspace: &mut MemBuffer,
) -> bool {
    let stack = MemStack::new(factor_workspace);
    symbolic
        .factorize_numeric_llt(
            factor,
            matrix,
            Side::Lower,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .is_ok()
}

fn substitute<T: RealField>(
    symbolic: &SymbolicCholesky<u32>,
    factor: &[T],
    solve_workspace: &mut MemBuffer,
    values: &mut [T],
) {
    let column = MatMut::from_column_major_slice_mut(values, symbolic.nrows(), 1);
    LltRef::new(symbolic, factor).solve_in_place_with_conj(
        Conj::No,
        column,
        Par::Seq,
        MemStack::new(solve_workspace),
    );
}

/// The row, the column and the value of each entry.
fn entries(matrix: &SparseColMat<u32, f64>) -> impl Iterator<Item = (usize, usize, f64)> {
    matrix.triplet_iter().map(|entry| (entry.row, entry.col, *entry.val))
}

impl Cholesky {
    pub fn new(symbolic: SymbolicCholesky<u32>) -> Self {
        let solve_workspace = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Self { symbolic, double: Vec::new(), single: None, solve_workspace, factor_workspace: None }
    }

    pub fn rows(&self) -> usize {
        self.symbolic.nrows()
    }

    /// The number of entries in the factor.
    pub fn len(&self) -> usize {
        self.symbolic.len_val()
    }

    /// Factorises the matrix with this lower triangle in double precision, and returns whether it is positive definite.
    pub fn factorize(&mut self, matrix: &SparseColMat<u32, f64>, is_last: bool) -> bool {
        if self.double.len() != self.len() {
            self.double = vec![0.0; self.len()];
        }
        self.single = None;
        let factor_workspace =
            self.factor_workspace.get_or_insert_with(|| workspace_for::<f64>(&self.symbolic));
        let is_positive = decompose(&self.symbolic, matrix.as_ref(), &mut self.double, factor_workspace);
        self.factor_workspace.take_if(|_| is_last);
        is_positive
    }

    /// Factorises in single precision, and returns whether the factor is accurate enough to keep.
    pub fn factorize_single(&mut self, matrix: &SparseColMat<u32, f64>) -> bool {
        let mut scales = vec![0.0; self.rows()];
        entries(matrix).filter(|(i, j, _)| i == j).for_each(|(i, _, value)| scales[i] = value.sqrt().recip());
        // A slightly larger diagonal keeps round-off from making it indefinite.
        let round = |(i, j, value): (usize, usize, f64)| {
            if i == j { 1.0 + f32::EPSILON } else { (scales[i] * value * scales[j]) as f32 }
        };
        let scaled = Vec::from_iter(entries(matrix).map(round));
        let mut factor = vec![0.0; self.len()];
        if !decompose(
            &self.symbolic,
            SparseColMatRef::new(matrix.symbolic(), &scaled),
            &mut factor,
            &mut workspace_for::<f32>(&self.symbolic),
        ) {
            return false;
        }
        self.single = Some(Single { factor, scales, values: vec![0.0; self.rows()] });
        let is_accurate = self.is_accurate(matrix);
        self.single.take_if(|_| !is_accurate).is_none()
    }

    /// Checks the factor's error on a smooth vector, which round-off spoils first. Two steps of inverse iteration make one
    /// from noise. Its mean is removed before each, since the right-hand sides of a closed region have none.
    fn is_accurate(&mut self, matrix: &SparseColMat<u32, f64>) -> bool {
        let times = |x: &[f64]| {
            let mut image = vec![0.0; x.len()];
            for (i, j, value) in entries(matrix) {
                image[i] += value * x[j];
                image[j] += if i == j { 0.0 } else { value * x[i] };
            }
            image
        };
        let mut smooth = Vec::from_iter((0..self.rows()).map(noise));
        for _ in 0..2 {
            let (mean, size) = (total(&smooth) / smooth.len() as f64, largest(smooth.iter().copied()));
            smooth.iter_mut().for_each(|x| *x = (*x - mean) / size);
            self.solve(&mut smooth);
        }
        let load = times(&smooth);
        let mut error = load.clone();
        self.solve(&mut error);
        axpy(-1.0, &smooth, &mut error);
        dot(&error, &times(&error)) <= SINGLE_ERROR.powi(2) * dot(&smooth, &load)
    }

    pub fn solve(&mut self, values: &mut [f64]) {
        let Some(Single { factor, scales, values: singles }) = &mut self.single else {
            return substitute(&self.symbolic, &self.double, &mut self.solve_workspace, values);
        };
        let size = largest(values.iter().zip(&*scales).map(|(x, scale)| x * scale)).max(f64::MIN_POSITIVE);
        singles
            .iter_mut()
            .zip(values.iter().zip(&*scales))
            .for_each(|(y, (x, scale))| *y = (x * scale / size) as f32);
        substitute(&self.symbolic, factor, &mut self.solve_workspace, singles);
        values
            .iter_mut()
            .zip(singles.iter().zip(&*scales))
            .for_each(|(x, (&y, scale))| *x = f64::from(y) * size * scale);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use faer::sparse::Triplet;
    use faer::sparse::linalg::cholesky::factorize_symbolic_cholesky;

    /// A chain of springs that is tied at one end. Every tenth is softer by this factor.
    fn chain(unit: f64, softness: f64) -> (Cholesky, SparseColMat<u32, f64>) {
        let spring = |k: u32| unit * (2.0 + noise(k as usize)) * if k % 10 == 5 { softness } else { 1.0 };
        let of_spring = |k: u32| {
            [(k, k, 1.0), (k + 1, k + 1, 1.0), (k + 1, k, -1.0)]
                .map(|(i, j, sign)| Triplet::new(i, j, sign * spring(k)))
        };
        let all = Vec::from_iter((0..49).flat_map(of_spring).chain([Triplet::new(0, 0, unit)]));
        let matrix = SparseColMat::try_new_from_triplets(50, 50, &all).unwrap();
        let symbolic = factorize_symbolic_cholesky(
            matrix.symbolic(),
            Side::Lower,
            Default::default(),
            Default::default(),
        );
        (Cholesky::new(symbolic.unwrap()), matrix)
    }

    #[test]
    fn single_precision_serves_in_any_units_and_is_given_up_where_it_would_not() {
        for unit in [1e-60, 1.0, 1e60] {
            let (mut cholesky, matrix) = chain(unit, 1.0);
            let [mut single, mut exact] = [(); 2].map(|()| vec![1e-100; 50]);
            assert!(cholesky.factorize_single(&matrix));
            cholesky.solve(&mut single);
            assert!(cholesky.factorize(&matrix, true));
            cholesky.solve(&mut exact);
            // The tie carries the whole load.
            assert!((exact[0] * unit / 50e-100 - 1.0).abs() < 1e-10);
            assert!(single != exact && single.iter().zip(exact).all(|(x, y)| (x / y - 1.0).abs() < 1e-3));
        }
        let (mut cholesky, matrix) = chain(1.0, 1e-8);
        assert!(!cholesky.factorize_single(&matrix) && cholesky.factorize(&matrix, true));
    }
}
