//! A function of one variable that interpolates measured values.

use super::interval::{Interval, UNBOUNDED, hull};
use crate::{Error, Result, text};
use std::path::Path;

/// A function that interpolates pairs of numbers: linearly, unless it is made [`cubic`](Self::cubic).
///
/// Past its ends it keeps their values, unless it is [`periodic`](Self::periodic).
///
/// ```
/// use pdrlm::DataTable;
///
/// let pulse = DataTable::new(&[[0.0, 1.0], [0.2, 3.0], [1.0, 1.0]])?.periodic(None)?;
/// assert!((pulse.at(5.1) - 2.0).abs() < 1e-12);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("lookup table", "CSV", "measured data"))]
#[derive(Clone, Debug)]
pub struct DataTable {
    /// The arguments of the rows, ascending.
    knots: Vec<f64>,
    /// Between each two knots, a cubic in the distance from the first, with the constant term first.
    pieces: Vec<[f64; 4]>,
    /// The values before the first knot, and from the last on.
    ends: [f64; 2],
    is_periodic: bool,
    /// The bounds over all arguments.
    range: Interval,
}

fn polynomial([a, b, c, d]: [f64; 4], s: f64) -> f64 {
    a + s * (b + s * (c + s * d))
}

fn slope([_, b, c, d]: [f64; 4]) -> [f64; 4] {
    [b, 2.0 * c, 3.0 * d, 0.0]
}

impl DataTable {
    /// The table of these rows, each an argument and a value. The arguments must all rise or all fall. Two rows with one
    /// argument make a jump.
    pub fn new(rows: &[[f64; 2]]) -> Result<Self> {
        Self::of_rows(rows, |row| format!("row {}", row + 1))
    }

