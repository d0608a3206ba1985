//! The 1D factors of the operators on a row of elements, and their generalised eigenproblems.

use crate::basis::derivative;
use crate::operator::Geometry;
use crate::{Error, Result};
use faer::{Mat, Side};
use ndarray::{Array1, Array2, ArrayView2, s};

/// A 1D mesh: a row of elements.
pub(crate) struct Line<'a> {
    geometry: &'a Geometry,
    /// Half of each element's length, which is the Jacobian of its map.
    half_lengths: Vec<f64>,
    /// The diagonal mass matrix `M₁` at the velocity nodes.
    pub mass: Vec<f64>,
}

impl<'a> Line<'a> {
    pub fn new(geometry: &'a Geometry, lengths: impl Iterator<Item = f64>, periodic: bool) -> Self {
        let (degree, half_lengths) =
            (geometry.space.degree, lengths.map(|length| 0.5 * length).collect::<Vec<_>>());
        let mut mass = vec![0.0; half_lengths.len() * degree + usize::from(!periodic)];
        let nodes = mass.len();
        for (element, half) in half_lengths.iter().enumerate() {
            for (i, weight) in geometry.space.lobatto.weights.iter().enumerate() {
                mass[(element * degree + i) % nodes] += half * weight;
            }
        }
        Self { geometry, half_lengths, mass }
    }

    /// `Bᵀ`, where `B` applies `matrix` times `scale(half)` to each element's velocity nodes.
    fn assemble(&self, matrix: &Array2<f64>, scale: fn(f64) -> f64, values: &[f64]) -> Vec<f64> {
        let mut output = vec![0.0; self.mass.len()];
        for (element, values) in values.chunks(matrix.nrows()).enumerate() {
            for (i, value) in matrix.t().dot(&ndarray::aview1(values)).into_iter().enumerate() {
                output[(element * self.geometry.space.degree + i) % self.mass.len()] +=
                    scale(self.half_lengths[element]) * value;
            }
        }
        output
    }

    /// `B`, the transpose of [`Self::assemble`].
    fn restrict(&self, matrix: &Array2<f64>, scale: fn(f64) -> f64, nodal: &[f64]) -> Vec<f64> {
        let degree = self.geometry.space.degree;
        let local = |(element, &half): (usize, &f64)| {
            matrix.dot(&Array1::from_shape_fn(degree + 1, |i| {
                scale(half) * nodal[(element * degree + i) % nodal.len()]
            }))
        };
        self.half_lengths.iter().enumerate().flat_map(local).collect()
    }

    /// The action of the 1D stiffness matrix.
    pub fn stiffness(&self) -> impl Fn(&[f64]) -> Vec<f64> {
        let rule = &self.geometry.space.lobatto;
        let mut factor = derivative(&rule.nodes, &rule.nodes);
        factor.rows_mut().into_iter().zip(&rule.weights).for_each(|(mut row, weight)| row *= weight.sqrt());
        let scale = |half: f64| half.sqrt().recip();
        move |u| self.assemble(&factor, scale, &self.restrict(&factor, scale, u))
    }

    /// The vector `u` for which removing the Dirichlet condition at one end adds `u uᵀ` to the `R` of
    /// [`Self::pressure_factor`].
    pub fn end_term(&self, end: usize) -> Vec<f64> {
        let (mut nodal, node) = (vec![0.0; self.mass.len()], end * (self.mass.len() - 1));
        nodal[node] = self.mass[node].sqrt().recip();
        self.restrict(self.geometry.divergence_factors().0, |half| half, &nodal)
    }

    /// The action of a 1D factor of the pressure operator: `S = D₁ M₁⁻¹ D₁ᵀ` if `along`, else `R = I₁ M₁⁻¹ I₁ᵀ`. `D₁`
    /// and `I₁` are the weak derivative and interpolation from velocity to pressure nodes. `M₁⁻¹` is zero on the
    /// `fixed` (Dirichlet) ends.
    pub fn pressure_factor(&self, along: bool, fixed: [bool; 2]) -> impl Fn(&[f64]) -> Vec<f64> {
        let (value, gradient) = self.geometry.divergence_factors();
        let (matrix, scale): (_, fn(f64) -> f64) =
            if along { (gradient, |_| 1.0) } else { (value, |half| half) };
        move |p| {
            let mut nodal = self.assemble(matrix, scale, p);
            nodal.iter_mut().zip(&self.mass).for_each(|(value, mass)| *value /= mass);
            for (end, _) in [0, nodal.len() - 1].into_iter().zip(fixed).filter(|&(_, fixed)| fixed) {
                nodal[end] = 0.0;
            }
            self.restrict(matrix, scale, &nodal)
        }
    }
}

/// Solves `A v = λ B v`. Returns the ascending eigenvalues, and the columns `V` with `Vᵀ B V = I`.
pub(crate) fn eigenpairs(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Result<(Vec<f64>, Array2<f64>)> {
    let failed =
        || Error::Mesh("the elements differ too much in size for fast diagonalisation: use jacobi".into());
    let n = a.nrows();
    let dense = |matrix: ArrayView2<f64>| Mat::from_fn(n, n, |i, j| matrix[[i, j]]);
    let cholesky = dense(b).llt(Side::Lower).map_err(|_| failed())?;
    let mut reduced = dense(a);
    cholesky.L().solve_lower_triangular_in_place(&mut reduced);
    cholesky.L().solve_lower_triangular_in_place(reduced.as_mut().transpose_mut());
    let pairs = reduced.self_adjoint_eigen(Side::Lower).map_err(|_| failed())?;
    let mut vectors = pairs.U().to_owned();
    cholesky.L().transpose().solve_upper_triangular_in_place(&mut vectors);
    Ok(((0..n).map(|k| pairs.S()[k]).collect(), Array2::from_shape_fn((n, n), |(i, j)| vectors[(i, j)])))
}

/// The principal submatrix `window` of a linear map on vectors of length `len`.
pub(crate) fn submatrix(
    map: impl Fn(&[f64]) -> Vec<f64>,
    len: usize,
    window: std::ops::Range<usize>,
) -> Array2<f64> {
    let mut matrix = Array2::zeros((window.len(), window.len()));
    for (j, mut column) in window.clone().zip(matrix.columns_mut()) {
        let unit: Vec<f64> = (0..len).map(|i| f64::from(i == j)).collect();
        column.assign(&Array1::from(map(&unit)).slice(s![window.clone()]));
    }
    matrix
}
