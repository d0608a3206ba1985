//! Dense matrices applied along one axis of a whole grid, a panel of parallel lines at a time.

use super::prefetch::prefetch;
use super::sweep::Shared;
use super::{LANES, fork, share, vectorized, with_scratch};
use ndarray::ArrayView2;

/// The lines in a panel.
pub(crate) const LINES: usize = 8;

/// One entry from each line of a panel.
pub(crate) type Row = [f64; LINES];

/// The lines along one axis of a grid of shape `[outer][length][inner]`.
#[derive(Clone, Copy)]
pub(crate) struct Lines {
    pub length: usize,
    pub inner: usize,
}

impl Lines {
    /// Calls `work(first line, panel, scratch)` on copies of all panels, and writes them back.
    /// The first scratch array is as long as the panel, and the second twice as long. Lines past the end of the grid are zero.
    pub fn transform(
        self,
        grid: &mut [f64],
        threads: usize,
        work: impl Fn(usize, &mut [Row], [&mut [Row]; 2]) + Sync,
    ) {
        assert!(!grid.is_empty() && grid.len().is_multiple_of(self.length * self.inner));
        let count = grid.len() / self.length;
        // Panels along the first axis take any lines. The others take lines that are adjacent in memory.
        let group = if self.inner == 1 { count } else { self.inner };
        let per_group = group.div_ceil(LINES);
        let grid = Shared::new(grid);
        fork(threads, |thread| {
            with_scratch([1, 1, 2].map(|count| count * self.length * LINES / LANES), |arrays| {
                let [panel, parts, spare] = arrays.map(bytemuck::cast_slice_mut::<_, Row>);
                for k in share(count / group * per_group, threads, thread) {
                    let (outer, line) = (k / per_group, k % per_group * LINES);
                    let width = LINES.min(group - line);
                    let scratch = [&mut *parts, &mut *spare];
                    if self.inner == 1 {
                        // SAFETY: no other panel has these lines.
                        let lines = unsafe { grid.slice(line * self.length..(line + width) * self.length) };
                        to_panel(lines, panel);
                        work(line, panel, scratch);
                        from_panel(panel, lines);
                        continue;
                    }
                    let first = outer * self.length * self.inner + line;
                    let start = grid.start(first..first + (self.length - 1) * self.inner + width);
                    // SAFETY: the lines are in bounds, and no other panel has them.
                    unsafe { copy_rows::<true>(start, self.inner, width, panel) };
                    work(outer * self.inner + line, panel, scratch);
                    // SAFETY: as above.
                    unsafe { copy_rows::<false>(start, self.inner, width, panel) };
                }
            });
            []
        });
    }
}

/// Copies `width` entries from every `stride`-th place to the rows of a panel, or else back.
///
/// # Safety
/// The entries must be in bounds, and no other thread may access them.
#[inline(always)]
unsafe fn copy_rows<const LOAD: bool>(start: *mut f64, stride: usize, width: usize, panel: &mut [Row]) {
    super::with_avx2(
        #[inline(always)]
        || {
            for (i, row) in panel.iter_mut().enumerate() {
                let entries = start.wrapping_add(i * stride);
                if LOAD {
                    prefetch(entries.wrapping_add(2 * LINES));
                }
                // SAFETY: the caller guarantees that the entries are in bounds and not shared.
                unsafe {
                    match (LOAD, width) {
                        (true, LINES) => *row = *entries.cast(),
                        (false, LINES) => *entries.cast() = *row,
                        (true, _) => {
                            *row = std::array::from_fn(|l| if l < width { *entries.add(l) } else { 0.0 })
                        }
                        (false, _) => {
                            (0..LINES).filter(|&l| l < width).for_each(|l| *entries.add(l) = row[l])
                        }
                    }
                }
            }
        },
    )
}

vectorized! {
    /// Transposes consecutive lines into a panel.
    fn to_panel(lines: &[f64], panel: &mut [Row]) {
        let length = panel.len();
        let whole = if lines.len() == LINES * length { length - length % 4 } else { 0 };
        for half in 0..if whole > 0 { 2 } else { 0 } {
            let line = |l: usize| lines[(half * 4 + l) * length..][..whole].as_chunks::<4>().0;
            let (a, b, c, d) = (line(0), line(1), line(2), line(3));
            for (k, rows) in panel[..whole].as_chunks_mut::<4>().0.iter_mut().enumerate() {
                prefetch(lines.as_ptr().wrapping_add(LINES * length + half * 4 * length + 16 * k));
                prefetch(lines.as_ptr().wrapping_add(LINES * length + half * 4 * length + 16 * k + 8));
                let transposed = Four::transpose([Four::load(a[k]), Four::load(b[k]), Four::load(c[k]), Four::load(d[k])]);
                for i in 0..4 {
                    rows[i].as_chunks_mut().0[half] = transposed[i].store();
                }
            }
        }
        for i in whole..length {
            for (l, entry) in panel[i].iter_mut().enumerate() {
                *entry = lines.get(l * length + i).copied().unwrap_or(0.0);
            }
        }
    }
}

