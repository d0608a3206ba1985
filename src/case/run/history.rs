//! The observer that measures the rows of `history.csv`.

use super::files::{HISTORY, ResultsFolder};
use super::history_file::HistoryFile;
use super::history_table::Table;
use super::integrals::Integrals;
use super::monitors::{Monitor, Monitors};
use crate::diagnostics::reports;
use crate::physics::{Field, ScalarField};
use crate::space::BoundaryKind;
use crate::{Case, Memo, Moment, Observer, Probes, Result, ScalarReport, Schedule, Simulation};
use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, Instant};

/// Without `output.history_every`, a long run's history is thinned to about this many rows.
///
/// The number of automatic steps is not known in advance, so the first `ROWS` of them get a row each, and thinning
/// starts after those.
const ROWS: usize = 10_000;

/// The most output times that automatic steps stop at. If `output.history_every` gives more, the steps keep their own
/// lengths.
const MAX_STOP_TIMES: f64 = 1e6;

pub(super) struct History<'a> {
    pub file: HistoryFile,
    pub monitors: Monitors,
    pub integrals: Integrals<'a>,
    pub probes: &'a Probes,
    results: &'a ResultsFolder,
    schedule: Schedule,
    /// The step after which rows are thinned, and the schedule of the rows from then on. Automatic steps do not stop at
    /// its times.
    thinning: Option<(usize, Schedule)>,
    /// The step that was last measured. Only the leading rank has the rows from before a restart.
    measured: Option<usize>,
    flushed: Instant,
}

impl<'a> History<'a> {
    /// The name under which checkpoints store this observer's state.
    pub const NAME: &'static str = "history";

    /// Continues `table`, whose columns keep their positions.
    pub fn new(
        case: &Case,
        simulation: &Simulation,
        probes: &'a Probes,
        results: &'a ResultsFolder,
        mut table: Table,
        monitors: Monitors,
        integrals: Integrals<'a>,
    ) -> Self {
        monitors.columns().iter().for_each(|name| _ = table.column_or_new(name));
        let (schedule, thinning) = match (case.output.history_every, simulation.settings().control) {
            (Some(interval), Some(_)) if case.end > MAX_STOP_TIMES * interval => {
                (Schedule::EveryStep, Some((0, Schedule::Interval(interval))))
            }
            (Some(interval), _) => (Schedule::Interval(interval), None),
            (None, Some(_)) => {
                (Schedule::EveryStep, Some((ROWS, Schedule::Interval(case.end / ROWS as f64))))
            }
            (None, None) => {
                let all_steps = simulation.steps() + simulation.steps_to(case.end);
                (Schedule::Interval(all_steps.div_ceil(ROWS) as f64 * simulation.settings().step), None)
            }
        };
        Self {
            file: HistoryFile::new(results.path(HISTORY), table),
            monitors,
            integrals,
            probes,
            results,
            schedule,
            thinning,
            measured: None,
            flushed: Instant::now(),
        }
    }

    /// The probes and loads that the history's columns stood for, as a checkpoint stores them.
    pub fn saved_monitors(memo: &Memo) -> Result<Vec<Monitor>> {
        memo.get("gauges")
    }

    /// What the history's columns of integrals stood for. A checkpoint need not have that.
    pub fn saved_integrals(memo: &Memo) -> BTreeMap<String, String> {
        memo.get("integrals").unwrap_or_default()
    }

    /// Adds a row for the current state, unless it has one: the diagnostics, the probes, and what other observers
    /// recorded.
    fn add_row(&mut self, moment: &mut Moment) {
        let simulation = moment.simulation();
        let step = Some(simulation.steps());
        if std::mem::replace(&mut self.measured, step) == step {
            return;
        }
        let diagnostics = simulation.diagnostics();
        let own = [
            ("step", simulation.steps() as f64),
            ("time", simulation.time()),
            ("multiplier", simulation.multiplier()),
            ("kinetic_energy", simulation.kinetic_energy()),
            ("dissipation", diagnostics.dissipation),
            ("enstrophy", diagnostics.enstrophy),
            ("cfl", diagnostics.cfl),
            ("rate_of_change", simulation.rate_of_change()),
            ("step_size", if simulation.steps() > 0 { simulation.timeline().last_step() } else { 0.0 }),
            ("underresolution", diagnostics.underresolution),
        ];
        let mut row: Vec<(String, f64)> = own.map(|(name, value)| (name.to_owned(), value)).into();
        let driving = ["x", "y", "z"][..simulation.space().dim]
            .iter()
            .zip(simulation.driving_force().into_iter().flatten());
        row.extend(driving.map(|(axis, value)| (format!("driving_force_{axis}"), value)));
        let reports = Vec::from_iter(
            simulation.fields().scalars().map(|scalar| reports::scalar(simulation.view(), scalar)),
        );
        row.extend(other_field_columns(simulation, &reports));
        let columns = self.monitors.probes.iter().flat_map(|label| self.monitors.probe_columns(label));
        row.extend(columns.zip(self.probes.table(simulation.space(), &simulation.fields().outputs())));
        let mut taken: HashSet<String> = row.iter().map(|(name, _)| name.clone()).collect();
        for (asked, value) in std::mem::take(&mut moment.log.readings) {
            let names = [asked.clone()].into_iter().chain((2..).map(|k| format!("{asked}_{k}")));
            let name = names.into_iter().find(|name| taken.insert(name.clone())).unwrap_or_default();
            if name != asked {
                moment.warn(format!(
                    "the history has a column `{asked}` already, so an observer's goes into `{name}`"
                ));
            }
            row.push((name, value));
        }
        let integrals = self.integrals.measure(simulation);
        self.integrals
            .new_warnings(&integrals, simulation.time())
            .into_iter()
            .for_each(|warning| moment.warn(warning));
        // These columns come last, and give way to an observer's column of the same name.
        row.extend(
            flow_rate_columns(simulation, &reports)
                .into_iter()
                .chain(simulation.scheme_energy().map(|energy| ("scheme_energy".into(), energy)))
                .chain(self.integrals.columns.iter().cloned().zip(integrals))
                .filter(|(name, _)| taken.insert(name.clone())),
        );
        if self.file.table.last_step() != step {
            self.file.push(&row);
        }
        moment.log.readings = row;
    }

