//! Two-level overlapping Schwarz preconditioners: a local solve on each subdomain, plus a coarse solve.
//!
//! A subdomain is one element, or a stack of thin elements (a line patch). Its problem is solved by fast diagonalisation,
//! as if it were a box with the same mean lengths.

mod field;
mod patch;
mod pressure;
mod row;
mod subdomains;

pub(super) use field::FieldSchwarz;
pub(super) use pressure::PressureSchwarz;
