//! A recursive-descent parser of formulas.
//!
//! ```text
//! formula = sum { ("<" | "<=" | ">" | ">=") sum }
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("-" | "+") signed | atom [ ("^" | "**") signed ]
//! atom    = number | name | name "(" arguments ")" | "(" formula ")"
//! ```

use super::bessel::HIGHEST_ORDER;
use super::functions::{Binary, DERIVATIVES, Unary, function_names, is_name};
use super::{Calculus, DataTable, Formula, Quantity};
use crate::suggest::suggest;
use std::sync::Arc;

const MAX_LENGTH: usize = 10_000;
const MAX_NESTING: usize = 100;
/// Each derivative can multiply the size of a formula.
const MAX_DERIVATIVES: usize = 4;

/// The name that `lookup` is asked for at each `random`. The answer is a leaf with a new seed each time, or `None` where
/// the formula must be a constant.
pub(crate) const RANDOM: &str = "random()";

/// Why a formula was refused.
#[derive(Debug, PartialEq)]
pub(crate) enum ParseError {
    UnknownName(String),
    Other(String),
}

impl Formula {
    /// Parses a formula. `lookup` gives the meaning of every name that is not a function.
    pub fn parse(source: &str, lookup: &dyn Fn(&str) -> Option<Formula>) -> Result<Self, ParseError> {
        Self::parse_with_tables(source, &[], &|_, _| (), lookup)
    }

    /// [`Self::parse`], with these tables as further functions. `on_number` gets the place of each that is called
    /// with a number, and that number.
    pub fn parse_with_tables(
        source: &str,
        tables: &[(String, Arc<DataTable>)],
        on_number: &dyn Fn(usize, f64),
        lookup: &dyn Fn(&str) -> Option<Formula>,
    ) -> Result<Self, ParseError> {
        let length = source.chars().count();
        if length > MAX_LENGTH {
            return Err(ParseError::Other(format!(
                "the formula has {length} characters, and the limit of length is {MAX_LENGTH}; move parts of it to [constants]"
            )));
        }
        if let Some(message) = foreign_character(source) {
            return Err(ParseError::Other(message));
        }
        let mut parser = Parser { source, rest: source, depth: 0, derivatives: 0, tables, on_number, lookup };
        let formula = parser.formula()?;
        match parser.rest.trim_start().chars().next() {
            None => Ok(formula),
            Some(next) if next.is_alphanumeric() || next == '(' => {
                Err(parser.expected("an operator (write `2*x`, not `2x`)"))
            }
            Some(',') => Err(parser.expected("an operator (write `0.5`, not `0,5`)")),
            Some('=' | '!') => {
                Err(parser.expected("an operator (the comparisons are `<`, `<=`, `>` and `>=`)"))
            }
            Some(_) => Err(parser.expected("an operator")),
        }
    }
}

