//! What is measured of a flow, and what a run reports of it.

mod averages;
mod budgets;
mod forces;
mod formula_outputs;
mod measurements;
mod norms;
mod reports;
mod resolution;
