//! What a run leaves on disk: plots, VTK fields and checkpoints.

pub(crate) mod checkpoint;
pub mod plot;
pub(crate) mod vtk;

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

/// Where a file is written before it takes its name.
fn partial(path: &Path) -> PathBuf {
    path.with_added_extension("partial")
}

/// Writes a file under another name and then renames it, so that a crash never leaves half of it.
pub(crate) fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> std::io::Result<()>,
) -> Result<()> {
    let attempt = || {
        let mut file = BufWriter::new(File::create(partial(path))?);
        write(&mut file)?;
        file.flush()?;
        fs::rename(partial(path), path)
    };
    attempt().map_err(Error::io(path))
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    write_whole(path, |file| file.write_all(text.as_bytes()))
}

/// Writes rows of text as CSV.
pub(crate) fn write_csv(path: &Path, rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
    write_whole(path, |file| {
        let mut writer = csv::Writer::from_writer(file);
        rows.into_iter().try_for_each(|row| writer.write_record(row))?;
        writer.flush()
    })
}
