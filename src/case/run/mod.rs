//! A case that is run into a folder of results, as `pdrlm run` does it. Each kind of output is an observer.

mod averaging;
mod checkpoints;
mod field_files;
mod files;
mod forces;
mod frequencies;
mod history;
mod history_file;
mod history_table;
mod integrals;
mod monitors;
mod own_files;
#[cfg(feature = "plots")]
mod plots;
mod recorders;
mod reserve;
mod restart;
mod state_summary;
mod steady;
mod step_warnings;
mod stepper;
mod summary;
#[cfg(test)]
mod tests;
mod unsteady_data;
mod walls_and_lines;

pub use stepper::Stepper;

use super::{Case, Prepared};
use crate::error::Cause;
use crate::monitors::{BudgetWatch, ConditionWatch, ResolutionWatch};
use crate::output::checkpoint::Checkpoint;
use crate::output::claim::Claim;
use crate::output::write_text;
use crate::simulation::{Log, RunLoop};
use crate::space::ranks::Traffic;
use crate::{Ending, Error, Message, Observer, Result, Simulation, text};
use checkpoints::Checkpoints;
use files::ResultsFolder;
use ndarray::ArrayView2;
use recorders::Recorders;
use restart::EarlierResults;
use std::path::{Path, PathBuf};

/// The flags of `pdrlm run`. Start from the default, and change the fields at will.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results, like `--out`. By default it is a new one named after the case, or the restart's.
    pub folder: Option<PathBuf>,
    /// The checkpoint to continue from, like `--restart`.
    pub restart: Option<PathBuf>,
    /// Whether to replace the results that the folder holds, like `--force`.
    pub force: bool,
    /// Whether the checkpoint may be from another mesh of the same domain, like `--interpolate`.
    pub interpolate: bool,
}

impl RunOptions {
    /// The default options, with this folder for the results.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..Self::default() }
    }
}

/// A case that is set up to run, and to write what `pdrlm run` writes.
///
/// ```
/// use pdrlm::{Case, Ending, Run, RunOptions};
///
/// let overrides = ["mesh.elements=[2,2]", "mesh.degree=6", "time.step=0.001", "time.end=0.004"];
/// let case = Case::example("cavity", &overrides)?;
/// let folder = tempfile::tempdir()?;
///
/// let outcome = Run::new(&case, &RunOptions::in_folder(folder.path()))?.finish(&mut [])?;
/// assert_eq!(outcome.ending, Ending::Finished);
/// assert!(folder.path().join("summary.json").exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Run<'a> {
    case: &'a Case,
    results: ResultsFolder,
    restart: Option<Checkpoint>,
    force: bool,
    pub(crate) prepared: Prepared,
    pub(crate) log: Log,
    /// The names of the fields that [`Self::set_field`] has started from arrays.
    given: Vec<String>,
    /// What the leading rank sent while stepping. It is set when the run ends.
    pub(crate) traffic: Traffic,
    /// The lines of the summary that the command prints. They are set when the run ends.
    pub(crate) report: Vec<String>,
    /// The fields of `summary.json`, once the run has ended.
    pub(crate) summary: Option<serde_json::Value>,
}

/// A [`Run`] that has ended without an error.
#[non_exhaustive]
pub struct Outcome {
    /// Why the run ended.
    pub ending: Ending,
    /// The simulation, at its last state.
    pub simulation: Simulation,
    /// Every warning that the run printed.
    pub warnings: Vec<String>,
    /// The watch on the boundary conditions, for a [`Stepper`] that goes on.
    conditions: ConditionWatch,
}

fn open_restart(case: &Case, path: Option<&Path>, interpolate: bool) -> Result<Option<Checkpoint>> {
    if interpolate && path.is_none() {
        return Err(Error::Input("interpolation needs a checkpoint to restart from".into()));
    }
    path.map(|path| Ok(Checkpoint::open(path, &case.ranks)?.interpolating(interpolate))).transpose()
}

