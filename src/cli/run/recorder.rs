//! Writes a run's files as it goes, and at its end.

use super::checkpoints::{Checkpoints, is_sound};
use super::continuation::{self, Inheritance};
use super::files::{self, HISTORY, PICTURE, PROBES, Results, SERIES, SUMMARY, field_step};
use super::frequencies::{Reading, Trace};
use super::gauges::{Gauges, probe_values};
use super::history::{History, Table};
use super::{Ending, charts, summary};
use crate::analysis::ErrorMeter;
use crate::case::{Forecast, Prepared};
use crate::cli::{folder, inform, print};
use crate::output::checkpoint::{Checkpoint, RunNotes};
use crate::output::vtk::write_series;
use crate::output::{write_csv, write_text};
use crate::plot::{self, Chart, Picture, Quantity};
use crate::space::ranks::job;
use crate::{Case, Error, Result, Simulation, text};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// Without `output.history_every`, a long run's history is thinned to about this many rows.
const HISTORY_ROWS: usize = 10_000;

pub(super) struct Recorder<'a> {
    case: &'a Case,
    results: &'a Results,
    checkpoints: Checkpoints<'a>,
    gauges: Gauges,
    history: History,
    history_every: f64,
    flushed: Instant,
    /// Each force at the latest steps.
    traces: Vec<Trace>,
    series: Vec<(f64, String)>,
    /// The step of the last fields that this run wrote.
    fields_written: Option<usize>,
    meter: Option<ErrorMeter>,
    cfl: f64,
    warnings: Vec<String>,
}

/// Whether the last step reached or passed a multiple of the interval.
fn is_due(simulation: &Simulation, interval: Option<f64>) -> bool {
    let (time, step) = (simulation.time(), simulation.settings.step);
    let count = |time: f64, interval: f64| ((time + 1e-6 * step) / interval).floor();
    interval.is_some_and(|interval| interval <= step || count(time, interval) > count(time - step, interval))
}

impl<'a> Recorder<'a> {
    /// Readies the folder and records the first state.
    pub fn new(
        case: &'a Case,
        prepared: &Prepared,
        results: &'a Results,
        restart: Option<&'a Checkpoint>,
    ) -> Result<Self> {
        let (simulation, mut earlier) = (&prepared.simulation, Inheritance::default());
        job::ranks().on_leader(|| {
            match restart {
                Some(checkpoint) => earlier = continuation::take_over(results, checkpoint)?,
                None => folder::clear(&results.folder, |name| results.is_replaceable(name))?,
            }
            write_text(&results.make_room_for_case()?, &case.to_toml(&simulation.settings))
        })?;
        let Inheritance { history, series, is_from_home, mut warnings } = earlier;
        let notes = restart.map(|checkpoint| &checkpoint.header.notes);
        let stored = notes.filter(|_| is_from_home).and_then(|notes| notes.gauges.as_deref());
        let gauges = Gauges::new(case, prepared, &history, stored, &mut warnings)?;
        let mut meter = case.exact().map(|exact| ErrorMeter::new(simulation, exact));
        match (&mut meter, notes.and_then(|notes| notes.pressure_error_sum)) {
            (Some(meter), Some(sum)) => meter.pressure_sum = sum,
            (Some(_), None) if simulation.steps() > 0 => {
                warnings.push("the checkpoint's run had no [exact], so pressure_l2_time sums only the steps from here on".into());
            }
            _ => {}
        }
        let thinned = prepared.last_step.div_ceil(HISTORY_ROWS) as f64 * simulation.settings.step;
        let mut this = Self {
            case,
            results,
            checkpoints: Checkpoints::new(results, restart.map(|checkpoint| &*checkpoint.path)),
            history: History::new(&results.folder, history, gauges.columns()),
            gauges,
            history_every: case.output.history_every.unwrap_or(thinned),
            flushed: Instant::now(),
            traces: vec![Trace::default(); prepared.surfaces.len()],
            series,
            fields_written: None,
            meter,
            cfl: 0.0,
            warnings: Vec::new(),
        };
        warnings.into_iter().for_each(|warning| this.warn(warning));
        this.measure_forces(prepared);
        this.add_row(prepared);
        if case.output.fields_every.is_some() && simulation.steps() == 0 {
            this.write_fields(simulation)?;
        }
        this.flush_history(false);
        Ok(this)
    }

