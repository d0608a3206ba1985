//! Whether a launcher such as `mpirun` started this process with others, and what to do then.

use crate::Error;
use crate::error::report;
use std::io::IsTerminal;

/// A parallel launch, as the environment variables describe it.
#[derive(Clone, Copy)]
pub(crate) struct Launch {
    pub rank: usize,
    /// Not every launcher gives the number of ranks.
    pub size: Option<usize>,
    /// The variable that gives the rank.
    variable: &'static str,
}

/// For each launcher, the variables of the rank and of the number of ranks. The first that is set counts.
const LAUNCHERS: [(&str, Option<&str>); 7] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("SLURM_PROCID", Some("SLURM_STEP_NUM_TASKS")),
    ("PMIX_RANK", None),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
];

impl Launch {
    /// The launch of this process, unless it runs alone or `PDRLM_MPI=off` says so.
    pub fn detect() -> Option<Self> {
        let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
        let launch = LAUNCHERS.into_iter().find_map(|(variable, size)| {
            let size = if let Some(name) = size { Some(number(name)?) } else { None };
            Some(Self { rank: number(variable)?, size, variable })
        })?;
        // A shell from `srun --pty` hands its task's variables on. The tasks of a nested `srun` have no terminal.
        let is_typed = std::env::var_os("SLURM_PTY_PORT").is_some()
            && launch.variable != LAUNCHERS[0].0
            && (std::io::stdin().is_terminal() || std::io::stderr().is_terminal());
        let is_off = std::env::var("PDRLM_MPI").is_ok_and(|value| value.eq_ignore_ascii_case("off"));
        // hypre needs MPI on a single rank too. A task of Slurm's alone may well have none.
        let fewest = if cfg!(feature = "hypre") && launch.variable != "SLURM_PROCID" { 1 } else { 2 };
        (launch.size.is_none_or(|size| size >= fewest) && !is_typed && !is_off).then_some(launch)
    }

    /// Whether this rank can stay silent about an error, because rank 0 is sure to meet and print it too. Under
    /// launchers other than Open MPI's, the processes may be separate jobs, each with its own log.
    pub fn is_reported_by_root(self) -> bool {
        self.rank > 0 && self.variable == LAUNCHERS[0].0
    }

    /// Delays the other ranks so that rank 0 fails first. The launcher then ends the job, and rank 0's message is the
    /// only one.
    pub fn wait_for_root(self) {
        if self.rank > 0 {
            std::thread::sleep(std::time::Duration::from_secs(1));
        }
    }

    /// Ends a job whose processes cannot work together.
    pub fn refuse(self, reason: &str) -> u8 {
        self.wait_for_root();
        if self.is_reported_by_root() {
            return 2;
        }
        let Self { rank, size, variable } = self;
        let size = size.map_or("several".into(), |size| size.to_string());
        report(Err(Error::Input(format!(
            "{variable}={rank} says that this is one of {size} ranks, but {reason}. If it is meant to run alone, as in \
             an interactive shell or a sweep, set PDRLM_MPI=off"
        ))))
    }
}
