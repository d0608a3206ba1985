//! The linear solvers. `multigrid.rs` needs MPI, and so belongs to the program `tests/mpi.rs`.

mod preconditioners;
