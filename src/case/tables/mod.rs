//! The readers of a case file's tables, which turn the document into a mesh, a problem, settings and output requests.

mod boundary;
mod field;
mod fluid;
pub(super) mod formula_outputs;
mod magnetic;
mod manufactured;
pub(super) mod measured;
pub(super) mod mesh;
pub(super) mod output;
mod phase;
pub(super) mod physics;
pub(super) mod root;
mod scalar;
pub(super) mod solver;
pub(super) mod time;
