//! The ranks of a parallel job, and the communication between them.

mod agreement;
mod communicator;
mod cores;
pub(crate) mod job;
mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(test)]
pub(crate) mod threads;
mod transport;

pub(crate) use communicator::{Communicator, Traffic};
pub(crate) use launcher::Launch;
pub(super) use transport::MessageBuffers;
