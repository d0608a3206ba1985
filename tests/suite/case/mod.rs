//! Case files, and the programs that step them.

mod conditions;
mod errors;
mod flow_names;
mod manufactured;
mod sizes;
mod slips;
mod stepper;
mod tables;
