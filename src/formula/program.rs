//! Formulas as a straight-line program, in which each distinct subexpression is evaluated once.

use super::evaluation::CHUNK;
use super::functions::{Binary, Unary, select};
use super::interval::{Interval, either, point_interval};
use super::{Context, DataTable, Formula};
use crate::Point;
use std::sync::Arc;

/// One operation, on operands of the type `T`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation<T> {
    /// The leaf with this index in a list of leaves.
    Leaf(usize),
    Unary(Unary, T),
    Binary(Binary, T, T),
    /// The table with this index in a list of tables, at an argument.
    Lookup(usize, T),
    /// `if(condition, a, b)`
    Select(T, T, T),
}

impl<T: Copy> Operation<T> {
    pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> Operation<U> {
        match self {
            Self::Leaf(leaf) => Operation::Leaf(leaf),
            Self::Unary(function, x) => Operation::Unary(function, f(x)),
            Self::Lookup(table, x) => Operation::Lookup(table, f(x)),
            Self::Binary(function, a, b) => Operation::Binary(function, f(a), f(b)),
            Self::Select(condition, a, b) => Operation::Select(f(condition), f(a), f(b)),
        }
    }

    pub fn for_each_operand(self, f: impl FnMut(T)) {
        self.map(f);
    }
}

#[derive(Debug)]
pub(super) struct Instruction {
    /// The operation, with the register of each operand.
    pub operation: Operation<usize>,
    /// The register of the result. It is none of the operands'.
    pub target: usize,
    /// Whether the result is the same at every point.
    pub is_uniform: bool,
}

/// Any number of formulas that are evaluated together.
#[derive(Debug)]
pub(crate) struct Program {
    pub(super) leaves: Vec<Formula>,
    pub(super) tables: Vec<Arc<DataTable>>,
    pub(super) instructions: Vec<Instruction>,
    pub(super) registers: usize,
    /// The register that holds each formula at the end.
    pub(super) outputs: Vec<usize>,
}

impl Program {
    /// Runs the program on any kind of value, and returns that of its first formula.
    pub(super) fn run<T: Copy + Default>(&self, mut apply: impl FnMut(Operation<T>) -> T) -> T {
        let (mut few, mut many) = ([T::default(); 32], Vec::new());
        let registers = few.get_mut(..self.registers).unwrap_or_else(|| {
            many.resize(self.registers, T::default());
            &mut many
        });
        for Instruction { operation, target, .. } in &self.instructions {
            registers[*target] = apply(operation.map(|register| registers[register]));
        }
        registers[self.outputs[0]]
    }

    #[inline(never)]
    pub(super) fn value(&self, context: &Context, node: usize) -> f64 {
        self.run(|operation| match operation {
            Operation::Leaf(leaf) => self.leaves[leaf].value(context, node),
            Operation::Unary(function, x) => function.value(x),
            Operation::Lookup(table, x) => self.tables[table].at(x),
            Operation::Binary(function, a, b) => function.value(a, b),
            Operation::Select(condition, a, b) => select(condition, a, b),
        })
    }

    pub(super) fn bounds(&self, point: Point, times: Interval) -> Interval {
        self.run(|operation: Operation<Interval>| match operation {
            Operation::Leaf(leaf) => self.leaves[leaf].bounds(point, times),
            // Most operations do not depend on time, and a value takes far less work than a bound.
            Operation::Unary(function, [x, y]) if x == y => point_interval(function.value(x)),
            Operation::Binary(function, [a, b], [c, d]) if a == b && c == d => {
                point_interval(function.value(a, c))
            }
            Operation::Unary(function, x) => function.bounds(x),
            Operation::Lookup(table, x) => self.tables[table].bounds(x),
            Operation::Binary(function, a, b) => function.bounds(a, b),
            Operation::Select(condition, a, b) => either(condition, a, b),
        })
    }

    /// Writes each formula at all nodes of a context. An output past the last formula is zero.
    pub fn fill(&self, context: &Context, outputs: &mut [&mut [f64]]) {
        self.fill_from(context, 0, outputs);
    }

    /// [`Self::fill`] from the node `first` on, for as many nodes as an output is long.
    pub(super) fn fill_from(&self, context: &Context, first: usize, outputs: &mut [&mut [f64]]) {
        let (count, mut registers) = (outputs[0].len(), vec![[0.0; CHUNK]; self.registers]);
        outputs.iter_mut().skip(self.outputs.len()).for_each(|output| output.fill(0.0));
        for start in (0..count).step_by(CHUNK) {
            let len = CHUNK.min(count - start);
            for &Instruction { operation, target, is_uniform } in &self.instructions {
                let (before, rest) = registers.split_at_mut(target);
                let Some((result, after)) = rest.split_first_mut() else { continue };
                let distinct = if is_uniform { 1 } else { len };
                let operand = |k: usize| &before.get(k).unwrap_or_else(|| &after[k - target - 1])[..distinct];
                let values = &mut result[..distinct];
                match operation.map(operand) {
                    Operation::Leaf(leaf) => self.leaves[leaf].fill_chunk(context, first + start, values),
                    Operation::Unary(function, x) => {
                        values.copy_from_slice(x);
                        function.apply(values);
                    }
                    Operation::Binary(function, a, b) => {
                        values.copy_from_slice(a);
                        function.apply(values, b);
                    }
                    Operation::Lookup(table, x) => {
                        values.iter_mut().zip(x).for_each(|(y, &x)| *y = self.tables[table].at(x));
                    }
                    Operation::Select(condition, a, b) => {
                        (0..distinct).for_each(|k| values[k] = select(condition[k], a[k], b[k]));
                    }
                }
                let uniform = result[0];
                result[distinct..len].fill(uniform);
            }
            for (output, &register) in outputs.iter_mut().zip(&self.outputs) {
                output[start..][..len].copy_from_slice(&registers[register][..len]);
            }
        }
    }
}
