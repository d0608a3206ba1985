//! The tests of the library and the command, in one program so that they link once.

mod arrays;
mod automatic;
mod benchmarks;
mod case_errors;
mod command;
mod convergence;
mod energy;
mod environment;
mod forces;
mod formats;
mod gmsh;
mod gmsh_errors;
mod keeping;
mod observers;
mod operators;
mod periodic;
mod regions;
mod relaxation;
mod reports;
mod restart;
mod support;
mod third_order;
