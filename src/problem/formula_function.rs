//! Formulas as the data and the functions that a simulation takes.

use super::{Coupled, Data, VectorData};
use crate::Point;
use crate::formula::{Calculus, Context, Formula, Needs, Program, UniformFlow};
use std::sync::Arc;

impl VectorData {
    /// The data of formulas that read no field, with their interval bounds. Components that have no formula are zero.
    pub fn of_formulas(formulas: &[Formula]) -> Self {
        let (components, bounded) = (formulas.to_vec(), formulas.to_vec());
        let mut data = Data::new(formulas.iter().all(Formula::is_steady), move |x, t| {
            [0, 1, 2].map(|c| components.get(c).map_or(0.0, |formula| formula.at(x, t)))
        });
        data.bounds = Some(Arc::new(move |c, x, times| {
            bounded.get(c).map_or([0.0; 2], |formula| formula.bounds(x, times))
        }));
        data.program = Some(Arc::new(Program::of(formulas)));
        data
    }
}

/// Formulas that may read the fields.
pub(crate) struct FormulaFunction {
    components: Vec<Formula>,
    program: Program,
    /// The start of a message, which says where they were written.
    place: String,
}

impl FormulaFunction {
    pub fn shared(components: &[Formula], place: String) -> Arc<dyn Coupled> {
        Arc::new(Self { components: components.to_vec(), program: Program::of(components), place })
    }
}

impl Coupled for FormulaFunction {
    fn at(&self, context: &Context, node: usize) -> Point {
        [0, 1, 2].map(|c| self.components.get(c).map_or(0.0, |formula| formula.value(context, node)))
    }

    fn fill(&self, context: &Context, outputs: &mut [&mut [f64]]) {
        self.program.fill(context, outputs);
    }

    fn reads(&self, scalar: usize) -> bool {
        self.components.iter().any(|formula| formula.reads(scalar))
    }

    fn reads_flow(&self) -> bool {
        self.components.iter().any(Formula::reads_flow)
    }

    fn needs(&self, dim: usize, _: usize) -> Needs {
        let position = self.components.iter().any(Formula::reads_position);
        let may_jump =
            self.components.iter().any(|own| Calculus::new().of(own).has_pieces() && !own.has_noise());
        Needs { position, may_jump, ..Needs::default() }
            .and(dim, self.components.iter().flat_map(Formula::quantities))
    }

    fn is_linear(&self) -> bool {
        let calculus = Calculus::new();
        self.components.iter().all(|formula| {
            formula.quantities().into_iter().all(|quantity| {
                let slope = calculus.of(formula).by(quantity).formula();
                !quantity.is_invariant() && slope.is_steady() && !slope.reads_fields()
            })
        })
    }

    fn describe(&self, message: String, _: f64) -> String {
        format!("{}{message}", self.place)
    }

    fn frozen(self: Arc<Self>, scalars: &[f64], flow: UniformFlow) -> VectorData {
        VectorData::of_formulas(&Vec::from_iter(self.components.iter().map(|own| own.held_at(scalars, flow))))
    }
}
