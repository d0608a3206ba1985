//! Two fluids, by the Cahn-Hilliard equation.

mod discretisation;
mod flows;
