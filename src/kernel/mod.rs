//! Tensor contractions and vector-instruction dispatch. All `unsafe` code of the crate is here.
//!
//! The fast kernels work on a batch of [`LANES`] elements at once, one element in each vector lane.

mod contraction;
mod panel;
mod peak;
pub(crate) mod plain;
mod restriction;
mod simd;
mod sweep;
mod tensor_map;

pub(crate) use contraction::{Contraction, contract_per_lane};
pub(crate) use panel::{Dense, LINES, Lines, Row};
pub(crate) use peak::multiply_add_chain;
pub(crate) use restriction::{Restriction, Scatter};
pub(crate) use simd::*;
pub(crate) use sweep::{Layout, axpy, dot, fork, share, total};
pub(crate) use tensor_map::TensorMap;
