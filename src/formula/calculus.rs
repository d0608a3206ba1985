//! Exact derivatives of formulas, and an algebra in which to write differential equations with them.

use super::functions::{Binary, Unary};
use super::graph::{Graph, Id};
use super::program::Operation;
use super::tree::TIME;
use super::{Formula, Quantity};
use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Holds the subexpressions of some formulas and of their derivatives.
pub(crate) struct Calculus {
    graph: RefCell<Graph>,
    /// The derivative of a node by a variable.
    derivatives: RefCell<HashMap<(Id, Variable), Id>>,
}

/// What a derivative is taken by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Variable {
    /// A coordinate, on which the fields depend too, or the time.
    Independent(usize),
    Quantity(Quantity),
}

/// A function of position and time.
#[derive(Clone, Copy)]
pub(crate) struct Expression<'a> {
    calculus: &'a Calculus,
    id: Id,
}

impl Calculus {
    pub fn new() -> Self {
        Self { graph: Graph::simplifying().into(), derivatives: RefCell::default() }
    }

    /// A formula as an expression. Its parameters and noise count as constants, and so do its fields in time.
    pub fn of(&self, formula: &Formula) -> Expression<'_> {
        Expression { calculus: self, id: self.graph.borrow_mut().import(formula) }
    }

    pub fn number(&self, value: f64) -> Expression<'_> {
        self.of(&Formula::Number(value))
    }
}

impl<'a> Expression<'a> {
    pub fn formula(self) -> Formula {
        self.calculus.graph.borrow().formula(self.id)
    }

    /// The partial derivative along an axis. A function with pieces is differentiated piece by piece.
    pub fn d(self, variable: usize) -> Self {
        self.derivative(Variable::Independent(variable))
    }

    /// The partial derivative by one quantity of the flow.
    pub fn by(self, quantity: Quantity) -> Self {
        self.derivative(Variable::Quantity(quantity))
    }

    fn derivative(self, variable: Variable) -> Self {
        let Calculus { graph, derivatives } = self.calculus;
        let known = |id: Id| Self { id: derivatives.borrow()[&(id, variable)], ..self };
        let needed = graph.borrow().needed_by(&[self.id]);
        for id in needed {
            if !derivatives.borrow().contains_key(&(id, variable)) {
                let derivative = Self { id, ..self }.chain_rule(variable, |operand| known(operand.id));
                derivatives.borrow_mut().insert((id, variable), derivative.id);
            }
        }
        known(self.id)
    }

    /// `∂/∂t`
    pub fn dt(self) -> Self {
        self.d(TIME)
    }

    /// The expression, held between two numbers.
    pub fn clamp(self, low: f64, high: f64) -> Self {
        self.with(Binary::Max, low).with(Binary::Min, high)
    }

    /// Whether it has a function that jumps, or whose slope does.
    pub fn has_pieces(self) -> bool {
        self.operations().any(|operation| match operation {
            Operation::Unary(function, _) => function.has_pieces(),
            Operation::Binary(function, ..) => function.has_pieces(),
            Operation::Select(..) | Operation::Lookup(..) => true,
            Operation::Leaf(_) => false,
        })
    }

    /// The argument of each square root that it divides by.
    pub fn radicands_of_divisors(self) -> Vec<Formula> {
        let radicand = |operation| match operation {
            Operation::Binary(Binary::Divide, _, divisor @ Self { .. }) => match divisor.operation() {
                Operation::Unary(Unary::Sqrt, radicand) => Some(radicand.id),
                _ => None,
            },
            _ => None,
        };
        let ids = std::collections::BTreeSet::from_iter(self.operations().filter_map(radicand));
        ids.into_iter().map(|id| Self { id, ..self }.formula()).collect()
    }

    fn operations(self) -> impl Iterator<Item = Operation<Self>> {
        let needed = self.calculus.graph.borrow().needed_by(&[self.id]);
        needed.into_iter().map(move |id| Self { id, ..self }.operation())
    }

    fn operation(self) -> Operation<Self> {
        self.calculus.graph.borrow().nodes[self.id].map(|id| Self { id, ..self })
    }

