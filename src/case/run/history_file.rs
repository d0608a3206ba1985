//! The file `history.csv`, kept up to date with the table in memory.

use super::history_table::Table;
use crate::output::write_csv;
use crate::{Error, Result};
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

pub(super) struct HistoryFile {
    pub table: Table,
    path: PathBuf,
    /// The number of rows in the file and its length in bytes, or `None` if it must be rewritten.
    written: Option<(usize, u64)>,
}

fn cells(row: &[f64]) -> Vec<String> {
    let cell = |value: &f64| {
        if value.is_nan() { String::new() } else { format!("{value:?}").trim_end_matches(".0").to_owned() }
    };
    row.iter().map(cell).collect()
}

impl HistoryFile {
    pub fn new(path: PathBuf, table: Table) -> Self {
        Self { table, path, written: None }
    }

    /// Adds a row of named values. A new name gets a new column, and the next flush then rewrites the file.
    pub fn push(&mut self, values: &[(String, f64)]) {
        let (width, mut row) = (self.table.names.len(), Vec::new());
        for (name, value) in values {
            let column = self.table.column_or_new(name);
            row.resize(self.table.names.len(), f64::NAN);
            row[column] = *value;
        }
        self.written.take_if(|_| row.len() > width);
        self.table.rows.push(row);
    }

    /// Appends the new rows, and with `sync` waits until they are on disk. A file that was moved, or whose length
    /// changed, is rewritten.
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
