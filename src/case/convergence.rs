//! A case's convergence study, with the checks and the warnings of `pdrlm converge`.

use super::{Case, memory};
use crate::{ConvergenceTable, DEGREES, Error, Message, Result, StepControl, text};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};

/// The parameter that a convergence study refines, with its value in each run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Resolutions {
    /// The fixed step.
    Steps(Vec<f64>),
    /// The tolerance of the automatic step.
    Tolerances(Vec<f64>),
    /// The polynomial degree.
    Degrees(Vec<usize>),
}

impl Case {
    /// Runs the case at each resolution, as `pdrlm converge` does. Once `stop` is set, the study fails after the next
    /// step.
    pub fn converge(
        &self,
        resolutions: &Resolutions,
        printer: impl Fn(Message),
        stop: Arc<AtomicBool>,
    ) -> Result<ConvergenceTable> {
        self.check_resolutions(resolutions)?;
        // One set-up runs the checks of `pdrlm run`, whose messages name the key and the line.
        let field_warnings = self.prepare(None)?.field_warnings;
        self.warnings().iter().chain(&field_warnings).for_each(|warning| printer(Message::Warning(warning)));

        let (sender, budget_warnings) = mpsc::channel();
        let driver = self.convergence()?.explaining().stopping(stop).checking_budgets(sender);
        let scheme = self.scheme.clone();
        let (table, steps) = match resolutions {
            Resolutions::Steps(steps) => (driver.in_time(scheme, steps), &steps[..]),
            Resolutions::Tolerances(tolerances) => (driver.in_tolerance(scheme, tolerances), &[][..]),
            Resolutions::Degrees(degrees) => (driver.in_degree(scheme, degrees), &[][..]),
        };
        budget_warnings.try_iter().for_each(|warning| printer(Message::Warning(&warning)));
        let table = table?;
        for ((used, _), &asked) in
            table.runs.iter().zip(steps.iter().chain(std::iter::repeat(&self.settings.step)))
        {
            if used.control.is_none() && used.step != asked {
                let [asked, used] = [asked, used.step].map(text::number);
                printer(Message::Warning(&format!(
                    "the step {asked} does not divide the end time, and was shortened to {used}"
                )));
            }
        }
        Ok(table)
    }

    /// Refuses resolutions that the case or the machine does not allow.
    pub(crate) fn check_resolutions(&self, resolutions: &Resolutions) -> Result<()> {
        let mut finest = self.settings;
        match resolutions {
            Resolutions::Steps(steps) => {
                let longest = finest.control.map_or(f64::INFINITY, |control| control.max_step);
                if let Some(step) = steps.iter().find(|&&step| step > longest) {
                    return Err(Error::Input(format!(
                        "--steps: {step} is longer than the case's time.max_step, {longest}"
                    )));
                }
            }
            Resolutions::Tolerances(tolerances) => {
                let (range, words) = StepControl::TOLERANCES;
                if let Some(tolerance) = tolerances.iter().find(|tolerance| !range.contains(tolerance)) {
                    return Err(Error::Input(format!(
                        "--tolerances: each must be {words}, but one is {tolerance:e}"
                    )));
                }
                finest.control.get_or_insert_default();
            }
            Resolutions::Degrees(degrees) => {
                let highest = degrees.iter().max().map_or(0, |degree| degree.saturating_add(2));
                finest.degree = highest.clamp(*DEGREES.start(), *DEGREES.end());
            }
        }
        self.ranks.agree(memory::require(self.size(&finest), &self.ranks))
    }
}
