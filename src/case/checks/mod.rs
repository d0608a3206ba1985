//! The checks of a case that need the nodes, and so run during the set-up.

mod data;
mod exact;
mod magnetic;
mod openings;
mod phase;
mod tables;

pub(super) use magnetic::has_applied_field_on_walls;
