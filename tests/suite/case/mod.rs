//! Case files, and the programs that step them.

mod errors;
mod stepper;
