//! Time stepping: the BDF formulas, the adaptive step, events, the default θ and the steady test.

mod adaptive_fields;
mod adaptive_restart;
mod adaptive_step;
mod bdf_orders;
mod cavity;
mod cfl;
mod default_theta;
mod events;
mod stability;
mod steady_test;
