//! Formulas in `x`, `y`, `z`, `t` and the scalars, as trees with their constant parts folded.

use crate::Point;
use crate::scheme::Readings;

pub(super) const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

type Unary = fn(f64) -> f64;
pub(super) type Binary = fn(f64, f64) -> f64;

/// Where a function would hide a NaN, these pass it on.
pub(super) const UNARY: [(&str, Unary); 23] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("asinh", f64::asinh),
    ("acosh", f64::acosh),
    ("atanh", f64::atanh),
    ("exp", f64::exp),
    ("log", f64::ln),
    ("ln", f64::ln),
    ("log2", f64::log2),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("step", |x| if x.is_nan() { x } else { f64::from(x >= 0.0) }),
];

pub(super) const BINARY: [(&str, Binary); 4] = [
    ("min", |a, b| if a.is_nan() || a < b { a } else { b }),
    ("max", |a, b| if a.is_nan() || a > b { a } else { b }),
    ("atan2", f64::atan2),
    ("pow", power),
];

pub(super) fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

/// A hash, by the mixing step of SplitMix64. The last bits of a coordinate are left out, since round-off sets them.
fn random(seed: u64, point: &[f64]) -> f64 {
    let mix = |state: u64| {
        let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        state ^ state >> 31
    };
    let bits = point.iter().map(|x| (x + 0.0).to_bits().wrapping_add(1 << 11) >> 12);
    (bits.fold(mix(seed), |state, bits| mix(state ^ bits)) >> 11) as f64 / (1u64 << 53) as f64
}

#[derive(Clone, Debug)]
pub(super) enum Formula {
    Number(f64),
    /// An index into [`VARIABLES`].
    Variable(usize),
    /// An index into the case's scalars.
    Scalar(usize),
    /// A number from 0 to 1 that follows from this seed and the position.
    Random(u64),
    Unary(Unary, Box<Formula>),
    /// Applies each function in turn to the value so far and its operand. A long sum stays flat.
    Chain(Box<Formula>, Vec<(Binary, Formula)>),
    /// `mod`, which alone among the functions of two arguments has its extremes away from their ends and zero.
    Remainder(Box<[Formula; 2]>),
}

/// What a formula is evaluated at.
struct Arguments<'a> {
    variables: [f64; 4],
    scalars: &'a [f64],
}

/// The nodes that [`Formula::fill`] takes at once.
const RUN: usize = 64;

/// The names of all functions.
pub(super) fn functions() -> impl Iterator<Item = &'static str> {
    UNARY.iter().map(|entry| entry.0).chain(BINARY.iter().map(|entry| entry.0)).chain(["mod", "random"])
}

impl Formula {
    /// Its value, if it reads no scalar.
    pub fn at(&self, point: Point, time: f64) -> f64 {
        self.reading(point, time, &[])
    }

    pub fn reading(&self, point: Point, time: f64, scalars: &[f64]) -> f64 {
        self.evaluate(&Arguments { variables: [point[0], point[1], point[2], time], scalars })
    }

