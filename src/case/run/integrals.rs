//! The integrals of `[output]`, and their columns in the history.

use super::history_table::Table;
use crate::simulation::Log;
use crate::space::Face;
use crate::{Case, Simulation};
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Integrals<'a> {
    case: &'a Case,
    /// This rank's faces of each integral over a boundary.
    faces: Vec<Option<Vec<Face>>>,
    pub columns: Vec<String>,
    /// What each column of the history has stood for. Checkpoints store it.
    pub meanings: BTreeMap<String, String>,
    /// The integrals that have been found not to be finite.
    warned: BTreeSet<usize>,
}

impl<'a> Integrals<'a> {
    pub fn new(case: &'a Case, simulation: &Simulation) -> Self {
        let (space, all) = (simulation.space(), &case.output.formulas.integrals);
        let faces =
            |own: &Vec<usize>| space.face_rules(&space.lobatto, |boundary| own.contains(&boundary)).collect();
        let (columns, meanings, warned) = Default::default();
        Self {
            case,
            faces: all.iter().map(|own| own.over.as_ref().map(faces)).collect(),
            columns,
            meanings,
            warned,
        }
    }

    /// Gives each integral its column. One whose integrand or faces differ from those of the `earlier` history gets a new one.
    pub fn with_columns(mut self, earlier: &Table, stored: BTreeMap<String, String>, log: &mut Log) -> Self {
        self.meanings = stored;
        self.meanings.retain(|column, _| earlier.column(column).is_some());
        for integral in &self.case.output.formulas.integrals {
            let usual = format!("integral_{}", integral.name);
            let mut columns = [usual.clone()].into_iter().chain((2..).map(|k| format!("{usual}_{k}")));
            let fits = |column: &String| {
                !self.columns.contains(column)
                    && self.meanings.get(column).is_none_or(|own| *own == integral.meaning)
            };
            let column = columns.find(fits).unwrap_or_default();
            if column != usual {
                log.warn(format!(
                    "the history has another integral as `{usual}`, so it has this one as `{column}`"
                ));
            }
            self.meanings.insert(column.clone(), integral.meaning.clone());
            self.columns.push(column);
        }
        self
    }

    /// The value of each, or NaN if it is not finite.
    pub fn measure(&self, simulation: &Simulation) -> Vec<f64> {
        if self.faces.is_empty() {
            return Vec::new();
        }
        let outputs = self.case.formula_outputs(simulation);
        let values = outputs.integrals.iter().zip(&self.faces).map(|(own, faces)| match faces {
            Some(faces) => own.integrand.surface_integral(simulation.view(), faces),
            None => own.integrand.integral(simulation.view()),
        });
        values.map(|value| if value.is_finite() { value } else { f64::NAN }).collect()
    }

    /// The values by their names, for the summary.
    pub fn by_name(&self, simulation: &Simulation) -> BTreeMap<String, f64> {
        self.case
            .output
            .formulas
            .integrals
            .iter()
            .map(|own| own.name.clone())
            .zip(self.measure(simulation))
            .collect()
    }

    /// A warning on each of these values that is the first of its integral not to be finite.
    pub fn new_warnings(&mut self, values: &[f64], time: f64) -> Vec<String> {
        let faulty = (0..values.len()).filter(|&k| values[k].is_nan() && self.warned.insert(k));
        let message =
            format!("the integral is not finite at t = {}, so it is left out", crate::text::number(time));
        faulty
            .map(|k| self.case.output.formulas.integrals[k].integrand.function.describe(message.clone(), 0.0))
            .collect()
    }
}
