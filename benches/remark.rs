//! The Rust side of `python/benchmarks/remark.py`: the remark's variant on the paper's cavity.
//!
//! A turn prints the seconds of a step and the last multiplier. Given the threads and the steps of a turn, it takes one
//! for each line of its input, and else just one.

#[path = "../tests/remark_variant/remark.rs"]
mod remark;

use pdrlm::{Case, Stepper};
use std::time::Instant;

#[global_allocator]
static ALLOCATOR: pdrlm::CommandAllocator = pdrlm::CommandAllocator;

fn main() -> std::process::ExitCode {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<usize>().ok());
    let (threads, steps) = (numbers.next(), numbers.next().unwrap_or(2000));
    pdrlm::launch(threads, || {
        let case = Case::example("cavity", &[""; 0])?.with_scheme(remark::Remark)?;
        let mut stepper = Stepper::new(case, None, false, |message| eprintln!("{message}"))?;
        let mut turn = || {
            let start = Instant::now();
            (0..steps).try_for_each(|_| stepper.step(None))?;
            println!(
                "{} {}",
                start.elapsed().as_secs_f64() / steps as f64,
                stepper.simulation().multiplier()
            );
            Ok(())
        };
        if threads.is_some() { std::io::stdin().lines().try_for_each(|_| turn()) } else { turn() }
    })
}
