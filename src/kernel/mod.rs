//! Tensor contractions, gather and scatter, and SIMD dispatch. With `sys`, this holds all `unsafe` code of the crate.
//!
//! The fast kernels work on a batch of [`LANES`] elements at once, one element in each vector lane.
//! Every safe function here checks the sizes of its arguments, and panics on a mismatch.

mod contraction;
mod gather_plan;
mod line_fdm;
mod local_fdm;
mod memory;
#[cfg(test)]
mod misuse;
mod panel;
mod parallel;
mod peak;
pub(crate) mod plain;
mod prefetch;
pub(crate) mod registers;
mod restriction;
mod simd;
mod sweep;
mod tensor_map;
mod vectors;

pub(crate) use contraction::Contraction;
pub(crate) use line_fdm::{AxisModes, LineInverses, LinePatch, NO_NODE};
pub(crate) use local_fdm::{LocalInverses, LocalModes};
pub(crate) use memory::{Aligned, with_scratch, zeros};
pub(crate) use panel::{BlockDiagonal, LINES, Lines, Row};
pub(crate) use parallel::{fork, parallel_chunks, parallel_map, share};
pub(crate) use peak::multiply_add_chain;
pub(crate) use prefetch::queue_prefetch;
pub(crate) use restriction::{Restriction, Scatter};
pub(crate) use simd::*;
pub(crate) use sweep::{Block, Layout};
pub(crate) use tensor_map::TensorMap;
pub(crate) use vectors::*;