    fn make(self, operation: Operation<Self>) -> Self {
        Self { id: self.calculus.graph.borrow_mut().add(operation.map(|operand| operand.id)), ..self }
    }

    fn apply(self, function: Unary) -> Self {
        self.make(Operation::Unary(function, self))
    }

    fn binary(self, function: Binary, other: Self) -> Self {
        self.make(Operation::Binary(function, self, other))
    }

    fn with(self, function: Binary, number: f64) -> Self {
        self.binary(function, self.calculus.number(number))
    }

    /// The derivative of this node, from that of each operand.
    fn chain_rule(self, variable: Variable, d: impl Fn(Self) -> Self) -> Self {
        let (f, zero) = (self, self.calculus.number(0.0));
        let (function, a, b) = match self.operation() {
            Operation::Leaf(leaf) => {
                let leaf = self.calculus.graph.borrow().leaves[leaf].clone();
                return self.calculus.of(&derivative_of_leaf(&leaf, variable));
            }
            Operation::Lookup(table, x) => {
                let slope = self.calculus.graph.borrow().tables[table].derivative().into();
                let id = self.calculus.graph.borrow_mut().look_up(&slope, x.id);
                return Self { id, ..self } * d(x);
            }
            Operation::Unary(function, x) => return f.slope(function, x) * d(x),
            Operation::Select(condition, a, b) => return f.make(Operation::Select(condition, d(a), d(b))),
            Operation::Binary(function, a, b) => (function, a, b),
        };
        let bessel = |shift: f64| (a + shift).binary(function, b);
        match function {
            Binary::Add => d(a) + d(b),
            Binary::Subtract => d(a) - d(b),
            Binary::Multiply => d(a) * b + a * d(b),
            Binary::Divide => (d(a) - f * d(b)) / b,
            Binary::Min => f.make(Operation::Select(a.binary(Binary::Less, b), d(a), d(b))),
            Binary::Max => f.make(Operation::Select(a.binary(Binary::Greater, b), d(a), d(b))),
            Binary::Atan2 => (b * d(a) - a * d(b)) / (a * a + b * b),
            Binary::Power => b * a.binary(Binary::Power, b - 1.0) * d(a) + f * a.apply(Unary::Ln) * d(b),
            Binary::Remainder => d(a) - (a - f) / b * d(b),
            Binary::BesselJ => 0.5 * (bessel(-1.0) - bessel(1.0)) * d(b),
            Binary::BesselI => 0.5 * (bessel(-1.0) + bessel(1.0)) * d(b),
            Binary::Less | Binary::AtMost | Binary::Greater | Binary::AtLeast => zero,
        }
    }

    /// The derivative of a function at `x`, where it has this value.
    fn slope(self, function: Unary, x: Self) -> Self {
        let (f, root) = (self, |radicand: Self| radicand.apply(Unary::Sqrt));
        match function {
            Unary::Negate => self.calculus.number(-1.0),
            Unary::Sin => x.apply(Unary::Cos),
            Unary::Cos => -x.apply(Unary::Sin),
            Unary::Tan => 1.0 + f * f,
            Unary::Asin => 1.0 / root(1.0 - x * x),
            Unary::Acos => -1.0 / root(1.0 - x * x),
            Unary::Atan => 1.0 / (1.0 + x * x),
            Unary::Sinh => x.apply(Unary::Cosh),
            Unary::Cosh => x.apply(Unary::Sinh),
            Unary::Tanh => 1.0 - f * f,
            Unary::Asinh => 1.0 / root(x * x + 1.0),
            Unary::Acosh => 1.0 / root(x * x - 1.0),
            Unary::Atanh => 1.0 / (1.0 - x * x),
            Unary::Exp => f,
            Unary::Ln => 1.0 / x,
            Unary::Log2 => 1.0 / (LN_2 * x),
            Unary::Log10 => 1.0 / (LN_10 * x),
            Unary::Sqrt => 0.5 / f,
            Unary::Abs => x.apply(Unary::Sign),
            Unary::Erf => FRAC_2_SQRT_PI * (-(x * x)).apply(Unary::Exp),
            Unary::Erfc => -FRAC_2_SQRT_PI * (-(x * x)).apply(Unary::Exp),
            Unary::Floor | Unary::Ceil | Unary::Sign | Unary::Step => self.calculus.number(0.0),
        }
    }
}

