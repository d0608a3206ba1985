//! The FFT across the elements of a uniform line, which reduces its operators to one small block for each wavenumber.
//!
//! The nodes with the same local index in every element form a sequence, and each sequence is transformed. A line with
//! the same condition at both ends is extended, evenly or oddly, to a periodic line of twice the length.

use super::symmetry::ZERO;
use crate::kernel::{LINES, Row, vectorized};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// The complex lines in a panel: two real lines are transformed as one complex line.
const PAIRS: usize = LINES / 2;

pub(super) struct ElementFft {
    fft: Arc<dyn Fft<f64>>,
    /// For each term of each sequence, its index in the line and its factor. Shape: `[sequence][term]`.
    terms: Vec<(usize, f64)>,
    /// The entries of the blocks, by ascending wavenumber.
    coefficients: Vec<Coefficient>,
}

/// One entry of a block: a combination of a sequence's cosine and sine coefficients at one wavenumber.
struct Coefficient {
    sequence: usize,
    wavenumber: usize,
    /// The weights of the cosine and the sine.
    weights: [f64; 2],
}

impl ElementFft {
    /// The transform of a periodic line with `side` unknowns per element.
    pub fn periodic(elements: usize, side: usize) -> Option<Self> {
        let terms = (0..side).flat_map(|j| (0..elements).map(move |element| (element * side + j, 1.0)));
        Self::new(elements, terms.collect(), |_, _| None)
    }

    /// The transform of a line that is even about both ends if `sign` is 1, and odd if it is -1. A continuous field
    /// has nodes on the ends.
    pub fn reflected(elements: usize, side: usize, is_continuous: bool, sign: f64) -> Option<Self> {
        // The reflection of index `i` about the far end is `across - i`, and that of local index `j` within an element
        // is `last - j`.
        let (last, end) = (side - usize::from(!is_continuous), elements * side);
        let across = 2 * end - usize::from(!is_continuous);
        let term = |place: usize| match is_continuous && place.is_multiple_of(end) {
            true => (place, 1.0 + sign),
            false if place < end => (place, 1.0),
            false => (across - place, sign),
        };
        let terms =
            (0..=last / 2).flat_map(|j| (0..2 * elements).map(move |element| term(element * side + j)));
        // A sequence that is its own reflection has one real coefficient per wavenumber, of known phase.
        let phase = |j: usize, wavenumber: usize| {
            let centre = if is_continuous && j == 0 { 0.0 } else { (2 * j == last).then_some(0.5)? };
            let (sine, cosine) =
                (std::f64::consts::PI * centre * wavenumber as f64 / elements as f64).sin_cos();
            Some(if sign > 0.0 { [cosine, -sine] } else { [sine, cosine] })
        };
        Self::new(2 * elements, terms.collect(), phase)
    }

    /// Returns `None` if the FFT needs more scratch space than a panel has.
    fn new(
        period: usize,
        terms: Vec<(usize, f64)>,
        phase: impl Fn(usize, usize) -> Option<[f64; 2]>,
    ) -> Option<Self> {
        let mut coefficients = Vec::new();
        for (wavenumber, sequence) in
            (0..=period / 2).flat_map(|k| (0..terms.len() / period).map(move |j| (k, j)))
        {
            let all = phase(sequence, wavenumber).map_or(vec![[1.0, 0.0], [0.0, 1.0]], |only| vec![only]);
            // Wavenumber zero and the Nyquist wavenumber have no sine.
            let counts = |weights: &[f64; 2]| 2 * wavenumber % period > 0 || weights[0].abs() > 0.5;
            coefficients.extend(all.into_iter().filter(counts).map(|weights| Coefficient {
                sequence,
                wavenumber,
                weights,
            }));
        }
        let fft = FftPlanner::new().plan_fft_forward(period);
        (fft.get_inplace_scratch_len() <= coefficients.len() * PAIRS).then_some(Self {
            fft,
            terms,
            coefficients,
        })
    }

    pub fn block_sizes(&self) -> Vec<usize> {
        self.coefficients.chunk_by(|a, b| a.wavenumber == b.wavenumber).map(<[_]>::len).collect()
    }

