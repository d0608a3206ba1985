//! `pdrlm run`: the loop that steps a case and watches it.

mod continuation;
mod history;
mod progress;
mod recorder;
mod summary;

use super::{Input, check, folder, inform};
use crate::case::Prepared;
use crate::output::checkpoint::Checkpoint;
use crate::space::ranks;
use crate::{Case, Error, Result, text};
use progress::Progress;
use recorder::Recorder;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A multiplier further than this from 1 earns a warning.
const MULTIPLIER_WARNING: f64 = 0.05;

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

pub(super) fn run(options: &Options) -> Result<()> {
    let case = options.input.read()?;
    let mut checkpoint = options.restart.as_deref().map(Checkpoint::open).transpose()?;
    let source = options.restart.as_deref().map(continuation::folder_of);
    let own_folder = source.filter(|source| source.join(history::FILE).exists());
    let out = folder::choose(options.out.as_deref().or(own_folder), &options.input.stem("-results"));
    if checkpoint.is_none() {
        folder::require_free(&out, recorder::is_result, options.force)?;
    }
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, interrupted.clone())
            .map_err(|error| Error::Other(format!("cannot watch for signals: {error}")))?;
    }

    let mut prepared = case.prepare(checkpoint.as_mut())?;
    check::describe(&case, &mut prepared).into_iter().for_each(inform);
    prepared.warnings.iter().for_each(|warning| inform(format!("warning: {warning}")));
    let mut recorder =
        Recorder::new(&case, &prepared, out.clone(), source.zip(checkpoint.as_ref()), options.force)?;
    inform(format!("results    {}", out.display()));

    let traffic = ranks::traffic();
    let outcome = step_to_end(&case, &mut prepared, &mut recorder, &interrupted);
    let traffic = std::array::from_fn(|k| ranks::traffic()[k] - traffic[k]);
    let written = recorder.finish(&mut prepared, &outcome, traffic);
    if options.timing {
        summary::timing(&prepared.simulation, traffic).into_iter().for_each(inform);
    }
    if let (Err(_), Err(error)) = (&outcome, &written) {
        inform(format!("warning: not all output was written: {error}"));
    }
    if outcome.and_then(|ending| written.map(|()| ending))? == Ending::Interrupted {
        let (time, checkpoint) = (text::number(prepared.simulation.time()), out.join(recorder::CHECKPOINT));
        return Err(Error::Other(format!(
            "interrupted at t = {time}; continue with --restart {}",
            checkpoint.display()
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
    let mut warned = false;
    while prepared.simulation.steps() < prepared.last_step {
        if ranks::max(f64::from(interrupted.load(Ordering::Relaxed))) > 0.0 {
            return Ok(Ending::Interrupted);
        }
        // Data that turn bad this late fail the computation, with its output kept.
        prepared.simulation.step().map_err(|error| {
            if error.exit_status() == 2 { Error::Failed(error.to_string()) } else { error }
        })?;
        let simulation = &prepared.simulation;
        if (simulation.multiplier() - 1.0).abs() > MULTIPLIER_WARNING && !std::mem::replace(&mut warned, true)
        {
            prepared.warnings.push(progress.warn(format!(
                "the multiplier Q = {:.4} is more than {MULTIPLIER_WARNING} from 1 at t = {}, so the convection is off by as \
                 much; try a smaller time.step, a larger time.theta or a second-order scheme",
                simulation.multiplier(),
                text::number(simulation.time())
            )));
        }
        recorder.after_step(prepared)?;
        progress.update(simulation, recorder.cfl());
        simulation.check_multiplier(case.multiplier_limit)?;
        if case.steady.is_some_and(|limit| simulation.rate_of_change() < limit) {
            return Ok(Ending::Steady);
        }
    }
    if let Some(limit) = case.steady.filter(|&limit| prepared.simulation.rate_of_change() >= limit) {
        let rate = prepared.simulation.rate_of_change();
        prepared.warnings.push(progress.warn(format!(
            "the flow is not steady at the end time: |du/dt| is {rate:.2e}, and time.steady is {limit:e}"
        )));
    }
    Ok(Ending::Finished)
}
