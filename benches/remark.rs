//! The Rust side of `python/benchmarks/remark.py`: the remark's variant on the paper's cavity.
//!
//! It takes the threads and the end time, and prints the seconds of a step and the last multiplier.

#[path = "../tests/remark_variant/remark.rs"]
mod remark;

use pdrlm::{Case, Stepper};
use std::time::Instant;

#[global_allocator]
static ALLOCATOR: pdrlm::CommandAllocator = pdrlm::CommandAllocator;

fn main() -> std::process::ExitCode {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<f64>().ok());
    let (threads, end) = (numbers.next().map(|count| count as usize), numbers.next().unwrap_or(4.0));
    pdrlm::launch(threads, || {
        let case = Case::example("cavity", &[""; 0])?.with_scheme(remark::Remark)?;
        let mut stepper = Stepper::new(case, None, false, |message| eprintln!("{message}"))?;
        let start = Instant::now();
        stepper.run(end, &mut [])?;
        let simulation = stepper.simulation();
        println!("{} {}", start.elapsed().as_secs_f64() / simulation.steps() as f64, simulation.multiplier());
        Ok(())
    })
}
