//! The observer of `pdrlm run`. It shows a progress bar on a terminal and plain lines elsewhere, and stops the run at a
//! signal.

use crate::cli::inform;
use crate::{Memo, Moment, Observer, Result, Run, Simulation};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const TICKS: u64 = 1000;

pub(super) struct Progress<'a> {
    /// The progress bar, or `None` where plain lines are printed.
    bar: Option<ProgressBar>,
    folder: PathBuf,
    interrupted: &'a AtomicBool,
    first_step: usize,
    /// The times at which the run starts and ends.
    span: [f64; 2],
    /// The number of tenths of that span that are done.
    tenth: u32,
    /// The CFL number in the last row of the history.
    cfl: f64,
    start: Instant,
    shown: Instant,
}

impl<'a> Progress<'a> {
    /// Creates the observer, and makes the run print its messages above the bar.
    pub fn new(run: &mut Run, end: f64, interrupted: &'a AtomicBool) -> Self {
        let (first_step, span) = (run.simulation().steps(), [run.simulation().time(), end]);
        let bar = (run.simulation().space().ranks.leads() && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{bar:12} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(TICKS).with_style(style)
        });
        let bar = bar.filter(|bar| !bar.is_hidden());
        if let Some(bar) = bar.clone() {
            run.print_with(move |line| bar.suspend(|| inform(line)));
        }
        let (folder, now) = (run.folder().to_owned(), Instant::now());
        Self { bar, folder, interrupted, first_step, span, tenth: 0, cfl: 0.0, start: now, shown: now }
    }

    /// Reads the latest CFL number, and stops the run if a signal has arrived.
    fn poll(&mut self, moment: &mut Moment) {
        self.cfl = moment.reading("cfl").unwrap_or(self.cfl);
        if self.interrupted.load(Ordering::Relaxed) {
            moment.stop();
        }
    }

    /// Updates the bar, or prints a plain line at each tenth of the run and at least every half minute.
    fn show(&mut self, simulation: &Simulation) {
        let fraction = (simulation.time() - self.span[0]) / (self.span[1] - self.span[0]);
        let pause = if self.bar.is_some() { 100 } else { 30_000 };
        let tenth = (10.0 * fraction + 1e-9) as u32;
        if std::mem::replace(&mut self.tenth, tenth) == tenth
            && self.shown.elapsed() < Duration::from_millis(pause)
        {
            return;
        }
        self.shown = Instant::now();
        let (steps, tau) = (simulation.steps(), simulation.step_size());
        let steps_left = ((self.span[1] - simulation.time()) / tau).round();
        let left = self.start.elapsed().as_secs_f64() * steps_left / (steps - self.first_step) as f64;
        let count = match simulation.settings().control {
            Some(_) => format!("{steps} of length {tau:.2e}"),
            None => format!("{steps}/{}", steps + steps_left as usize),
        };
        let line = format!(
            "step {count}  t = {}  Q = {:.6}  CFL = {:.2}  {:#} left",
            crate::text::number(simulation.time()),
            simulation.multiplier(),
            self.cfl,
            HumanDuration(Duration::from_secs_f64(left.clamp(0.0, 1e12)))
        );
        match &self.bar {
            Some(bar) => {
                bar.set_position((fraction * TICKS as f64).round() as u64);
                bar.set_message(line);
            }
            None => inform(line),
        }
    }
}

impl Observer for Progress<'_> {
    fn start(&mut self, moment: &mut Moment, _: Option<&Memo>) -> Result<()> {
        moment.log.inform(&format!("results    {}", self.folder.display()));
        self.start = Instant::now();
        self.poll(moment);
        Ok(())
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.poll(moment);
        self.show(moment.simulation());
        Ok(())
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::abandon);
    }
}
