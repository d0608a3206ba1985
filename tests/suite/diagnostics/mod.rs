//! What is measured of a flow, and what a run reports of it.

mod averages;
mod budgets;
mod forces;
mod measurements;
mod reports;
mod resolution;
