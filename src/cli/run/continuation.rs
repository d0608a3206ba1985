//! What a restarted run takes over from the run that wrote its checkpoint.

use super::history::History;
use super::recorder::{SERIES, field_step, is_result};
use crate::cli::{folder, inform};
use crate::output::checkpoint::Checkpoint;
use crate::output::vtk::read_series;
use crate::{Error, Result};
use std::fs;
use std::path::Path;

pub(super) fn folder_of(checkpoint: &Path) -> &Path {
    checkpoint.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether the history in a folder is that of the run that wrote the checkpoint.
pub(super) fn belongs_to(folder: &Path, checkpoint: &Checkpoint) -> bool {
    History::read(folder).contains([
        checkpoint.header.clock.steps as f64,
        checkpoint.time(),
        checkpoint.header.multiplier[0],
    ])
}

/// Readies `out` to go on from the checkpoint, and returns the history and the field series up to it.
///
/// They come from `out` if the checkpoint belongs there, and otherwise from the checkpoint's own folder.
pub(super) fn take_over(
    out: &Path,
    source: &Path,
    checkpoint: &Checkpoint,
) -> Result<(History, Vec<(f64, String)>)> {
    let step = checkpoint.header.clock.steps;
    let is_early = |name: &str| field_step(name).is_some_and(|written| written <= step);
    let copy = |from: &Path, to: &Path, name: &String| {
        let (from, to) = (from.join(name), to.join(name));
        fs::copy(from, &to).map(drop).map_err(Error::io(&to))
    };
    let home = if belongs_to(out, checkpoint) { out } else { source };
    if home != out || !belongs_to(out, checkpoint) {
        let in_place = fs::canonicalize(out).ok() == fs::canonicalize(source).ok();
        folder::clear(out, |name| is_result(name) && !(in_place && name.ends_with(".bin")))?;
        if !belongs_to(source, checkpoint) {
            return Ok(Default::default());
        }
        folder::files(source, is_early).iter().try_for_each(|name| copy(source, out, name))?;
    }
    let (history, mut series) = (History::read(home), read_series(&home.join(SERIES)));
    if home == out && history.last_step() > Some(step) {
        let aside = folder::unused(out, "superseded");
        folder::clear(&aside, is_result)?;
        folder::files(out, |name| is_result(name) && !is_early(name))
            .iter()
            .try_for_each(|name| copy(out, &aside, name))?;
        folder::clear(out, |name| field_step(name).is_some() && !is_early(name))?;
        inform(format!("The results past the checkpoint are kept in {}.", aside.display()));
    }
    series.retain(|(_, name)| is_early(name));
    Ok((history, series))
}
