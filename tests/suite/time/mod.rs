//! Time stepping: the BDF formulas, the adaptive step, and events.

mod adaptive_fields;
mod adaptive_restart;
mod adaptive_step;
mod bdf_orders;
mod cavity;
mod events;
