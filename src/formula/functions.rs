//! The functions and operators of formulas. One row of a table gives each its names, its value and its bounds.

use super::bessel::{bessel_i, bessel_j, growing, oscillating};
use super::interval::{
    Interval, at_corners, between_poles, piecewise_monotonic, sawtooth, signed_power, sinusoid,
};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Makes an enum from rows of the form `Variant [names] value, interval extension;`.
macro_rules! function_table {
    ($(#[$doc:meta])* $name:ident $arguments:tt { $($variant:ident $names:tt $value:path, $bounds:path;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum $name {
            $($variant),*
        }

        impl $name {
            pub(super) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The function's names and operator symbols.
            pub(super) fn spellings(self) -> &'static [&'static str] {
                match self {
                    $(Self::$variant => &$names),*
                }
            }

            /// The function with this name, in any letter case.
            pub(super) fn named(name: &str) -> Option<Self> {
                let matches = |known: &&str| known.eq_ignore_ascii_case(name);
                Self::ALL.iter().copied().find(|function| function.spellings().iter().any(matches))
            }

            function_table!(@methods $arguments $($variant $value, $bounds;)*);
        }
    };
    (@methods (x) $($variant:ident $value:path, $bounds:path;)*) => {
        #[inline]
        pub(super) fn value(self, x: f64) -> f64 {
            match self {
                $(Self::$variant => $value(x)),*
            }
        }

        /// Replaces each `x` by `f(x)`. The function is chosen outside the loop, so that the loop can be vectorised.
        pub(super) fn apply(self, values: &mut [f64]) {
            match self {
                $(Self::$variant => values.iter_mut().for_each(|x| *x = $value(*x))),*
            }
        }

        pub(super) fn bounds(self, x: Interval) -> Interval {
            match self {
                $(Self::$variant => $bounds($value, x)),*
            }
        }
    };
    (@methods (a, b) $($variant:ident $value:path, $bounds:path;)*) => {
        #[inline]
        pub(super) fn value(self, a: f64, b: f64) -> f64 {
            match self {
                $(Self::$variant => $value(a, b)),*
            }
        }

        /// Replaces each `a` on the left by `f(a, b)`, with the `b` at the same place on the right.
        pub(super) fn apply(self, left: &mut [f64], right: &[f64]) {
            match self {
                $(Self::$variant => left.iter_mut().zip(right).for_each(|(a, b)| *a = $value(*a, *b))),*
            }
        }

        pub(super) fn bounds(self, a: Interval, b: Interval) -> Interval {
            match self {
                $(Self::$variant => $bounds($value, a, b)),*
            }
        }
    };
}

function_table! {
    /// A function or operator of one argument.
    Unary (x) {
        Negate  ["-"]          f64::neg,    piecewise_monotonic;
        Sin     ["sin"]        f64::sin,    sinusoid;
        Cos     ["cos"]        f64::cos,    sinusoid;
        Tan     ["tan"]        f64::tan,    between_poles;
        Asin    ["asin"]       f64::asin,   piecewise_monotonic;
        Acos    ["acos"]       f64::acos,   piecewise_monotonic;
        Atan    ["atan"]       f64::atan,   piecewise_monotonic;
        Sinh    ["sinh"]       f64::sinh,   piecewise_monotonic;
        Cosh    ["cosh"]       f64::cosh,   piecewise_monotonic;
        Tanh    ["tanh"]       f64::tanh,   piecewise_monotonic;
        Asinh   ["asinh"]      f64::asinh,  piecewise_monotonic;
        Acosh   ["acosh"]      f64::acosh,  piecewise_monotonic;
        Atanh   ["atanh"]      f64::atanh,  piecewise_monotonic;
        Exp     ["exp"]        f64::exp,    piecewise_monotonic;
        Ln      ["log", "ln"]  f64::ln,     piecewise_monotonic;
        Log2    ["log2"]       f64::log2,   piecewise_monotonic;
        Log10   ["log10"]      f64::log10,  piecewise_monotonic;
        Sqrt    ["sqrt"]       f64::sqrt,   piecewise_monotonic;
        Abs     ["abs"]        f64::abs,    piecewise_monotonic;
        Floor   ["floor"]      f64::floor,  piecewise_monotonic;
        Ceil    ["ceil"]       f64::ceil,   piecewise_monotonic;
        Sign    ["sign"]       sign,        piecewise_monotonic;
        Step    ["step"]       heaviside,   piecewise_monotonic;
        Erf     ["erf"]        libm::erf,   piecewise_monotonic;
        Erfc    ["erfc"]       libm::erfc,  piecewise_monotonic;
    }
}

