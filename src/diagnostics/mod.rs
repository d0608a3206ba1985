//! Numbers about the state of a simulation: errors, energies, fluxes, dissipation and frequencies.
//!
//! - [`Diagnostics`] has the dissipation, the enstrophy and the CFL number of the velocity.
//! - [`ScalarReport`], [`MagneticReport`] and [`PhaseReport`] describe the other fields.
//! - [`Errors`] has the errors of a run against an exact solution or a finer run, and [`FieldErrors`] those of any fields.
//! - [`dominant_frequency`] finds the frequency of a signal, such as that of vortex shedding.
//!
//! The methods of [`Simulation`](crate::Simulation) return the first four types. Instruments that must be set up first,
//! or must follow a run over time, are in [`monitors`](crate::monitors).

// Every measurement of a simulation here is a function of a read-only `View`.
pub(crate) mod advice;
pub(crate) mod budgets;
pub(crate) mod curl;
pub(crate) mod energy;
pub(crate) mod errors;
pub(crate) mod flow_rates;
mod frequency;
pub(crate) mod functions;
pub(crate) mod gradients;
mod level_set;
pub(crate) mod magnetic_walls;
pub(crate) mod openings;
pub(crate) mod reports;
pub(crate) mod resolution;
pub(crate) mod settling;
pub(crate) mod spectrum;
mod velocity_error;
mod view;
pub(crate) mod walls;

pub use errors::{Errors, FieldErrors};
pub use frequency::dominant_frequency;
pub use gradients::Diagnostics;
pub use reports::{MagneticReport, PhaseReport, ScalarReport};
pub(crate) use view::{FlowHistory, View};
