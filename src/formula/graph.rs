//! Formulas as a directed acyclic graph, in which equal subexpressions are one node.
//!
//! As trees, derivatives and constants that use each other would grow exponentially.

use super::functions::{Binary, Unary, select};
use super::program::{Instruction, Operation, Program};
use super::{DataTable, Formula, Parameter, Quantity};
use std::collections::HashMap;
use std::sync::Arc;

/// The index of a node. Its operands have lower ones.
pub(super) type Id = usize;

/// What tells one leaf from another.
#[derive(PartialEq, Eq, Hash)]
enum LeafKey {
    Number(u64),
    Variable(Option<usize>),
    Quantity(Option<Quantity>),
    Random(u64),
    Parameter(usize),
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Operation<Id>>,
    pub leaves: Vec<Formula>,
    pub tables: Vec<Arc<DataTable>>,
    ids: HashMap<Operation<Id>, Id>,
    leaf_ids: HashMap<LeafKey, Id>,
    /// Whether [`Self::simplified`] applies.
    simplifies: bool,
}

impl Graph {
    /// A graph that also applies identities such as `0·x = 0`, which hold where the operands are finite.
    pub fn simplifying() -> Self {
        Self { simplifies: true, ..Self::default() }
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.import(&Formula::Number(value))
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        let Operation::Leaf(leaf) = self.nodes[id] else { return None };
        if let Formula::Number(value) = self.leaves[leaf] { Some(value) } else { None }
    }

    pub fn import(&mut self, formula: &Formula) -> Id {
        self.import_with(formula, &|_| None)
    }

    /// Adds a formula, with each leaf for which `replace` gives a formula replaced.
    pub fn import_with(&mut self, formula: &Formula, replace: &dyn Fn(&Formula) -> Option<Formula>) -> Id {
        let key = match formula {
            Formula::Unary(function, operand) => {
                let operand = self.import_with(operand, replace);
                return self.add(Operation::Unary(*function, operand));
            }
            Formula::Lookup(table, operand) => {
                let operand = self.import_with(operand, replace);
                return self.look_up(table, operand);
            }
            Formula::Chain(first, rest) => {
                return rest.iter().fold(self.import_with(first, replace), |left, (function, right)| {
                    let right = self.import_with(right, replace);
                    self.add(Operation::Binary(*function, left, right))
                });
            }
            Formula::Shared(program) => {
                return program.run(|operation| match operation {
                    Operation::Leaf(leaf) => self.import_with(&program.leaves[leaf], replace),
                    Operation::Lookup(table, x) => self.look_up(&program.tables[table], x),
                    operation => self.add(operation),
                });
            }
            Formula::Number(value) => LeafKey::Number(value.to_bits()),
            Formula::Coordinate(_) | Formula::Time => LeafKey::Variable(formula.as_variable()),
            Formula::Scalar(_) | Formula::Flow(_) => LeafKey::Quantity(formula.as_quantity()),
            Formula::Random(seed) => LeafKey::Random(*seed),
            Formula::Parameter(parameter) => LeafKey::Parameter(Arc::<Parameter>::as_ptr(parameter).addr()),
        };
        if let Some(other) = replace(formula) {
            return self.import(&other);
        }
        *self.leaf_ids.entry(key).or_insert_with(|| {
            self.nodes.push(Operation::Leaf(self.leaves.len()));
            self.leaves.push(formula.clone());
            self.nodes.len() - 1
        })
    }

