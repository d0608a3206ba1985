//! Formulas in `x`, `y`, `z`, `t` and the scalars, parsed once into a tree with its constant parts folded.

use crate::Point;
use crate::scheme::Readings;
use crate::suggest::suggest;

pub(super) const MAX_LENGTH: usize = 10_000;
pub(super) const MAX_NESTING: usize = 100;
pub(super) const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

/// Where a function would hide a NaN, these pass it on.
const UNARY: [(&str, Unary); 23] = [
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

const BINARY: [(&str, Binary); 4] = [
    ("min", |a, b| if a.is_nan() || a < b { a } else { b }),
    ("max", |a, b| if a.is_nan() || a > b { a } else { b }),
    ("atan2", f64::atan2),
    ("pow", power),
];

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

#[derive(Clone, Debug)]
pub(super) enum Formula {
    Number(f64),
    /// An index into [`VARIABLES`].
    Variable(usize),
    /// An index into the case's scalars.
    Scalar(usize),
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
    UNARY.iter().map(|entry| entry.0).chain(BINARY.iter().map(|entry| entry.0)).chain(["mod"])
}

/// Why a formula was refused.
#[derive(Debug, PartialEq)]
pub(super) enum Fault {
    UnknownName(String),
    Other(String),
}

impl Formula {
    /// `lookup` gives the meaning of every name that is not a function.
    pub fn parse(source: &str, lookup: &dyn Fn(&str) -> Option<Formula>) -> Result<Self, Fault> {
        let length = source.chars().count();
        if length > MAX_LENGTH {
            return Err(Fault::Other(format!(
                "the formula has {length} characters, and the limit of length is {MAX_LENGTH}; move parts of it to [constants]"
            )));
        }
        let mut parser = Parser { source, rest: source, depth: 0, lookup };
        let formula = parser.sum()?;
        if parser.rest.trim().is_empty() {
            Ok(formula)
        } else {
            Err(parser.expected("an operator (write `2*x`, not `2x`)"))
        }
    }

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

    /// Whether any number, variable or scalar in it passes a test.
    fn holds(&self, test: &impl Fn(&Self) -> bool) -> bool {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Scalar(_) => test(self),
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

    /// With one of these formulas in the place of each scalar.
    pub fn substituted(&self, scalars: &[Self]) -> Self {
        match self {
            Self::Number(_) | Self::Variable(_) => self.clone(),
            Self::Scalar(index) => scalars.get(*index).unwrap_or(self).clone(),
            Self::Unary(function, operand) => operand.substituted(scalars).unary(*function),
            Self::Remainder(operands) => {
                Self::Remainder(Box::new(operands.each_ref().map(|operand| operand.substituted(scalars))))
            }
            Self::Chain(first, rest) => {
                rest.iter().fold(first.substituted(scalars), |left, (function, right)| {
                    left.binary(*function, right.substituted(scalars))
                })
            }
        }
    }

    fn unary(self, function: Unary) -> Self {
        if let Self::Number(value) = self {
            Self::Number(function(value))
        } else {
            Self::Unary(function, Box::new(self))
        }
    }

    fn binary(self, function: Binary, operand: Self) -> Self {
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

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    depth: usize,
    lookup: &'a dyn Fn(&str) -> Option<Formula>,
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> Fault {
        let rest = self.rest.trim_start();
        let column = 1 + self.source[..self.source.len() - rest.len()].chars().count();
        let found = rest.chars().next().map_or("the end".into(), |found| format!("`{found}`"));
        Fault::Other(format!("expected {what} at character {column} of the formula, but found {found}"))
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, wanted: impl FnMut(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.len() - self.rest.trim_start_matches(wanted).len());
        self.rest = rest;
        taken
    }

    fn chain(
        &mut self,
        operators: [(&str, Binary); 2],
        operand: fn(&mut Self) -> Result<Formula, Fault>,
    ) -> Result<Formula, Fault> {
        let mut formula = operand(self)?;
        while let Some((_, function)) = operators.into_iter().find(|(symbol, _)| self.accept(symbol)) {
            formula = formula.binary(function, operand(self)?);
        }
        Ok(formula)
    }

    fn sum(&mut self) -> Result<Formula, Fault> {
        self.chain([("+", |a, b| a + b), ("-", |a, b| a - b)], |parser| {
            parser.chain([("*", |a, b| a * b), ("/", |a, b| a / b)], Self::signed)
        })
    }

    /// A sign binds less tightly than a power, and powers group from the right.
    fn signed(&mut self) -> Result<Formula, Fault> {
        if self.depth > MAX_NESTING {
            return Err(Fault::Other(format!(
                "the formula is nested too deeply; the limit of nesting is {MAX_NESTING}"
            )));
        }
        self.depth += 1;
        let formula = if self.accept("-") {
            self.signed()?.unary(|x| -x)
        } else if self.accept("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.accept("^") || self.accept("**") { base.binary(power, self.signed()?) } else { base }
        };
        self.depth -= 1;
        Ok(formula)
    }

    fn closed(&mut self, closer: &str) -> Result<Formula, Fault> {
        let formula = self.sum()?;
        if self.accept(closer) { Ok(formula) } else { Err(self.expected(&format!("`{closer}`"))) }
    }

    fn atom(&mut self) -> Result<Formula, Fault> {
        if self.accept("(") {
            return self.closed(")");
        }
        self.rest = self.rest.trim_start();
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => self.name(),
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Result<Formula, Fault> {
        let mut previous = ' ';
        let digits = self.take_while(|next| {
            let after_exponent = matches!(std::mem::replace(&mut previous, next), 'e' | 'E');
            matches!(next, '0'..='9' | '.' | 'e' | 'E') || after_exponent && matches!(next, '+' | '-')
        });
        digits.parse().map(Formula::Number).map_err(|_| Fault::Other(format!("`{digits}` is not a number")))
    }

    fn name(&mut self) -> Result<Formula, Fault> {
        let name = self.take_while(|next| next.is_alphanumeric() || next == '_');
        if !self.accept("(") {
            return (self.lookup)(name).ok_or_else(|| Fault::UnknownName(name.to_owned()));
        }
        if let Some(&(_, function)) = UNARY.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            return Ok(self.closed(")")?.unary(function));
        }
        if let Some(&(_, function)) = BINARY.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            return Ok(self.closed(",")?.binary(function, self.closed(")")?));
        }
        if name.eq_ignore_ascii_case("mod") {
            return Ok(Formula::Remainder(Box::new([self.closed(",")?, self.closed(")")?])));
        }
        let known = Vec::from_iter(functions());
        Err(Fault::Other(match (self.lookup)(name) {
            Some(_) => format!("`{name}` is not a function; write `{name}*(` to multiply"),
            None => format!("unknown function `{name}`; {}", suggest(name, &known)),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(source: &str) -> Result<Formula, Fault> {
        Formula::parse(source, &|name| {
            VARIABLES.iter().position(|&known| known == name).map(Formula::Variable)
        })
    }

    #[test]
    fn formulas_read_as_in_mathematics() {
        let cases = [
            ("-x^2", -9.0),
            ("-x**2", -9.0),
            ("1/2", 0.5),
            ("2^3^2", 512.0),
            ("2^-1*x", 1.5),
            ("x - y - 1", 0.0),
            ("x / y / 2", 0.75),
            ("(x + y) * t^2", 1.25),
            ("x + y * t", 4.0),
            ("(-y)^3", -8.0),
            ("LOG(exp(y))", 2.0),
            ("1.5e-1*y+.2", 0.5),
            ("max(x, y) - min(x, -y) + step(t - 1)", 5.0),
        ];
        for (source, expected) in cases {
            assert!((parse(source).unwrap().at([3.0, 2.0, 0.0], 0.5) - expected).abs() < 1e-14, "{source}");
        }
        assert!(parse("min(sqrt(-x), 1)").unwrap().at([3.0; 3], 0.0).is_nan());
        assert!(parse("sin(x)").unwrap().is_steady() && !parse("x + sin(2*t)").unwrap().is_steady());
    }

    #[test]
    fn limits_are_stated_and_long_sums_within_them_work() {
        let refusal = |source: String| format!("{:?}", parse(&source).unwrap_err());
        for opener in ["(", "-", "sin(", "x^"] {
            assert!(refusal(opener.repeat(2000) + "x").contains("nesting is 100"));
        }
        assert!(refusal("x+".repeat(6000) + "x").contains("length is 10000"));
        assert_eq!(parse(&("x+".repeat(4000) + "x")).unwrap().at([1.0; 3], 0.0), 4001.0);
    }

    #[test]
    fn random_text_is_parsed_or_refused_alike_with_and_without_brackets() {
        let pieces =
            ["x", "t", "2", ".", "e", "+", "-", "*", "/", "^", "sin(x)", "min(x,", " ", "é", "(1)", "q"];
        let mut rng = fastrand::Rng::with_seed(7);
        let mut accepted = 0;
        for _ in 0..20_000 {
            let source: String = (0..rng.usize(..8)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let [bare, wrapped] = [source.clone(), format!("({source})")]
                .map(|source| parse(&source).ok().map(|f| f.at([0.7; 3], 0.3).to_bits()));
            assert!(bare == wrapped || source.contains("min"), "{source}");
            accepted += usize::from(bare.is_some());
        }
        assert!(accepted > 500);
    }
}
