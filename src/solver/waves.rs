//! The FFT across the elements of a uniform line, which leaves one small block for each wave number.
//!
//! The nodes at one place in every element form a sequence. A line with two like ends is half of a periodic one, on which it
//! is even or odd.

use super::symmetry::ZERO;
use crate::kernel::{LINES, Row, vectorized};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Two real lines travel as one complex line.
const PAIRS: usize = LINES / 2;

pub(super) struct Waves {
    fft: Arc<dyn Fft<f64>>,
    /// The entry of the line that each term of each sequence is, and its factor. Shape: [sequence][term].
    terms: Vec<(usize, f64)>,
    /// By ascending wave number.
    coefficients: Vec<Coefficient>,
}

/// What one entry of a block takes from the spectrum of a sequence.
struct Coefficient {
    sequence: usize,
    wave: usize,
    /// The weights of the cosine and the sine.
    weights: [f64; 2],
}

impl Waves {
    /// For a periodic line with `side` entries of its own in each element.
    pub fn periodic(elements: usize, side: usize) -> Option<Self> {
        let terms = (0..side).flat_map(|j| (0..elements).map(move |element| (element * side + j, 1.0)));
        Self::new(elements, terms.collect(), |_, _| None)
    }

    /// For a line that is even about both ends if `sign` is 1, and odd if it is -1. A continuous one has entries on its ends.
    pub fn reflected(elements: usize, side: usize, is_continuous: bool, sign: f64) -> Option<Self> {
        // An entry's image about the far end is `across` less its place. The image of place `j` in an element is `last - j`.
        let (last, end) = (side - usize::from(!is_continuous), elements * side);
        let across = 2 * end - usize::from(!is_continuous);
        let term = |place: usize| match is_continuous && place.is_multiple_of(end) {
            true => (place, 1.0 + sign),
            false if place < end => (place, 1.0),
            false => (across - place, sign),
        };
        let terms =
            (0..=last / 2).flat_map(|j| (0..2 * elements).map(move |element| term(element * side + j)));
        // A sequence that is its own image has only one phase.
        let phase = |j: usize, wave: usize| {
            let centre = if is_continuous && j == 0 { 0.0 } else { (2 * j == last).then_some(0.5)? };
            let (sine, cosine) = (std::f64::consts::PI * centre * wave as f64 / elements as f64).sin_cos();
            Some(if sign > 0.0 { [cosine, -sine] } else { [sine, cosine] })
        };
        Self::new(2 * elements, terms.collect(), phase)
    }

    /// It gives up if the FFT needs more scratch than a panel has.
    fn new(
        period: usize,
        terms: Vec<(usize, f64)>,
        phase: impl Fn(usize, usize) -> Option<[f64; 2]>,
    ) -> Option<Self> {
        let mut coefficients = Vec::new();
        for (wave, sequence) in (0..=period / 2).flat_map(|k| (0..terms.len() / period).map(move |j| (k, j)))
        {
            let all = phase(sequence, wave).map_or(vec![[1.0, 0.0], [0.0, 1.0]], |only| vec![only]);
            // The first and the highest wave have no sine.
            let counts = |weights: &[f64; 2]| 2 * wave % period > 0 || weights[0].abs() > 0.5;
            coefficients.extend(all.into_iter().filter(counts).map(|weights| Coefficient {
                sequence,
                wave,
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
        self.coefficients.chunk_by(|a, b| a.wave == b.wave).map(<[_]>::len).collect()
    }

    pub fn split(&self, panel: &[Row], parts: &mut [Row], spare: &mut [Row]) {
        let spectra: &mut [Complex64] = bytemuck::cast_slice_mut(&mut spare[..self.terms.len()]);
        line_up(self.fft.len(), &self.terms, panel, spectra);
        self.fft.process_with_scratch(spectra, bytemuck::cast_slice_mut(parts));
        pick(self.fft.len(), &self.coefficients, spectra, parts);
    }

    pub fn merge(&self, parts: &mut [Row], panel: &mut [Row], spare: &mut [Row]) {
        let spectra: &mut [Complex64] = bytemuck::cast_slice_mut(&mut spare[..self.terms.len()]);
        spectra.fill(Complex64::ZERO);
        add_waves(self.fft.len(), &self.coefficients, parts, spectra);
        self.fft.process_with_scratch(spectra, bytemuck::cast_slice_mut(parts));
        panel.fill(ZERO);
        add_terms(self.fft.len(), &self.terms, spectra, panel);
    }
}

/// The complex lines of one sequence.
#[inline(always)]
fn lines_of<T>(spectra: &[T], period: usize, sequence: usize) -> [&[T]; PAIRS] {
    std::array::from_fn(|pair| &spectra[(sequence * PAIRS + pair) * period..][..period])
}

/// One term of each of those.
#[inline(always)]
fn row_at(lines: [&[Complex64]; PAIRS], term: usize) -> Row {
    bytemuck::cast([lines[0][term], lines[1][term], lines[2][term], lines[3][term]])
}

#[inline(always)]
fn times_i(row: Row) -> Row {
    std::array::from_fn(|l| if l % 2 == 0 { -row[l + 1] } else { row[l - 1] })
}

vectorized! {
    fn line_up(period: usize, terms: &[(usize, f64)], panel: &[Row], spectra: &mut [Complex64]) {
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
    /// The transpose of [`line_up`].
    fn add_terms(period: usize, terms: &[(usize, f64)], spectra: &[Complex64], panel: &mut [Row]) {
        for (sequence, terms) in terms.chunks(period).enumerate() {
            let lines = lines_of(spectra, period, sequence);
            for (m, &(entry, factor)) in terms.iter().enumerate() {
                panel[entry] = Eight::load(row_at(lines, m)).mul_add(Eight::splat(factor), Eight::load(panel[entry])).store();
            }
        }
    }
}

vectorized! {
    fn pick(period: usize, coefficients: &[Coefficient], spectra: &[Complex64], parts: &mut [Row]) {
        for (&Coefficient { sequence, wave, weights }, part) in coefficients.iter().zip(parts) {
            let lines = lines_of(spectra, period, sequence);
            let (own, other) = (Eight::load(row_at(lines, wave)), Eight::load(row_at(lines, if wave > 0 { period - wave } else { 0 })));
            let sine = Eight::load(times_i((own - other).store()));
            *part = (own + other).mul_add(Eight::splat(weights[0]), sine * Eight::splat(weights[1])).store();
        }
    }
}

vectorized! {
    /// The transpose of [`pick`].
    fn add_waves(period: usize, coefficients: &[Coefficient], parts: &[Row], spectra: &mut [Complex64]) {
        for (&Coefficient { sequence, wave, weights }, &part) in coefficients.iter().zip(parts) {
            let (cosine, sine) = (Eight::load(part) * Eight::splat(weights[0]), Eight::load(times_i(part)) * Eight::splat(weights[1]));
            let lines = &mut spectra[sequence * PAIRS * period..][..PAIRS * period];
            for (term, sum) in [(wave, cosine + sine), (if wave > 0 { period - wave } else { 0 }, cosine - sine)] {
                let pairs: [Complex64; PAIRS] = bytemuck::cast(sum.store());
                for pair in 0..PAIRS {
                    lines[pair * period + term] += pairs[pair];
                }
            }
        }
    }
}
