//! The transform to the eigenvectors of a 1D operator pair, split by the line's symmetry.
//!
//! A mirror-symmetric line splits into an even and an odd block. A uniform periodic line splits, by an
//! FFT across its elements, into one small block for each wave number.

use super::line::eigenpairs;
use crate::Result;
use crate::kernel::{BlockDiagonal, LINES, Row, vectorized};
use ndarray::Array2;
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

const ZERO: Row = [0.0; LINES];

/// A change of basis that makes both operators block-diagonal.
pub(super) enum Symmetry {
    /// The sums of the pairs and the single entries form one block, and the pairs' differences another.
    /// Entries in neither list are fixed at zero.
    Mirror { pairs: Vec<(usize, usize)>, singles: Vec<usize> },
    /// The cosine and sine coefficients of each wave number form a block.
    Fourier { fft: Arc<dyn Fft<f64>> },
}

impl Symmetry {
    /// For the `free` entries, where `mirror` gives the image of each.
    pub fn mirror(free: std::ops::Range<usize>, mirror: impl Fn(usize) -> usize) -> Self {
        let pairs = free.clone().map(|i| (i, mirror(i))).filter(|(i, image)| i < image).collect();
        Self::Mirror { pairs, singles: free.filter(|&i| mirror(i) == i).collect() }
    }

    /// For a uniform periodic line, unless the FFT needs more scratch than a panel has.
    pub fn fourier(elements: usize, length: usize) -> Option<Self> {
        let fft = FftPlanner::new().plan_fft_forward(elements);
        (fft.get_inplace_scratch_len() <= length * LINES / 2).then_some(Self::Fourier { fft })
    }

    fn block_sizes(&self, length: usize) -> Vec<usize> {
        match self {
            Self::Mirror { pairs, singles } => {
                [pairs.len() + singles.len(), pairs.len()].into_iter().filter(|&n| n > 0).collect()
            }
            Self::Fourier { fft } => (0..=fft.len() / 2)
                .map(|k| length / fft.len() * if 2 * k % fft.len() == 0 { 1 } else { 2 })
                .collect(),
        }
    }

    /// From the nodes in `panel` to the blocks in `parts`.
    fn split(&self, panel: &[Row], parts: &mut [Row], spare: &mut [Row]) {
        match self {
            Self::Mirror { pairs, singles } => fold(pairs, singles, panel, parts),
            Self::Fourier { fft } => {
                let [parts, spectra]: [&mut [Complex64]; 2] = [parts, spare].map(bytemuck::cast_slice_mut);
                let panel: &[Complex64] = bytemuck::cast_slice(panel);
                // Two real lines travel as one complex line.
                let (n, width) = (fft.len(), panel.len() / fft.len());
                for (s, sequence) in spectra.chunks_exact_mut(n).enumerate() {
                    sequence
                        .iter_mut()
                        .zip(panel.chunks_exact(width))
                        .for_each(|(z, element)| *z = element[s]);
                }
                fft.process_with_scratch(spectra, parts);
                for (k, block) in wave_blocks(parts, width) {
                    let (cosines, sines) = block.split_at_mut(width);
                    if sines.is_empty() {
                        cosines
                            .iter_mut()
                            .zip(spectra.chunks_exact(n))
                            .for_each(|(cosine, z)| *cosine = z[k]);
                    }
                    for ((cosine, sine), z) in cosines.iter_mut().zip(sines).zip(spectra.chunks_exact(n)) {
                        (*cosine, *sine) = (z[k] + z[n - k], times_i(z[k] - z[n - k]));
                    }
                }
            }
        }
    }

    /// The transpose of [`Self::split`]. It overwrites `parts`.
    fn merge(&self, parts: &mut [Row], panel: &mut [Row], spare: &mut [Row]) {
        match self {
            Self::Mirror { pairs, singles } => unfold(pairs, singles, parts, panel),
            Self::Fourier { fft } => {
                let [panel, parts, spectra]: [&mut [Complex64]; 3] =
                    [panel, parts, spare].map(bytemuck::cast_slice_mut);
                let (n, width) = (fft.len(), panel.len() / fft.len());
                for (k, block) in wave_blocks(parts, width) {
                    let (cosines, sines) = block.split_at(width);
                    if sines.is_empty() {
                        cosines
                            .iter()
                            .zip(spectra.chunks_exact_mut(n))
                            .for_each(|(&cosine, z)| z[k] = cosine);
                    }
                    for ((cosine, &sine), z) in cosines.iter().zip(sines).zip(spectra.chunks_exact_mut(n)) {
                        (z[k], z[n - k]) = (cosine + times_i(sine), cosine - times_i(sine));
                    }
                }
                fft.process_with_scratch(spectra, parts);
                for (e, element) in panel.chunks_exact_mut(width).enumerate() {
                    element
                        .iter_mut()
                        .zip(spectra.chunks_exact(n))
                        .for_each(|(z, sequence)| *z = sequence[e]);
                }
            }
        }
    }
}

