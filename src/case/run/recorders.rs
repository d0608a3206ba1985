//! The observers of every run, and the reports that they make at its end.

use super::averaging::Averaging;
use super::field_files::FieldFiles;
use super::files::{PROBES, ResultsFolder, SPECTRUM, SUMMARY, is_average};
use super::forces::Forces;
use super::history::History;
use super::integrals::Integrals;
use super::monitors::Monitors;
use super::reserve::ReserveKeeper;
use super::restart::EarlierResults;
use super::steady::SteadyTest;
use super::step_warnings::StepWarnings;
use super::summary::Summary;
use super::walls_and_lines;
use crate::monitors::{BudgetWatch, ConditionWatch, ErrorMeter, ResolutionWatch};
use crate::output::{write_csv, write_text};
use crate::simulation::{Log, RunLoop};
use crate::space::ranks::Traffic;
use crate::{Case, Ending, MultiplierLimit, Observer, Probes, Result, Simulation};

pub(super) struct Recorders<'a> {
    case: &'a Case,
    results: &'a ResultsFolder,
    steps: StepWarnings,
    resolution: ResolutionWatch,
    budgets: BudgetWatch,
    conditions: &'a mut ConditionWatch,
    forces: Forces<'a>,
    errors: Option<ErrorMeter>,
    limit: MultiplierLimit,
    averaging: Option<Averaging>,
    history: History<'a>,
    reserve: ReserveKeeper<'a>,
    fields: FieldFiles<'a>,
    steady: Option<SteadyTest>,
}

