//! The observer that writes the VTK field files, and their time series `fields.pvd`.

use super::files::{ResultsFolder, SERIES, field_step};
use crate::output::series::Series;
use crate::output::vtk::write_fields;
use crate::{Case, Memo, Moment, Observer, Result, Schedule, Simulation};

pub(super) struct FieldFiles<'a> {
    case: &'a Case,
    results: &'a ResultsFolder,
    interval: Option<f64>,
    series: Series,
    /// The step of the last field file that this run wrote.
    written: Option<usize>,
}

impl<'a> FieldFiles<'a> {
    pub fn new(case: &'a Case, results: &'a ResultsFolder, series: Series) -> Self {
        Self { case, results, interval: case.output.fields_every, series, written: None }
    }

    pub fn write(&mut self, simulation: &Simulation) -> Result<()> {
        let (results, step) = (self.results, simulation.steps());
        if self.written == Some(step) {
            return Ok(());
        }
        results.claim.hold()?;
        let further = &self.case.formula_outputs(simulation).fields;
        let name = write_fields(simulation.view(), further, results.folder(), &format!("fields_{step:07}"))?;
        // Only a restart's first file can be in the series already.
        if self.written.replace(step).is_none() {
            self.series.retain(|name| field_step(name) != Some(step));
        }
        results.ranks.on_leader(|| self.series.add(&results.path(SERIES), simulation.time(), name))
    }
}

impl Observer for FieldFiles<'_> {
    fn schedule(&self) -> Schedule {
        self.interval.map_or(Schedule::Never, Schedule::Interval)
    }

    fn start(&mut self, moment: &mut Moment, _: Option<&Memo>) -> Result<()> {
        if self.interval.is_some() && moment.simulation().steps() == 0 {
            self.observe(moment)
        } else {
            Ok(())
        }
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.write(moment.simulation())
    }
}
