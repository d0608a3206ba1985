//! The fields of a simulation, each predicted as `x₁ + Q x₂`.
//!
//! [`Transported`] holds the levels of any of them, [`Diffusion`] solves for most, and [`Solenoidal`] adds a pressure. [`Fluid`],
//! [`Induction`], [`ScalarField`] and [`PhaseField`] add the physics, and [`Fields`] takes them through a step.

mod balance;
mod blame;
mod body_force;
mod budget;
mod bulk;
mod coupling;
mod diffusion;
mod drives;
mod energy;
mod estimates;
mod exchange;
mod fluid;
mod forcing;
mod induction;
mod list;
mod net_flux;
mod nodal_data;
mod openings;
mod outlets;
mod phase;
mod pressures;
mod projection;
mod record;
mod scalar;
mod solenoidal;
#[cfg(test)]
mod tests;
mod totals;
mod trail;
mod transported;
mod wall_flux;
mod waves;

pub(crate) use budget::Budget;
pub(crate) use diffusion::Diffusion;
pub(crate) use drives::{Drive, Effect, range_of};
pub(crate) use energy::Energies;
pub(crate) use estimates::{Estimates, driven_speed, falling_speed};
pub(crate) use fluid::Fluid;
pub(crate) use induction::Induction;
pub(crate) use list::Fields;
pub(crate) use net_flux::net_fluxes;
pub(crate) use nodal_data::Given;
pub(crate) use phase::PhaseField;
pub(crate) use record::{Label, Named, Record, Records};
pub(crate) use scalar::ScalarField;
pub(crate) use solenoidal::{PressureDefinition, Solenoidal};
pub(crate) use transported::{Definition, Gaps, Transported};

use super::Attempt;
use crate::Result;

/// What every field does alike, in a step and in the output. How it predicts is its own.
pub(crate) trait Field {
    fn transported(&self) -> &Transported;
    fn transported_mut(&mut self) -> &mut Transported;

    /// The factor of `½‖x‖²` in the total energy, and so of its work in `W`.
    fn weight(&self) -> f64 {
        1.0
    }

    /// Its part of the total energy, over the mean density.
    fn energy(&self) -> f64 {
        0.5 * self.weight() * self.transported().norms.size_squared
    }

    /// Brings the data to the new time, and makes `x*`.
    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()>;

    /// Makes the new level for this multiplier, and leaves the others as they are.
    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()>;

    /// After the correction, the rate at which `x̂` loses its energy, or with a `stride` above 1 a lower bound on that.
    fn dissipation(&self, stride: usize) -> f64;

    /// Takes the new level in. This cannot fail.
    fn commit(&mut self, attempt: &Attempt);

    /// Forgets what the solvers have kept of a step that was not committed.
    fn abandon(&mut self);

    /// What field files, probes and arrays show of the newest level.
    fn outputs(&self) -> Vec<Named<'_>> {
        vec![self.transported().output()]
    }

    /// Its boundary data and its source. One that reads the scalars has them held at these values.
    fn drives(&self, scalars: &[f64]) -> Vec<Drive> {
        self.transported().drives(scalars)
    }

    /// The numbers of its equation by name, of which a restart says if they have changed.
    fn parameters(&self) -> Vec<(String, f64)> {
        vec![self.transported().definition.diffusivity.clone()]
    }

    /// All that the next step depends on.
    fn records(&self) -> Vec<Record<'_>>;

    /// Takes its records out of a stored set. Without its levels it keeps the newest, and whatever else is missing
    /// starts from nothing.
    fn restore(&mut self, stored: &mut Records);

    /// Goes to the initial data.
    fn rewind(&mut self) -> Result<()>;
}
