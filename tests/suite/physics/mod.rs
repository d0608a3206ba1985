//! The equations of each field, and their conservation laws.

mod applied_field;
mod conservation;
mod coupled;
mod flow_sources;
mod induction;
mod momentum;
mod openings;
mod scalar;
mod two_phase;
mod variable_properties;