    fn evaluate(&self, arguments: &Arguments) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Variable(index) => arguments.variables[*index],
            Self::Scalar(index) => arguments.scalars.get(*index).copied().unwrap_or(f64::NAN),
            Self::Random(seed) => random(*seed, &arguments.variables[..3]),
            Self::Unary(function, operand) => function(operand.evaluate(arguments)),
            Self::Remainder(operands) => {
                operands[0].evaluate(arguments).rem_euclid(operands[1].evaluate(arguments))
            }
            Self::Chain(first, rest) => {
                rest.iter().fold(first.evaluate(arguments), |value, (function, operand)| {
                    function(value, operand.evaluate(arguments))
                })
            }
        }
    }

    /// Its values at a block of nodes. Walking the tree once for many nodes is several times as fast.
    pub fn fill(&self, points: &[Point], time: f64, scalars: Readings, output: &mut [f64]) {
        for (k, run) in output.chunks_mut(RUN).enumerate() {
            self.fill_run(k * RUN, (points, time, scalars), run);
        }
    }

    fn fill_run(
        &self,
        start: usize,
        at @ (points, time, scalars): (&[Point], f64, Readings),
        output: &mut [f64],
    ) {
        let apply = |function: Binary, operand: &Self, output: &mut [f64]| {
            let mut operands = [0.0; RUN];
            operand.fill_run(start, at, &mut operands[..output.len()]);
            output.iter_mut().zip(operands).for_each(|(y, operand)| *y = function(*y, operand));
        };
        match self {
            Self::Number(value) => output.fill(*value),
            Self::Variable(index) if VARIABLES[*index] == "t" => output.fill(time),
            Self::Variable(index) => {
                output.iter_mut().zip(&points[start..]).for_each(|(y, x)| *y = x[*index])
            }
            Self::Scalar(index) => {
                let (deviations, origin) = scalars.of(*index);
                output
                    .iter_mut()
                    .zip(&deviations[start..])
                    .for_each(|(y, deviation)| *y = deviation + origin);
            }
            Self::Random(seed) => {
                output.iter_mut().zip(&points[start..]).for_each(|(y, x)| *y = random(*seed, x))
            }
            Self::Unary(function, operand) => {
                operand.fill_run(start, at, output);
                output.iter_mut().for_each(|y| *y = function(*y));
            }
            Self::Remainder(operands) => {
                operands[0].fill_run(start, at, output);
                apply(f64::rem_euclid, &operands[1], output);
            }
            Self::Chain(first, rest) => {
                first.fill_run(start, at, output);
                rest.iter().for_each(|(function, operand)| apply(*function, operand, output));
            }
        }
    }

    /// Whether any of its leaves passes a test.
    fn holds(&self, test: &impl Fn(&Self) -> bool) -> bool {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Scalar(_) | Self::Random(_) => test(self),
            Self::Unary(_, operand) => operand.holds(test),
            Self::Remainder(operands) => operands.iter().any(|operand| operand.holds(test)),
            Self::Chain(first, rest) => {
                first.holds(test) || rest.iter().any(|(_, operand)| operand.holds(test))
            }
        }
    }

    /// Whether it has no `t` in it.
    pub fn is_steady(&self) -> bool {
        !self.holds(&|leaf| matches!(leaf, Self::Variable(index) if VARIABLES[*index] == "t"))
    }

    pub fn reads_scalars(&self) -> bool {
        self.holds(&|leaf| matches!(leaf, Self::Scalar(_)))
    }

    pub fn reads(&self, scalar: usize) -> bool {
        self.holds(&|leaf| matches!(leaf, Self::Scalar(index) if *index == scalar))
    }

    /// With one of these formulas in the place of each scalar.
    pub fn substituted(&self, scalars: &[Self]) -> Self {
        self.replaced(&|leaf| {
            if let Self::Scalar(index) = leaf { scalars.get(*index).cloned() } else { None }
        })
    }

    /// With each `random` at its mean.
    pub fn without_noise(&self) -> Self {
        self.replaced(&|leaf| matches!(leaf, Self::Random(_)).then_some(Self::Number(0.5)))
    }

    fn replaced(&self, leaf: &dyn Fn(&Self) -> Option<Self>) -> Self {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Scalar(_) | Self::Random(_) => {
                leaf(self).unwrap_or_else(|| self.clone())
            }
            Self::Unary(function, operand) => operand.replaced(leaf).unary(*function),
            Self::Remainder(operands) => {
                Self::Remainder(Box::new(operands.each_ref().map(|operand| operand.replaced(leaf))))
            }
            Self::Chain(first, rest) => rest.iter().fold(first.replaced(leaf), |left, (function, right)| {
                left.binary(*function, right.replaced(leaf))
            }),
        }
    }

    pub fn unary(self, function: Unary) -> Self {
        if let Self::Number(value) = self {
            Self::Number(function(value))
        } else {
            Self::Unary(function, Box::new(self))
        }
    }

    pub fn binary(self, function: Binary, operand: Self) -> Self {
        match (self, operand) {
            (Self::Number(a), Self::Number(b)) => Self::Number(function(a, b)),
            (Self::Chain(first, mut rest), operand) => {
                rest.push((function, operand));
                Self::Chain(first, rest)
            }
            (first, operand) => Self::Chain(Box::new(first), vec![(function, operand)]),
        }
    }
}
