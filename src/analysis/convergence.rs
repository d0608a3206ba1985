//! The convergence driver: one flow, run at several steps, tolerances or degrees.

use super::{ErrorMeter, Errors, MultiplierLimit};
use crate::scheme::Problem;
use crate::scheme::run::{Log, RunLoop};
use crate::space::ranks::job;
use crate::{Error, Exact, Flow, Mesh, Result, Scheme, Settings, Simulation, StepControl};
use std::fmt;

/// A flow to be run from time 0 to `end`, at several resolutions.
#[derive(Clone)]
pub struct Convergence {
    mesh: Mesh,
    flow: Flow,
    exact: Option<Exact>,
    settings: Settings,
    end: f64,
    multiplier_limit: f64,
    /// Whether any error after the first step becomes a failed computation, with advice.
    explains: bool,
}

/// The runs of a convergence study, from which it prints errors and rates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConvergenceTable {
    /// The settings and the errors of each run. The `step` of an automatic run is its mean step.
    pub runs: Vec<(Settings, Errors)>,
    /// The mean wall-clock time of a step in each run.
    pub seconds_per_step: Vec<f64>,
    /// The accepted and the rejected steps of each run.
    pub steps: Vec<[usize; 2]>,
    /// The settings of the finer run that stood in for a known solution.
    pub reference: Option<Settings>,
    /// The name of each field beside the velocity and the pressure, with its L² error at the end of each run.
    pub fields: Vec<(String, Vec<f64>)>,
}

impl Convergence {
    /// Errors are measured against `exact`, or without it against a finer run. The same goes for each other field.
    pub fn new(mesh: &Mesh, flow: &Flow, exact: Option<&Exact>, settings: Settings, end: f64) -> Self {
        let (mesh, flow) = (mesh.clone(), flow.clone());
        Self {
            mesh,
            flow,
            exact: exact.cloned(),
            settings,
            end,
            multiplier_limit: f64::INFINITY,
            explains: false,
        }
    }

    /// Makes a run fail once `|Q - 1|` passes `limit`.
    pub fn multiplier_limit(self, limit: f64) -> Self {
        Self { multiplier_limit: limit, ..self }
    }

    /// Makes its errors those of the command, where only what is refused before any step counts as bad input.
    pub(crate) fn explaining(self) -> Self {
        Self { explains: true, ..self }
    }

    /// Runs with each fixed time step. A step that does not divide the end time is shortened until it does.
    ///
    /// The finer run, if one is needed, takes an eighth of the smallest step.
    pub fn in_time(&self, scheme: impl Scheme + Clone + 'static, steps: &[f64]) -> Result<ConvergenceTable> {
        let step = steps.iter().fold(f64::INFINITY, |least, &step| least.min(step)) / 8.0;
        let fixed = |step: f64| Settings { step, control: None, ..self.settings };
        self.table(scheme, steps.iter().copied().map(fixed).collect(), fixed(step))
    }

    /// Runs with the automatic step, at each of these tolerances.
    ///
    /// The finer run, if one is needed, takes the tolerance that makes the steps an eighth of the shortest.
    pub fn in_tolerance(
        &self,
        scheme: impl Scheme + Clone + 'static,
        tolerances: &[f64],
    ) -> Result<ConvergenceTable> {
        let least = tolerances.iter().copied().fold(f64::INFINITY, f64::min);
        let limit = *StepControl::TOLERANCES.0.start();
        if self.needs_finer_run() && (limit..10.0 * limit).contains(&least) {
            return Err(Error::Input(format!(
                "without an exact solution, the tolerances must be at least {:e} to leave room for a finer run",
                10.0 * limit
            )));
        }
        let automatic = |tolerance: f64| {
            let control = Some(StepControl { tolerance, ..self.settings.control.unwrap_or_default() });
            Settings {
                control,
                step: self.settings.control.map_or(f64::MAX, |_| self.settings.step),
                ..self.settings
            }
        };
        let finer = automatic((least / 8f64.powi(scheme.order().number() as i32)).max(limit));
        self.table(scheme, tolerances.iter().copied().map(automatic).collect(), finer)
    }

