//! Many runs of one flow, to measure its order of convergence, and pieces of the solver to time.

mod benchmark;
mod convergence;
mod table;

pub use benchmark::{Benchmark, Work};
pub use convergence::Convergence;
pub use table::ConvergenceTable;
