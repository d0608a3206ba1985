//! The momentum equation.

mod added_terms;
mod coriolis;
mod forcing;
mod slip_walls;
