//! Writes a run's files as it goes, and at its end.

use super::history::{self, History};
use super::{Ending, continuation, summary};
use crate::analysis::ErrorMeter;
use crate::case::Prepared;
use crate::cli::{folder, print};
use crate::output::checkpoint::Checkpoint;
use crate::output::vtk::write_series;
use crate::output::{write_csv, write_text};
use crate::plot::{self, Chart, Curve, Picture, Quantity};
use crate::space::ranks;
use crate::{Case, Result, Simulation, text};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(super) const CHECKPOINT: &str = "checkpoint.bin";
pub(super) const SERIES: &str = "fields.pvd";
const CASE: &str = "case.toml";
const SUMMARY: &str = "summary.json";
const PICTURE: &str = "field.png";
const PROBES: &str = "probes.csv";
const SPECTRUM: [&str; 2] = ["spectrum.csv", "spectrum.png"];

/// Without `output.history_every`, a long run's history is thinned to about this many rows.
const HISTORY_ROWS: usize = 10_000;

/// The step of a field file, from its name.
pub(super) fn field_step(name: &str) -> Option<usize> {
    let stem = name.strip_suffix(".vtu").or(name.strip_suffix(".pvtu"))?;
    stem.strip_prefix("fields_")?.split('_').next()?.parse().ok()
}

pub(super) fn is_result(name: &str) -> bool {
    [CHECKPOINT, SERIES, CASE, SUMMARY, PICTURE, PROBES, history::FILE, history::PLOT].contains(&name)
        || SPECTRUM.contains(&name)
        || field_step(name).is_some()
}

pub(super) struct Recorder<'a> {
    case: &'a Case,
    out: PathBuf,
    history: History,
    history_every: f64,
    flushed: Instant,
    series: Vec<(f64, String)>,
    /// The steps of the last fields and of the last checkpoint that this run wrote.
    written: [Option<usize>; 2],
    meter: Option<ErrorMeter>,
    cfl: f64,
}

/// Whether the last step reached or passed a multiple of the interval.
fn is_due(simulation: &Simulation, interval: Option<f64>) -> bool {
    let (time, step) = (simulation.time(), simulation.settings.step);
    let count = |time: f64, interval: f64| ((time + 1e-6 * step) / interval).floor();
    interval.is_some_and(|interval| interval <= step || count(time, interval) > count(time - step, interval))
}

impl<'a> Recorder<'a> {
    /// Readies the folder and records the first state. A restart comes with its checkpoint's folder.
    pub fn new(
        case: &'a Case,
        prepared: &Prepared,
        out: PathBuf,
        restart: Option<(&Path, &Checkpoint)>,
        force: bool,
    ) -> Result<Self> {
        let simulation = &prepared.simulation;
        let (mut history, mut series) = (History::new(case), Vec::new());
        if let Some((_, checkpoint)) = restart {
            let ours = ranks::leads() && continuation::belongs_to(&out, checkpoint);
            folder::require_free(&out, is_result, force || ours)?;
        }
        ranks::on_leader(|| {
            match restart {
                Some((source, checkpoint)) => {
                    let earlier;
                    (earlier, series) = continuation::take_over(&out, source, checkpoint)?;
                    history.inherit(earlier, simulation.steps());
                    folder::clear(&out, |name| name == SUMMARY)?;
                }
                None => folder::clear(&out, is_result)?,
            }
            write_text(&out.join(CASE), &case.to_toml(&simulation.settings))
        })?;
        let mut meter = case.exact().map(|exact| ErrorMeter::new(simulation, exact));
        if let Some(meter) = &mut meter {
            meter.pressure_sum =
                restart.and_then(|(_, checkpoint)| checkpoint.header.notes.pressure_error_sum).unwrap_or(0.0);
        }
        let thinned = prepared.last_step.div_ceil(HISTORY_ROWS) as f64 * simulation.settings.step;
        let history_every = case.output.history_every.unwrap_or(thinned);
        let cfl = history.measure(prepared);
        let mut this = Self {
            case,
            out,
            history,
            history_every,
            flushed: Instant::now(),
            series,
            written: [None; 2],
            meter,
            cfl,
        };
        if case.output.fields_every.is_some() && simulation.steps() == 0 {
            this.write_fields(simulation)?;
        }
        ranks::on_leader(|| this.history.flush(&this.out))?;
        Ok(this)
    }

