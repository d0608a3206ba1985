//! The files of a run's folder, and which of them may be replaced.

use crate::output::folder::{self, Inputs};
use crate::output::folder_of;
use crate::space::Communicator;
use crate::{Case, Error, Result, RunOptions};
use std::io::Read;
use std::path::{Path, PathBuf};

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
    stem.strip_prefix("fields_")?.split('_').next()?.parse().ok()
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

pub(super) fn is_checkpoint(name: &str) -> bool {
    [CHECKPOINT, GOOD].contains(&name) || is_numbered(name, FAILED, ".bin")
}

/// Whether a name is that of an output file other than a checkpoint or the saved case.
fn is_output(name: &str) -> bool {
    [SERIES, SUMMARY, PICTURE, PROBES, HISTORY, HISTORY_PLOT].contains(&name)
        || SPECTRUM.contains(&name)
        || field_step(name).is_some()
        || is_average(name)
}

/// Whether a file is a case that a run wrote, and not one that a user did.
fn is_saved_case(folder: &Path, name: &str) -> bool {
    let mut start = [0; crate::case::AS_RUN.len()];
    (name == CASE || is_numbered(name, CASE_AS_RUN, ".toml"))
        && std::fs::File::open(folder.join(name)).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == crate::case::AS_RUN.as_bytes()
}

/// Whether a run has written more than checkpoints to a folder.
pub(super) fn holds_output(folder: &Path) -> bool {
    !folder::files(folder, |name| is_output(name) || is_saved_case(folder, name)).is_empty()
}

/// The folder that a run writes to, with the input files that must not be overwritten.
pub(super) struct ResultsFolder {
    pub folder: PathBuf,
    pub ranks: Communicator,
    /// The case file and the mesh file.
    inputs: Inputs,
    /// The checkpoint that the run starts from.
    pub restart: Inputs,
}

impl ResultsFolder {
    /// Chooses the folder, and refuses one in which an input file has the name of an output.
    pub fn choose(case: &Case, options: &RunOptions) -> Result<Self> {
        let (ranks, restart) = (&case.ranks, options.restart.as_deref());
        let home = restart.map(folder_of).filter(|home| ranks.any(ranks.leads() && holds_output(home)));
        let folder = folder::choose(options.folder.as_deref().or(home), &case.named("-results"), ranks);
        let (inputs, restart) = (case.inputs(), Inputs::new(restart));
        inputs.protect(&folder, |name| is_output(name) || is_checkpoint(name), ranks)?;
        restart.protect(&folder, is_output, ranks)?;
        Ok(Self { folder, ranks: ranks.clone(), inputs, restart })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Whether a file of the folder is a result, and not one that this run reads.
    pub fn is_replaceable(&self, name: &str) -> bool {
        (is_output(name) || is_checkpoint(name) || is_saved_case(&self.folder, name))
            && !self.inputs.contains(&self.path(name))
            && !self.restart.contains(&self.path(name))
    }

    /// Creates the folder again, in case it was moved or deleted during the run.
    pub fn restore_folder(&self) -> Result<()> {
        std::fs::create_dir_all(&self.folder).map_err(Error::io(&self.folder))
    }

    /// Refuses a folder that already holds results or a `case.toml`, unless `force` is set.
    pub fn require_free(&self, force: bool) -> Result<()> {
        folder::require_free(&self.folder, |name| self.is_replaceable(name), force, &self.ranks)?;
        self.ranks.on_leader(|| match !force && self.path(CASE).exists() {
            true => Err(Error::Input(format!(
                "{} already holds {CASE}; choose another folder with --out, or pass --force, which keeps that file and \
                 saves the case as run under another name",
                self.folder.display()
            ))),
            false => Ok(()),
        })
    }

    /// Removes the cases that earlier runs saved, and returns an unused path for this run's case.
    pub fn path_for_saved_case(&self) -> Result<PathBuf> {
        folder::clear(&self.folder, |name| name.ends_with(".toml") && self.is_replaceable(name))?;
        let taken = self.path(CASE).symlink_metadata().is_ok();
        Ok(if taken { folder::unused(&self.folder, CASE_AS_RUN, ".toml") } else { self.path(CASE) })
    }

    /// An unused path for the last state of a failed run, the same on all ranks.
    pub fn failed_checkpoint(&self) -> PathBuf {
        folder::unused_on_all_ranks(&self.folder, FAILED, ".bin", &self.ranks)
    }
}