/// Refuses a folder with results that this run may neither continue nor replace.
fn require_usable(results: &ResultsFolder, restart: Option<&Checkpoint>, force: bool) -> Result<()> {
    match restart {
        Some(checkpoint) => {
            results.ranks.on_leader(|| restart::require_own_or_free(results, checkpoint, force))
        }
        None => results.require_free(force),
    }
}

/// Saves a run whose folder was removed, and then taken by another run. Returns the error that says where.
fn save_elsewhere(results: &ResultsFolder, simulation: &Simulation) -> Result<Error> {
    let spare = Claim::choose(None, results.folder().components().as_path(), &results.ranks)?;
    let path = spare.folder().join(files::CHECKPOINT);
    simulation.save(&path)?;
    Ok(Error::Other(format!(
        "{} was removed during the run, and another run uses it now; the last state is in {}",
        results.folder().display(),
        path.display()
    )))
}

impl<'a> Run<'a> {
    /// Sets up the simulation, and writes no results yet. It refuses whatever the command refuses.
    ///
    /// A folder that the options name is held from [`Self::finish`] on. The default folder is made and held at once,
    /// and removed again if the run is dropped without results.
    pub fn new(case: &'a Case, options: &RunOptions) -> Result<Self> {
        let restart = open_restart(case, options.restart.as_deref(), options.interpolate)?;
        let results = ResultsFolder::choose(case, options)?;
        require_usable(&results, restart.as_ref(), options.force)?;
        Ok(Self {
            case,
            results,
            prepared: case.prepare(restart.as_ref())?,
            restart,
            force: options.force,
            log: Log::new(&case.ranks),
            given: Vec::new(),
            traffic: Traffic::default(),
            report: Vec::new(),
            summary: None,
        })
    }

    /// The simulation, before its first step.
    pub fn simulation(&self) -> &Simulation {
        &self.prepared.simulation
    }

    /// The folder for the results.
    pub fn folder(&self) -> &Path {
        self.results.folder()
    }

    /// The path of the run's latest checkpoint.
    pub fn checkpoint(&self) -> PathBuf {
        self.results.path(files::CHECKPOINT)
    }

    /// Starts a field from an array, as [`Case::set_field`] does.
    pub fn set_field(&mut self, name: &str, values: ArrayView2<f64>) -> Result<()> {
        self.case.set_field(&mut self.prepared.simulation, name, values)?;
        self.given.push(name.to_owned());
        Ok(())
    }

    /// Sends the run's messages to `printer` in place of standard error.
    pub fn print_with(&mut self, printer: impl Fn(Message) + Send + Sync + 'static) {
        self.log.print_with(printer);
    }

    /// Steps to the case's end, with these observers beside those that write its output.
    ///
    /// The observers are called in order, after the forces are recorded and before the history takes its row. Warnings
    /// go to standard error. A run that fails writes its output too, and then returns the command's error.
    pub fn finish(mut self, observers: &mut [&mut dyn Observer]) -> Result<Outcome> {
        let ending = self.execute(observers, None)?;
        let Prepared { simulation, conditions, .. } = self.prepared;
        Ok(Outcome { ending, simulation, warnings: self.log.warnings, conditions })
    }