    /// The CFL number in the last row of the history.
    pub fn cfl(&self) -> f64 {
        self.cfl
    }

    pub fn after_step(&mut self, prepared: &Prepared) -> Result<()> {
        let (simulation, output) = (&prepared.simulation, &self.case.output);
        if let Some(meter) = &mut self.meter {
            meter.record(simulation)?;
        }
        if is_due(simulation, Some(self.history_every)) {
            self.cfl = self.history.measure(prepared);
            ranks::on_leader(|| match self.flushed.elapsed() > Duration::from_secs(1) {
                true => self.history.flush(&self.out).map(|()| self.flushed = Instant::now()),
                false => Ok(()),
            })?;
        }
        if is_due(simulation, output.fields_every) {
            self.write_fields(simulation)?;
        }
        if is_due(simulation, output.checkpoint_every) {
            self.write_checkpoint(prepared)?;
        }
        Ok(())
    }

    fn write_fields(&mut self, simulation: &Simulation) -> Result<()> {
        if self.written[0].replace(simulation.steps()) == Some(simulation.steps()) {
            return Ok(());
        }
        let name = simulation.write_vtk(&self.out, &format!("fields_{:07}", simulation.steps()))?;
        self.series.retain(|(_, name)| field_step(name) != Some(simulation.steps()));
        self.series.push((simulation.time(), name));
        ranks::on_leader(|| write_series(&self.out.join(SERIES), &self.series))
    }

    /// The history gets a row first, by which a restart knows that the checkpoint belongs to it.
    fn write_checkpoint(&mut self, prepared: &Prepared) -> Result<()> {
        let simulation = &prepared.simulation;
        if self.written[1].replace(simulation.steps()) == Some(simulation.steps()) {
            return Ok(());
        }
        self.history.measure(prepared);
        ranks::on_leader(|| self.history.flush(&self.out))?;
        simulation.save_with(
            &self.out.join(CHECKPOINT),
            crate::output::checkpoint::RunNotes {
                pressure_error_sum: self.meter.as_ref().map(|meter| meter.pressure_sum),
                gauges: None,
            },
        )
    }

    /// Writes everything about the last state, the most precious first, however the run ended.
    pub fn finish(
        &mut self,
        prepared: &mut Prepared,
        outcome: &Result<Ending>,
        traffic: [u64; 4],
    ) -> Result<()> {
        self.write_checkpoint(prepared)?;
        let (case, simulation) = (self.case, &prepared.simulation);
        self.write_fields(simulation)?;
        let errors = self.meter.as_ref().map(|meter| meter.errors(simulation)).transpose();
        let summary = summary::Summary::new(
            case,
            prepared,
            &self.history,
            errors.as_ref().ok().copied().flatten(),
            outcome,
            traffic,
        );
        let picture = Picture::new(simulation, Quantity::Speed);
        let spectrum = case.output.spectrum.then(|| simulation.energy_spectrum()).transpose()?;
        ranks::on_leader(|| {
            write_text(&self.out.join(SUMMARY), &summary.to_json()?)?;
            if !case.output.probes.is_empty() {
                write_csv(&self.out.join(PROBES), summary.probe_table())?;
            }
            self.history.plot(case, &self.out)?;
            plot::save(
                self.out.join(PICTURE),
                1,
                &[Chart::of_picture(&format!("t = {}", text::number(simulation.time())), picture)],
            )?;
            spectrum.map_or(Ok(()), |spectrum| write_spectrum(&self.out, &spectrum))
        })?;
        summary.lines().into_iter().for_each(print);
        errors.map(drop)
    }
}

fn write_spectrum(out: &Path, spectrum: &[(f64, f64)]) -> Result<()> {
    let rows = spectrum.iter().map(|(wave, energy)| vec![wave.to_string(), format!("{energy:e}")]);
    write_csv(&out.join(SPECTRUM[0]), [vec!["wave_number".into(), "energy".into()]].into_iter().chain(rows))?;
    let chart = Chart::new("energy spectrum", "wave number", "energy in the shell").log_x().log_y();
    plot::save(out.join(SPECTRUM[1]), 1, &[chart.with([Curve::line("", spectrum.iter().copied())])])
}