    pub fn look_up(&mut self, table: &Arc<DataTable>, argument: Id) -> Id {
        let place = self.tables.iter().position(|own| Arc::ptr_eq(own, table)).unwrap_or_else(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        });
        self.add(Operation::Lookup(place, argument))
    }

    /// The node of an operation. Constants are folded.
    pub fn add(&mut self, operation: Operation<Id>) -> Id {
        match (operation, operation.map(|id| self.as_number(id))) {
            (_, Operation::Unary(function, Some(x))) => self.number(function.value(x)),
            (_, Operation::Binary(function, Some(a), Some(b))) => self.number(function.value(a, b)),
            (_, Operation::Lookup(table, Some(x))) => self.number(self.tables[table].at(x)),
            (Operation::Select(_, a, b), Operation::Select(Some(condition), ..)) if !condition.is_nan() => {
                if select(condition, 1.0, 0.0) == 1.0 {
                    a
                } else {
                    b
                }
            }
            _ => self.simplified(operation).unwrap_or_else(|| {
                *self.ids.entry(operation).or_insert_with(|| {
                    self.nodes.push(operation);
                    self.nodes.len() - 1
                })
            }),
        }
    }

    /// A simpler node with the same value, if an identity gives one.
    ///
    /// Besides those of 0 and 1, a power of `c√a` becomes one of `c²a`. So `r²` has its derivatives at `r = 0` too.
    fn simplified(&mut self, operation: Operation<Id>) -> Option<Id> {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
        let (function, a, b) = match operation {
            _ if !self.simplifies => return None,
            Operation::Select(_, a, b) => return (a == b).then_some(a),
            Operation::Binary(function, a, b) => (function, a, b),
            _ => return None,
        };
        let radicand = if let Operation::Unary(Unary::Sqrt, x) = self.nodes[a] { Some(x) } else { None };
        Some(match (function, self.as_number(a), self.as_number(b), radicand) {
            (Add | Subtract, _, Some(0.0), _) | (Multiply | Divide | Power, _, Some(1.0), _) => a,
            (Multiply | Divide, Some(0.0), ..) => a,
            (Add, Some(0.0), ..) | (Multiply, _, Some(0.0), _) => b,
            (Subtract, Some(0.0), ..) => self.add(Operation::Unary(Unary::Negate, b)),
            (Subtract, ..) if a == b => self.number(0.0),
            (Power, _, Some(0.0), _) => self.number(1.0),
            (Multiply, Some(_), None, _) => self.add(Operation::Binary(Multiply, b, a)),
            (Multiply, _, _, Some(radicand)) if a == b => radicand,
            (Power, _, Some(exponent), Some(radicand)) => {
                let half = self.number(0.5 * exponent);
                self.add(Operation::Binary(Power, radicand, half))
            }
            (Multiply | Divide, _, Some(factor @ 1e-100..1e100), Some(radicand)) => {
                let square = self.number(factor * factor);
                let scaled = self.add(Operation::Binary(function, radicand, square));
                self.add(Operation::Unary(Unary::Sqrt, scaled))
            }
            _ => return None,
        })
    }

    /// The nodes that these depend on, with themselves, in ascending order.
    pub fn needed_by(&self, roots: &[Id]) -> Vec<Id> {
        let mut is_needed = vec![false; roots.iter().max().map_or(0, |last| last + 1)];
        roots.iter().for_each(|&root| is_needed[root] = true);
        for id in (0..is_needed.len()).rev() {
            if is_needed[id] {
                self.nodes[id].for_each_operand(|operand| is_needed[operand] = true);
            }
        }
        (0..is_needed.len()).filter(|&id| is_needed[id]).collect()
    }

    /// The program of these nodes. A register is reused after the last instruction that reads it.
    pub fn program(&self, roots: &[Id]) -> Program {
        let (needed, mut last_use) = (self.needed_by(roots), vec![0; self.nodes.len()]);
        needed.iter().for_each(|&id| self.nodes[id].for_each_operand(|operand| last_use[operand] = id));
        roots.iter().for_each(|&root| last_use[root] = Id::MAX);
        let (mut leaves, mut instructions, mut registers) = (Vec::new(), Vec::new(), 0);
        let (mut held, mut free) = (vec![(0, true); self.nodes.len()], Vec::new());
        for id in needed {
            let target = free.pop().unwrap_or(registers);
            let (mut operation, mut is_uniform) = (self.nodes[id].map(|operand| held[operand].0), true);
            if let Operation::Leaf(leaf) = &mut operation {
                is_uniform = !self.leaves[*leaf].varies_in_space();
                leaves.push(self.leaves[*leaf].clone());
                *leaf = leaves.len() - 1;
            }
            self.nodes[id].for_each_operand(|operand| {
                is_uniform &= held[operand].1;
                if last_use[operand] == id && !free.contains(&held[operand].0) {
                    free.push(held[operand].0);
                }
            });
            (held[id], registers) = ((target, is_uniform), registers.max(target + 1));
            instructions.push(Instruction { operation, target, is_uniform });
        }
        let outputs = roots.iter().map(|&root| held[root].0).collect();
        Program { leaves, tables: self.tables.clone(), instructions, registers, outputs }
    }

    pub fn formula(&self, id: Id) -> Formula {
        match self.nodes[id] {
            Operation::Leaf(leaf) => self.leaves[leaf].clone(),
            _ => Formula::Shared(Arc::new(self.program(&[id]))),
        }
    }
}

