//! The checks of a case that need the nodes, and so run during the set-up.

mod data;
mod magnetic;