/// A message on the first character that is neither ASCII nor a letter, as text that was copied from a paper has them.
fn foreign_character(source: &str) -> Option<String> {
    let is_foreign = |c: char| !(c.is_ascii() || c.is_alphanumeric() || c.is_whitespace());
    let (place, found) = source.chars().enumerate().find(|&(_, c)| is_foreign(c))?;
    let advice = match found {
        '\u{2010}'..='\u{2015}' | '−' => "write the ASCII `-` in its place",
        '×' | '·' | '⋅' | '∗' | '∙' => "write `*` in its place",
        '÷' | '∕' | '⁄' => "write `/` in its place",
        '≤' | '⩽' => "write `<=` in its place",
        '≥' | '⩾' => "write `>=` in its place",
        '√' => "write `sqrt(...)` in its place",
        '\u{2018}'..='\u{201f}' => "use straight quotes round the formula",
        _ => "remove it",
    };
    Some(format!(
        "character {} of the formula is {found:?}, U+{:04X}, which has no meaning here; {advice}",
        place + 1,
        u32::from(found)
    ))
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    depth: usize,
    /// The derivatives that the parser is inside of.
    derivatives: usize,
    tables: &'a [(String, Arc<DataTable>)],
    on_number: &'a dyn Fn(usize, f64),
    lookup: &'a dyn Fn(&str) -> Option<Formula>,
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> ParseError {
        let rest = self.rest.trim_start();
        let column = 1 + self.source[..self.source.len() - rest.len()].chars().count();
        let found = rest.chars().next().map_or("the end".into(), |found| format!("`{found}`"));
        ParseError::Other(format!("expected {what} at character {column} of the formula, but found {found}"))
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    /// Consumes one of an operator's symbols, if it comes next.
    fn accept_operator(&mut self, operator: Binary) -> bool {
        operator.spellings().iter().any(|symbol| !is_name(symbol) && self.accept(symbol))
    }

    fn take_while(&mut self, wanted: impl FnMut(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.len() - self.rest.trim_start_matches(wanted).len());
        self.rest = rest;
        taken
    }

    /// Operands joined by left-associative operators of one precedence.
    fn chain(
        &mut self,
        operators: [Binary; 2],
        operand: fn(&mut Self) -> Result<Formula, ParseError>,
    ) -> Result<Formula, ParseError> {
        let mut formula = operand(self)?;
        while let Some(function) = operators.into_iter().find(|&operator| self.accept_operator(operator)) {
            formula = formula.binary(function, operand(self)?);
        }
        Ok(formula)
    }

    /// A sum, or a comparison of sums. `a < b < c` holds where both comparisons do.
    fn formula(&mut self) -> Result<Formula, ParseError> {
        let (mut left, mut all) = (self.sum()?, None::<Formula>);
        while let Some(function) = Binary::COMPARISONS.into_iter().find(|&own| self.accept_operator(own)) {
            let right = self.sum()?.shared();
            let holds = std::mem::replace(&mut left, right.clone()).binary(function, right);
            all = Some(match all {
                Some(earlier) => earlier.binary(Binary::Multiply, holds),
                None => holds,
            });
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Result<Formula, ParseError> {
        self.chain([Binary::Add, Binary::Subtract], Self::product)
    }

    fn product(&mut self) -> Result<Formula, ParseError> {
        self.chain([Binary::Multiply, Binary::Divide], Self::signed)
    }

    /// A sign binds less tightly than a power, and powers are right-associative.
    fn signed(&mut self) -> Result<Formula, ParseError> {
        if self.depth > MAX_NESTING {
            return Err(ParseError::Other(format!(
                "the formula is nested too deeply; the limit of nesting is {MAX_NESTING}"
            )));
        }
        self.depth += 1;
        let formula = if self.accept("-") {
            self.signed()?.unary(Unary::Negate)
        } else if self.accept("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.accept_operator(Binary::Power) {
                base.binary(Binary::Power, self.signed()?)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(formula)
    }

    fn until(&mut self, closer: &str) -> Result<Formula, ParseError> {
        let formula = self.formula()?;
        if self.accept(closer) { Ok(formula) } else { Err(self.expected(&format!("`{closer}`"))) }
    }

    fn atom(&mut self) -> Result<Formula, ParseError> {
        if self.accept("(") {
            return self.until(")");
        }
        self.rest = self.rest.trim_start();
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => self.name(),
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Result<Formula, ParseError> {
        let mut previous = ' ';
        let digits = self.take_while(|next| {
            let after_exponent = matches!(std::mem::replace(&mut previous, next), 'e' | 'E');
            matches!(next, '0'..='9' | '.' | 'e' | 'E') || after_exponent && matches!(next, '+' | '-')
        });
        digits
            .parse()
            .map(Formula::Number)
            .map_err(|_| ParseError::Other(format!("`{digits}` is not a number")))
    }

    /// The rest of `ddx(...)`, by the chain rule.
    fn derivative(&mut self, axis: usize) -> Result<Formula, ParseError> {
        let refuse = |reason: String| Err(ParseError::Other(reason));
        if self.derivatives == MAX_DERIVATIVES {
            return refuse(format!("at most {MAX_DERIVATIVES} derivatives may be nested"));
        }
        self.derivatives += 1;
        let operand = self.until(")")?.in_gradients();
        self.derivatives -= 1;
        if operand.has_noise() || operand.quantities().iter().any(|own| matches!(own, Quantity::Normal(_))) {
            return refuse(format!("`{}` cannot be taken of `random`, nor of the normal", DERIVATIVES[axis]));
        }
        Ok(Calculus::new().of(&operand).d(axis).formula())
    }

    fn name(&mut self) -> Result<Formula, ParseError> {
        let name = self.take_while(|next| next.is_alphanumeric() || next == '_');
        if !self.accept("(") {
            return (self.lookup)(name).ok_or_else(|| ParseError::UnknownName(name.to_owned()));
        }
        if let Some(function) = Unary::named(name) {
            return Ok(self.until(")")?.unary(function));
        }
        if let Some(function) = Binary::named(name) {
            let first = self.until(",")?;
            let is_order = |n: f64| n.fract() == 0.0 && n.abs() <= HIGHEST_ORDER;
            if matches!(function, Binary::BesselJ | Binary::BesselI)
                && !matches!(first.shared(), Formula::Number(n) if is_order(n))
            {
                return Err(ParseError::Other(format!(
                    "the first argument of `{name}` is its order, which must be a fixed whole number up to {HIGHEST_ORDER}"
                )));
            }
            return Ok(first.binary(function, self.until(")")?));
        }
        if name.eq_ignore_ascii_case("if") {
            return Ok(self.until(",")?.select(&self.until(",")?, &self.until(")")?));
        }
        if name.eq_ignore_ascii_case("random") {
            let unseeded = (self.lookup)(RANDOM).ok_or_else(|| ParseError::UnknownName(RANDOM.into()))?;
            return match self.accept(")") {
                true => Ok(unseeded),
                false => match self.until(")")? {
                    Formula::Number(seed) if seed.is_finite() => Ok(Formula::Random((seed + 0.0).to_bits())),
                    _ => Err(ParseError::Other("the seed of `random` must be one finite number".into())),
                },
            };
        }
        if let Some(axis) = DERIVATIVES.iter().position(|known| known.eq_ignore_ascii_case(name)) {
            return self.derivative(axis);
        }
        if let Some(place) = self.tables.iter().position(|(known, _)| crate::text::same_name(known, name)) {
            let (argument, table) = (self.until(")")?.shared(), &self.tables[place].1);
            let Formula::Number(x) = argument else {
                return Ok(Formula::Lookup(table.clone(), argument.into()));
            };
            (self.on_number)(place, x);
            return Ok(Formula::Number(table.at(x)));
        }
        let mut known = Vec::from_iter(function_names());
        known.extend(self.tables.iter().map(|(name, _)| &name[..]));
        Err(ParseError::Other(match (self.lookup)(name) {
            Some(_) => format!("`{name}` is not a function; write `{name}*(` to multiply"),
            None => format!("unknown function `{name}`; {}", suggest(name, &known)),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::samples::try_parse as parse;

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
            ("x - 1 <= y", 1.0),
            ("(x - 1 < y) + 2*(x >= 3) + 4*(x > 3)", 2.0),
            ("(0 < y < 1.5) + 2*(x > y > t)", 2.0),
            ("if(x > y, t, sqrt(-x)) + IF(0, 1/0, 2)", 2.5),
            ("(abs(erf(t) - 0.5204998778) < 1e-10) + erf(y) + erfc(y)", 2.0),
            ("besselj(0, x) + 0.260051954901933", 0.0),
            ("abs(besselj(-1, y) + 0.5767248078) < 1e-10", 1.0),
            ("abs(besseli(1, -y)*exp(-y) + 0.2152692892) < 1e-10", 1.0),
            ("abs(besseli(0, 100)/1.073751707e42 - 1) < 1e-9", 1.0),
        ];
        for (source, expected) in cases {
            assert!((parse(source).unwrap().at([3.0, 2.0, 0.0], 0.5) - expected).abs() < 1e-14, "{source}");
        }
        assert!(parse("min(sqrt(-x), 1)").unwrap().at([3.0; 3], 0.0).is_nan());
        assert!(parse("sin(x)").unwrap().is_steady() && !parse("x + sin(2*t)").unwrap().is_steady());
    }

    #[test]
    fn a_refusal_says_what_is_wrong_and_where() {
        assert_eq!(parse("x + q").unwrap_err(), ParseError::UnknownName("q".into()));
        for (source, expected) in [
            ("2x", "(write `2*x`, not `2x`) at character 2"),
            (
                "1 – x",
                "character 3 of the formula is '–', U+2013, which has no meaning here; write the ASCII `-`",
            ),
            ("1e−3", "U+2212"),
            ("2×x", "write `*`"),
            ("“x”", "straight quotes"),
            ("0,5", "write `0.5`"),
            ("x)", "expected an operator at character 2"),
            ("x pow 2", "expected an operator"),
            ("sin(x", "expected `)` at character 6 of the formula, but found the end"),
            ("mod(x)", "expected `,` at character 6"),
            ("1.2.3", "`1.2.3` is not a number"),
            ("x(1)", "`x` is not a function"),
            ("sine(x)", "unknown function `sine`"),
            ("besselj(0.5, x)", "a fixed whole number"),
            ("besseli(x, 1)", "a fixed whole number"),
            ("if(x, 1)", "expected `,` at character 8"),
            ("x == 1", "the comparisons are"),
            ("x ≤ 1", "write `<=`"),
            ("random(x)", "the seed of `random`"),
        ] {
            let error = parse(source).unwrap_err();
            assert!(matches!(&error, ParseError::Other(message) if message.contains(expected)), "{error:?}");
        }
    }

    #[test]
    fn constant_parts_are_folded() {
        assert!(matches!(parse("-(1 + 2)^2*abs(-2)"), Ok(Formula::Number(-18.0))));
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
