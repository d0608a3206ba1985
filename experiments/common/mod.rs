//! What the three experiment programs share: their options, and their plots and tables.

use pdrlm::plot::{self, Chart};
use pdrlm::{Error, Result};
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Output {
    /// The folder for the plots and tables
    #[arg(long = "out", value_name = "DIR", default_value = "results")]
    folder: PathBuf,
    /// Write each plot as SVG too
    #[arg(long)]
    svg: bool,
}

impl Output {
    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.join(name)
    }

    /// The files of the plot with this name.
    pub fn plots(&self, name: &str) -> impl Iterator<Item = PathBuf> {
        ["png"]
            .into_iter()
            .chain(self.svg.then_some("svg"))
            .map(move |format| self.join(format!("{name}.{format}")))
    }

    pub fn plot(&self, name: &str, columns: usize, charts: &[Chart]) -> Result<()> {
        self.plots(name).try_for_each(|path| plot::save(path, columns, charts))
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    out: Output,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
}

impl Options {
    /// Runs one item, or all of them if none is chosen.
    pub fn run<T: clap::ValueEnum + Sync>(
        &self,
        chosen: Option<&T>,
        item: impl Fn(&T, &Output) -> Result<()> + Sync,
    ) -> ExitCode {
        pdrlm::launch(self.threads.map(|threads| threads.get().into()), || {
            if pdrlm::rank().1 > 1 {
                return Err(Error::Input(
                    "the experiments run on one rank: start them without mpirun".into(),
                ));
            }
            std::fs::create_dir_all(&self.out.folder).map_err(Error::io(&self.out.folder))?;
            chosen
                .map_or(T::value_variants(), std::slice::from_ref)
                .iter()
                .try_for_each(|name| item(name, &self.out))?;
            eprintln!("the plots and tables are in {}", self.out.folder.display());
            Ok(())
        })
    }
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).map_err(Error::io(path))
}

/// Writes a header and rows whose cells are separated by commas already.
pub fn write_csv(path: &Path, header: &str, rows: impl IntoIterator<Item = String>) -> Result<()> {
    write(path, &[header.to_owned()].into_iter().chain(rows).map(|row| row + "\n").collect::<String>())
}
