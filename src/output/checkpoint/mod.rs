//! Checkpoints. `docs/checkpoints.md` describes the formats.
//!
//! There is one block for each element, in the mesh's order, so the file does not depend on the ranks.

mod file;
mod format1;
mod header;
mod restart;
mod transfer;
mod write;

pub(crate) use file::Checkpoint;

/// The vectors of each record.
type Vectors = Vec<Vec<Vec<f64>>>;
