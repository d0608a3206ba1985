//! Instruments that are set up for one simulation, or follow it over time: probes, forces on walls, and energy laws.

mod averages;
mod energy;
mod error_meter;
mod forces;
mod probes;
mod profiles;
mod rigid_motions;
mod warnings;

pub(crate) use averages::{Averages, Span};
pub use energy::{GStableEnergy, MultiplierLimit};
pub(crate) use error_meter::ErrorMeter;
pub use forces::Surface;
pub use probes::{Probes, Sample};
pub(crate) use profiles::Profiles;
pub(crate) use warnings::{BudgetWatch, ResolutionWatch};
