//! The expression tree of a formula, with constant folding and substitution.

use super::functions::{Binary, Unary};
use super::{Component, DataTable, Parameter, Program, Quantity, UniformFlow};
use std::sync::Arc;

/// The names of the coordinates and of the time.
pub(crate) const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

/// The index of the time in [`VARIABLES`].
pub(super) const TIME: usize = 3;

/// An expression in the position, the time and the fields.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Number(f64),
    /// The coordinate along this axis.
    Coordinate(usize),
    Time,
    /// The scalar with this index in the context.
    Scalar(usize),
    /// Any other quantity of the flow.
    Flow(Quantity),
    /// A pseudo-random number in `[0, 1)`, which is a hash of this seed and the position.
    Random(u64),
    Parameter(Arc<Parameter>),
    /// A formula whose equal parts are evaluated once.
    Shared(Arc<Program>),
    Unary(Unary, Box<Formula>),
    /// The value of a table at an argument.
    Lookup(Arc<DataTable>, Box<Formula>),
    /// A left fold: each function takes the value so far and its own operand. A long sum thus needs no deep recursion.
    Chain(Box<Formula>, Vec<(Binary, Formula)>),
}

impl Formula {
    /// The variable with this index in [`VARIABLES`].
    pub fn variable(index: usize) -> Self {
        if index == TIME { Self::Time } else { Self::Coordinate(index) }
    }

    /// The inverse of [`Self::variable`].
    pub(super) fn as_variable(&self) -> Option<usize> {
        match self {
            Self::Time => Some(TIME),
            Self::Coordinate(axis) => Some(*axis),
            _ => None,
        }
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

    /// Whether the formula has neither `t` nor a parameter in it.
    pub fn is_steady(&self) -> bool {
        !self.any_leaf(&|leaf| matches!(leaf, Self::Time | Self::Parameter(_)))
    }

    /// Whether the value may differ from point to point.
    pub fn varies_in_space(&self) -> bool {
        self.any_leaf(&|leaf| {
            matches!(leaf, Self::Coordinate(_) | Self::Scalar(_) | Self::Flow(_) | Self::Random(_))
        })
    }

    pub fn has_noise(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Self::Random(_)))
    }

    pub fn reads_parameter(&self, parameter: &Arc<Parameter>) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Self::Parameter(own) if Arc::ptr_eq(own, parameter)))
    }

    pub fn reads_scalars(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Self::Scalar(_)))
    }

    /// Whether the formula reads a quantity other than the scalars' values.
    pub fn reads_flow(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Self::Flow(_)))
    }

    pub fn reads_fields(&self) -> bool {
        self.reads_scalars() || self.reads_flow()
    }

    pub fn reads_position(&self) -> bool {
        self.any_leaf(&|leaf| matches!(leaf, Self::Coordinate(_) | Self::Random(_)))
    }

    /// The quantity that a leaf reads.
    pub(super) fn as_quantity(&self) -> Option<Quantity> {
        match self {
            Self::Scalar(index) => Some(Component::Scalar(*index as u32).value()),
            Self::Flow(quantity) => Some(*quantity),
            _ => None,
        }
    }

    /// All that the formula reads of the fields, with the scalars' values.
    pub fn quantities(&self) -> Vec<Quantity> {
        Program::of(std::slice::from_ref(self)).leaves.iter().filter_map(Self::as_quantity).collect()
    }

    /// The formula with each quantity for which `replace` gives a formula replaced.
    pub fn with_quantities(&self, replace: &dyn Fn(Quantity) -> Option<Self>) -> Self {
        self.rebuilt(&|leaf| leaf.as_quantity().and_then(replace))
    }

    /// The formula with the invariants of the velocity's gradient written out in its entries.
    pub fn in_gradients(&self) -> Self {
        self.with_quantities(&Quantity::in_gradients)
    }

    /// The formula in a uniform flow, with the scalars held at these values.
    pub fn held_at(&self, scalars: &[f64], flow: UniformFlow) -> Self {
        self.map_leaves(&|leaf| match leaf {
            Self::Scalar(index) => scalars.get(*index).copied().map(Self::Number),
            Self::Flow(quantity) => Some(Self::Number(flow.value(*quantity))),
            _ => None,
        })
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
            Self::Unary(_, operand) | Self::Lookup(_, operand) => operand.any_leaf(test),
            Self::Chain(first, rest) => {
                first.any_leaf(test) || rest.iter().any(|(_, operand)| operand.any_leaf(test))
            }
            Self::Shared(program) => program.leaves.iter().any(test),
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
            Self::Shared(_) | Self::Lookup(..) => self.rebuilt(replace),
            leaf => replace(leaf).unwrap_or_else(|| leaf.clone()),
        }
    }
}