    /// Writes the file. A failure is only a warning, since the rows stay in memory for the next attempt.
    fn flush(&mut self, moment: &mut Moment, sync: bool) {
        self.flushed = Instant::now();
        if self.results.ranks.leads()
            && let Err(error) = self.results.claim.hold_alone().and_then(|()| self.file.flush(sync))
        {
            moment.warn(format!("{error}; the run goes on, and will write {HISTORY} whole once it can"));
        }
    }
}

/// The columns of the scalars, the magnetic field and the phase field. An insulated boundary has no flux column.
fn other_field_columns(simulation: &Simulation, reports: &[ScalarReport]) -> Vec<(String, f64)> {
    let mut row = Vec::new();
    for (scalar, report) in simulation.fields().scalars().zip(reports) {
        let name = scalar.name();
        let own = [("mean", report.mean), ("min", report.min), ("max", report.max)];
        row.extend(own.map(|(what, value)| (format!("{name}_{what}"), value)));
        row.extend(flux_columns(scalar).map(|(column, boundary)| (column, report.fluxes[boundary])));
    }
    if let Some(magnetic) = simulation.fields().induction() {
        let names = ["magnetic_energy", "magnetic_dissipation"].map(String::from);
        row.extend(names.into_iter().zip(reports::magnetic_energy_and_dissipation(magnetic)));
    }
    if let Some(phase) = simulation.phase() {
        let own = [
            ("free_energy", phase.free_energy),
            ("mass", phase.mass),
            ("volume", phase.volume),
            ("area", phase.area),
        ];
        row.extend(own.map(|(what, value)| (format!("phase_{what}"), value)));
        for (what, vector) in [("centroid", phase.centroid), ("velocity", phase.velocity)] {
            // An empty region leaves these cells empty.
            let components =
                ["x", "y", "z"][..simulation.space().dim].iter().zip(vector.unwrap_or([f64::NAN; 3]));
            row.extend(components.map(|(axis, value)| (format!("phase_{what}_{axis}"), value)));
        }
    }
    row
}

/// The names of the boundaries whose condition lets fluid pass.
pub(super) fn permeable_boundaries(simulation: &Simulation) -> impl Iterator<Item = &String> {
    let boundaries =
        simulation.space().mesh.boundaries().iter().zip(&simulation.operators().constraints.kinds);
    boundaries.filter(|(_, kind)| kind.is_permeable()).map(|(name, _)| name)
}

/// The columns of each permeable boundary: its flow rate, and the convective flux of each scalar.
fn flow_rate_columns(simulation: &Simulation, reports: &[ScalarReport]) -> Vec<(String, f64)> {
    let rates = if permeable_boundaries(simulation).next().is_some() {
        simulation.flow_rates()
    } else {
        return Vec::new();
    };
    let mut row =
        Vec::from_iter(permeable_boundaries(simulation).map(|own| (format!("flow_rate_{own}"), rates[own])));
    for (scalar, report) in simulation.fields().scalars().zip(reports) {
        let name = scalar.name();
        row.extend(
            permeable_boundaries(simulation)
                .map(|own| (format!("{name}_convected_{own}"), report.convected[own])),
        );
    }
    row
}

/// The name of each column of a scalar's diffusive flux, with its boundary.
pub(super) fn flux_columns(scalar: &ScalarField) -> impl Iterator<Item = (String, &String)> {
    let boundaries = scalar.unknown().space().mesh.boundaries().iter().zip(scalar.unknown().conditions());
    let open = boundaries.filter(|(_, condition)| condition.kind != BoundaryKind::INSULATED);
    open.map(|(boundary, _)| (format!("{}_flux_{boundary}", scalar.name()), boundary))
}

impl Observer for History<'_> {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn schedule(&self) -> Schedule {
        self.schedule
    }

    fn start(&mut self, moment: &mut Moment, _: Option<&Memo>) -> Result<()> {
        if matches!(self.thinning, Some((0, _))) {
            moment.warn("output.history_every has over a million times before time.end, so the steps do not land on them");
        }
        self.add_row(moment);
        self.flush(moment, false);
        Ok(())
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        if self
            .thinning
            .is_none_or(|(from, schedule)| simulation.steps() <= from || schedule.is_due(simulation))
        {
            self.add_row(moment);
        }
        if self.flushed.elapsed() > Duration::from_secs(1) {
            self.flush(moment, false);
        }
        Ok(())
    }

    /// Adds a row and syncs the file before the checkpoint is written. A restart recognises its own history by that
    /// row.
    fn save(&mut self, moment: &mut Moment, memo: &mut Memo) -> Result<()> {
        self.add_row(moment);
        self.flush(moment, true);
        if !self.integrals.meanings.is_empty() {
            memo.put("integrals", &self.integrals.meanings)?;
        }
        memo.put("gauges", &self.monitors.known)
    }
}
