//! The errors and rates of a convergence study.

use crate::{Errors, Settings, text};
use std::fmt;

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
    /// Whether the finer run stood in for some fields only.
    pub(super) is_mixed: bool,
}

impl ConvergenceTable {
    /// What the errors are measured against, in words.
    pub fn caption(&self) -> String {
        let Some(finer) = self.reference else { return "Errors against [exact]".into() };
        let (name, value) =
            finer.control.map_or(("step", finer.step), |control| ("tolerance", control.tolerance));
        format!(
            "Errors against {}a finer run, of degree {} with {name} {}",
            if self.is_mixed { "the exact solution of a field that has one, and else against " } else { "" },
            finer.degree,
            text::number(value)
        )
    }

    /// The rate of each of [`Errors::values`], from the run before to this one.
    ///
    /// Between two steps it is the order `r` of `τʳ`, and between two tolerances the power of the tolerance. Between two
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
    pub fn names(&self) -> Vec<String> {
        let others = self.fields.iter().map(|(name, _)| format!("{name}_l2"));
        Errors::NAMES.into_iter().map(String::from).chain(others).collect()
    }

    /// Each error that [`Self::names`] lists, in one run, with its rate. It panics on a run that the table lacks.
    pub fn row(&self, run: usize) -> Vec<[Option<f64>; 2]> {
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
