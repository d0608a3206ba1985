//! Formulas in `x`, `y`, `z`, `t` and the fields: their expression tree, parser, evaluation, interval bounds and
//! derivatives; and tables of measured data, which they call as functions.
//!
//! A [`Formula`] is evaluated in a [`Context`], which holds the points, the time and the fields that it may read.
//! A new function is one row of a table in `functions.rs`, and its derivative in `calculus.rs`. A new thing to read is
//! a [`Quantity`], which `operator/sampling.rs` makes.

mod bessel;
mod bounds;
mod calculus;
mod context;
pub(crate) mod csv_file;
mod evaluation;
mod functions;
mod graph;
mod interval;
mod parameter;
mod parser;
mod point_values;
mod program;
mod quantity;
#[cfg(test)]
mod samples;
mod table;
mod tree;

pub(crate) use calculus::{Calculus, Expression};
pub(crate) use context::{Context, NodalScalar};
pub(crate) use functions::{is_function, is_reserved};
pub(crate) use parameter::{FOR_EVER, Parameter};
pub(crate) use parser::{ParseError, RANDOM};
pub(crate) use point_values::{Needs, PointValues};
pub(crate) use program::Program;
pub(crate) use quantity::{Columns, Component, Quantity, UniformFlow};
pub use table::DataTable;
pub(crate) use tree::{Formula, VARIABLES};
