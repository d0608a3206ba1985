//! `pdrlm run`: the loop that steps a case and watches it.

mod charts;
mod checkpoints;
mod continuation;
mod files;
mod frequencies;
mod gauges;
mod history;
mod progress;
mod recorder;
mod signals;
mod summary;

use super::folder::{self, Inputs};
use super::{Input, check, inform};
use crate::case::{Forecast, Prepared};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder_of;
use crate::space::Communicator;
use crate::{Case, Error, Result, text};
use checkpoints::{MULTIPLIER_WARNING, is_sound};
use files::Results;
use progress::Progress;
use recorder::Recorder;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(clap::Args)]
pub(super) struct Options {
    #[command(flatten)]
    input: Input,
    /// The folder for the results [default: a new one, named after the case]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue from a checkpoint, in its folder unless --out names another
    #[arg(long, value_name = "FILE")]
    restart: Option<PathBuf>,
    /// Replace the results of an earlier run in that folder
    #[arg(long)]
    force: bool,
    /// Print where the time went
    #[arg(long)]
    timing: bool,
}

/// Why the stepping ended without a failure.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Finished,
    Steady,
    Interrupted,
}

/// Chooses the folder, and refuses one in which the run would destroy something unasked.
fn choose_results(options: &Options, case: &Case, checkpoint: Option<&Checkpoint>) -> Result<Results> {
    let ranks = &case.ranks;
    let home = options
        .restart
        .as_deref()
        .map(folder_of)
        .filter(|home| ranks.any(ranks.leads() && files::holds_output(home)));
    let results = Results {
        folder: folder::choose(options.out.as_deref().or(home), &options.input.stem("-results"), ranks),
        inputs: options.input.files(case),
        restart: Inputs::new(options.restart.as_deref()),
    };
    results.protect_inputs()?;
    match checkpoint {
        Some(checkpoint) => {
            ranks.on_leader(|| continuation::require_own_or_free(&results, checkpoint, options.force))
        }
        None => results.require_free(options.force),
    }?;
    Ok(results)
}

pub(super) fn run(options: &Options, ranks: &Communicator) -> Result<()> {
    let case = options.input.read(ranks)?;
    let mut checkpoint = options.restart.as_deref().map(|path| Checkpoint::open(path, ranks)).transpose()?;
    let results = choose_results(options, &case, checkpoint.as_ref())?;
    let interrupted = ranks.agree(signals::watch())?;

    let mut prepared = case.prepare(checkpoint.as_mut())?;
    check::describe(&case, &mut prepared).into_iter().for_each(inform);
    prepared.warnings.iter().for_each(|warning| inform(format!("warning: {warning}")));
    if options.force && ranks.any(interrupted.load(Ordering::Relaxed)) {
        return Err(Error::Other("interrupted during the set-up; no results have been replaced".into()));
    }
    let mut recorder = Recorder::new(&case, &prepared, &results, checkpoint.as_ref())?;
    inform(format!("results    {}", results.folder.display()));

    let traffic = ranks.traffic();
    let outcome = step_to_end(&case, &mut prepared, &mut recorder, &interrupted);
    let traffic = ranks.traffic().since(traffic);
    let was_unstable = matches!(outcome, Err(Error::Diverged { .. } | Error::NoRoot { .. }));
    let outcome = outcome.map_err(|error| prepared.simulation.explain(error));
    let written = recorder.finish(&mut prepared, &outcome, was_unstable, traffic);
    if options.timing {
        summary::timing(&prepared.simulation, traffic).into_iter().for_each(inform);
    }
    if let (Err(_), Err(error)) = (&outcome, &written) {
        inform(format!("warning: not all output was written: {error}"));
    }
    if outcome.and_then(|ending| written.map(|()| ending))? == Ending::Interrupted {
        return Err(Error::Other(format!(
            "interrupted at t = {}; continue with --restart {}",
            text::number(prepared.simulation.time()),
            results.path(files::CHECKPOINT).display()
        )));
    }
    Ok(())
}

fn step_to_end(
    case: &Case,
    prepared: &mut Prepared,
    recorder: &mut Recorder,
    interrupted: &AtomicBool,
) -> Result<Ending> {
    let mut progress = Progress::new(prepared.simulation.steps(), prepared.last_step);
    let mut steady = case.steady.map(|limit| (limit, Forecast::new(case, &prepared.simulation)));
    let mut warned = false;
    while prepared.simulation.steps() < prepared.last_step {
        if case.ranks.any(interrupted.load(Ordering::Relaxed)) {
            return Ok(Ending::Interrupted);
        }
        prepared.simulation.step()?;
        let simulation = &prepared.simulation;
        if !is_sound(simulation.multiplier()) && !std::mem::replace(&mut warned, true) {
            prepared.warnings.push(progress.warn(format!(
                "the multiplier Q = {:.4} is more than {MULTIPLIER_WARNING} from 1 at t = {}, so the convection is off by as \
                 much; {}",
                simulation.multiplier(),
                text::number(simulation.time()),
                simulation.advice()
            )));
        }
        recorder.after_step(prepared)?;
        progress.update(simulation, recorder.cfl());
        if let Some((limit, forecast)) = &mut steady
            && simulation.rate_of_change() < *limit
            && forecast.is_settled(simulation, *limit)
        {
            return Ok(Ending::Steady);
        }
    }
    if let Some((limit, mut forecast)) = steady {
        let (simulation, rate) = (&prepared.simulation, prepared.simulation.rate_of_change());
        // A run that has stepped to its end was not steady at its last step, whatever its rate.
        if rate >= limit || simulation.statistics.steps > 0 {
            let cause =
                if forecast.is_settled(simulation, limit) { "" } else { "; the data still change in time" };
            prepared.warnings.push(progress.warn(format!(
                "the flow is not steady at the end time: |du/dt| is {rate:.2e}, and time.steady is {limit:e}{cause}"
            )));
        }
    }
    Ok(Ending::Finished)
}
