//! The tests of the library and the command, in one program so that they link once.

mod benchmarks;
mod case_errors;
mod command;
mod convergence;
mod energy;
mod gmsh;
mod gmsh_errors;
mod operators;
mod restart;
mod support;
