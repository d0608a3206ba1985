//! Tensor contractions, vector-instruction dispatch, and calls to the system and to hypre. All `unsafe` code of the crate is here.
//!
//! The fast kernels work on a batch of [`LANES`] elements at once, one element in each vector lane.
//! A safe function here checks what it needs of its arguments, and panics if they do not fit.

#[cfg(feature = "cli")]
pub(crate) mod allocator;
mod contraction;
#[cfg(feature = "hypre")]
pub(crate) mod hypre;
mod memory;
#[cfg(test)]
mod misuse;
mod panel;
mod peak;
pub(crate) mod plain;
pub(crate) mod process;
pub(crate) mod registers;
mod restriction;
mod schedule;
mod simd;
mod single;
mod sweep;
mod tensor_map;
mod upcoming;
mod vectors;

pub(crate) use contraction::Contraction;
pub(crate) use memory::{Aligned, with_scratch, zeros};
pub(crate) use panel::{BlockDiagonal, LINES, Lines, Row};
pub(crate) use peak::multiply_add_chain;
pub(crate) use restriction::{Restriction, Scatter};
pub(crate) use simd::*;
pub(crate) use single::{LocalInverses, LocalModes};
pub(crate) use sweep::{Block, Layout, fork, share};
pub(crate) use tensor_map::TensorMap;
pub(crate) use upcoming::look_ahead;
pub(crate) use vectors::*;
