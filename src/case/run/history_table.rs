//! The rows of `history.csv`, in memory.

use super::files::HISTORY;
use std::collections::HashMap;
use std::path::Path;

/// The columns that every history starts with.
const COLUMNS: [&str; 8] =
    ["step", "time", "multiplier", "kinetic_energy", "dissipation", "enstrophy", "cfl", "rate_of_change"];

/// Rows of numbers under named columns. The first two are the step and the time. NaN is an empty cell.
pub(super) struct Table {
    pub names: Vec<String>,
    /// The index of each name's column. Every value of a row is looked up, and probes can make thousands of columns.
    columns: HashMap<String, usize>,
    pub rows: Vec<Vec<f64>>,
    /// Whether the file that the table was read from has complete lines that could not be parsed.
    pub is_damaged: bool,
}

/// The first position of each name.
fn positions(names: &[String]) -> HashMap<String, usize> {
    names.iter().enumerate().rev().map(|(column, name)| (name.clone(), column)).collect()
}

impl Default for Table {
    fn default() -> Self {
        let names = COLUMNS.map(String::from);
        Self { columns: positions(&names), names: names.into(), rows: Vec::new(), is_damaged: false }
    }
}

impl Table {
    /// Reads a folder's history. A missing file gives an empty table, and an incomplete last line is dropped.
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
        Self {
            columns: positions(&names),
            names,
            is_damaged: rows.contains(&None),
            rows: rows.into_iter().flatten().collect(),
        }
    }

    pub fn last_step(&self) -> Option<usize> {
        self.rows.last().map(|row| row[0] as usize)
    }

    /// Whether this history passes through a state with this step, time and multiplier.
    pub fn contains(&self, state: [f64; 3]) -> bool {
        self.rows.iter().any(|row| row[..3] == state)
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.get(name).copied()
    }

    /// The index of a name's column. A new column goes last, and is empty in the rows so far.
    pub fn column_or_new(&mut self, name: &str) -> usize {
        self.column(name).unwrap_or_else(|| {
            self.columns.insert(name.to_owned(), self.names.len());
            self.names.push(name.to_owned());
            self.rows.iter_mut().for_each(|row| row.push(f64::NAN));
            self.names.len() - 1
        })
    }

    /// Drops the rows after a step, and the columns that only those rows had filled.
    pub fn truncate(&mut self, step: usize) {
        self.rows.retain(|row| row[0] <= step as f64);
        for column in (COLUMNS.len()..self.names.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_nan()) {
                self.names.remove(column);
                self.rows.iter_mut().for_each(|row| _ = row.remove(column));
            }
        }
        self.columns = positions(&self.names);
    }
}