    /// Runs with each degree. The finer run, if one is needed, takes the highest degree plus 2, up to 16.
    pub fn in_degree(
        &self,
        scheme: impl Scheme + Clone + 'static,
        degrees: &[usize],
    ) -> Result<ConvergenceTable> {
        if let Some(&degree) = degrees.iter().find(|degree| !crate::DEGREES.contains(degree)) {
            return Err(Error::UnsupportedDegree(degree));
        }
        let (highest, limit) = (degrees.iter().copied().max().unwrap_or(0), *crate::DEGREES.end());
        if self.needs_finer_run() && highest == limit {
            return Err(Error::Input(format!(
                "without an exact solution, the degrees must stay below {limit} to leave room for a finer run"
            )));
        }
        let runs = degrees.iter().map(|&degree| Settings { degree, ..self.settings });
        self.table(scheme, runs.collect(), Settings { degree: limit.min(highest + 2), ..self.settings })
    }

    /// The fields beside the velocity, each with whether it has an exact solution.
    pub(crate) fn other_fields(&self) -> impl Iterator<Item = (&str, bool)> {
        let scalars = self.flow.scalars.iter().map(|scalar| (&scalar.name[..], scalar.exact.is_some()));
        let magnetic = self.flow.magnetic.iter().map(|field| ("magnetic", field.exact.is_some()));
        scalars.chain(magnetic).chain(self.flow.phase.iter().map(|field| ("phase", field.exact.is_some())))
    }

    fn needs_finer_run(&self) -> bool {
        self.exact.is_none() || self.other_fields().any(|(_, is_known)| !is_known)
    }

    fn table(
        &self,
        scheme: impl Scheme + Clone + 'static,
        runs: Vec<Settings>,
        finer: Settings,
    ) -> Result<ConvergenceTable> {
        runs.iter().try_for_each(Settings::validate)?;
        let problem = Problem::resolve(&self.mesh, &self.flow)?;
        let set_up = |mut settings: Settings| {
            settings.fit(self.end)?;
            Simulation::of_problem(&problem, Box::new(scheme.clone()), settings, job::ranks())
        };
        for mut settings in runs.iter().copied().chain(self.needs_finer_run().then_some(finer)) {
            settings.fit(self.end)?;
            if self.explains {
                // What a later resolution would refuse is refused now.
                set_up(settings)?;
            }
        }
        let finer = if self.needs_finer_run() { Some(self.run(set_up(finer)?)?.0) } else { None };
        let used = |simulation: &Simulation| match simulation.control {
            Some(_) => Settings { step: self.end / simulation.steps() as f64, ..simulation.settings },
            None => simulation.settings,
        };
        let reference = finer.as_ref().map(used);
        let fields = self.other_fields().map(|(name, _)| (name.to_owned(), Vec::new())).collect();
        let mut table = ConvergenceTable {
            runs: Vec::new(),
            seconds_per_step: Vec::new(),
            steps: Vec::new(),
            reference,
            fields,
        };
        for settings in runs {
            let (simulation, errors) = self.run(set_up(settings)?)?;
            let errors =
                errors.or(finer.as_ref().map(|finer| simulation.errors_against(finer)).transpose()?);
            table.runs.extend(errors.map(|errors| (used(&simulation), errors)));
            let others = simulation.other_errors(finer.as_ref())?;
            table.fields.iter_mut().zip(others).for_each(|((_, errors), error)| errors.push(error));
            table.steps.push([simulation.steps(), simulation.rejected_steps()]);
            table.seconds_per_step.push(simulation.seconds_per_step());
        }
        Ok(table)
    }

