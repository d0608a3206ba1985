//! The equations of each field, and their conservation laws.

mod conservation;
mod coupled;
mod induction;
mod momentum;
mod scalar;
mod two_phase;
