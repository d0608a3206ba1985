//! The transform to the generalised eigenvectors of two 1D operators, computed in the blocks that the line's symmetry
//! gives.

use super::line::eigenpairs;
use super::symmetry::{Symmetry, ZERO};
use crate::Result;
use crate::kernel::{BlockDiagonal, Row};
use ndarray::Array2;

/// The eigenvectors `V` of a pair `(A, B)`, with `Vᵀ A V` diagonal and `Vᵀ B V = I`.
pub(super) struct Eigenbasis {
    symmetry: Symmetry,
    vectors: BlockDiagonal,
    transposed: BlockDiagonal,
    /// One eigenvalue for each entry of the line. Entries past the last mode hold zeros, and get the eigenvalue 1.
    pub eigenvalues: Vec<f64>,
}

impl Eigenbasis {
    pub fn new(
        length: usize,
        symmetry: Symmetry,
        a: impl Fn(&[f64]) -> Vec<f64>,
        b: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<Self> {
        let sizes = symmetry.block_sizes();
        let starts: Vec<usize> =
            sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size))).collect();
        // The blocks do not couple, so one product gives a column of each.
        let blocks_of = |operator: &dyn Fn(&[f64]) -> Vec<f64>| {
            let mut blocks: Vec<Array2<f64>> =
                sizes.iter().map(|&size| Array2::zeros((size, size))).collect();
            let [mut panel, mut parts, mut work] = [1, 1, 2].map(|count| vec![ZERO; count * length]);
            for j in 0..sizes.iter().copied().max().unwrap_or(0) {
                parts.fill(ZERO);
                starts
                    .iter()
                    .zip(&sizes)
                    .filter(|&(_, &size)| j < size)
                    .for_each(|(start, _)| parts[start + j][0] = 1.0);
                symmetry.merge(&mut parts, &mut panel, &mut work);
                let image = operator(&panel.iter().map(|row| row[0]).collect::<Vec<_>>());
                panel.iter_mut().zip(image).for_each(|(row, value)| row[0] = value);
                symmetry.split(&panel, &mut parts, &mut work);
                for (block, &start) in blocks.iter_mut().zip(&starts).filter(|(block, _)| j < block.ncols()) {
                    block
                        .column_mut(j)
                        .iter_mut()
                        .zip(&parts[start..])
                        .for_each(|(entry, row)| *entry = row[0]);
                }
            }
            blocks
        };
        let (mut vectors, mut transposed, mut eigenvalues) =
            (BlockDiagonal::default(), BlockDiagonal::default(), Vec::new());
        for (a, b) in blocks_of(&a).iter().zip(blocks_of(&b)) {
            let (values, block) = eigenpairs(a.view(), b.view())?;
            eigenvalues.extend(values);
            vectors.push(block.view());
            transposed.push(block.t());
        }
        eigenvalues.resize(length, 1.0);
        Ok(Self { symmetry, vectors, transposed, eigenvalues })
    }

    /// The cost of a transform, in multiply-adds per entry. An FFT counts as 40.
    pub fn multiply_adds(&self) -> f64 {
        let of_blocks = self.vectors.entries() as f64 / self.eigenvalues.len() as f64;
        of_blocks + if matches!(self.symmetry, Symmetry::Fft(_)) { 40.0 } else { 0.0 }
    }

    /// `Vᵀ line`
    pub fn coefficients(&self, line: &[f64]) -> Vec<f64> {
        let mut panel = Vec::from_iter(line.iter().map(|&value| [value; _]));
        self.analyze(&mut panel, &mut vec![ZERO; line.len()], &mut vec![ZERO; 2 * line.len()]);
        panel.iter().map(|row| row[0]).collect()
    }

    /// `panel = Vᵀ panel`
    pub fn analyze(&self, panel: &mut [Row], parts: &mut [Row], work: &mut [Row]) {
        self.symmetry.split(panel, parts, work);
        self.transposed.apply(parts, panel);
        panel[self.transposed.size()..].fill(ZERO);
    }

    /// `panel = V panel`
    pub fn synthesize(&self, panel: &mut [Row], parts: &mut [Row], work: &mut [Row]) {
        self.vectors.apply(panel, parts);
        self.symmetry.merge(parts, panel, work);
    }
}