    fn run(&self, mut simulation: Simulation) -> Result<(Simulation, Option<Errors>)> {
        let mut meter = self.exact.as_ref().map(|exact| ErrorMeter::new(&simulation, exact));
        let (mut log, mut limit) =
            (Log::new(&simulation.space().ranks), MultiplierLimit(self.multiplier_limit));
        let mut run_loop = RunLoop::new(&mut log).with(&mut limit).with_optional(meter.as_mut());
        run_loop.start(&simulation)?;
        run_loop
            .run(&mut simulation, self.end)
            .map_err(|error| if self.explains { simulation.explain(error) } else { error })?;
        let errors = meter.map(|meter| meter.errors(&simulation)).transpose()?;
        Ok((simulation, errors))
    }
}

impl Errors {
    /// The name of each entry of [`Self::values`].
    pub const NAMES: [&str; 4] = ["velocity_l2", "multiplier", "pressure_l2", "pressure_l2_time"];

    /// The four errors, in the order of the fields.
    pub fn values(&self) -> [Option<f64>; 4] {
        [Some(self.velocity_l2), Some(self.multiplier), Some(self.pressure_l2), self.pressure_l2_time]
    }
}

impl ConvergenceTable {
    /// The rate of each of [`Errors::values`], from the run before to this one.
    ///
    /// Between two steps it is the order `r` of `τʳ`, and between two tolerances that of the tolerance. Between two
    /// degrees it is the `r` of `exp(-r N)`.
    pub fn rates(&self, run: usize) -> [Option<f64>; 4] {
        std::array::from_fn(|k| self.rate(run, |run| self.runs[run].1.values()[k]))
    }

    /// The rate of each of [`Self::fields`], as [`Self::rates`] takes it.
    pub fn field_rates(&self, run: usize) -> Vec<Option<f64>> {
        self.fields.iter().map(|(_, errors)| self.rate(run, |run| errors.get(run).copied())).collect()
    }

    fn rate(&self, run: usize, error: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        let [(coarse, _), (fine, _)] = self.runs.get(run.checked_sub(1)?..)?.first_chunk()?;
        let [longer, shorter] =
            [coarse, fine].map(|run| run.control.map_or(run.step, |control| control.tolerance));
        let gain = (longer / shorter).ln() + (fine.degree as f64 - coarse.degree as f64);
        Some((error(run - 1)? / error(run)?).ln() / gain).filter(|rate| rate.is_finite())
    }

    /// The name of each error: [`Errors::NAMES`], and then those of the other fields, such as `T_l2`.
    pub(crate) fn names(&self) -> Vec<String> {
        let others = self.fields.iter().map(|(name, _)| format!("{name}_l2"));
        Errors::NAMES.into_iter().map(String::from).chain(others).collect()
    }

    /// Each of those errors in one run, with its rate.
    pub(crate) fn row(&self, run: usize) -> Vec<[Option<f64>; 2]> {
        let others = self.fields.iter().map(|(_, errors)| errors.get(run).copied());
        let rates = self.rates(run).into_iter().chain(self.field_rates(run));
        self.runs[run].1.values().into_iter().chain(others).zip(rates).map(Into::into).collect()
    }
}

impl fmt::Display for ConvergenceTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.runs.iter().any(|(settings, _)| settings.control.is_some()) {
            write!(f, "{:>9} {:>8} {:>8} ", "tolerance", "steps", "rejected")?;
        }
        write!(f, "{:>11} {:>6}", "step", "degree")?;
        self.names().iter().try_for_each(|name| write!(f, " {name:>16} {:>5}", "rate"))?;
        for (run, (settings, _)) in self.runs.iter().enumerate() {
            writeln!(f)?;
            if let Some((control, [steps, rejected])) = settings.control.zip(self.steps.get(run)) {
                write!(f, "{:>9.2e} {steps:>8} {rejected:>8} ", control.tolerance)?;
            }
            write!(f, "{:>11.4e} {:>6}", settings.step, settings.degree)?;
            for [error, rate] in self.row(run) {
                let error = error.map_or("-".into(), |error| format!("{error:.4e}"));
                write!(f, " {error:>16} {:>5}", rate.map_or("-".into(), |rate| format!("{rate:.2}")))?;
            }
        }
        Ok(())
    }
}
