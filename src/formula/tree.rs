//! The expression tree of a formula, with constant folding and substitution.

use super::functions::{Binary, Unary};

/// The names of the coordinates and of the time.
pub(crate) const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

/// An expression in the position, the time and the scalars.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Number(f64),
    /// The coordinate along this axis.
    Coordinate(usize),
    Time,
    /// The scalar with this index in the context.
    Scalar(usize),
    /// A pseudo-random number in `[0, 1)`, which is a hash of this seed and the position.
    Random(u64),
    Unary(Unary, Box<Formula>),
    /// A left fold: each function takes the value so far and its own operand. A long sum thus needs no deep recursion.
    Chain(Box<Formula>, Vec<(Binary, Formula)>),
}

impl Formula {
    /// The variable with this index in [`VARIABLES`].
    pub fn variable(index: usize) -> Self {
        if VARIABLES[index] == "t" { Self::Time } else { Self::Coordinate(index) }
    }

    /// `function(self)`. A constant is folded.
    pub(super) fn unary(self, function: Unary) -> Self {
        match self {
            Self::Number(value) => Self::Number(function.value(value)),
            operand => Self::Unary(function, Box::new(operand)),
        }
    }

    /// `function(self, operand)`. Two constants are folded, except under `mod`.
    pub(super) fn binary(self, function: Binary, operand: Self) -> Self {
        match (self, operand) {
            (Self::Number(a), Self::Number(b)) if function != Binary::Remainder => {
                Self::Number(function.value(a, b))
            }
            (Self::Chain(first, mut rest), operand) => {
                rest.push((function, operand));
                Self::Chain(first, rest)
            }
            (first, operand) => Self::Chain(Box::new(first), vec![(function, operand)]),
        }
    }

    /// Whether the formula has no `t` in it.
    pub fn is_steady(&self) -> bool {
        !self.any_leaf(&|leaf| matches!(leaf, Self::Time))
    }

    pub fn reads_scalars(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Self::Scalar(_)))
    }

    /// Whether the formula reads the scalar with this index.
    pub fn reads(&self, scalar: usize) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Self::Scalar(index) if *index == scalar))
    }

    /// The formula with `scalars[k]` in place of scalar `k`.
    pub fn substituted(&self, scalars: &[Self]) -> Self {
        self.map_leaves(&|leaf| {
            if let Self::Scalar(index) = leaf { scalars.get(*index).cloned() } else { None }
        })
    }

    /// The formula with each `random` replaced by its mean, 1/2.
    pub fn without_noise(&self) -> Self {
        self.map_leaves(&|leaf| matches!(leaf, Self::Random(_)).then_some(Self::Number(0.5)))
    }

    fn any_leaf(&self, test: &impl Fn(&Self) -> bool) -> bool {
        match self {
            Self::Unary(_, operand) => operand.any_leaf(test),
            Self::Chain(first, rest) => {
                first.any_leaf(test) || rest.iter().any(|(_, operand)| operand.any_leaf(test))
            }
            leaf => test(leaf),
        }
    }

    /// Rebuilds the tree with each leaf for which `replace` gives a formula replaced, and folds the new constants.
    fn map_leaves(&self, replace: &dyn Fn(&Self) -> Option<Self>) -> Self {
        match self {
            Self::Unary(function, operand) => operand.map_leaves(replace).unary(*function),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.map_leaves(replace), |left, (function, right)| {
                    left.binary(*function, right.map_leaves(replace))
                })
            }
            leaf => replace(leaf).unwrap_or_else(|| leaf.clone()),
        }
    }
}
