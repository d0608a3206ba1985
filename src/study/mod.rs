//! Studies of accuracy and of speed.
//!
//! [`Convergence`] runs one flow at several time steps, tolerances or degrees, and gives a [`ConvergenceTable`] of errors
//! and rates. A [`Benchmark`] repeats one piece of the solver's [`Work`], for you to time.

mod benchmark;
mod convergence;
mod table;

pub use benchmark::{Benchmark, Work};
pub use convergence::Convergence;
pub use table::ConvergenceTable;
