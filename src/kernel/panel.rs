//! Dense matrices applied along one axis of a whole grid, a panel of parallel lines at a time.

use super::sweep::Shared;
use super::{LANES, Lanes, fork, share, vectorized, with_scratch};
use ndarray::ArrayView2;

/// The lines in a panel.
pub(crate) const LINES: usize = 2 * LANES;

/// One entry from each line of a panel.
pub(crate) type Row = [Lanes; 2];

/// The lines along one axis of a grid of shape [outer][length][inner].
#[derive(Clone, Copy)]
pub(crate) struct Lines {
    pub length: usize,
    pub inner: usize,
}

impl Lines {
    /// Calls `work(first line, panel, scratch)` on copies of all panels, and writes them back.
    /// Each scratch array is as long as the panel. Lines past the end of the grid are zero.
    pub fn transform<const S: usize>(
        self,
        grid: &mut [f64],
        threads: usize,
        work: impl Fn(usize, &mut [Row], [&mut [Row]; S]) + Sync,
    ) {
        assert!(!grid.is_empty() && grid.len().is_multiple_of(self.length * self.inner));
        let count = grid.len() / self.length;
        // Panels along the first axis take any lines. The others take lines that are adjacent in memory.
        let group = if self.inner == 1 { count } else { self.inner };
        let per_group = group.div_ceil(LINES);
        let grid = Shared::new(grid);
        fork(threads, |thread| {
            with_scratch([2 * self.length, 2 * S * self.length], |arrays| {
                let [panel, scratch] = arrays.map(|array| array.as_chunks_mut::<2>().0);
                for k in share(count / group * per_group, threads, thread) {
                    let (outer, line) = (k / per_group, k % per_group * LINES);
                    let width = LINES.min(group - line);
                    let mut pieces = scratch.chunks_mut(self.length);
                    let scratch = [(); S].map(|()| pieces.next().expect("it was counted"));
                    if self.inner == 1 {
                        // SAFETY: no other panel has these lines.
                        let lines = unsafe { grid.slice(line * self.length..(line + width) * self.length) };
                        to_panel(lines, panel);
                        work(line, panel, scratch);
                        from_panel(panel, lines);
                        continue;
                    }
                    let start = |i: usize| (outer * self.length + i) * self.inner + line;
                    // SAFETY: no other panel has these lines.
                    let entries = |i: usize, width: usize| unsafe { grid.slice(start(i)..start(i) + width) };
                    for (i, row) in panel.iter_mut().enumerate() {
                        if width == LINES {
                            row.as_flattened_mut().copy_from_slice(entries(i, LINES));
                        } else {
                            let entries = entries(i, width);
                            *row = bytemuck::cast::<[f64; LINES], _>(std::array::from_fn(|l| {
                                *entries.get(l).unwrap_or(&0.0)
                            }));
                        }
                    }
                    work(outer * self.inner + line, panel, scratch);
                    for (i, row) in panel.iter().enumerate() {
                        if width == LINES {
                            entries(i, LINES).copy_from_slice(row.as_flattened());
                        } else {
                            entries(i, width).copy_from_slice(&row.as_flattened()[..width]);
                        }
                    }
                }
            });
            []
        });
    }
}

vectorized! {
    /// Transposes consecutive lines into a panel.
    fn to_panel(lines: &[f64], panel: &mut [Row]) {
        let length = panel.len();
        let whole = if lines.len() == LINES * length { length - length % LANES } else { 0 };
        for half in 0..if whole > 0 { 2 } else { 0 } {
            let line = |l: usize| lines[(half * LANES + l) * length..][..whole].as_chunks::<LANES>().0;
            let (a, b, c, d) = (line(0), line(1), line(2), line(3));
            for (k, rows) in panel[..whole].as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                let turned = V::transpose([V::load(a[k]), V::load(b[k]), V::load(c[k]), V::load(d[k])]);
                for i in 0..LANES {
                    rows[i][half] = turned[i].store();
                }
            }
        }
        for i in whole..length {
            for (l, entry) in panel[i].as_flattened_mut().iter_mut().enumerate() {
                *entry = lines.get(l * length + i).copied().unwrap_or(0.0);
            }
        }
    }
}

vectorized! {
    /// Transposes a panel into consecutive lines.
    fn from_panel(panel: &[Row], lines: &mut [f64]) {
        let length = panel.len();
        let whole = if lines.len() == LINES * length { length - length % LANES } else { 0 };
        for half in 0..2 {
            for (k, [a, b, c, d]) in panel[..whole].as_chunks::<LANES>().0.iter().enumerate() {
                let turned = V::transpose([V::load(a[half]), V::load(b[half]), V::load(c[half]), V::load(d[half])]);
                for l in 0..LANES {
                    lines[(half * LANES + l) * length + k * LANES..][..LANES].copy_from_slice(&turned[l].store());
                }
            }
        }
        for (l, line) in lines.chunks_exact_mut(length).enumerate() {
            for i in whole..length {
                line[i] = panel[i].as_flattened()[l];
            }
        }
    }
}

/// A block-diagonal matrix of square blocks, packed for products with panels.
#[derive(Default)]
pub(crate) struct BlockDiagonal {
    /// Each strip's first column, columns and rows. At most six rows fill the vector registers.
    strips: Vec<[usize; 3]>,
    /// Shape: [strip][column][row in the strip].
    entries: Vec<f64>,
    size: usize,
}

impl BlockDiagonal {
    pub fn push(&mut self, block: ArrayView2<f64>) {
        assert!(block.is_square());
        let (size, count) = (block.nrows(), block.nrows().div_ceil(6));
        for rows in (0..count).map(|k| share(size, count, k)) {
            self.strips.push([self.size, size, rows.len()]);
            self.entries.extend(block.slice(ndarray::s![rows, ..]).t());
        }
        self.size += size;
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Multiplies the leading rows of `input` into those of `output`.
    pub fn apply(&self, input: &[Row], output: &mut [Row]) {
        multiply(self, &input[..self.size], &mut output[..self.size]);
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
                    $($count => {
                        let mut sums = [[V::splat(0.0); 2]; $count];
                        for (column, [left, right]) in strip.as_chunks::<$count>().0.iter().zip(&input[first..]) {
                            let (left, right) = (V::load(*left), V::load(*right));
                            for i in 0..$count {
                                let entry = V::splat(column[i]);
                                sums[i] = [entry.mul_add(left, sums[i][0]), entry.mul_add(right, sums[i][1])];
                            }
                        }
                        for i in 0..$count {
                            target[i] = [sums[i][0].store(), sums[i][1].store()];
                        }
                    })*
                    _ => unreachable!("a strip has one to six rows"),
                } };
            }
            with_rows!(1 2 3 4 5 6);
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
            Lines { length, inner }.transform(&mut grid, 3, |_, panel, [copy]| {
                copy.copy_from_slice(panel);
                dense.apply(copy, panel);
            });
            assert!(grid.iter().zip(expected).all(|(y, e)| (y - e).abs() < 1e-14), "{length} x {inner}");
        }
    }
}