function_table! {
    /// A function or operator of two arguments.
    Binary (a, b) {
        Add        ["+"]               f64::add,         at_corners;
        Subtract   ["-"]               f64::sub,         at_corners;
        Multiply   ["*"]               f64::mul,         at_corners;
        Divide     ["/"]               f64::div,         at_corners;
        Min        ["min"]             min,              at_corners;
        Max        ["max"]             max,              at_corners;
        Atan2      ["atan2"]           f64::atan2,       at_corners;
        Power      ["pow", "^", "**"]  power,            signed_power;
        Remainder  ["mod"]             f64::rem_euclid,  sawtooth;
        BesselJ    ["besselj"]         bessel_j,         oscillating;
        BesselI    ["besseli"]         bessel_i,         growing;
        AtMost     ["<="]              at_most,          at_corners;
        AtLeast    [">="]              at_least,         at_corners;
        Less       ["<"]               less,             at_corners;
        Greater    [">"]               greater,          at_corners;
    }
}

impl Unary {
    /// Whether the function or its slope jumps.
    pub(super) fn has_pieces(self) -> bool {
        matches!(self, Self::Abs | Self::Floor | Self::Ceil | Self::Sign | Self::Step)
    }
}

impl Binary {
    /// A symbol comes before any that it starts with.
    pub(super) const COMPARISONS: [Self; 4] = [Self::AtMost, Self::AtLeast, Self::Less, Self::Greater];

    /// Whether the function or its slope jumps.
    pub(super) fn has_pieces(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Remainder) || Self::COMPARISONS.contains(&self)
    }
}

/// Whether a spelling is a name, and not an operator's symbol.
pub(super) fn is_name(spelling: &str) -> bool {
    spelling.starts_with(char::is_alphabetic)
}

/// The names of all functions, in the order in which messages list them.
pub(super) fn function_names() -> impl Iterator<Item = &'static str> {
    let unary = Unary::ALL.iter().flat_map(|function| function.spellings());
    let binary = Binary::ALL.iter().flat_map(|function| function.spellings());
    unary
        .chain(binary)
        .copied()
        .filter(|spelling| is_name(spelling))
        .chain(["if", "random"])
        .chain(DERIVATIVES)
}

/// The derivatives along the axes.
pub(super) const DERIVATIVES: [&str; 3] = ["ddx", "ddy", "ddz"];

pub(crate) fn is_function(name: &str) -> bool {
    function_names().any(|known| crate::text::same_name(known, name))
}

/// Whether a name is that of a function, which no scalar may have.
///
/// Released case files may give a scalar one of the names that are let through. The bracket tells the function from it.
pub(crate) fn is_reserved(name: &str) -> bool {
    let is = |known: &str| crate::text::same_name(known, name);
    is_function(name) && !["erf", "erfc", "besselj", "besseli", "if"].into_iter().chain(DERIVATIVES).any(is)
}

/// `a` where the condition is not 0, and else `b`. The other may be NaN.
pub(super) fn select(condition: f64, a: f64, b: f64) -> f64 {
    match condition {
        0.0 => b,
        _ if condition.is_nan() => condition,
        _ => a,
    }
}