    /// Reads a CSV file with two columns of numbers, as `[tables]` of a case file does.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        super::csv_file::read(path.as_ref(), &Default::default())
    }

    /// [`Self::new`], with what messages call each row.
    pub(super) fn of_rows(rows: &[[f64; 2]], name: impl Fn(usize) -> String) -> Result<Self> {
        let refuse = |row: usize, fault: String| Err(Error::Input(format!("{}: {fault}", name(row))));
        if let Some(row) = rows.iter().position(|row| !(row[0] + row[1]).is_finite()) {
            return refuse(row, "a number is not finite".into());
        }
        let Some(rises) = rows.windows(2).find(|two| two[0][0] != two[1][0]).map(|two| two[0][0] < two[1][0])
        else {
            return Err(Error::Input("a table needs at least two rows, with different arguments".into()));
        };
        for row in 1..rows.len() {
            let (before, now) = (rows[row - 1][0], rows[row][0]);
            let [first, second] = [before, now].map(text::number);
            if now != before && (before < now) != rises {
                return refuse(
                    row,
                    format!("the argument {second} follows {first}; they must all rise, or all fall"),
                );
            }
            if row > 1 && now == rows[row - 2][0] {
                return refuse(
                    row,
                    format!("this is the third row with the argument {second}; two make a jump"),
                );
            }
        }
        let mut rows = rows.to_vec();
        if !rises {
            rows.reverse();
        }
        let line = |two: &[[f64; 2]]| {
            let width = two[1][0] - two[0][0];
            [two[0][1], if width > 0.0 { (two[1][1] - two[0][1]) / width } else { 0.0 }, 0.0, 0.0]
        };
        Ok(Self {
            knots: rows.iter().map(|row| row[0]).collect(),
            pieces: rows.windows(2).map(line).collect(),
            ends: [rows[0][1], rows[rows.len() - 1][1]],
            is_periodic: false,
            range: hull(rows.iter().map(|row| row[1])),
        })
    }

    /// Repeats the table. The period is the span of its arguments, unless a longer one is given. The last row is then
    /// joined to the first.
    pub fn periodic(mut self, period: Option<f64>) -> Result<Self> {
        let [first, last] = self.span();
        let gap = period.map_or(0.0, |period| period - (last - first));
        if !(gap >= -1e-12 * (last - first) && gap.is_finite()) {
            let span = text::number(last - first);
            return Err(Error::Input(format!("the period must be at least the span of the table, {span}")));
        }
        if gap > 1e-12 * (last - first) {
            self.knots.push(last + gap);
            self.pieces.push([self.ends[1], (self.ends[0] - self.ends[1]) / gap, 0.0, 0.0]);
            self.ends[1] = self.ends[0];
        }
        Ok(Self { is_periodic: true, ..self })
    }

    /// Interpolates by monotone cubics, which have a continuous slope and do not overshoot. Call it after
    /// [`periodic`](Self::periodic).
    ///
    /// The slope at a row is the weighted harmonic mean of the two secants beside it, or 0 if their signs differ.
    #[doc(alias("PCHIP", "spline"))]
    pub fn cubic(mut self) -> Self {
        let count = self.pieces.len();
        let secant = |k: usize| {
            let (width, piece) = (self.knots[k + 1] - self.knots[k], self.pieces[k]);
            (width > 0.0).then(|| (width, (polynomial(piece, width) - piece[0]) / width))
        };
        let at_knot = |k: usize| {
            let before = if k > 0 { secant(k - 1) } else { secant(count - 1).filter(|_| self.is_periodic) };
            let after = if k < count { secant(k) } else { secant(0).filter(|_| self.is_periodic) };
            match (before, after) {
                (Some((left, a)), Some((right, b))) if a * b > 0.0 => {
                    3.0 * (left + right) / ((2.0 * right + left) / a + (right + 2.0 * left) / b)
                }
                (Some((_, only)), None) | (None, Some((_, only))) => only,
                _ => 0.0,
            }
        };
        let hermite = |k: usize| {
            let (value, [a, b]) = (self.pieces[k][0], [k, k + 1].map(at_knot));
            secant(k).map_or(self.pieces[k], |(width, mean)| {
                [value, a, (3.0 * mean - 2.0 * a - b) / width, (a + b - 2.0 * mean) / (width * width)]
            })
        };
        self.pieces = (0..count).map(hermite).collect();
        self
    }

    /// The value at an argument.
    pub fn at(&self, x: f64) -> f64 {
        let x = self.wrapped(x);
        match self.knots.partition_point(|&knot| knot <= x) {
            _ if x.is_nan() => x,
            0 => self.ends[0],
            k => self.pieces.get(k - 1).map_or(self.ends[1], |&own| polynomial(own, x - self.knots[k - 1])),
        }
    }

    /// The first and the last argument.
    pub fn span(&self) -> [f64; 2] {
        [self.knots[0], self.knots[self.knots.len() - 1]]
    }

    /// The jump from the last value to the first, over the range of all.
    pub(crate) fn mismatch_of_ends(&self) -> f64 {
        (self.ends[1] - self.ends[0]).abs() / (self.range[1] - self.range[0]).max(f64::MIN_POSITIVE)
    }

    /// An argument of a periodic table, moved into its span.
    fn wrapped(&self, x: f64) -> f64 {
        let [first, last] = self.span();
        if self.is_periodic { first + (x - first).rem_euclid(last - first) } else { x }
    }

    /// The derivative, piece by piece.
    pub(super) fn derivative(&self) -> Self {
        let pieces = self.pieces.iter().copied().map(slope).collect();
        let this = Self { pieces, ends: [0.0; 2], ..self.clone() };
        Self { range: this.bounds_within([f64::NEG_INFINITY, f64::INFINITY]), ..this }
    }

    pub(super) fn bounds(&self, [low, high]: Interval) -> Interval {
        let [first, last] = self.span();
        match [low, high].map(|x| self.wrapped(x)) {
            _ if low.is_nan() || high.is_nan() => UNBOUNDED,
            _ if (self.is_periodic && high - low >= last - first) || (low < first && high >= last) => {
                self.range
            }
            [low, high] if low <= high => self.bounds_within([low, high]),
            [low, high] if low > high => {
                hull([[low, last], [first, high]].into_iter().flat_map(|part| self.bounds_within(part)))
            }
            _ => self.range,
        }
    }

    /// A cubic lies within the hull of its Bernstein coefficients.
    fn bounds_within(&self, [low, high]: Interval) -> Interval {
        let [start, end] = [low, high].map(|x| self.knots.partition_point(|&knot| knot <= x));
        let of_piece = |k: usize| {
            let (knot, piece) = (self.knots[k], self.pieces[k]);
            let [a, b] = [low.max(knot) - knot, high.min(self.knots[k + 1]) - knot];
            let ([first, last], third) = ([a, b].map(|s| polynomial(piece, s)), (b - a) / 3.0);
            [
                first,
                first + third * polynomial(slope(piece), a),
                last - third * polynomial(slope(piece), b),
                last,
            ]
        };
        let outside =
            [(start == 0).then_some(self.ends[0]), (end == self.knots.len()).then_some(self.ends[1])];
        hull(
            (start.max(1) - 1..end.min(self.pieces.len()))
                .flat_map(of_piece)
                .chain(outside.into_iter().flatten()),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_passes_through_its_rows_and_stays_within_its_bounds() {
        let mut rng = fastrand::Rng::with_seed(34);
        for choice in 0..400 {
            let mut x = rng.f64();
            let rows = Vec::from_iter((0..rng.usize(2..9)).map(|_| {
                x += 0.01 + rng.f64();
                [x, rng.f64()]
            }));
            let (mut table, span) = (DataTable::new(&rows).unwrap(), x - rows[0][0]);
            if choice & 1 > 0 {
                table = table.periodic(Some(span + 0.3)).unwrap();
                assert!((table.at(x + 2.0 * (span + 0.3)) - table.at(x)).abs() < 1e-11);
            }
            if choice & 2 > 0 {
                table = table.cubic();
            }
            assert!(rows.iter().all(|&[x, y]| (table.at(x) - y).abs() < 1e-11));
            let (middle, slope) = (0.7 * rows[0][0] + 0.3 * rows[1][0], table.derivative());
            assert!(
                ((table.at(middle + 1e-7) - table.at(middle - 1e-7)) / 2e-7 - slope.at(middle)).abs() < 1e-5
            );
            assert!((table.at(middle) - rows[0][1]) * (table.at(middle) - rows[1][1]) <= 0.0);
            for table in [&table, &slope] {
                let (start, width) = (12.0 * rng.f64() - 3.0, 9.0 * rng.f64().powi(3));
                let [low, high] = table.bounds([start, start + width]);
                let mut values = (0..30).map(|_| table.at(start + width * rng.f64()));
                assert!(values.all(|value| low - 1e-10 <= value && value <= high + 1e-10));
            }
        }
    }

    #[test]
    fn two_rows_with_one_argument_jump_and_the_ends_are_held() {
        let table = DataTable::new(&[[2.0, 7.0], [1.0, 5.0], [1.0, 1.0], [0.0, 0.0]]).unwrap();
        assert_eq!([-1.0, 0.5, 1.0, 1.5, 9.0].map(|x| table.at(x)), [0.0, 0.5, 5.0, 6.0, 7.0]);
        assert_eq!(table.bounds([3.0, 1e30]), [7.0; 2]);
        assert!(table.at(f64::NAN).is_nan());
    }
}
