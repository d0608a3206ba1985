//! What is measured on a simulation: errors, energies, probes, forces, spectra and convergence.

mod advice;
mod averages;
mod benchmark;
mod carried;
mod convergence;
mod energy;
mod errors;
mod forces;
mod frequency;
mod gradients;
mod motions;
mod phase;
mod probes;
mod profiles;
mod reaction;
mod region;
mod resolution;
mod spectrum;
mod table;

pub(crate) use averages::{Averages, Span};
pub use benchmark::{Benchmark, Work};
pub use carried::{MagneticReport, ScalarReport};
pub use convergence::Convergence;
pub use energy::{GStableEnergy, MultiplierLimit};
pub(crate) use errors::ErrorMeter;
pub use errors::Errors;
pub use forces::Surface;
pub use frequency::dominant_frequency;
pub use gradients::Diagnostics;
pub use phase::PhaseReport;
pub use probes::{Probes, Sample};
pub(crate) use profiles::Profiles;
pub(crate) use resolution::ResolutionWatch;
pub use table::ConvergenceTable;