impl<'a> Recorders<'a> {
    /// The names of the observers here that store a state in checkpoints.
    pub fn names(case: &Case) -> Vec<&'static str> {
        [ErrorMeter::NAME, History::NAME]
            .into_iter()
            .chain(case.output.average_from.map(|_| Averaging::NAME))
            .collect()
    }

    pub fn new(
        case: &'a Case,
        simulation: &Simulation,
        probes: &'a Probes,
        (resolution, budgets, conditions): (ResolutionWatch, BudgetWatch, &'a mut ConditionWatch),
        results: &'a ResultsFolder,
        earlier: EarlierResults,
        log: &mut Log,
    ) -> Result<Self> {
        let saved = simulation.memos().get(History::NAME).map(History::saved_monitors).transpose()?;
        let monitors = Monitors::new(
            case,
            simulation,
            probes,
            &earlier.history,
            saved.filter(|_| earlier.is_from_checkpoint_folder),
            log,
        );
        let averaging = case.output.average_from.map(|from| Averaging::new(simulation, from));
        let fields = FieldFiles::new(case, results, earlier.series);
        let stored = simulation.memos().get(History::NAME).filter(|_| earlier.is_from_checkpoint_folder);
        let stored = stored.map(History::saved_integrals).unwrap_or_default();
        let integrals = Integrals::new(case, simulation).with_columns(&earlier.history, stored, log);
        let unsaved =
            averaging.as_ref().map_or(0, |own| own.averages.numbers_per_element(simulation.space()));
        Ok(Self {
            case,
            results,
            steps: StepWarnings::default(),
            resolution,
            budgets,
            conditions,
            forces: Forces::new(case, simulation, &monitors),
            errors: case.exact().map(ErrorMeter::new),
            limit: MultiplierLimit(case.multiplier_limit),
            averaging,
            history: History::new(case, simulation, probes, results, earlier.history, monitors, integrals),
            reserve: ReserveKeeper::new(results, fields.schedule(), unsaved),
            fields,
            steady: case.steady.map(|limits| SteadyTest::new(case, simulation, limits)),
        })
    }

    /// The run loop with these observers in their order, and a program's own observers among them.
    pub fn run_loop<'b>(
        &'b mut self,
        log: &'b mut Log,
        user_observers: &'b mut [&mut dyn Observer],
    ) -> RunLoop<'b> {
        RunLoop::new(log)
            .with(&mut self.steps)
            .with(&mut self.resolution)
            .with(&mut self.budgets)
            .with(self.conditions)
            .with(&mut self.forces)
            .with_optional(self.errors.as_mut())
            // A state beyond the multiplier's limit reaches no later observer, and so replaces no checkpoint.
            .with(&mut self.limit)
            .with_optional(self.averaging.as_mut())
            .with_external(user_observers)
            .with(&mut self.history)
            .with(&mut self.reserve)
            .with(&mut self.fields)
            .with_optional(self.steady.as_mut())
    }

    /// Writes all output about the last state, however the run ended. Returns the summary, and the first failure.
    pub fn write_reports(
        &mut self,
        simulation: &Simulation,
        outcome: &Result<Ending>,
        traffic: Traffic,
        log: &mut Log,
    ) -> (Summary, Result<()>) {
        let (case, out) = (self.case, self.results.folder());
        if let (Some(steady), Ok(Ending::Finished)) = (&mut self.steady, outcome) {
            steady.warn_at_end(simulation, log);
        }
        let fields = self.fields.write(simulation);
        let averaged = self.write_averages(simulation, outcome, log);
        let sampled = walls_and_lines::write(case, simulation, self.results);
        walls_and_lines::field_warnings(case, simulation).into_iter().for_each(|warning| log.warn(warning));
        let errors = self.errors.as_ref().map(|meter| meter.errors(simulation)).transpose();
        let mut summary = Summary::new(simulation, outcome, traffic);
        summary.add_probes(simulation, &case.output.probes, self.history.probes);
        let carried = summary.add_other_fields(simulation);
        summary.errors = errors.as_ref().ok().copied().flatten();
        [summary.forces, summary.torques] = self.forces.latest();
        summary.integrals = self.history.integrals.by_name(simulation);
        summary.frequencies = self.forces.frequencies(simulation, &self.history.file.table, log);
        summary.averages =
            self.averaging.as_ref().filter(|own| own.has_begun()).map(|own| own.averages.span.clone());
        summary.warnings.clone_from(&log.warnings);
        let spectrum = case.output.spectrum.then(|| simulation.energy_spectrum()).transpose();
        let written = case.ranks.on_leader(|| {
            let attempts = [
                self.history.file.flush(false),
                summary.to_json().and_then(|json| write_text(&out.join(SUMMARY), &json)),
                match case.output.probes.is_empty() {
                    true => self.results.clear(|name| name == PROBES),
                    false => write_csv(&out.join(PROBES), summary.probe_table.clone()),
                },
                match &spectrum {
                    Ok(Some(spectrum)) => write_csv(&out.join(SPECTRUM[0]), spectrum_table(spectrum)),
                    _ => self.results.clear(|name| SPECTRUM.contains(&name)),
                },
            ];
            attempts.into_iter().collect()
        });
        #[cfg(feature = "plots")]
        let drawn = super::plots::draw(
            case,
            simulation,
            &self.history,
            spectrum.as_ref().ok().and_then(Option::as_deref),
            out,
        );
        // Without the `plots` feature, remove the plots of the run that this one continues, which are out of date.
        #[cfg(not(feature = "plots"))]
        let drawn = case.ranks.on_leader(|| self.results.clear(|name| name.ends_with(".png")));
        let files = fields.and(written).and(averaged).and(sampled).and(drawn);
        (summary, files.and(spectrum.map(drop)).and(errors.map(drop)).and(carried))
    }

    /// Writes the time averages, after removing the outdated ones of the run that this one continues.
    fn write_averages(&self, simulation: &Simulation, outcome: &Result<Ending>, log: &mut Log) -> Result<()> {
        self.case.ranks.on_leader(|| self.results.clear(is_average))?;
        match (&self.averaging, outcome) {
            (Some(averaging), _) if averaging.has_begun() => {
                return averaging.write(simulation, self.results);
            }
            (Some(_), Ok(Ending::Finished | Ending::Steady)) => {
                log.warn("the run has ended before output.average_from, so it has no averages".into())
            }
            _ => {}
        }
        Ok(())
    }
}

fn spectrum_table(spectrum: &[(f64, f64)]) -> impl Iterator<Item = Vec<String>> {
    let rows = spectrum.iter().map(|(wave, energy)| vec![wave.to_string(), format!("{energy:e}")]);
    [vec!["wave_number".into(), "energy".into()]].into_iter().chain(rows)
}
