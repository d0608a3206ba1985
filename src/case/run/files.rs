//! The files of a run's folder, and which of them may be replaced.

use super::own_files::{beginning, is_from_a_run};
use super::reserve::Reserve;
use crate::monitors::Profiles;
use crate::output::claim::Claim;
use crate::output::folder::{self, Inputs};
use crate::output::folder_of;
use crate::space::Communicator;
use crate::{Case, Error, Result, RunOptions};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) const CHECKPOINT: &str = "checkpoint.bin";
/// The last checkpoint before the multiplier drifted from 1.
pub(super) const GOOD: &str = "checkpoint-good.bin";
pub(super) const SERIES: &str = "fields.pvd";
pub(super) const HISTORY: &str = "history.csv";
pub(super) const HISTORY_PLOT: &str = "history.png";
pub(super) const SUMMARY: &str = "summary.json";
pub(super) const PICTURE: &str = "field.png";
pub(super) const PROBES: &str = "probes.csv";
pub(super) const SPECTRUM: [&str; 2] = ["spectrum.csv", "spectrum.png"];
pub(super) const PROFILES: [&str; 2] = ["profiles.csv", "profiles.png"];
pub(super) const AVERAGES: &str = "averages";
const CASE: &str = "case.toml";
const CASE_AS_RUN: &str = "case-as-run";
const FAILED: &str = "checkpoint-failed";

/// The step of a field file, from its name.
pub(super) fn field_step(name: &str) -> Option<usize> {
    let stem = name.strip_suffix(".vtu").or(name.strip_suffix(".pvtu"))?;
    let numbers = stem.strip_prefix("fields_")?;
    let (step, rank) = numbers.split_once('_').unwrap_or((numbers, "0"));
    step.parse().ok().filter(|_| step.len() >= 7 && rank.parse::<u32>().is_ok())
}

/// Whether a name is `stem.extension`, or that with a number after the stem.
fn is_numbered(name: &str, stem: &str, extension: &str) -> bool {
    let number = name.strip_prefix(stem).and_then(|rest| rest.strip_suffix(extension));
    number.is_some_and(|number| {
        number.is_empty() || number.strip_prefix('-').is_some_and(|n| n.parse::<u32>().is_ok())
    })
}

/// Whether a name is that of a file of the time averages.
pub(super) fn is_average(name: &str) -> bool {
    let stem = name.strip_suffix(".vtu").or(name.strip_suffix(".pvtu"));
    let is_piece = |rest: &str| rest.strip_prefix('_').is_some_and(|rank| rank.parse::<u32>().is_ok());
    PROFILES.contains(&name)
        || stem
            .and_then(|stem| stem.strip_prefix(AVERAGES))
            .is_some_and(|rest| rest.is_empty() || is_piece(rest))
}

/// Whether a name is that of a file of `output.walls` or `output.lines`.
pub(super) fn is_wall_or_line(name: &str) -> bool {
    let has =
        |prefix: &str, ends: &[&str]| name.starts_with(prefix) && ends.iter().any(|end| name.ends_with(end));
    has("wall_", &[".csv", ".png", ".vtu"]) || has("line_", &[".csv", ".png"])
}

pub(super) fn is_checkpoint(name: &str) -> bool {
    [CHECKPOINT, GOOD].contains(&name) || is_numbered(name, FAILED, ".bin")
}

/// Whether a name is that of a file that only some runs write.
fn is_optional(name: &str) -> bool {
    name == PROBES || SPECTRUM.contains(&name) || is_average(name) || is_wall_or_line(name)
}

/// Whether a case asks for this optional file.
fn is_asked_for(case: &Case, name: &str) -> bool {
    let output = &case.output;
    let has_profiles = Profiles::exist_on(case.mesh());
    let (stem, is_3d) = (name.rsplit_once('.').map_or("", |(stem, _)| stem), case.mesh().dim() == 3);
    let of_wall = output.formulas.walls.iter().any(|own| own.stem == stem && name.ends_with(".vtu") == is_3d);
    (is_wall_or_line(name) && (of_wall || output.formulas.lines.iter().any(|own| own.stem == stem)))
        || (name == PROBES && !output.probes.is_empty())
        || (SPECTRUM.contains(&name) && output.spectrum)
        || (is_average(name) && output.average_from.is_some() && (has_profiles || !PROFILES.contains(&name)))
}

/// Whether a name is that of an output file other than a checkpoint or the saved case.
fn is_output(name: &str) -> bool {
    [SERIES, SUMMARY, PICTURE, HISTORY, HISTORY_PLOT].contains(&name)
        || field_step(name).is_some()
        || is_optional(name)
}

