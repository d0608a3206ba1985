//! The `pdrlm` command.

mod bench;
mod check;
mod converge;
mod folder;
mod run;

use crate::case::examples;
use crate::space::launcher::{self, Launch};
use crate::space::ranks;
use crate::{Case, Error, Result, text};
use clap::{Args, Parser, Subcommand};
use std::io::Write;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::process::ExitCode;

/// A spectral-element solver for incompressible flow, with the energy-stable P-DRLM schemes.
#[derive(Parser)]
#[command(
    name = "pdrlm",
    version,
    after_help = "Exit status: 0 done, 2 bad input, 3 the computation failed, 1 anything else."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The threads of each rank [default: the cores that it can use]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroU16>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a case
    Run(run::Options),
    /// Validate a case, and report its sizes, memory and CFL number without stepping
    Check(check::Options),
    /// Print and plot a case's errors and rates over several steps or degrees
    Converge(converge::Options),
    /// List the built-in cases, or print one
    Example {
        /// The case to print
        name: Option<String>,
    },
    /// Measure this machine and the solver's throughput on it
    Bench(bench::Options),
}

#[derive(Args)]
struct Input {
    /// The case file
    case: PathBuf,
    /// Override a key, as in time.step=1/64
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl Input {
    fn read(&self) -> Result<Case> {
        ranks::agree(Case::read(&self.case, &self.overrides))
    }

    /// The case file and its mesh.
    fn files(&self, case: &Case) -> folder::Inputs {
        folder::Inputs::new(case.mesh_file.as_deref().into_iter().chain([&*self.case]))
    }

    /// The case file's name without its extension, and a suffix.
    fn stem(&self, suffix: &str) -> String {
        format!("{}{suffix}", self.case.file_stem().unwrap_or_default().to_string_lossy())
    }
}

/// The `pdrlm` command, with the arguments of this process.
pub fn command() -> ExitCode {
    let launch = Launch::detect();
    let is_silent = launch.is_some_and(Launch::is_spoken_for);
    let cli = match Cli::try_parse() {
        Ok(Cli { command: Command::Example { .. }, .. }) if is_silent => return ExitCode::SUCCESS,
        Ok(cli) => cli,
        Err(error) => {
            launch.into_iter().filter(|_| error.use_stderr()).for_each(Launch::give_way);
            return if is_silent { ExitCode::from(error.exit_code() as u8) } else { error.exit() };
        }
    };
    // What writes no results does no harm as copies, so it needs MPI only where that changes its answer.
    let needs_ranks = match &cli.command {
        Command::Example { .. } => false,
        Command::Check(_) => cfg!(feature = "mpi"),
        Command::Bench(options) => options.only.is_none(),
        Command::Run(_) | Command::Converge(_) => true,
    };
    let threads = cli.threads.map(|threads| threads.get().into());
    run_launched(launch.filter(|_| needs_ranks), threads, || match &cli.command {
        Command::Run(options) => run::run(options),
        Command::Check(options) => check::check(options),
        Command::Converge(options) => converge::converge(options),
        Command::Bench(options) => bench::bench(options),
        Command::Example { name: Some(name) } => examples::case(name).map(|case| print(case.trim_end())),
        Command::Example { name: None } => {
            for (name, case) in examples::CASES {
                print(format!(
                    "{name:<14}{}",
                    case.lines().next().unwrap_or_default().trim_start_matches("# ")
                ));
            }
            Ok(())
        }
    })
}

/// Runs a program as the command does: on a thread pool, with its error printed once and turned into
/// the exit status. Under `mpirun`, with the `mpi` feature, every [`Simulation`](crate::Simulation) that
/// it makes is spread over the ranks.
///
/// Without `threads`, a rank takes its share of the cores that it may use. With `PDRLM_MPI=off` in the
/// environment, the process runs alone whatever started it.
pub fn launch(threads: Option<usize>, program: impl FnOnce() -> Result<()> + Send) -> ExitCode {
    run_launched(Launch::detect(), threads, program)
}

fn run_launched(
    launch: Option<Launch>,
    threads: Option<usize>,
    program: impl FnOnce() -> Result<()> + Send,
) -> ExitCode {
    let body = || {
        let threads = ranks::agree(ranks::cores().threads(threads))?;
        // This thread joins the pool, so it stays the only one that calls MPI.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
        ranks::agree(pool.map_err(|error| Error::Other(format!("cannot start {threads} threads: {error}"))))?;
        program()
    };
    launcher::run(launch, body).into()
}

/// This process's rank, and the number of ranks. It is `(0, 1)` unless [`launch`] has started MPI.
pub fn rank() -> (usize, usize) {
    (ranks::this(), ranks::count())
}

/// Prints a line to standard output, on the leading rank. A closed pipe is no error.
fn print(line: impl std::fmt::Display) {
    if ranks::leads() {
        let _ = writeln!(std::io::stdout(), "{line}");
    }
}

/// Prints a line to standard error, on the leading rank.
fn inform(line: impl std::fmt::Display) {
    if ranks::leads() {
        text::note(format_args!("{line}"));
    }
}
