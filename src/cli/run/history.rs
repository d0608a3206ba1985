//! `history.csv`: its rows in memory, and the file that follows them.

use super::files::HISTORY;
use crate::output::write_csv;
use crate::{Error, Result, Simulation};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

const COLUMNS: [&str; 8] =
    ["step", "time", "multiplier", "kinetic_energy", "dissipation", "enstrophy", "cfl", "rate_of_change"];

/// Rows of numbers under named columns. The first two are the step and the time. NaN is an empty cell.
pub(super) struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
    /// Whether it comes from a file that has whole lines which could not be read.
    pub is_damaged: bool,
}

impl Default for Table {
    fn default() -> Self {
        Self { names: COLUMNS.map(String::from).into(), rows: Vec::new(), is_damaged: false }
    }
}

impl Table {
    /// Reads a folder's history. A missing file is an empty one, and a last line that a kill cut short is dropped.
    pub fn read(folder: &Path) -> Self {
        let text = crate::text::decode(&std::fs::read(folder.join(HISTORY)).unwrap_or_default());
        let whole = &text[..text.rfind('\n').unwrap_or(0)];
        let mut reader = csv::Reader::from_reader(whole.as_bytes());
        let names: Vec<String> =
            reader.headers().map_or(Vec::new(), |names| names.iter().map(String::from).collect());
        if !names.iter().take(COLUMNS.len()).eq(COLUMNS) {
            return Self { is_damaged: !whole.is_empty(), ..Self::default() };
        }
        let number = |cell: &str| if cell.is_empty() { Some(f64::NAN) } else { cell.parse().ok() };
        let row = |record: csv::Result<csv::StringRecord>| {
            record
                .ok()?
                .iter()
                .map(number)
                .collect::<Option<Vec<f64>>>()
                .filter(|row| (row[0] + row[1]).is_finite())
        };
        let rows: Vec<Option<Vec<f64>>> = reader.records().map(row).collect();
        Self { names, is_damaged: rows.contains(&None), rows: rows.into_iter().flatten().collect() }
    }

    pub fn last_step(&self) -> Option<usize> {
        self.rows.last().map(|row| row[0] as usize)
    }

    /// Whether this history passes through a state with this step, time and multiplier.
    pub fn contains(&self, state: [f64; 3]) -> bool {
        self.rows.iter().any(|row| row[..3] == state)
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// Drops the rows past a step, and the columns that only those had filled.
    pub fn truncate(&mut self, step: usize) {
        self.rows.retain(|row| row[0] <= step as f64);
        for column in (COLUMNS.len()..self.names.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_nan()) {
                self.names.remove(column);
                self.rows.iter_mut().for_each(|row| _ = row.remove(column));
            }
        }
    }
}

fn cells(row: &[f64]) -> Vec<String> {
    let cell = |value: &f64| {
        if value.is_nan() { String::new() } else { format!("{value:?}").trim_end_matches(".0").to_owned() }
    };
    row.iter().map(cell).collect()
}

pub(super) struct History {
    pub table: Table,
    /// The column of each value that a row is given.
    columns: Vec<usize>,
    path: PathBuf,
    /// The rows that are in the file, and its length in bytes.
    written: Option<(usize, u64)>,
}

impl History {
    /// Continues a table, whose columns stay where they are. `names` are those of the values that each row is given.
    pub fn new(folder: &Path, mut table: Table, names: Vec<String>) -> Self {
        let column = |name: String| {
            table.column(&name).unwrap_or_else(|| {
                table.names.push(name);
                table.rows.iter_mut().for_each(|row| row.push(f64::NAN));
                table.names.len() - 1
            })
        };
        let columns = names.into_iter().map(column).collect();
        Self { table, columns, path: folder.join(HISTORY), written: None }
    }

    /// Adds a row for the current state unless it has one, and returns the CFL number.
    pub fn add(&mut self, simulation: &Simulation, values: impl Iterator<Item = f64>) -> f64 {
        let measured = simulation.diagnostics();
        let mut row = vec![
            simulation.steps() as f64,
            simulation.time(),
            simulation.multiplier(),
            simulation.kinetic_energy(),
        ];
        let rate = if simulation.steps() > 0 { simulation.rate_of_change() } else { 0.0 };
        row.extend([measured.dissipation, measured.enstrophy, measured.cfl, rate]);
        row.resize(self.table.names.len(), f64::NAN);
        self.columns.iter().zip(values).for_each(|(&column, value)| row[column] = value);
        if self.table.last_step() != Some(simulation.steps()) {
            self.table.rows.push(row);
        }
        measured.cfl
    }

    /// Brings the file up to date, and puts it on disk if asked. One that has been moved or changed is written anew.
    pub fn flush(&mut self, sync: bool) -> Result<()> {
        let (path, Table { names, rows, .. }) = (&self.path, &self.table);
        let open =
            || File::options().append(true).open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let intact = self.written.take().zip(open().ok()).filter(|((_, bytes), (found, _))| bytes == found);
        let (done, mut file) = match intact {
            Some(((done, _), (_, file))) => (done, file),
            None => {
                write_csv(path, [names.clone()].into_iter().chain(rows.iter().map(|row| cells(row))))?;
                (rows.len(), open().map_err(Error::io(path))?.1)
            }
        };
        let lines: String = rows[done..].iter().map(|row| cells(row).join(",") + "\n").collect();
        let mut append = || {
            file.write_all(lines.as_bytes())?;
            if sync {
                file.sync_all()?;
            }
            Ok(file.metadata()?.len())
        };
        self.written = Some((rows.len(), append().map_err(Error::io(path))?));
        Ok(())
    }
}
