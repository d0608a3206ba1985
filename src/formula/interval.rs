//! Interval extensions: rules that bound a function's values, given intervals of its arguments.
//!
//! The bounds are not rounded outwards, so they hold up to round-off.

use std::f64::consts::FRAC_PI_2;

/// A lower and an upper bound.
pub(super) type Interval = [f64; 2];

/// The interval of a value that is unknown, or that may be NaN.
pub(super) const UNBOUNDED: Interval = [f64::NEG_INFINITY, f64::INFINITY];

/// The smallest interval that holds all these values.
pub(super) fn hull(values: impl Iterator<Item = f64>) -> Interval {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| match x.is_nan() {
        true => UNBOUNDED,
        false => [low.min(x), high.max(x)],
    })
}

/// The ends of an interval, and each signed zero that it reaches from that side.
fn ends_and_zero([low, high]: Interval) -> impl Iterator<Item = f64> + Clone {
    let zeros = [(low <= 0.0 && high > 0.0).then_some(0.0), (low < 0.0 && high >= 0.0).then_some(-0.0)];
    [low, high].into_iter().chain(zeros.into_iter().flatten())
}

/// Bounds a function that is monotonic on each side of 0.
pub(super) fn piecewise_monotonic(function: fn(f64) -> f64, x: Interval) -> Interval {
    hull(ends_and_zero(x).map(function))
}

/// The whole numbers k for which `k π/2` may lie in an interval, up to the four of one period.
fn quarter_turns([low, high]: Interval) -> impl Iterator<Item = f64> {
    // The slack covers the round-off of the quotients, which passes a whole period for very large angles.
    let slack = if low < high { 4.0 * f64::EPSILON * high.max(-low) } else { 0.0 };
    let [first, last] = [((low - slack) / FRAC_PI_2).ceil(), ((high + slack) / FRAC_PI_2).floor()];
    let count = if low < high { (last - first + 1.0).min(4.0) } else { 0.0 };
    (0..count as u32).map(move |k| if count < 4.0 { first.rem_euclid(4.0) } else { 0.0 } + f64::from(k))
}

/// Bounds the sine or the cosine, which turn only at multiples of π/2.
pub(super) fn sinusoid(function: fn(f64) -> f64, x: Interval) -> Interval {
    let turns = quarter_turns(x).map(|k| function(k * FRAC_PI_2)).filter(|value| value.abs() > 0.5);
    hull(x.map(function).into_iter().chain(turns))
}

/// Bounds the tangent, which rises between its poles at the odd multiples of π/2.
pub(super) fn between_poles(function: fn(f64) -> f64, x: Interval) -> Interval {
    if quarter_turns(x).any(|k| k % 2.0 == 1.0) { UNBOUNDED } else { piecewise_monotonic(function, x) }
}

/// Bounds a function of two arguments whose extremes lie where each argument is at an end of its interval, or at 0.
pub(super) fn at_corners(function: fn(f64, f64) -> f64, left: Interval, right: Interval) -> Interval {
    let right = ends_and_zero(right);
    hull(ends_and_zero(left).flat_map(|a| right.clone().map(move |b| function(a, b))))
}

/// Bounds a power. A negative base has one only at whole exponents, where its sign alternates.
pub(super) fn signed_power(function: fn(f64, f64) -> f64, base: Interval, exponent: Interval) -> Interval {
    if base[0] >= 0.0 || exponent[0] == exponent[1] {
        return at_corners(function, base, exponent);
    }
    let [_, most] = at_corners(function, piecewise_monotonic(f64::abs, base), exponent);
    [-most, most]
}

/// Bounds a Euclidean remainder. With a fixed divisor it rises between two jumps; otherwise it lies in `[0, |divisor|]`.
pub(super) fn sawtooth(
    function: fn(f64, f64) -> f64,
    [low, high]: Interval,
    [least, most]: Interval,
) -> Interval {
    let ends = hull([low, high].into_iter().map(|x| function(x, most)));
    // A jump shows as a fall between the ends, unless they are a whole divisor apart.
    match least == most && high - low < most.abs() && function(low, most) <= function(high, most) {
        true => ends,
        false => [0.0, least.abs().max(most.abs())],
    }
}

/// Bounds `if(condition, a, b)`.
pub(super) fn either([low, high]: Interval, a: Interval, b: Interval) -> Interval {
    match (low > 0.0 || high < 0.0, low == 0.0 && high == 0.0) {
        (true, _) => a,
        (_, true) => b,
        _ => hull(a.into_iter().chain(b)),
    }
}

pub(super) fn point_interval(value: f64) -> Interval {
    hull([value].into_iter())
}
