//! Convergence studies and benchmarks.

mod benchmarks;
mod convergence;