vectorized! {
    /// Transposes a panel into consecutive lines.
    fn from_panel(panel: &[Row], lines: &mut [f64]) {
        let length = panel.len();
        let whole = if lines.len() == LINES * length { length - length % 4 } else { 0 };
        for half in 0..2 {
            for (k, rows) in panel[..whole].as_chunks::<4>().0.iter().enumerate() {
                let row = |i: usize| Four::load(rows[i].as_chunks().0[half]);
                let transposed = Four::transpose([row(0), row(1), row(2), row(3)]);
                for l in 0..4 {
                    lines[(half * 4 + l) * length + k * 4..][..4].copy_from_slice(&transposed[l].store());
                }
            }
        }
        for (l, line) in lines.chunks_exact_mut(length).enumerate() {
            for i in whole..length {
                line[i] = panel[i][l];
            }
        }
    }
}

/// A block-diagonal matrix of square blocks, packed for products with panels.
#[derive(Default)]
pub(crate) struct BlockDiagonal {
    /// Each strip's first column, columns and rows. A strip has as many rows as the vector registers can accumulate.
    strips: Vec<[usize; 3]>,
    /// Shape: `[strip][column][row in the strip]`.
    entries: Vec<f64>,
    size: usize,
}

impl BlockDiagonal {
    pub fn push(&mut self, block: ArrayView2<f64>) {
        assert!(block.is_square());
        let (size, count) = (block.nrows(), block.nrows().div_ceil(most_rows()));
        for rows in (0..count).map(|k| share(size, count, k)) {
            self.strips.push([self.size, size, rows.len()]);
            self.entries.extend(block.slice(ndarray::s![rows, ..]).t());
        }
        self.size += size;
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// Multiplies the leading rows of `input` into those of `output`.
    pub fn apply(&self, input: &[Row], output: &mut [Row]) {
        multiply(self, &input[..self.size], &mut output[..self.size]);
    }
}

vectorized! {
    fn most_rows() -> usize {
        STRIP
    }
}

vectorized! {
    fn multiply(matrix: &BlockDiagonal, input: &[Row], output: &mut [Row]) {
        let (mut entries, mut output) = (&matrix.entries[..], output);
        for &[first, columns, rows] in &matrix.strips {
            let strip = entries.split_off(..rows * columns).expect("the strips fill the entries");
            let target = output.split_off_mut(..rows).expect("the strips fill the output");
            macro_rules! with_rows {
                ($($count:literal)*) => { match rows {
                    $($count if $count <= STRIP => {
                        let mut sums = [Eight::splat(0.0); $count];
                        for (column, row) in strip.as_chunks::<$count>().0.iter().zip(&input[first..]) {
                            let row = Eight::load(*row);
                            for i in 0..$count {
                                sums[i] = Eight::splat(column[i]).mul_add(row, sums[i]);
                            }
                        }
                        for i in 0..$count {
                            target[i] = sums[i].store();
                        }
                    })*
                    _ => unreachable!("the strips were cut for these instructions"),
                } };
            }
            with_rows!(1 2 3 4 5 6 7 8 9 10 11 12 13 14);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::plain;
    use ndarray::Array2;

    #[test]
    fn panel_products_match_the_plain_kernel() {
        let mut rng = fastrand::Rng::with_seed(4);
        for (length, inner) in (1..=15).flat_map(|length| [1, 5, 8, 19].map(|inner| (length, inner))) {
            let matrix = Array2::from_shape_simple_fn((length, length), || rng.f64() - 0.5);
            let mut grid: Vec<f64> = (0..11 * length * inner).map(|_| rng.f64()).collect();
            let expected = plain::contract(&matrix, inner, &grid);
            let mut dense = BlockDiagonal::default();
            dense.push(matrix.view());
            Lines { length, inner }.transform(&mut grid, 3, |_, panel, [copy, _]| {
                copy.copy_from_slice(panel);
                dense.apply(copy, panel);
            });
            assert!(grid.iter().zip(expected).all(|(y, e)| (y - e).abs() < 1e-14), "{length} x {inner}");
        }
    }
}
