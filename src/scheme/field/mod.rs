//! The fields of a simulation, each predicted as `x₁ + Q x₂`.
//!
//! A [`Field`] is the physics: its explicit terms, and their work. It holds an [`Unknown`], which does the rest.
//! That is [`Transported`] for a scalar, and [`Solenoidal`] for a vector without divergence.

mod energy;
mod fluid;
mod list;
mod net_flux;
mod nodal_data;
mod projection;
mod record;
mod solenoidal;
#[cfg(test)]
pub(crate) mod tests;
mod transported;

pub(crate) use energy::Energies;
pub(crate) use fluid::Fluid;
pub(crate) use list::Fields;
pub(crate) use net_flux::net_fluxes;
pub(crate) use nodal_data::Given;
pub(crate) use record::{Label, Named, Record, Records};
pub(crate) use solenoidal::{PressureDefinition, Solenoidal};
pub(crate) use transported::{Definition, Gaps, Transported};

use super::{Attempt, Quadratic};
use crate::Result;

/// One equation of the system.
pub(crate) trait Field: Send + Sync {
    fn unknown(&self) -> &dyn Unknown;
    fn unknown_mut(&mut self) -> &mut dyn Unknown;

    /// Forms the explicit terms, and solves for `x₁` and `x₂`.
    ///
    /// The other fields have all been extrapolated. The velocity is the last of them, and the last to predict.
    fn predict(&mut self, attempt: &Attempt, others: &[&dyn Field]) -> Result<()>;

    /// Its part of `W`.
    fn work(&self, attempt: &Attempt) -> Quadratic;

    /// Adds the weak form of what it exerts on the flow to the velocity's explicit terms, which Q multiplies.
    fn add_to_momentum(&self, _explicit: &mut [f64]) {}

    /// Numbers about the newest level, by their names in the history and the summary.
    fn measures(&self) -> Vec<(String, f64)>;
}

/// The levels of a field, with all that steps, shows and stores them.
pub(crate) trait Unknown {
    /// Brings the data to the new time, and makes `x*`.
    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()>;

    /// `x*`, until [`Self::correct`].
    #[cfg_attr(not(test), allow(dead_code, reason = "no built-in field reads another"))]
    fn extrapolated(&self, attempt: &Attempt) -> &[f64];

    /// Makes the new level for this multiplier, and leaves the others as they are.
    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()>;

    /// Takes the new level in. This cannot fail.
    fn commit(&mut self, attempt: &Attempt);

    /// Forgets what the solvers have kept of a step that was not committed.
    fn abandon(&mut self);

    /// What field files, probes and arrays show of the newest level.
    fn outputs(&self) -> Vec<Named<'_>>;

    /// Its diffusivity by name, which a restart compares with the stored one.
    fn diffusivity(&self) -> (&str, f64);

    /// All that the next step depends on.
    fn records(&self) -> Vec<Record<'_>>;

    /// Takes its records out of a stored set. Without its levels it keeps the newest, and whatever else is missing
    /// starts from nothing.
    fn restore(&mut self, stored: &mut Records);

    /// Goes to the initial data.
    fn rewind(&mut self) -> Result<()>;
}
