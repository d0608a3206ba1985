//! The discrete operators.

pub mod grad_div;
pub mod identities;
