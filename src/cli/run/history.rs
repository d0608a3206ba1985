//! `history.csv` and its plot.

use crate::case::Prepared;
use crate::output::write_csv;
use crate::plot::{self, Chart, Curve};
use crate::{Case, Error, Result, dominant_frequency};
use std::fs::File;
use std::io::Write;
use std::path::Path;

pub(super) const FILE: &str = "history.csv";
pub(super) const PLOT: &str = "history.png";

const COLUMNS: [&str; 8] =
    ["step", "time", "multiplier", "kinetic_energy", "dissipation", "enstrophy", "cfl", "rate_of_change"];
const AXES: [&str; 3] = ["x", "y", "z"];

/// Rows of numbers under named columns. The first two are the step and the time. NaN is an empty cell.
#[derive(Default)]
pub(super) struct History {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
    /// The rows that are in the file already.
    written: usize,
}

fn cells(row: &[f64]) -> Vec<String> {
    let cell = |value: &f64| {
        if value.is_nan() { String::new() } else { format!("{value:?}").trim_end_matches(".0").to_owned() }
    };
    row.iter().map(cell).collect()
}

impl History {
    pub fn new(case: &Case) -> Self {
        let dim = case.mesh.dim();
        let mut names: Vec<String> = COLUMNS.map(String::from).into();
        names.extend(
            case.output
                .forces
                .iter()
                .flat_map(|name| AXES[..dim].iter().map(move |axis| format!("force_{name}_{axis}"))),
        );
        for probe in 1..=case.output.probes.len() {
            names.extend(
                ["u", "v", "w"][..dim].iter().chain(&["p"]).map(|field| format!("probe{probe}_{field}")),
            );
        }
        Self { names, ..Self::default() }
    }

    /// Reads a folder's history. A missing file is an empty one, and a last line that a kill cut short is dropped.
    pub fn read(folder: &Path) -> Self {
        let text = crate::text::decode(&std::fs::read(folder.join(FILE)).unwrap_or_default());
        let mut reader = csv::Reader::from_reader(&text.as_bytes()[..text.rfind('\n').unwrap_or(0)]);
        let names: Vec<String> =
            reader.headers().map_or(Vec::new(), |names| names.iter().map(String::from).collect());
        if !names.iter().take(COLUMNS.len()).eq(COLUMNS) {
            return Self::default();
        }
        let rows = reader.records().map_while(|record| {
            Some(record.ok()?.iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect())
        });
        Self { names, rows: rows.collect(), written: 0 }
    }

    pub fn last_step(&self) -> Option<usize> {
        self.rows.last().map(|row| row[0] as usize)
    }

    /// Whether this history passes through a state with this step, time and multiplier.
    pub fn contains(&self, state: [f64; 3]) -> bool {
        self.rows.iter().any(|row| row[..3] == state)
    }

    /// Takes over the rows of an earlier history up to a step. Columns that are no longer measured stay.
    pub fn inherit(&mut self, earlier: Self, step: usize) {
        let lost: Vec<String> =
            earlier.names.iter().filter(|name| !self.names.contains(name)).cloned().collect();
        self.names.extend(lost);
        let places: Vec<Option<usize>> =
            self.names.iter().map(|name| earlier.names.iter().position(|known| known == name)).collect();
        let rows = earlier.rows.iter().filter(|row| row[0] <= step as f64);
        self.rows =
            rows.map(|row| places.iter().map(|place| place.map_or(f64::NAN, |k| row[k])).collect()).collect();
    }

    /// Measures the current state, and returns its CFL number.
    pub fn measure(&mut self, Prepared { simulation, probes, surfaces, .. }: &Prepared) -> f64 {
        let (dim, measured) = (simulation.operators.space.dim, simulation.diagnostics());
        let mut row = vec![
            simulation.steps() as f64,
            simulation.time(),
            simulation.multiplier(),
            simulation.kinetic_energy(),
        ];
        let rate = if simulation.steps() > 0 { simulation.rate_of_change() } else { 0.0 };
        row.extend([measured.dissipation, measured.enstrophy, measured.cfl, rate]);
        row.extend(surfaces.iter().flat_map(|surface| surface.force(simulation).into_iter().take(dim)));
        row.extend(
            probes
                .sample(simulation)
                .iter()
                .flat_map(|sample| sample.velocity.into_iter().take(dim).chain([sample.pressure])),
        );
        row.resize(self.names.len(), f64::NAN);
        if self.last_step() != Some(simulation.steps()) {
            self.rows.push(row);
        }
        measured.cfl
    }

