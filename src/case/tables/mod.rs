//! The readers of a case file's tables, which turn the document into a mesh, a problem, settings and output requests.

mod boundary;
mod field;
pub(super) mod fluid;
mod magnetic;
pub(super) mod mesh;
pub(super) mod output;
pub(super) mod phase;
pub(super) mod physics;
mod scalar;
pub(super) mod solver;
pub(super) mod time;
