//! Changes of basis that make the operators of a line block-diagonal.

use super::fft::ElementFft;
use crate::kernel::{LINES, Row, vectorized};

pub(super) const ZERO: Row = [0.0; LINES];

pub(super) enum Symmetry {
    /// The even-odd decomposition. The sums of mirror `pairs` and the `singles`, which are their own images, form the
    /// even block, and the pairs' differences the odd block. Entries in neither list are Dirichlet nodes, held at
    /// zero.
    Mirror { pairs: Vec<(usize, usize)>, singles: Vec<usize> },
    /// A periodic line that is invariant under both a reflection and a shift by half its length. Each of the four
    /// combinations of parities has a block.
    Quarters { orbits: Vec<Orbit>, sizes: [usize; 4] },
    /// A uniform line, with one block for each wavenumber.
    Fft(ElementFft),
}

/// The orbit of an entry: itself, its reflection, its shift, and its shifted reflection. These may coincide in pairs.
pub(super) struct Orbit {
    entries: [usize; 4],
    /// The index of the orbit's signed sum in each block. A sum that cancels has the index `usize::MAX`.
    places: [usize; 4],
    /// The reciprocal of the multiplicity of each entry in `entries`.
    weight: f64,
}

impl Symmetry {
    /// The even-odd decomposition of the `free` entries, where `mirror` gives the image of each.
    pub fn mirror(free: std::ops::Range<usize>, mirror: impl Fn(usize) -> usize) -> Self {
        let pairs = free.clone().map(|i| (i, mirror(i))).filter(|(i, image)| i < image).collect();
        Self::Mirror { pairs, singles: free.filter(|&i| mirror(i) == i).collect() }
    }

    pub fn quarters(length: usize, mirror: impl Fn(usize) -> usize) -> Self {
        let shift = |i: usize| (i + length / 2) % length;
        let images = (0..length).map(|i| [i, mirror(i), shift(i), shift(mirror(i))]);
        let orbit = |entries: [usize; 4]| {
            let repeats = entries.iter().filter(|&&entry| entry == entries[0]).count();
            Orbit { entries, places: [usize::MAX; 4], weight: (repeats as f64).recip() }
        };
        let mut orbits = Vec::from_iter(images.filter(|own| own.iter().all(|&i| i >= own[0])).map(orbit));
        let mut sizes = [0; 4];
        for block in 0..4 {
            for Orbit { entries, places, .. } in &mut orbits {
                // Image `k` has a minus in this block if they share an odd number of bits.
                if (0..4usize).all(|k| entries[k] != entries[0] || (k & block).count_ones() % 2 == 0) {
                    places[block] = sizes.iter().sum();
                    sizes[block] += 1;
                }
            }
        }
        Self::Quarters { orbits, sizes }
    }

    pub fn block_sizes(&self) -> Vec<usize> {
        let sizes = match self {
            Self::Mirror { pairs, singles } => vec![pairs.len() + singles.len(), pairs.len()],
            Self::Quarters { sizes, .. } => sizes.to_vec(),
            Self::Fft(fft) => fft.block_sizes(),
        };
        sizes.into_iter().filter(|&size| size > 0).collect()
    }

    /// Transforms the nodal values in `panel` to the blocks in `parts`. `work` is twice as long as either.
    pub fn split(&self, panel: &[Row], parts: &mut [Row], work: &mut [Row]) {
        match self {
            Self::Mirror { pairs, singles } => fold(pairs, singles, panel, parts),
            Self::Quarters { orbits, .. } => quarter::<true>(orbits, panel, parts),
            Self::Fft(fft) => fft.split(panel, parts, work),
        }
    }

    /// The transpose of [`Self::split`]. It overwrites `parts`.
    pub fn merge(&self, parts: &mut [Row], panel: &mut [Row], work: &mut [Row]) {
        match self {
            Self::Mirror { pairs, singles } => unfold(pairs, singles, parts, panel),
            Self::Quarters { orbits, .. } => quarter::<false>(orbits, parts, panel),
            Self::Fft(fft) => fft.merge(parts, panel, work),
        }
    }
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
        // Only the two ends can be Dirichlet nodes.
        (panel[0], panel[panel.len() - 1]) = (ZERO, ZERO);
        let (even, odd) = parts.split_at(pairs.len() + singles.len());
        for ((&(i, j), even), odd) in pairs.iter().zip(even).zip(odd) {
            let (even, odd) = (Eight::load(*even), Eight::load(*odd));
            (panel[i], panel[j]) = ((even + odd).store(), (even - odd).store());
        }
        singles.iter().zip(&even[pairs.len()..]).for_each(|(&i, even)| panel[i] = *even);
    }
}

vectorized! {
    /// The four signed sums of each orbit if `FORWARD`, or else the transpose of that map.
    fn quarter<const FORWARD: bool>(orbits: &[Orbit], input: &[Row], output: &mut [Row]) {
        for Orbit { entries, places, weight } in orbits {
            let (from, to) = if FORWARD { (entries, places) } else { (places, entries) };
            let read = |k: usize| Eight::load(*input.get(from[k]).unwrap_or(&ZERO));
            let (sums, differences) = ([read(0) + read(1), read(2) + read(3)], [read(0) - read(1), read(2) - read(3)]);
            let results = [sums[0] + sums[1], differences[0] + differences[1], sums[0] - sums[1], differences[0] - differences[1]];
            for k in 0..4 {
                if let Some(slot) = output.get_mut(to[k]) {
                    *slot = if FORWARD { results[k] * Eight::splat(*weight) } else { results[k] }.store();
                }
            }
        }
    }
}