/// Each wave number with its cosine coefficients and, but for the first and the highest, its sines.
fn wave_blocks(parts: &mut [Complex64], width: usize) -> impl Iterator<Item = (usize, &mut [Complex64])> {
    let (mean, waves) = parts.split_at_mut(width);
    std::iter::once(mean).chain(waves.chunks_mut(2 * width)).enumerate()
}

fn times_i(z: Complex64) -> Complex64 {
    Complex64::new(-z.im, z.re)
}

vectorized! {
    fn fold(pairs: &[(usize, usize)], singles: &[usize], panel: &[Row], parts: &mut [Row]) {
        let (even, odd) = parts.split_at_mut(pairs.len() + singles.len());
        for ((&(i, j), even), odd) in pairs.iter().zip(&mut *even).zip(odd) {
            let (near, far) = (Eight::load(panel[i]), Eight::load(panel[j]));
            (*even, *odd) = ((near + far).store(), (near - far).store());
        }
        singles.iter().zip(&mut even[pairs.len()..]).for_each(|(&i, even)| *even = panel[i]);
    }
}

vectorized! {
    fn unfold(pairs: &[(usize, usize)], singles: &[usize], parts: &[Row], panel: &mut [Row]) {
        // Only the ends can be fixed.
        (panel[0], panel[panel.len() - 1]) = (ZERO, ZERO);
        let (even, odd) = parts.split_at(pairs.len() + singles.len());
        for ((&(i, j), even), odd) in pairs.iter().zip(even).zip(odd) {
            let (even, odd) = (Eight::load(*even), Eight::load(*odd));
            (panel[i], panel[j]) = ((even + odd).store(), (even - odd).store());
        }
        singles.iter().zip(&even[pairs.len()..]).for_each(|(&i, even)| panel[i] = *even);
    }
}

/// The eigenvectors `V` of a pair `(A, B)`, with `Vᵀ A V` diagonal and `Vᵀ B V = I`.
pub(super) struct Modes {
    symmetry: Symmetry,
    vectors: BlockDiagonal,
    transposed: BlockDiagonal,
    /// One for each entry of the line. Entries past the last mode hold zeros, and get the eigenvalue 1.
    pub eigenvalues: Vec<f64>,
}

impl Modes {
    pub fn new(
        length: usize,
        symmetry: Symmetry,
        a: impl Fn(&[f64]) -> Vec<f64>,
        b: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<Self> {
        let sizes = symmetry.block_sizes(length);
        let starts: Vec<usize> =
            sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size))).collect();
        // The blocks do not couple, so one product gives a column of each.
        let blocks_of = |operator: &dyn Fn(&[f64]) -> Vec<f64>| {
            let mut blocks: Vec<Array2<f64>> =
                sizes.iter().map(|&size| Array2::zeros((size, size))).collect();
            let [mut panel, mut parts, mut spare] = [(); 3].map(|()| vec![ZERO; length]);
            for j in 0..sizes.iter().copied().max().unwrap_or(0) {
                parts.fill(ZERO);
                starts
                    .iter()
                    .zip(&sizes)
                    .filter(|&(_, &size)| j < size)
                    .for_each(|(start, _)| parts[start + j][0] = 1.0);
                symmetry.merge(&mut parts, &mut panel, &mut spare);
                let image = operator(&panel.iter().map(|row| row[0]).collect::<Vec<_>>());
                panel.iter_mut().zip(image).for_each(|(row, value)| row[0] = value);
                symmetry.split(&panel, &mut parts, &mut spare);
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

    /// What a transform costs, in multiply-adds for each entry. An FFT costs as much as about 25.
    pub fn multiply_adds(&self) -> f64 {
        let of_blocks = self.vectors.entries() as f64 / self.eigenvalues.len() as f64;
        of_blocks + if matches!(self.symmetry, Symmetry::Fourier { .. }) { 25.0 } else { 0.0 }
    }

    /// `panel = Vᵀ panel`
    pub fn analyze(&self, panel: &mut [Row], parts: &mut [Row], spare: &mut [Row]) {
        self.symmetry.split(panel, parts, spare);
        self.transposed.apply(parts, panel);
        panel[self.transposed.size()..].fill(ZERO);
    }

    /// `panel = V panel`
    pub fn synthesize(&self, panel: &mut [Row], parts: &mut [Row], spare: &mut [Row]) {
        self.vectors.apply(panel, parts);
        self.symmetry.merge(parts, panel, spare);
    }
}
