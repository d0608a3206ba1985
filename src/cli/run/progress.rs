//! The progress bar on a terminal, and plain lines elsewhere.

use crate::Simulation;
use crate::cli::inform;
use crate::space::ranks::job;
use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use std::io::IsTerminal;
use std::time::{Duration, Instant};

pub(super) struct Progress {
    /// `None` where plain lines are printed.
    bar: Option<ProgressBar>,
    steps: [usize; 2],
    start: Instant,
    shown: Instant,
}

impl Progress {
    pub fn new(first: usize, last: usize) -> Self {
        let bar = (job::ranks().leads() && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{bar:12} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new((last - first) as u64).with_style(style).with_finish(ProgressFinish::Abandon)
        });
        Self {
            bar: bar.filter(|bar| !bar.is_hidden()),
            steps: [first, last],
            start: Instant::now(),
            shown: Instant::now(),
        }
    }

    /// Plain lines come at each tenth of the run, and at least every half minute.
    pub fn update(&mut self, simulation: &Simulation, cfl: f64) {
        let (done, all) = (simulation.steps() - self.steps[0], self.steps[1] - self.steps[0]);
        let pause = Duration::from_millis(if self.bar.is_some() { 100 } else { 30_000 });
        if self.shown.elapsed() < pause && 10 * done / all == 10 * (done - 1) / all {
            return;
        }
        self.shown = Instant::now();
        let left = Duration::try_from_secs_f64(
            self.start.elapsed().as_secs_f64() * (all - done) as f64 / done as f64,
        )
        .unwrap_or_default();
        let (time, multiplier) = (crate::text::number(simulation.time()), simulation.multiplier());
        let line = format!(
            "step {}/{}  t = {time}  Q = {multiplier:.6}  CFL = {cfl:.2}  {:#} left",
            simulation.steps(),
            self.steps[1],
            HumanDuration(left)
        );
        match &self.bar {
            Some(bar) => {
                bar.set_position(done as u64);
                bar.set_message(line);
            }
            None => inform(line),
        }
    }

    /// Prints a warning, and hands it back.
    pub fn warn(&self, warning: String) -> String {
        let print = || inform(format!("warning: {warning}"));
        self.bar.as_ref().map_or_else(print, |bar| bar.suspend(print));
        warning
    }
}
