//! Searches in time on one component of the data at one point.

use crate::problem::{EMPTY, Range, hull};
use std::collections::BinaryHeap;

/// A time in the window at which a function lies outside a band, if there is one.
///
/// The search bisects spans down to the `resolution`, the one with the widest `range` first, and drops those whose range lies
/// in the band. So it finds a short pulse however late that comes. Each bisection takes one from the `budget`.
pub(crate) fn find_outside(
    [least, most]: Range,
    window: Range,
    resolution: f64,
    budget: &mut usize,
    value: impl Fn(f64) -> f64,
    range: impl Fn(Range) -> Range,
) -> Option<f64> {
    // Numbers that are not negative are ordered as their bits are.
    let mut spans = BinaryHeap::from([(0, window.map(f64::to_bits))]);
    while *budget > 0 {
        let [start, end] = spans.pop()?.1.map(f64::from_bits);
        let middle = 0.5 * (start + end);
        *budget -= 1;
        for span in [[middle, end], [start, middle]] {
            let [low, high] = range(span);
            let excess = (high - most).max(least - low);
            if excess <= 0.0 {
                continue;
            }
            if let Some(time) = span.into_iter().rfind(|&time| !(least..=most).contains(&value(time))) {
                return Some(time);
            }
            if end - start > resolution {
                spans.push((excess.to_bits(), span.map(f64::to_bits)));
            }
        }
    }
    None
}

/// The k-th number of a sequence that fills 0 to 1 evenly. Unlike a stride, it cannot fall into step with a grid or a period.
pub(super) fn golden_fraction(k: usize) -> f64 {
    (0.618_034 * k as f64).fract()
}

/// The bisections of one [`survey`].
const SURVEY_BISECTIONS: usize = 128;

/// The range of values that a function is seen to take in a window, and the fastest rate at which it is seen to change.
///
/// A bound may be far too wide, so it only guides the search. The span whose finite `range` hides the largest area beyond
/// the values at its ends is bisected first, and else the longest.
pub(super) fn survey(
    window: Range,
    value: impl Fn(f64) -> f64,
    range: impl Fn(Range) -> Option<Range>,
) -> (Range, f64) {
    let (mut seen, mut rate) = (EMPTY, 0.0);
    let mut spans = BinaryHeap::from([([0; 2], window.map(f64::to_bits))]);
    for _ in 0..SURVEY_BISECTIONS {
        let [start, end] = spans.pop().expect("each bisection adds two").1.map(f64::from_bits);
        let middle = start + golden_fraction(1) * (end - start);
        for span in [[start, middle], [middle, end]] {
            let ([first, last], length) = (span.map(&value), span[1] - span[0]);
            if (last - first).is_finite() {
                seen = hull(seen, [first.min(last), first.max(last)]);
                rate = f64::max(rate, (last - first).abs() / length);
            }
            // The slack covers the round-off of a bound that hides nothing.
            let hidden = range(span).map_or(0.0, |[low, high]| 0.99 * (high - low) - (last - first).abs());
            let area = if hidden > 0.0 && hidden.is_finite() { hidden * length } else { 0.0 };
            spans.push(([area, length].map(f64::to_bits), span.map(f64::to_bits)));
        }
    }
    (seen, rate)
}

/// How far a function lies from its chord in the middle of a span. A jump within it gives half its height.
pub(super) fn chord_distance([start, end]: Range, value: impl Fn(f64) -> f64) -> f64 {
    (value(0.5 * (start + end)) - 0.5 * (value(start) + value(end))).abs()
}

/// A time at most `resolution` before a jump within a span, if that is what bends the function there.
pub(super) fn find_jump(mut span: Range, resolution: f64, value: impl Fn(f64) -> f64 + Copy) -> Option<f64> {
    let whole = chord_distance(span, value);
    while span[1] - span[0] > resolution {
        let middle = 0.5 * (span[0] + span[1]);
        let halves = [[span[0], middle], [middle, span[1]]];
        let [early, late] = halves.map(|half| chord_distance(half, value));
        if early.max(late) <= 0.01 * whole {
            return None;
        }
        span = halves[usize::from(late > early)];
    }
    ((value(span[1]) - value(span[0])).abs() > 0.01 * whole).then_some(span[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_is_found_on_any_slope_and_a_kink_or_a_steep_ramp_is_none() {
        let mut rng = fastrand::Rng::with_seed(12);
        for _ in 0..200 {
            let (at, slope) = (3.0 + rng.f64(), 100.0 * (rng.f64() - 0.5));
            let found =
                find_jump([3.0, 4.0], 1e-11, |t| slope * t + 0.3 * t.sin() + f64::from(t >= at)).unwrap();
            assert!(found < at && at <= found + 1e-11, "{found} for {at}");
            assert_eq!(find_jump([3.0, 4.0], 1e-11, |t| slope * (t - at).abs()), None);
            assert_eq!(find_jump([3.0, 4.0], 1e-11, |t| (1e7 * (t - at)).tanh()), None);
        }
    }
}
