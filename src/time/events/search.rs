//! Searches in time on one component of the data at one point.

use crate::problem::Range;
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