    /// Brings the file up to date.
    pub fn flush(&mut self, folder: &Path) -> Result<()> {
        let (path, new) = (folder.join(FILE), &self.rows[self.written..]);
        if self.written == 0 {
            write_csv(&path, [self.names.clone()].into_iter().chain(new.iter().map(|row| cells(row))))?;
        } else {
            let lines: String = new.iter().map(|row| cells(row).join(",") + "\n").collect();
            File::options()
                .append(true)
                .open(&path)
                .and_then(|mut file| file.write_all(lines.as_bytes()))
                .map_err(Error::io(&path))?;
        }
        self.written = self.rows.len();
        Ok(())
    }

    /// The columns of one of the case's forces.
    fn force_columns(dim: usize, force: usize) -> std::ops::Range<usize> {
        COLUMNS.len() + force * dim..COLUMNS.len() + (force + 1) * dim
    }

    /// The frequency of the component of a force that swings most, over the second half of the run.
    pub fn frequency(&self, dim: usize, force: usize) -> Option<f64> {
        let end = self.rows.last()?[1];
        let late = &self.rows[self.rows.partition_point(|row| row[1] < 0.5 * end)..];
        let (start, interval) = (late[0][1], (end - late[0][1]) / (late.len() - 1) as f64);
        // The rows are not evenly spaced around a restart, a checkpoint or the end.
        let resampled = |column: usize| {
            let at = |k: usize| {
                let time = start + k as f64 * interval;
                let [before, after] =
                    late.get(late.partition_point(|row| row[1] < time).saturating_sub(1)..)?.first_chunk()?;
                Some(
                    before[column]
                        + (after[column] - before[column]) * (time - before[1]) / (after[1] - before[1]),
                )
            };
            (0..late.len()).map_while(at).collect::<Vec<f64>>()
        };
        let swing = |values: &Vec<f64>| {
            values.iter().fold(f64::MIN, |a, &b| a.max(b)) - values.iter().fold(f64::MAX, |a, &b| a.min(b))
        };
        dominant_frequency(
            &Self::force_columns(dim, force).map(resampled).max_by(|a, b| swing(a).total_cmp(&swing(b)))?,
            interval,
        )
    }

    pub fn plot(&self, case: &Case, folder: &Path) -> Result<()> {
        let points =
            |column: usize, offset: f64| self.rows.iter().map(move |row| (row[1], row[column] - offset));
        let single = |title: &str, label: &str, column: usize, offset: f64| {
            Chart::new(title, "t", label).with([Curve::line("", points(column, offset))])
        };
        let mut charts = vec![
            single("multiplier", "Q − 1", 2, 1.0),
            single("kinetic energy", "½∫|u|²", 3, 0.0),
            single("dissipation", "ν∫|∇u|²", 4, 0.0),
            single("CFL number", "CFL", 6, 0.0),
        ];
        let (dim, forces) = (case.mesh.dim(), &case.output.forces);
        for (force, name) in forces.iter().enumerate().take(4) {
            // The first steps of an impulsive start would dwarf the rest.
            let curves = Self::force_columns(dim, force)
                .zip(AXES)
                .map(|(column, axis)| Curve::line(axis, points(column, 0.0).skip(self.rows.len() / 20)));
            charts.push(Chart::new(&format!("force on {name}"), "t", "force").with(curves));
        }
        if !case.output.probes.is_empty() {
            let first = Self::force_columns(dim, forces.len()).start;
            let curves = (first..first + dim)
                .zip(["u", "v", "w"])
                .map(|(column, name)| Curve::line(name, points(column, 0.0)));
            charts.push(Chart::new("probe 1", "t", "velocity").with(curves));
        }
        plot::save(folder.join(PLOT), if charts.len() > 4 { 3 } else { 2 }, &charts)
    }
}
