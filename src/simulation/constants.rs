//! The constants of a case that a program changes during a run.
//!
//! The set-up folds a constant into its formulas, and evaluates steady data once. So the first change of a constant sets the
//! equations up again, with a parameter in its place, and hands them the state. Later changes only set that parameter.

use super::Simulation;
use crate::formula::{Formula, Parameter};
use crate::output::checkpoint::SavedObserver;
use crate::physics::set_up;
use crate::problem::{Exact, Parameters, Problem, Settings, Statement};
use crate::time::System;
use crate::{Error, Result, text};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What checkpoints call the values, among the observers' states.
pub(super) const SAVED: &str = "pdrlm/constants";

pub(super) struct Constants {
    statement: Arc<dyn Statement>,
    /// The settings as the equations were set up with them.
    settings: Settings,
    latest: Mutex<Latest>,
    /// The parameters that the equations read, which take the latest values at the start of a step.
    stepped: Parameters,
    /// The size of each when the reference scales were last made.
    sizes: BTreeMap<String, f64>,
}

/// The data with the values that were set last, at all times.
#[derive(Clone, Default)]
pub(super) struct Latest {
    parameters: Parameters,
    /// There is none until a constant is set.
    pub problem: Option<Arc<Problem>>,
    pub exact: Option<Exact>,
}

impl Constants {
    fn latest(&self) -> MutexGuard<'_, Latest> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Simulation {
    /// Says what the simulation was set up from.
    pub(crate) fn state_by(
        &mut self,
        statement: Arc<dyn Statement>,
        settings: Settings,
        exact: Option<Exact>,
    ) {
        let (latest, (stepped, sizes)) = (Latest { exact, ..Latest::default() }.into(), Default::default());
        self.constants = Some(Constants { statement, settings, latest, stepped, sizes });
    }

    pub(super) fn latest_data(&self) -> Latest {
        self.constants.as_ref().map(|constants| constants.latest().clone()).unwrap_or_default()
    }

    /// The constants that have been set, as parameters that have their latest values at all times.
    pub(crate) fn parameters(&self) -> Parameters {
        self.latest_data().parameters
    }

    /// A formula with the constants and the tables of the simulation's case, if it has one.
    pub(super) fn formula_of_case(&self, source: &str, on_boundary: bool) -> Option<Result<Formula>> {
        Some(self.constants.as_ref()?.statement.formula(source, on_boundary, &self.parameters()))
    }

    /// Changes a constant of the simulation's [`Case`](crate::Case), for the forces, the sources and the boundary data from
    /// the next step on. The scheme keeps its levels. An observer may call it too.
    ///
    /// A step takes its data at its end, so the scheme keeps its order if each value is that of the new time. A constant that
    /// a uniform viscosity, the mesh or another single number depends on is refused, and so is one that no data read. On several
    /// ranks, all must make the same call.
    ///
    /// ```
    /// use pdrlm::Case;
    ///
    /// let overrides = ["constants.U=1", "boundary.ymax.value=[U, 0]", "mesh.elements=[2,2]", "time.step=0.001"];
    /// let mut simulation = Case::example("cavity", &overrides)?.simulation()?;
    /// simulation.step()?;
    /// simulation.set_constant("U", 1.1)?;
    /// simulation.step()?;
    /// assert!(simulation.field("velocity")?.iter().any(|&u| u == 1.1));
    /// # Ok::<(), pdrlm::Error>(())
    /// ```
    pub fn set_constant(&self, name: &str, value: f64) -> Result<()> {
        let Some(constants) = &self.constants else {
            return Err(Error::Input(
                "only the simulation of a case has constants; a closure can read what it likes".into(),
            ));
        };
        if !value.is_finite() {
            return Err(Error::Input(format!("the constant `{name}` must be finite, but it is {value}")));
        }
        let (name, mut parameters) = (constants.statement.constant(name)?.0, self.parameters());
        if let Some(parameter) = parameters.get(&name) {
            parameter.set(f64::NEG_INFINITY, value);
            return Ok(());
        }
        constants.statement.check_change(&name)?;
        parameters.insert(name, Arc::new(Parameter::new(value)));
        let (problem, exact) = constants.statement.restate(&parameters)?;
        let problem = problem.with_flow_rates_held(self.operators())?.unwrap_or(problem);
        *constants.latest() = Latest { parameters, problem: Some(problem.into()), exact };
        Ok(())
    }

    /// Before a step, gives the equations the latest values. Returns the parameters that have changed.
    pub(super) fn take_up_constants(&mut self) -> Result<Vec<Arc<Parameter>>> {
        let (latest, now) = (self.parameters(), self.time());
        let Some(constants) = self.constants.as_mut().filter(|_| !latest.is_empty()) else {
            return Ok(Vec::new());
        };
        let mut is_larger = latest.len() > constants.stepped.len();
        if is_larger {
            let mut stepped = constants.stepped.clone();
            for name in latest.keys().filter(|&name| !constants.stepped.contains_key(name)) {
                stepped.insert(name.clone(), Arc::new(Parameter::new(constants.statement.constant(name)?.1)));
            }
            let (problem, _) = constants.statement.restate(&stepped)?;
            let operators = problem.operators(&self.fields.velocity().operators().geometry)?;
            let mut fields = set_up(operators, &problem, &constants.settings, self.integrator.scheme())?;
            if self.default_theta.is_some() {
                fields.watch_growing_data();
            }
            fields.restore_computed(self.fields.snapshot());
            (self.fields, constants.stepped) = (fields, stepped);
        }
        let mut changed = Vec::new();
        for (name, parameter) in &constants.stepped {
            let value = latest[name].at(now);
            if [now, f64::INFINITY].iter().any(|&time| parameter.at(time) != value) {
                parameter.set(now, value);
                changed.push(parameter.clone());
            }
            // The scales of the data need to be right only to a factor of 2.
            if constants.sizes.get(name).is_none_or(|size| value.abs() > 2.0 * size) {
                constants.sizes.insert(name.clone(), value.abs());
                is_larger = true;
            }
        }
        if is_larger {
            self.fields.raise_scales_to(self.data_time())?;
            let before = self.update_theta();
            self.integrator.rescale_multiplier(before);
            self.integrator.survey_data_anew(&self.fields);
        }
        self.integrator.expect_new_data(!changed.is_empty());
        Ok(changed)
    }

    /// The latest values, as a checkpoint stores them, if any has been set.
    pub(super) fn saved_constants(&self) -> Option<SavedObserver> {
        let values = self.parameters().into_iter().map(|(name, own)| (name, own.at(0.0).into()));
        Some(SavedObserver { values: values.collect(), ..Default::default() })
            .filter(|saved| !saved.values.is_empty())
    }

    /// A note on each constant that a checkpoint's run had set to another value than this simulation has.
    pub(super) fn notes_on_constants(&self, saved: &SavedObserver) -> Vec<String> {
        let parameters = self.parameters();
        let note = |(name, stored): (&String, &serde_json::Value)| {
            let of_case = || Some(self.constants.as_ref()?.statement.constant(name).ok()?.1);
            let own = parameters.get(name).map(|own| own.at(0.0)).or_else(of_case);
            let stored = stored.as_f64().filter(|&stored| Some(stored) != own).map(text::number)?;
            Some(format!(
                "the checkpoint's program had set the constant `{name}` to {stored}; set it again to go on with that"
            ))
        };
        saved.values.iter().filter_map(note).collect()
    }
}
