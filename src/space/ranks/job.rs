//! The start and the end of a program: its ranks, its threads and its exit status.

use super::cores::Cores;
use super::{Communicator, Launch};
use crate::error::report;
use crate::{Error, Result};
use std::process::ExitCode;
use std::sync::OnceLock;

/// The ranks that [`launch`] has started. Only the public constructors read it, and hand it to what they make.
static STARTED: OnceLock<Communicator> = OnceLock::new();

/// The ranks of this program.
pub(crate) fn ranks() -> Communicator {
    STARTED.get().cloned().unwrap_or_default()
}

/// This process's rank, and the number of ranks. It is `(0, 1)` unless [`launch`] has started MPI.
pub fn rank() -> (usize, usize) {
    let ranks = ranks();
    (ranks.this(), ranks.count())
}

/// Runs a program as the command does: on a thread pool, with its error printed once and turned into
/// the exit status. Under `mpirun`, with the `mpi` feature, every [`Simulation`](crate::Simulation) that
/// it makes is spread over the ranks.
///
/// Without `threads`, a rank takes its share of the cores that it may use. With `PDRLM_MPI=off` in the
/// environment, the process runs alone whatever started it.
#[doc(alias = "MPI", alias = "mpirun")]
pub fn launch(threads: Option<usize>, program: impl FnOnce() -> Result<()> + Send) -> ExitCode {
    ExitCode::from(run(Launch::detect(), threads, |_| program()))
}

/// Runs a program on all ranks of a launch, or else alone, and returns the exit status.
pub(crate) fn run(
    launch: Option<Launch>,
    threads: Option<usize>,
    program: impl FnOnce(&Communicator) -> Result<()>,
) -> u8 {
    let on_pool = |ranks: Communicator, cores: Cores| {
        let ranks = STARTED.get_or_init(|| ranks);
        let threads = ranks.agree(cores.threads(threads))?;
        // This thread joins the pool, so it stays the only one that calls MPI.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
        ranks
            .agree(pool.map_err(|error| Error::Other(format!("cannot start {threads} threads: {error}"))))?;
        program(ranks)
    };
    match launch {
        #[cfg(feature = "mpi")]
        Some(launch) => super::mpi::run(launch, on_pool),
        // Rank 0 of an unknown number may be the only one. If it is not, the others refuse.
        #[cfg(not(feature = "mpi"))]
        Some(launch) if launch.rank > 0 || launch.size.is_some() => launch.refuse(
            "this build lacks MPI, so the copies would overwrite each other's results; rebuild with `--features mpi`, \
             or start one process and use --threads",
        ),
        _ => report(on_pool(Communicator::default(), Cores::alone())),
    }
}
