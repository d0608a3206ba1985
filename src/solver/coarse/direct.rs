//! The coarse problem by a sparse Cholesky factor. Every rank holds and solves all of it.

use super::cells::Cells;
use super::cholesky::Cholesky;
use super::element::{Element, elements, pairs};
use super::{Method, Problem};
use crate::mesh::Mesh;
use crate::space::Space;
use crate::{Error, Result};
use faer::Side;
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMat, Triplet};

/// A factor of more entries leaves the cache, and is tried in single precision.
const LARGE: usize = 2_000_000;

pub(super) struct Direct {
    /// The unknown at each corner of this rank's cells.
    own: Vec<Option<u32>>,
    cholesky: Cholesky,
    /// Dropped after the first factorisation, unless the coefficients can change.
    assembly: Option<Assembly>,
    varies: bool,
}

/// The lower triangle of the matrix, with what each cell of the mesh adds to it.
struct Assembly {
    matrix: SparseColMat<u32, f64>,
    /// Each cell's element, and its matrices.
    elements: Vec<(usize, Element)>,
    /// Each term's cell and corners, and its place among the matrix's values.
    terms: Vec<(u32, [u8; 2], u32)>,
}

fn singular() -> Error {
    Error::Mesh("the coarse problem of the Schwarz preconditioner is singular: use jacobi".into())
}

impl Direct {
    pub fn new(space: &Space, problem @ Problem { cells, varies, .. }: Problem) -> Result<Self> {
        let (mesh, corners) = (&space.mesh, 1 << space.dim);
        let (unknowns, count) = (&cells.unknowns, cells.count);
        let lower = || {
            let all =
                unknowns.chunks(corners).zip(0..).flat_map(|(own, e)| pairs(own).map(move |pair| (e, pair)));
            all.filter(|(_, (_, [row, column]))| row >= column)
        };
        let entries = Vec::from_iter(lower().map(|(_, (_, [row, column]))| Triplet::new(row, column, 0.0)));
        let matrix = SparseColMat::try_new_from_triplets(count, count, &entries).map_err(|_| singular())?;
        drop(entries);
        let place = |[row, column]: [u32; 2]| {
            let own = matrix.symbolic().col_range(column as usize);
            (own.start + matrix.symbolic().row_idx()[own].partition_point(|&other| other < row)) as u32
        };
        let terms = lower()
            .map(|(e, (corners, entry))| (e, corners.map(|corner| corner as u8), place(entry)))
            .collect();

        let [order, inverse] = dissection(mesh, cells);
        let orderings = [
            SymmetricOrdering::Amd,
            SymmetricOrdering::Custom(PermRef::new_checked(&order, &inverse, count)),
        ];
        let analyze = |ordering| {
            factorize_symbolic_cholesky(matrix.symbolic(), Side::Lower, ordering, Default::default()).ok()
        };
        let symbolic = orderings
            .into_iter()
            .filter_map(analyze)
            .min_by_key(SymbolicCholesky::len_val)
            .ok_or_else(singular)?;
        let matrices = elements(space, problem, &Vec::from_iter(0..cells.list.len()));
        let elements = cells.list.iter().map(|cell| cell.element).zip(matrices).collect();
        Ok(Self {
            own: cells
                .own(space)
                .flat_map(|(_, cell)| &unknowns[cell * corners..][..corners])
                .copied()
                .collect(),
            cholesky: Cholesky::new(symbolic),
            assembly: Some(Assembly { matrix, elements, terms }),
            varies,
        })
    }
}

impl Method for Direct {
    fn unknowns(&self) -> &[Option<u32>] {
        &self.own
    }

    fn stored_unknowns(&self) -> usize {
        self.cholesky.rows()
    }

    fn owned_rows(&self) -> usize {
        self.cholesky.rows()
    }

    fn factorize(&mut self, space: &Space, weights: Option<&[f64]>, shift: f64) -> Result<()> {
        let Assembly { matrix, elements, terms } =
            self.assembly.as_mut().expect("its coefficients may change");
        let mut all = vec![f64::from(weights.is_none()); space.mesh.element_count()];
        if let Some(weights) = weights {
            space.elements.iter().zip(weights).for_each(|(&element, &weight)| all[element] = weight);
            space.sum_all(&mut all);
        }
        let values = matrix.val_mut();
        values.fill(0.0);
        for &(cell, corners, place) in &*terms {
            let (element, matrices) = &elements[cell as usize];
            values[place as usize] += matrices.entry(corners.map(usize::from), all[*element], shift);
        }
        let tries_single = !self.varies && self.cholesky.len() > LARGE;
        if !(tries_single && self.cholesky.factorize_single(matrix)
            || self.cholesky.factorize(matrix, !self.varies))
        {
            return Err(singular());
        }
        self.assembly.take_if(|_| !self.varies);
        Ok(())
    }

    fn solve(&mut self, space: &Space, values: &mut [f64]) {
        space.sum_all(values);
        self.cholesky.solve(values);
    }
}

/// The nested dissection ordering, and its inverse. The elements are bisected recursively, and the unknowns on each separator
/// come after both halves. On a large 3D mesh it leaves a far smaller factor than minimum degree.
fn dissection(mesh: &Mesh, cells: &Cells) -> [Vec<u32>; 2] {
    let (count, mut turns) = (cells.count, vec![0; mesh.element_count()]);
    mesh.compact_order(1).into_iter().enumerate().for_each(|(turn, element)| turns[element] = turn);
    let mut spans = vec![[usize::MAX, 0]; count];
    for (cell, unknowns) in cells.list.iter().zip(cells.unknowns.chunks(1 << mesh.dim())) {
        for &unknown in unknowns.iter().flatten() {
            let ([first, last], turn) = (spans[unknown as usize], turns[cell.element]);
            spans[unknown as usize] = [first.min(turn), last.max(turn)];
        }
    }
    // The end and the length of the smallest part that has all of an unknown's elements.
    let part = |[first, last]: [usize; 2]| {
        let (mut start, mut end) = (0, mesh.element_count());
        loop {
            match start + (end - start) / 2 {
                middle if end - start > 1 && last < middle => end = middle,
                middle if end - start > 1 && first >= middle => start = middle,
                _ => return (end, end - start),
            }
        }
    };
    let (mut order, mut inverse) = (Vec::from_iter(0..count as u32), vec![0; count]);
    order.sort_by_cached_key(|&unknown| part(spans[unknown as usize]));
    order.iter().zip(0..).for_each(|(&unknown, place)| inverse[unknown as usize] = place);
    [order, inverse]
}