    /// [`Self::finish`], with an observer that comes after all others. A failure may leave the simulation at its start.
    pub(crate) fn execute(
        &mut self,
        observers: &mut [&mut dyn Observer],
        last: Option<&mut dyn Observer>,
    ) -> Result<Ending> {
        RunLoop::validate(observers, &Recorders::names(self.case))?;
        if self.prepared.is_phase_new || self.given.iter().any(|name| text::same_name(name, "phase")) {
            self.prepared.warnings.extend(self.case.phase_warning(&self.prepared.simulation));
        }
        self.prepared.warnings.drain(..).for_each(|warning| self.log.warn(warning));
        self.warn_of_missing_observers(observers);
        let earlier = self.open_folder()?;
        let Self {
            case,
            results,
            log,
            prepared: Prepared { simulation, probes, is_interface_coarse, has_net_flux, conditions, .. },
            ..
        } = self;
        let start = (!self.given.is_empty()).then(|| simulation.state());
        let watches =
            (ResolutionWatch::new(*is_interface_coarse), BudgetWatch::new(*has_net_flux), conditions);
        let mut recorders = Recorders::new(case, simulation, probes, watches, results, earlier, log)?;
        let mut checkpoints = Checkpoints::new(results, case.output.checkpoint_every);

        let mut run_loop = recorders.run_loop(log, observers).with_checkpoints(&mut checkpoints);
        if let Some(last) = last {
            run_loop = run_loop.with(last);
        }
        // Only a fresh run is saved after a failed start, since an observer that has not started would lose its state.
        let started = match run_loop.start(simulation) {
            Err(error) if self.restart.is_some() || !matches!(error, Error::Io { .. }) => return Err(error),
            started => started,
        };
        let traffic = case.ranks.traffic();
        let outcome = started
            .and_then(|()| run_loop.run(simulation, case.end))
            .map_err(|error| simulation.explain(error));
        self.traffic = case.ranks.traffic().since(traffic);

        // The checkpoint is written first, since it matters most. A file that cannot be written does not stop the
        // others.
        results.reserve().release();
        let saved = run_loop.save(simulation);
        if let Err(Error::Input(_)) = results.claim.hold() {
            return Err(save_elsewhere(results, simulation)?);
        }
        let failure = outcome.as_ref().err().filter(|error| error.cause() == Cause::Computation);
        let stored = match failure {
            Some(_) => checkpoints.write_failed(simulation),
            None => checkpoints.write(simulation),
        };
        let (summary, reported) = recorders.write_reports(simulation, &outcome, self.traffic, log);
        (self.report, self.summary) = (summary.lines(), serde_json::to_value(summary).ok());
        let fallback = failure.map_or(Ok(()), |failure| {
            let source = self.restart.as_ref().map(|checkpoint| &*checkpoint.path);
            checkpoints.fall_back(simulation, failure, source, start, log)
        });
        if stored.is_ok() && matches!(outcome, Err(Error::Io { .. })) {
            checkpoints.list(log);
        }
        let written = stored.and(saved).and(fallback).and(reported);
        if let (Err(_), Err(error)) = (&outcome, &written) {
            log.print(Message::Warning(&format!("not all output was written: {error}")));
        }
        outcome.and_then(|ending| written.map(|()| ending))
    }

    fn warn_of_missing_observers(&mut self, observers: &[&mut dyn Observer]) {
        let built_in = Recorders::names(self.case);
        let names = observers.iter().map(|observer| observer.name()).chain(built_in.iter().copied());
        for name in
            self.prepared.simulation.memos().keys().filter(|&saved| names.clone().all(|name| name != saved))
        {
            self.log.warn(format!("the checkpoint holds the state of an observer `{name}`, which this run lacks; it goes on without"));
        }
    }

    /// Claims and prepares the results folder, and saves the case in it. On the leading rank, returns the results that a restart
    /// continues.
    fn open_folder(&mut self) -> Result<EarlierResults> {
        let (results, mut earlier) = (&self.results, EarlierResults::default());
        results.claim.hold()?;
        // Another run may have used the folder during the set-up.
        require_usable(results, self.restart.as_ref(), self.force)?;
        self.case.ranks.on_leader(|| {
            results.clear_partial_files();
            match &self.restart {
                Some(checkpoint) => earlier = restart::resume_folder(results, checkpoint, &mut self.log)?,
                None => results.clear(|_| true)?,
            }
            let mut text = self.case.as_run(&self.prepared.simulation);
            if !self.given.is_empty() {
                text += &format!(
                    "\n# A program started these fields from arrays, which this file lacks: {}.\n",
                    self.given.join(", ")
                );
            }
            write_text(&results.path_for_saved_case()?, &text)
        })?;
        Ok(earlier)
    }
}
