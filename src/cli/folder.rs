//! Output folders, and the rule that earlier results are never destroyed unasked.

use crate::space::ranks;
use crate::{Error, Result};
use std::fs;
use std::path::{Path, PathBuf};

/// The names in a folder that `is_ours` takes. A missing folder has none.
pub(super) fn files(folder: &Path, is_ours: impl Fn(&str) -> bool) -> Vec<String> {
    let names = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    names.filter(|name| is_ours(name)).collect()
}

/// The first of `name`, `name-2`, `name-3` and so on that does not exist in `parent`.
pub(super) fn unused(parent: &Path, name: &str) -> PathBuf {
    parent.join(numbered(name, first_unused(parent, name)))
}

fn numbered(name: &str, number: usize) -> String {
    if number == 1 { name.to_owned() } else { format!("{name}-{number}") }
}

fn first_unused(parent: &Path, name: &str) -> usize {
    (1..).find(|&number| !parent.join(numbered(name, number)).exists()).unwrap_or(1)
}

/// The folder that was asked for, or else a new one, the same on all ranks.
pub(super) fn choose(asked: Option<&Path>, name: &str) -> PathBuf {
    let fresh = || numbered(name, ranks::max(first_unused(Path::new(""), name) as f64) as usize).into();
    asked.map_or_else(fresh, Path::to_owned)
}

/// Refuses a folder that holds results, unless they may be replaced.
pub(super) fn require_free(folder: &Path, is_ours: fn(&str) -> bool, force: bool) -> Result<()> {
    ranks::on_leader(|| match files(folder, is_ours).into_iter().min() {
        Some(name) if !force => Err(Error::Input(format!(
            "{} already holds {name}, which this would replace; choose another folder with --out, or pass --force",
            folder.display()
        ))),
        _ => Ok(()),
    })
}

/// Makes the folder, and removes the results that it holds.
pub(super) fn clear(folder: &Path, is_ours: impl Fn(&str) -> bool) -> Result<()> {
    fs::create_dir_all(folder).map_err(Error::io(folder))?;
    files(folder, is_ours)
        .iter()
        .map(|name| folder.join(name))
        .try_for_each(|path| fs::remove_file(&path).map_err(Error::io(&path)))
}
