//! The command's own observer. It shows a progress bar on a terminal and plain lines elsewhere, and stops at a signal.

use crate::cli::inform;
use crate::{Memo, Moment, Observer, Result, Run, Simulation};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub(super) struct Progress<'a> {
    /// `None` where plain lines are printed.
    bar: Option<ProgressBar>,
    folder: PathBuf,
    interrupted: &'a AtomicBool,
    steps: [usize; 2],
    /// The CFL number in the last row of the history.
    cfl: f64,
    start: Instant,
    shown: Instant,
}

impl<'a> Progress<'a> {
    /// It makes the run print above the bar.
    pub fn new(run: &mut Run, end: f64, interrupted: &'a AtomicBool) -> Self {
        let (first, count) = (run.simulation().steps(), run.simulation().steps_to(end));
        let bar = (run.simulation().space().ranks.leads() && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{bar:12} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(count as u64).with_style(style)
        });
        let bar = bar.filter(|bar| !bar.is_hidden());
        if let Some(bar) = bar.clone() {
            run.log.print_with(move |line| bar.suspend(|| inform(line)));
        }
        let (folder, now) = (run.folder().to_owned(), Instant::now());
        Self { bar, folder, interrupted, steps: [first, first + count], cfl: 0.0, start: now, shown: now }
    }

    fn look(&mut self, moment: &mut Moment) {
        self.cfl = moment.reading("cfl").unwrap_or(self.cfl);
        if self.interrupted.load(Ordering::Relaxed) {
            moment.stop();
        }
    }

    /// Plain lines come at each tenth of the run, and at least every half minute.
    fn show(&mut self, simulation: &Simulation) {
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
            "step {}/{}  t = {time}  Q = {multiplier:.6}  CFL = {:.2}  {:#} left",
            simulation.steps(),
            self.steps[1],
            self.cfl,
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
}

impl Observer for Progress<'_> {
    fn start(&mut self, moment: &mut Moment, _: Option<&Memo>) -> Result<()> {
        moment.log.inform(&format!("results    {}", self.folder.display()));
        self.start = Instant::now();
        self.look(moment);
        Ok(())
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.look(moment);
        self.show(moment.simulation());
        Ok(())
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::abandon);
    }
}
