//! A case that is read again: with some constants as parameters, or with further overrides.

use super::Case;
use super::document::{Node, Reads, Scope};
use super::tables::formula_outputs::FormulaOutputs;
use super::tables::output;
use super::tables::physics::{Physics, Role};
use super::tables::root::Tables;
use crate::formula::{Formula, Parameter};
use crate::problem::{Parameters, Problem, Statement};
use crate::{Error, Exact, Result, Simulation, text};
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

impl Case {
    /// The names that formulas may use, with each parameter in place of its constant.
    fn scope_with(&self, parameters: &Parameters) -> Result<Scope> {
        let mut scope = Tables::of(&self.document)?.scope(&self.measured, parameters)?;
        scope.set_fields(self.mesh().dim(), self.flow().magnetic.is_some());
        Ok(scope)
    }

    /// The formulas of the outputs, with the constants as a program has set them.
    pub(super) fn formula_outputs(&self, simulation: &Simulation) -> Cow<'_, FormulaOutputs> {
        let (parameters, table) = (simulation.parameters(), self.document.find(&["output"]));
        let read = || output::read(table, &self.scope_with(&parameters).ok()?, self.mesh(), &self.ranks).ok();
        (!parameters.is_empty())
            .then(read)
            .flatten()
            .map_or(Cow::Borrowed(&self.output.formulas), |own| Cow::Owned(own.formulas))
    }

    /// The physics with each parameter in place of its constant.
    pub(super) fn physics_with(&self, parameters: &Parameters) -> Result<Physics> {
        let tables = Tables::of(&self.document)?;
        let mut physics = tables.physics(&self.scope_with(parameters)?, self.mesh().clone())?;
        physics.problem.flow.terms.clone_from(&self.flow().terms);
        Ok(physics)
    }

    /// Refuses the key of a constant that no formula reads, since each of its values would give the same run.
    pub(crate) fn require_effect(&self, key: &str) -> Result<()> {
        match key.split_once('.').filter(|(table, _)| text::same_name(table.trim(), "constants")) {
            Some((_, name)) => self.scope.require_read(name.trim().trim_matches(['"', '\''])),
            None => Ok(()),
        }
    }

    /// The same case with further overrides of the form `KEY=VALUE`. It keeps a program's scheme and terms.
    pub(super) fn with_overrides(&self, overrides: &[String]) -> Result<Self> {
        let mut case = Self::parse(&self.stem, self.document.clone(), Path::new(""), overrides)?;
        case.physics.problem.flow.terms.clone_from(&self.flow().terms);
        (case.stem, case.files) = (self.stem.clone(), self.files.clone());
        if self.has_given_scheme { case.with_scheme(self.scheme.clone()) } else { Ok(case) }
    }
}

impl Statement for Case {
    fn constant(&self, name: &str) -> Result<(String, f64)> {
        self.scope.number_named(name)
    }

    fn check_change(&self, name: &str) -> Result<()> {
        let (name, value) = self.constant(name)?;
        let refuse =
            |reason: String| Error::Input(format!("the constant `{name}` cannot change in a run: {reason}"));
        let parameter = Arc::new(Parameter::new(value));
        let parameters = Parameters::from([(name.clone(), parameter.clone())]);
        let scope = self.scope_with(&parameters).map_err(|error| refuse(error.to_string()))?;
        if let Some(origin) = self.scope.number_that_varies_in(&scope) {
            return Err(refuse(origin.describe("this depends on it, and is fixed at the set-up")));
        }
        let physics = self.physics_with(&parameters).map_err(|error| refuse(error.to_string()))?;
        let data = physics.fields.iter().filter(|(.., role)| *role != Role::Initial);
        match data.flat_map(|(field, ..)| &field.components).any(|own| own.reads_parameter(&parameter)) {
            true => Ok(()),
            false => Err(refuse("no force, source or boundary data read it".into())),
        }
    }

    fn formula(&self, source: &str, on_boundary: bool, parameters: &Parameters) -> Result<Formula> {
        let (scope, reads) =
            (self.scope_with(parameters)?, if on_boundary { Reads::Normal } else { Reads::Outputs });
        Ok(scope.field(&Node::argument(source), None, reads)?.components.remove(0))
    }

    fn restate(&self, parameters: &Parameters) -> Result<(Problem, Option<Exact>)> {
        self.physics_with(parameters).map(|physics| (physics.problem, physics.exact))
    }
}
