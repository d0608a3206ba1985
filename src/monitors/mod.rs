//! Instruments that are set up for one simulation, or follow it over time.
//!
//! - [`Probes`] interpolates the fields at any points, and gives a [`Sample`] of the flow at each.
//! - [`Surface`] measures the force and the torque on a boundary, such as drag and lift.
//! - [`MultiplierLimit`] fails a run whose multiplier Q strays from 1.
//! - [`GStableEnergy`] follows the discrete energy of [`PDrlm2g`](crate::PDrlm2g).

mod averages;
mod energy;
mod error_meter;
mod forces;
mod limits;
mod probes;
mod profiles;
mod rigid_motions;
mod warnings;

pub(crate) use averages::{Averages, Span};
pub use energy::{GStableEnergy, MultiplierLimit};
pub(crate) use error_meter::ErrorMeter;
pub use forces::Surface;
pub(crate) use forces::Surfaces;
pub(crate) use limits::{LimitWatch, TableCall, TableSpan};
pub use probes::{Probes, Sample};
pub(crate) use profiles::Profiles;
pub(crate) use warnings::{BudgetWatch, ConditionWatch, ResolutionWatch};