    /// The CFL number in the last row of the history.
    pub fn cfl(&self) -> f64 {
        self.cfl
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            inform(format!("warning: {warning}"));
            self.warnings.push(warning);
        }
    }

    pub fn after_step(&mut self, prepared: &Prepared) -> Result<()> {
        let (simulation, output) = (&prepared.simulation, &self.case.output);
        self.measure_forces(prepared);
        if let Some(meter) = &mut self.meter {
            meter.record(simulation)?;
        }
        // A state that fails the run must not replace a checkpoint.
        simulation.check_multiplier(self.case.multiplier_limit)?;
        if is_due(simulation, Some(self.history_every)) {
            self.add_row(prepared);
            if self.flushed.elapsed() > Duration::from_secs(1) {
                self.flush_history(false);
            }
        }
        if is_due(simulation, output.checkpoint_every) {
            self.prepare_checkpoint(prepared);
            self.checkpoints.write(simulation, self.notes())?;
        }
        if is_due(simulation, output.fields_every) {
            self.write_fields(simulation)?;
        }
        Ok(())
    }

    fn measure_forces(&mut self, Prepared { simulation, surfaces, .. }: &Prepared) {
        for (trace, surface) in self.traces.iter_mut().zip(surfaces) {
            trace.push((simulation.time(), surface.force(simulation)));
        }
    }

    fn add_row(&mut self, Prepared { simulation, probes, .. }: &Prepared) {
        let dim = self.case.mesh().dim();
        let forces = self.traces.iter().flat_map(|trace| trace.latest().into_iter().take(dim));
        let probes = probes.sample(simulation).into_iter().flat_map(|sample| probe_values(dim, sample));
        self.cfl = self.history.add(simulation, forces.chain(probes));
    }

    /// The rows stay in memory, so a history that cannot be written now is no reason to stop.
    fn flush_history(&mut self, sync: bool) {
        self.flushed = Instant::now();
        if job::ranks().leads()
            && let Err(error) = self.restore_folder().and_then(|()| self.history.flush(sync))
        {
            self.warn(format!("{error}; the run goes on, and will write {HISTORY} whole once it can"));
        }
    }

    /// Makes the folder again if it has been moved away.
    fn restore_folder(&self) -> Result<()> {
        std::fs::create_dir_all(&self.results.folder).map_err(Error::io(&self.results.folder))
    }

    fn write_fields(&mut self, simulation: &Simulation) -> Result<()> {
        if self.fields_written == Some(simulation.steps()) {
            return Ok(());
        }
        job::ranks().on_leader(|| self.restore_folder())?;
        let name =
            simulation.write_vtk(&self.results.folder, &format!("fields_{:07}", simulation.steps()))?;
        self.fields_written = Some(simulation.steps());
        self.series.retain(|(_, name)| field_step(name) != Some(simulation.steps()));
        self.series.push((simulation.time(), name));
        job::ranks().on_leader(|| write_series(&self.results.path(SERIES), &self.series))
    }

    /// The history gets a row and goes to disk first, by which a restart knows that the checkpoint belongs to it.
    fn prepare_checkpoint(&mut self, prepared: &Prepared) {
        self.add_row(prepared);
        self.flush_history(true);
    }

    fn notes(&self) -> RunNotes {
        RunNotes {
            pressure_error_sum: self.meter.as_ref().map(|meter| meter.pressure_sum),
            gauges: Some(self.gauges.known.clone()),
        }
    }

    /// Writes everything about the last state, the most precious first, however the run ended. One file that
    /// cannot be written does not keep back the others.
    ///
    /// `was_unstable` says that the last step blew up. After a failure the simulation may be left at its start.
    pub fn finish(
        &mut self,
        prepared: &mut Prepared,
        outcome: &Result<Ending>,
        was_unstable: bool,
        traffic: crate::space::ranks::Traffic,
    ) -> Result<()> {
        self.prepare_checkpoint(prepared);
        let simulation = &prepared.simulation;
        if !outcome.as_ref().is_err_and(|error| error.exit_status() == 3) {
            let saved = self.checkpoints.write(simulation, self.notes());
            return saved.and(self.write_reports(prepared, outcome, traffic));
        }
        let failed = self.checkpoints.write_failed(simulation, self.notes());
        let sound = failed.as_deref().ok().filter(|_| is_sound(simulation.multiplier()) && !was_unstable);
        let reported = self.write_reports(prepared, outcome, traffic);
        self.checkpoints.fall_back(&mut prepared.simulation, self.case.flow(), sound)?;
        self.checkpoints.describe(&failed?).into_iter().for_each(inform);
        reported
    }

    fn write_reports(
        &mut self,
        prepared: &Prepared,
        outcome: &Result<Ending>,
        traffic: crate::space::ranks::Traffic,
    ) -> Result<()> {
        let (case, simulation, out) = (self.case, &prepared.simulation, &self.results.folder);
        let fields = self.write_fields(simulation);
        let errors = self.meter.as_ref().map(|meter| meter.errors(simulation)).transpose();
        let frequencies = self.frequencies(simulation);
        let mut summary =
            summary::Summary::new(case, prepared, errors.as_ref().ok().copied().flatten(), outcome, traffic);
        summary.frequencies = frequencies;
        summary.warnings.extend_from_slice(&self.warnings);
        let picture = Picture::new(simulation, Quantity::Speed);
        let spectrum = case.output.spectrum.then(|| simulation.energy_spectrum()).transpose();
        let written = job::ranks().on_leader(|| {
            let title = format!("t = {}", text::number(simulation.time()));
            let attempts = [
                self.history.flush(false),
                summary.to_json().and_then(|json| write_text(&out.join(SUMMARY), &json)),
                match case.output.probes.is_empty() {
                    true => folder::clear(out, |name| name == PROBES),
                    false => write_csv(&out.join(PROBES), summary.probe_table()),
                },
                charts::plot_history(case, &self.history.table, &self.gauges, out),
                plot::save(out.join(PICTURE), 1, &[Chart::of_picture(&title, picture)]),
                spectrum.and_then(|spectrum| match spectrum {
                    Some(spectrum) => charts::write_spectrum(out, &spectrum),
                    None => folder::clear(out, |name| files::SPECTRUM.contains(&name)),
                }),
            ];
            attempts.into_iter().collect()
        });
        summary.lines().into_iter().for_each(print);
        fields.and(written).and(errors.map(drop))
    }

    /// The frequency of each force that oscillates. One that may be an alias gives a warning instead.
    fn frequencies(&mut self, simulation: &Simulation) -> BTreeMap<String, f64> {
        let (case, mut found) = (self.case, BTreeMap::new());
        let is_outrun =
            !self.traces.is_empty() && Forecast::new(case, simulation).outruns_the_step(simulation);
        // The force that would do the dissipated work at the flow's mean speed.
        let speed = (2.0 * simulation.kinetic_energy() / simulation.operators.space().volume).sqrt();
        let scale = simulation.diagnostics().dissipation / speed.max(f64::MIN_POSITIVE);
        for (k, name) in case.output.forces.iter().enumerate() {
            let rows = readings(&self.history.table, self.gauges.force_columns(&self.gauges.forces[k]));
            let frequency = match self.traces[k].frequency(&rows, simulation.settings.step, scale) {
                Ok(Some(_)) if is_outrun => {
                    Err("the data change faster than the steps can follow; take a smaller time.step".into())
                }
                other => other,
            };
            match frequency {
                Ok(frequency) => found.extend(frequency.map(|frequency| (name.clone(), frequency))),
                Err(reason) => {
                    self.warn(format!("no frequency is given for the force on `{name}`: {reason}"))
                }
            }
        }
        found
    }
}

/// A force from its columns, in the rows that have it.
fn readings(table: &Table, columns: impl Iterator<Item = String>) -> Vec<Reading> {
    let columns: Vec<usize> = columns.filter_map(|name| table.column(&name)).collect();
    let reading =
        |row: &Vec<f64>| (row[1], [0, 1, 2].map(|c| columns.get(c).map_or(0.0, |&column| row[column])));
    table.rows.iter().map(reading).filter(|(_, force)| !force[0].is_nan()).collect()
}