impl Program {
    /// One program for all these formulas. It gives the same values as they do, to the last bit.
    pub fn of(formulas: &[Formula]) -> Self {
        let mut graph = Graph::default();
        let roots = Vec::from_iter(formulas.iter().map(|formula| graph.import(formula)));
        graph.program(&roots)
    }
}

impl Formula {
    /// The same formula, in a form that is cheap to clone. One without variables becomes a number.
    pub fn shared(&self) -> Self {
        self.rebuilt(&|_| None)
    }

    /// [`Self::shared`], with each leaf for which `replace` gives a formula replaced.
    pub(super) fn rebuilt(&self, replace: &dyn Fn(&Self) -> Option<Self>) -> Self {
        let mut graph = Graph::default();
        let root = graph.import_with(self, replace);
        graph.formula(root)
    }

    /// Each table that the formula calls, with the argument.
    pub fn lookups(&self) -> Vec<(Arc<DataTable>, Self)> {
        let mut graph = Graph::default();
        let root = graph.import(self);
        let call = |id: Id| match graph.nodes[id] {
            Operation::Lookup(table, argument) => {
                Some((graph.tables[table].clone(), graph.formula(argument)))
            }
            _ => None,
        };
        graph.needed_by(&[root]).into_iter().filter_map(call).collect()
    }

    /// `if(self, a, b)`
    pub(super) fn select(&self, a: &Self, b: &Self) -> Self {
        let mut graph = Graph::default();
        let [condition, a, b] = [self, a, b].map(|formula| graph.import(formula));
        let root = graph.add(Operation::Select(condition, a, b));
        graph.formula(root)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::Context;
    use crate::formula::samples::{parse, random_formula};

    #[test]
    fn a_program_gives_the_values_of_its_formulas() {
        let mut rng = fastrand::Rng::with_seed(33);
        let points = Vec::from_iter((0..70).map(|_| [4.0 * rng.f64() - 2.0, 0.0, 0.0]));
        for _ in 0..500 {
            let sources = [(); 3].map(|()| random_formula(&mut rng, 4));
            let (formulas, mut values) = (sources.each_ref().map(|own| parse(own)), [[0.0; 70]; 3]);
            let outputs = &mut values.each_mut().map(|own| &mut own[..]);
            Program::of(&formulas).fill(&Context::new(&points, 0.7), outputs);
            for ((formula, values), source) in formulas.iter().zip(values).zip(sources) {
                let shared = formula.shared();
                for (&point, value) in points.iter().zip(values) {
                    let others = [formula.at(point, 0.7), shared.at(point, 0.7)];
                    assert!(others.iter().all(|&x| x == value || x.is_nan() && value.is_nan()), "{source}");
                }
            }
        }
    }

    #[test]
    fn formulas_that_use_each_other_twice_stay_small() {
        let doubled = (0..200).fold(parse("x"), |own, _| own.clone().binary(Binary::Add, own).shared());
        assert_eq!(doubled.at([1.0; 3], 0.0), 2f64.powi(200));
    }
}