/// 1 if `a < b`, and else 0. It propagates NaN, as the other comparisons do.
fn less(a: f64, b: f64) -> f64 {
    a.partial_cmp(&b).map_or(f64::NAN, |order| f64::from(order.is_lt()))
}

fn greater(a: f64, b: f64) -> f64 {
    less(b, a)
}

fn at_most(a: f64, b: f64) -> f64 {
    1.0 - less(b, a)
}

fn at_least(a: f64, b: f64) -> f64 {
    1.0 - less(a, b)
}

/// -1, 0 or 1. `f64::signum` would give ±1 at zero.
fn sign(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x.signum() }
}

/// The Heaviside function, which is 1 at zero. It propagates NaN.
fn heaviside(x: f64) -> f64 {
    if x.is_nan() { x } else { f64::from(x >= 0.0) }
}

/// The minimum. Unlike `f64::min` it propagates NaN, so that invalid data are noticed.
fn min(a: f64, b: f64) -> f64 {
    if a.is_nan() || a < b { a } else { b }
}

/// The maximum. Unlike `f64::max` it propagates NaN.
fn max(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

/// `base^exponent`
fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_function_propagates_nan() {
        for function in Unary::ALL {
            assert!(function.value(f64::NAN).is_nan(), "{function:?}");
        }
        for function in Binary::ALL {
            assert!(function.value(f64::NAN, 0.5).is_nan(), "{function:?}");
            assert!(function.value(0.5, f64::NAN).is_nan(), "{function:?}");
        }
    }

    /// An interval of any size and place, whose ends are often where functions turn, jump or have a pole.
    fn random_interval(rng: &mut fastrand::Rng) -> Interval {
        let mut end = || match rng.u8(..6) {
            0 => [0.0, -0.0, 1.0, -1.0][rng.usize(..4)],
            1 => f64::from(rng.i8(-6..=6)),
            2 => f64::from(rng.i8(..)) * std::f64::consts::FRAC_PI_2,
            3 => (rng.f64() - 0.5) * 10f64.powi(rng.i32(-12..24)),
            _ => 16.0 * (rng.f64() - 0.5),
        };
        let (first, other) = (end(), end());
        let second = [first, first + 1e-3 * other, first + other, other][rng.usize(..4)];
        if first <= second { [first, second] } else { [second, first] }
    }

    /// The ends of an interval, points at random, and the nearest whole numbers and multiples of π/2 to those.
    fn samples([low, high]: Interval, rng: &mut fastrand::Rng) -> Vec<f64> {
        let random = [(); 4].map(|()| low + (high - low) * rng.f64());
        let nearest = |unit: f64| random.map(|x| (x / unit).round() * unit);
        let inner = [random, nearest(1.0), nearest(std::f64::consts::FRAC_PI_2)].concat();
        [low, high].into_iter().chain(inner.into_iter().filter(|&x| low < x && x < high)).collect()
    }

    #[test]
    fn the_bounds_of_every_function_hold_its_values() {
        let mut rng = fastrand::Rng::with_seed(29);
        let holds = |[low, high]: Interval, value: f64| {
            let slack = 1e-12 * value.abs();
            !value.is_finite() || (low - slack <= value && value <= high + slack)
        };
        for _ in 0..5000 {
            let [a, b] = [(); 2].map(|()| random_interval(&mut rng));
            let [xs, ys] = [a, b].map(|interval| samples(interval, &mut rng));
            for (function, &x) in Unary::ALL.iter().flat_map(|f| xs.iter().map(move |x| (f, x))) {
                assert!(holds(function.bounds(a), function.value(x)), "{function:?} at {x:e} in {a:?}");
            }
            for function in Binary::ALL {
                let bounds = function.bounds(a, b);
                for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
                    assert!(
                        holds(bounds, function.value(x, y)),
                        "{function:?} at {x:e}, {y:e} in {a:?}, {b:?}"
                    );
                }
            }
        }
    }
}
