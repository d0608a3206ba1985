//! Formulas in `x`, `y`, `z`, `t` and the scalars: their expression tree, parser, evaluation and interval bounds.
//!
//! A [`Formula`] is evaluated in a [`Context`], which holds the points, the time and the fields that it may read.
//! A new function is one row of a table in `functions.rs`. A new kind of field to read is a leaf of the tree, and a
//! member of the context.

mod bounds;
mod context;
mod evaluation;
mod functions;
mod interval;
mod parser;
#[cfg(test)]
mod samples;
mod tree;

pub(crate) use context::{Context, NodalScalar};
pub(crate) use functions::function_names;
pub(crate) use parser::{ParseError, RANDOM};
pub(crate) use tree::{Formula, VARIABLES};