/// Whether a file is a run's output or its saved case, and not a user's file of such a name.
fn is_result(folder: &Path, name: &str) -> bool {
    if name == CASE || is_numbered(name, CASE_AS_RUN, ".toml") {
        return beginning(&folder.join(name)).starts_with(crate::case::AS_RUN.as_bytes());
    }
    is_output(name) && (!is_optional(name) || is_from_a_run(folder, name))
}

/// Whether a run has written more than checkpoints to a folder.
pub(super) fn holds_output(folder: &Path) -> bool {
    !folder::files(folder, |name| is_result(folder, name)).is_empty()
}

/// The folder that a run writes to, with the input files that must not be overwritten.
pub(super) struct ResultsFolder {
    pub claim: Claim,
    reserve: Mutex<Reserve>,
    pub ranks: Communicator,
    /// The case file, the mesh file and the tables' files.
    inputs: Inputs,
    /// The checkpoint that the run starts from.
    pub restart: Inputs,
}

impl ResultsFolder {
    /// Chooses the folder, and refuses one in which an input file has the name of an output.
    pub fn choose(case: &Case, options: &RunOptions) -> Result<Self> {
        let (ranks, restart) = (&case.ranks, options.restart.as_deref());
        let home = restart.map(folder_of).filter(|home| ranks.any(ranks.leads() && holds_output(home)));
        let claim = Claim::choose(options.folder.as_deref().or(home), case.named("-results"), ranks)?;
        let (inputs, restart, folder) = (case.inputs(), Inputs::new(restart), claim.folder());
        // A table of measured data may have a name such as `wall_flux.csv`.
        let is_written = |name: &str| is_output(name) && (!is_wall_or_line(name) || is_asked_for(case, name));
        inputs.protect(folder, |name| is_written(name) || is_checkpoint(name), ranks)?;
        restart.protect(folder, is_output, ranks)?;
        let is_in_the_way = |name: &str| is_asked_for(case, name) && !is_from_a_run(folder, name);
        ranks.on_leader(|| match folder::files(folder, is_in_the_way).into_iter().min() {
            Some(name) => Err(Error::Input(format!(
                "{} is not a run's own file, and the results would replace it; rename it, or choose another folder with --out",
                folder.join(name).display()
            ))),
            None => Ok(()),
        })?;
        Ok(Self { claim, reserve: Mutex::default(), ranks: ranks.clone(), inputs, restart })
    }

    pub fn folder(&self) -> &Path {
        self.claim.folder()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    /// The disk space that is held back for the next checkpoint.
    pub fn reserve(&self) -> MutexGuard<'_, Reserve> {
        self.reserve.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a file of the folder is a result, and not one that this run reads.
    pub fn is_replaceable(&self, name: &str) -> bool {
        (is_checkpoint(name) || is_result(self.folder(), name))
            && !self.inputs.contains(&self.path(name))
            && !self.restart.contains(&self.path(name))
    }

    /// Removes those of the results that are chosen.
    pub fn clear(&self, is_chosen: impl Fn(&str) -> bool) -> Result<()> {
        folder::clear(self.folder(), |name| is_chosen(name) && self.is_replaceable(name))
    }

    /// Removes the half-written output of a run that was killed.
    pub fn clear_partial_files(&self) {
        let _ = folder::clear(self.folder(), |name| name.strip_suffix(".partial").is_some_and(is_output));
    }

    /// Refuses a folder that already holds results or a `case.toml`, unless `force` is set.
    pub fn require_free(&self, force: bool) -> Result<()> {
        folder::require_free(self.folder(), |name| self.is_replaceable(name), force, &self.ranks)?;
        self.ranks.on_leader(|| match !force && self.path(CASE).exists() {
            true => Err(Error::Input(format!(
                "{} already holds {CASE}; choose another folder with --out, or pass --force, which keeps that file and \
                 saves the case as run under another name",
                self.folder().display()
            ))),
            false => Ok(()),
        })
    }

    /// Removes the cases that earlier runs saved, and returns an unused path for this run's case.
    pub fn path_for_saved_case(&self) -> Result<PathBuf> {
        self.clear(|name| name.ends_with(".toml"))?;
        let taken = self.path(CASE).symlink_metadata().is_ok();
        Ok(if taken { folder::unused(self.folder(), CASE_AS_RUN, ".toml") } else { self.path(CASE) })
    }

    /// An unused path for the last state of a failed run, the same on all ranks.
    pub fn failed_checkpoint(&self) -> PathBuf {
        folder::unused_on_all_ranks(self.folder(), FAILED, ".bin", &self.ranks)
    }
}