    pub fn split(&self, panel: &[Row], parts: &mut [Row], work: &mut [Row]) {
        let spectra: &mut [Complex64] = bytemuck::cast_slice_mut(&mut work[..self.terms.len()]);
        gather_sequences(self.fft.len(), &self.terms, panel, spectra);
        self.fft.process_with_scratch(spectra, bytemuck::cast_slice_mut(parts));
        extract_coefficients(self.fft.len(), &self.coefficients, spectra, parts);
    }

    pub fn merge(&self, parts: &mut [Row], panel: &mut [Row], work: &mut [Row]) {
        let spectra: &mut [Complex64] = bytemuck::cast_slice_mut(&mut work[..self.terms.len()]);
        spectra.fill(Complex64::ZERO);
        add_coefficients(self.fft.len(), &self.coefficients, parts, spectra);
        self.fft.process_with_scratch(spectra, bytemuck::cast_slice_mut(parts));
        panel.fill(ZERO);
        scatter_sequences(self.fft.len(), &self.terms, spectra, panel);
    }
}

/// The complex lines of one sequence.
#[inline(always)]
fn lines_of<T>(spectra: &[T], period: usize, sequence: usize) -> [&[T]; PAIRS] {
    std::array::from_fn(|pair| &spectra[(sequence * PAIRS + pair) * period..][..period])
}

/// One term of each complex line, as a row of real values.
#[inline(always)]
fn row_at(lines: [&[Complex64]; PAIRS], term: usize) -> Row {
    bytemuck::cast([lines[0][term], lines[1][term], lines[2][term], lines[3][term]])
}

#[inline(always)]
fn times_i(row: Row) -> Row {
    std::array::from_fn(|l| if l % 2 == 0 { -row[l + 1] } else { row[l - 1] })
}

vectorized! {
    fn gather_sequences(period: usize, terms: &[(usize, f64)], panel: &[Row], spectra: &mut [Complex64]) {
        for (terms, lines) in terms.chunks(period).zip(spectra.chunks_mut(PAIRS * period)) {
            for (m, &(entry, factor)) in terms.iter().enumerate() {
                let pairs: [Complex64; PAIRS] = bytemuck::cast((Eight::load(panel[entry]) * Eight::splat(factor)).store());
                for pair in 0..PAIRS {
                    lines[pair * period + m] = pairs[pair];
                }
            }
        }
    }
}

vectorized! {
    /// The transpose of [`gather_sequences`].
    fn scatter_sequences(period: usize, terms: &[(usize, f64)], spectra: &[Complex64], panel: &mut [Row]) {
        for (sequence, terms) in terms.chunks(period).enumerate() {
            let lines = lines_of(spectra, period, sequence);
            for (m, &(entry, factor)) in terms.iter().enumerate() {
                panel[entry] = Eight::load(row_at(lines, m)).mul_add(Eight::splat(factor), Eight::load(panel[entry])).store();
            }
        }
    }
}

vectorized! {
    fn extract_coefficients(period: usize, coefficients: &[Coefficient], spectra: &[Complex64], parts: &mut [Row]) {
        for (&Coefficient { sequence, wavenumber, weights }, part) in coefficients.iter().zip(parts) {
            let lines = lines_of(spectra, period, sequence);
            let (own, other) = (Eight::load(row_at(lines, wavenumber)), Eight::load(row_at(lines, if wavenumber > 0 { period - wavenumber } else { 0 })));
            let sine = Eight::load(times_i((own - other).store()));
            *part = (own + other).mul_add(Eight::splat(weights[0]), sine * Eight::splat(weights[1])).store();
        }
    }
}

vectorized! {
    /// The transpose of [`extract_coefficients`].
    fn add_coefficients(period: usize, coefficients: &[Coefficient], parts: &[Row], spectra: &mut [Complex64]) {
        for (&Coefficient { sequence, wavenumber, weights }, &part) in coefficients.iter().zip(parts) {
            let (cosine, sine) = (Eight::load(part) * Eight::splat(weights[0]), Eight::load(times_i(part)) * Eight::splat(weights[1]));
            let lines = &mut spectra[sequence * PAIRS * period..][..PAIRS * period];
            for (term, sum) in [(wavenumber, cosine + sine), (if wavenumber > 0 { period - wavenumber } else { 0 }, cosine - sine)] {
                let pairs: [Complex64; PAIRS] = bytemuck::cast(sum.store());
                for pair in 0..PAIRS {
                    lines[pair * period + term] += pairs[pair];
                }
            }
        }
    }
}