/// The invariants of the velocity's gradient must have been written out.
fn derivative_of_leaf(leaf: &Formula, variable: Variable) -> Formula {
    match (variable, leaf.as_quantity()) {
        (Variable::Independent(axis @ 0..TIME), Some(Quantity::Field(component, mut orders))) => {
            orders[axis] = orders[axis].saturating_add(1);
            Formula::Flow(Quantity::Field(component, orders))
        }
        (Variable::Independent(index), _) => Formula::Number(f64::from(leaf.as_variable() == Some(index))),
        (Variable::Quantity(quantity), own) => Formula::Number(f64::from(own == Some(quantity))),
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $function:ident),*) => {$(
        impl $trait for Expression<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary(Binary::$function, other)
            }
        }

        impl $trait<f64> for Expression<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.with(Binary::$function, other)
            }
        }

        impl<'a> $trait<Expression<'a>> for f64 {
            type Output = Expression<'a>;

            fn $method(self, other: Expression<'a>) -> Expression<'a> {
                other.calculus.number(self).binary(Binary::$function, other)
            }
        }
    )*};
}

arithmetic!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

impl Neg for Expression<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.apply(Unary::Negate)
    }
}

impl Sum for Expression<'_> {
    /// It panics on an empty sum.
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(Add::add).expect("a sum over the axes has terms")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::functions::is_name;
    use crate::formula::samples::parse;

    /// Compares the first three derivatives in x, and that in t, with central differences of fourth order.
    fn check(source: &str) {
        let calculus = Calculus::new();
        let mut expression = calculus.of(&parse(source));
        assert!((expression.formula().at([0.4; 3], 0.3) - parse(source).at([0.4; 3], 0.3)).abs() < 1e-13);
        for variable in [0, TIME, 0, 0] {
            let (function, derivative) = (expression.formula(), expression.d(variable));
            let at = |h: f64| match variable {
                0 => function.at([0.4 + h, 0.4, 0.4], 0.3),
                _ => function.at([0.4; 3], 0.3 + h),
            };
            let difference = (8.0 * (at(1e-4) - at(-1e-4)) - (at(2e-4) - at(-2e-4))) / 12e-4;
            let exact = derivative.formula().at([0.4; 3], 0.3);
            assert!(
                (exact - difference).abs() < 1e-8 * (1.0 + exact.abs()),
                "{source}: {exact}, {difference}"
            );
            expression = derivative;
        }
    }

    #[test]
    fn every_function_has_its_derivatives() {
        let names = |spellings: &'static [&str]| spellings.iter().filter(|own| is_name(own));
        for name in Unary::ALL.iter().flat_map(|function| names(function.spellings())) {
            check(&format!("x*{name}({} + x*x*t)", if *name == "acosh" { 1.5 } else { 0.3 }));
        }
        for name in ["min", "max", "atan2", "pow", "mod"] {
            check(&format!("{name}(1 + x*t + x^3, 0.3 + sin(x*t))"));
        }
        for order in -2..4 {
            check(&format!("besselj({order}, 9*x + x*t) + besseli({order}, -5*x - x*t)"));
        }
        check("-x^3/(t + x) - (x < t)*x + (x >= t)*x^4*t + if(x > t, exp(x*t), sqrt(-x))");
        check("(3*sqrt(x + t))^3 + sqrt(x*t)*sqrt(x*t) + cos(sqrt(x + t)/2) + 2^(x*t) + (x - 1)^3*t");
    }

    #[test]
    fn a_function_of_the_squared_radius_has_its_derivatives_at_the_origin() {
        let calculus = Calculus::new();
        let bump = calculus.of(&parse("exp(-(sqrt(x^2 + y^2)/2)^2)"));
        assert_eq!(bump.d(0).d(0).formula().at([0.0; 3], 0.0), -0.5);
        assert!(bump.d(0).radicands_of_divisors().is_empty() && !bump.has_pieces());
        assert_eq!(calculus.of(&parse("cos(sqrt(x^2 + y^2))")).d(0).radicands_of_divisors().len(), 1);
    }
}
