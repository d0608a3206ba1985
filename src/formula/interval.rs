//! Interval extensions: rules that bound a function's values, given intervals of its arguments.
//!
//! The bounds are not rounded outwards, so they hold up to round-off.

use std::f64::consts::{FRAC_PI_2, TAU};

/// A lower and an upper bound.
pub(super) type Interval = [f64; 2];

/// The interval of a value that is unknown, or that may be NaN.
pub(super) const UNBOUNDED: Interval = [f64::NEG_INFINITY, f64::INFINITY];

/// The smallest interval that holds all these values.
fn hull(values: impl Iterator<Item = f64>) -> Interval {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| match x.is_nan() {
        true => UNBOUNDED,
        false => [low.min(x), high.max(x)],
    })
}

/// The ends of an interval, and both signed zeros if zero lies between them.
fn ends_and_zero([low, high]: Interval) -> impl Iterator<Item = f64> + Clone {
    [low, high, 0.0, -0.0].into_iter().take(if low < 0.0 && high >= 0.0 { 4 } else { 2 })
}

/// Bounds a function that is monotonic between consecutive multiples of π/2, and either has the period 2π or turns
/// only at 0.
///
/// The function is sampled at the ends, at zero, and on both sides of four such multiples, which span one period.
pub(super) fn piecewise_monotonic(function: fn(f64) -> f64, [low, high]: Interval) -> Interval {
    // The multiples nearest to zero have the least round-off.
    let start = (high - TAU).min(0.0).max(low);
    let multiples = (0..4).map(move |k| ((start / FRAC_PI_2).ceil() + f64::from(k)) * FRAC_PI_2);
    let both_sides = multiples.flat_map(|x| [x * (1.0 - 1e-15), x * (1.0 + 1e-15)]);
    hull(ends_and_zero([low, high]).chain(both_sides.filter(move |&x| low < x && x < high)).map(function))
}

/// Bounds a function of two arguments whose extremes lie where each argument is at an end of its interval, or at 0.
pub(super) fn at_corners(function: fn(f64, f64) -> f64, left: Interval, right: Interval) -> Interval {
    let right = ends_and_zero(right);
    hull(ends_and_zero(left).flat_map(|a| right.clone().map(move |b| function(a, b))))
}

/// Bounds a Euclidean remainder. With a fixed divisor it rises between two jumps; otherwise it lies in `[0, |divisor|]`.
pub(super) fn sawtooth(
    function: fn(f64, f64) -> f64,
    [low, high]: Interval,
    [least, most]: Interval,
) -> Interval {
    match least == most && low.div_euclid(most) == high.div_euclid(most) {
        true => hull([low, high].into_iter().map(|x| function(x, most))),
        false => [0.0, least.abs().max(most.abs())],
    }
}
