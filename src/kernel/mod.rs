//! Tensor contractions, gather and scatter, and SIMD dispatch. With `sys`, this holds all `unsafe` code of the crate.
//!
//! The fast kernels work on a batch of [`LANES`] elements at once, one element in each vector lane.
//! A safe function here checks what it needs of its arguments, and panics if they do not fit.

mod contraction;
mod memory;
#[cfg(test)]
mod misuse;
mod panel;
mod peak;
pub(crate) mod plain;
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
