//! Numbers about the state of a simulation: errors, energies, fluxes, dissipation and frequencies.
//!
//! The methods of [`Simulation`](crate::Simulation) return these types. What must be set up for a simulation or must follow
//! it over time is in [`monitors`](crate::monitors).

// Everything here is a function of a read-only `View`.
pub(crate) mod advice;
pub(crate) mod budgets;
pub(crate) mod energy;
pub(crate) mod errors;
pub(crate) mod flow_rates;
mod frequency;
pub(crate) mod gradients;
mod level_set;
pub(crate) mod reports;
pub(crate) mod resolution;
pub(crate) mod spectrum;
mod view;

pub use errors::Errors;
pub use frequency::dominant_frequency;
pub use gradients::Diagnostics;
pub use reports::{MagneticReport, PhaseReport, ScalarReport};
pub(crate) use view::{FlowHistory, View};
