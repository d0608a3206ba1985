//! The formulas of one field's components, and their conversion to the data and sources that a simulation takes.

use super::Origin;
use crate::formula::{Formula, UniformFlow};
use crate::problem::{Coupled, Data, FormulaFunction, Source, VectorData};
use std::sync::Arc;

/// The formulas of a scalar or vector field, with the place where they were written.
#[derive(Clone)]
pub(crate) struct Formulas {
    pub origin: Origin,
    pub components: Vec<Formula>,
}

impl Formulas {
    pub fn is_steady(&self) -> bool {
        self.components.iter().all(Formula::is_steady)
    }

    /// The field as a function with interval bounds. Components that have no formula are zero.
    pub fn vector(&self) -> VectorData {
        VectorData::of_formulas(&self.components)
    }

    pub fn scalar(&self) -> Data<f64> {
        let formula = self.components[0].clone();
        Data::new(self.is_steady(), move |x, t| formula.at(x, t))
    }

    pub fn reads_scalars(&self) -> bool {
        self.components.iter().any(Formula::reads_scalars)
    }

    pub fn reads_flow(&self) -> bool {
        self.components.iter().any(Formula::reads_flow)
    }

    /// The field as a function that may read the fields.
    pub fn function(&self) -> Arc<dyn Coupled> {
        FormulaFunction::shared(&self.components, self.origin.describe(""))
    }

    /// The field as a force or source, which is coupled if it reads a field.
    pub fn source(&self) -> Source {
        if self.reads_scalars() || self.reads_flow() {
            Source::Coupled(self.function())
        } else {
            Source::Plain(self.vector())
        }
    }

    /// The field with `scalars[k]` in place of scalar `k`.
    pub fn substituted(&self, scalars: &[Formula]) -> Self {
        let components = self.components.iter().map(|formula| formula.substituted(scalars)).collect();
        Self { origin: self.origin.clone(), components }
    }

    /// The field in a uniform flow, with the scalars held at these values.
    pub fn held_at(&self, scalars: &[f64], flow: UniformFlow) -> Self {
        let components = self.components.iter().map(|formula| formula.held_at(scalars, flow)).collect();
        Self { origin: self.origin.clone(), components }
    }
}
