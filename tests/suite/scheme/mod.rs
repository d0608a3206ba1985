//! The multiplier equations, and their energy laws.

mod energy_laws;
mod relaxation;
mod single_solve;
