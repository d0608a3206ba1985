//! The momentum equation.

mod forcing;
mod slip_walls;
