//! The observer that gives the history its rows.

use super::files::{HISTORY, Results};
use super::history_file::HistoryFile;
use super::history_table::Table;
use super::monitors::{Monitor, Monitors};
use crate::scheme::field::ScalarField;
use crate::space::BoundaryKind;
use crate::{Case, Memo, Moment, Observer, Probes, Result, ScalarReport, Schedule, Simulation};
use std::time::{Duration, Instant};

/// Without `output.history_every`, a long run's history is thinned to about this many rows.
///
/// The number of automatic steps is not known ahead. So this many of them get a row, and then the thinning begins.
const ROWS: usize = 10_000;

/// A shorter `output.history_every` than the end time over this asks for every step, and not for that many steps.
const MOST_LANDINGS: f64 = 1e6;

pub(super) struct History<'a> {
    pub file: HistoryFile,
    pub monitors: Monitors,
    pub probes: &'a Probes,
    results: &'a Results,
    schedule: Schedule,
    /// The step past which automatic steps are thinned, and a schedule that they do not land on.
    thinning: Option<(usize, Schedule)>,
    /// The step that was last measured. Only the leading rank has the rows from before a restart.
    measured: Option<usize>,
    flushed: Instant,
}

impl<'a> History<'a> {
    /// The name that its state is saved under.
    pub const NAME: &'static str = "history";

    /// Continues a table, whose columns stay where they are.
    pub fn new(
        case: &Case,
        simulation: &Simulation,
        probes: &'a Probes,
        results: &'a Results,
        mut table: Table,
        monitors: Monitors,
    ) -> Self {
        monitors.columns().iter().for_each(|name| _ = table.column_or_new(name));
        let (schedule, thinning) = match (case.output.history_every, &simulation.control) {
            (Some(interval), Some(_)) if case.end > MOST_LANDINGS * interval => {
                (Schedule::EveryStep, Some((0, Schedule::Interval(interval))))
            }
            (Some(interval), _) => (Schedule::Interval(interval), None),
            (None, Some(_)) => {
                (Schedule::EveryStep, Some((ROWS, Schedule::Interval(case.end / ROWS as f64))))
            }
            (None, None) => {
                let all_steps = simulation.steps() + simulation.steps_to(case.end);
                (Schedule::Interval(all_steps.div_ceil(ROWS) as f64 * simulation.settings.step), None)
            }
        };
        Self {
            file: HistoryFile::new(results.path(HISTORY), table),
            monitors,
            probes,
            results,
            schedule,
            thinning,
            measured: None,
            flushed: Instant::now(),
        }
    }

    /// What the columns of a saved history stand for.
    pub fn saved_monitors(memo: &Memo) -> Result<Vec<Monitor>> {
        memo.get("gauges")
    }

    /// Adds a row for the current state unless it has one: its own numbers, and all that other observers recorded.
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
            ("step_size", if simulation.steps() > 0 { simulation.timeline.last_step() } else { 0.0 }),
            ("underresolution", diagnostics.underresolution),
        ];
        let mut row: Vec<(String, f64)> = own.map(|(name, value)| (name.to_owned(), value)).into();
        let driving = ["x", "y", "z"][..simulation.space().dim]
            .iter()
            .zip(simulation.driving_force().into_iter().flatten());
        row.extend(driving.map(|(axis, value)| (format!("driving_force_{axis}"), value)));
        let reports =
            Vec::from_iter(simulation.fields.scalars.iter().map(|scalar| simulation.report_on(scalar)));
        row.extend(carried_columns(simulation, &reports));
        let columns = self.monitors.probes.iter().flat_map(|label| self.monitors.probe_columns(label));
        row.extend(columns.zip(self.probes.table(simulation.space(), &simulation.fields.outputs())));
        for (asked, value) in std::mem::take(&mut moment.log.readings) {
            let names = [asked.clone()].into_iter().chain((2..).map(|k| format!("{asked}_{k}")));
            let name =
                names.into_iter().find(|name| row.iter().all(|(taken, _)| taken != name)).unwrap_or_default();
            if name != asked {
                moment.warn(format!(
                    "the history has a column `{asked}` already, so an observer's goes into `{name}`"
                ));
            }
            row.push((name, value));
        }
        // They come last, and give way to an observer's column of the same name.
        for (name, value) in passage_columns(simulation, &reports) {
            if row.iter().all(|(taken, _)| *taken != name) {
                row.push((name, value));
            }
        }
        if self.file.table.last_step() != step {
            self.file.push(&row);
        }
        moment.log.readings = row;
    }

    /// The rows stay in memory, so a history that cannot be written now is no reason to stop.
    fn flush(&mut self, moment: &mut Moment, sync: bool) {
        self.flushed = Instant::now();
        if self.results.ranks.leads()
            && let Err(error) = self.results.restore_folder().and_then(|()| self.file.flush(sync))
        {
            moment.warn(format!("{error}; the run goes on, and will write {HISTORY} whole once it can"));
        }
    }
}

/// The numbers of the other fields. A boundary without a condition has no column for its flux.
fn carried_columns(simulation: &Simulation, reports: &[ScalarReport]) -> Vec<(String, f64)> {
    let mut row = Vec::new();
    for (scalar, report) in simulation.fields.scalars.iter().zip(reports) {
        let name = &scalar.field.label.name;
        let own = [("mean", report.mean), ("min", report.min), ("max", report.max)];
        row.extend(own.map(|(what, value)| (format!("{name}_{what}"), value)));
        row.extend(flux_columns(scalar).map(|(column, boundary)| (column, report.fluxes[boundary])));
    }
    if let Some(magnetic) = simulation.fields.magnetic() {
        let names = ["magnetic_energy", "magnetic_dissipation"].map(String::from);
        row.extend(names.into_iter().zip(magnetic.energy_and_dissipation()));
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

/// The boundaries whose condition lets fluid pass.
pub(super) fn openings(simulation: &Simulation) -> impl Iterator<Item = &String> {
    let boundaries =
        simulation.space().mesh.boundaries().iter().zip(&simulation.operators().constraints.kinds);
    boundaries.filter(|(_, kind)| kind.is_permeable()).map(|(name, _)| name)
}

/// What the flow carries through those.
fn passage_columns(simulation: &Simulation, reports: &[ScalarReport]) -> Vec<(String, f64)> {
    let rates =
        if openings(simulation).next().is_some() { simulation.flow_rates() } else { return Vec::new() };
    let mut row = Vec::from_iter(openings(simulation).map(|own| (format!("flow_rate_{own}"), rates[own])));
    for (scalar, report) in simulation.fields.scalars.iter().zip(reports) {
        let name = &scalar.field.label.name;
        row.extend(
            openings(simulation).map(|own| (format!("{name}_convected_{own}"), report.convected[own])),
        );
    }
    row
}

/// The column of each flux of a scalar, with its boundary.
pub(super) fn flux_columns(
    ScalarField { field, .. }: &ScalarField,
) -> impl Iterator<Item = (String, &String)> {
    let boundaries = field.space().mesh.boundaries().iter().zip(&field.constraints.kinds);
    let open = boundaries.filter(|&(_, &kind)| kind != BoundaryKind::INSULATED);
    open.map(|(boundary, _)| (format!("{}_flux_{boundary}", field.label.name), boundary))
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

    /// The history gets a row and goes to disk first, by which a restart knows that the checkpoint belongs to it.
    fn save(&mut self, moment: &mut Moment, memo: &mut Memo) -> Result<()> {
        self.add_row(moment);
        self.flush(moment, true);
        memo.put("gauges", &self.monitors.known)
    }
}
