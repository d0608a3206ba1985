//! The equations. Each is a [`Field`], which is predicted as `x₁ + Q x₂` and then corrected.
//!
//! | module | equation |
//! | --- | --- |
//! | `momentum` | Navier-Stokes, with its explicit terms listed in `momentum/terms` |
//! | `scalar` | advection and diffusion of a scalar |
//! | `induction` | the magnetic field |
//! | `two_phase` | Cahn-Hilliard |
//!
//! `field` has the interface and what the equations share. [`Fields`] is the list of a simulation's equations, which
//! `system.rs` takes through a step. [`Scales`] are the reference scales that `estimate.rs` finds in the data, and
//! that `growing_data.rs` keeps up with a ramp.

mod blame;
mod estimate;
mod field;
mod fields;
mod growing_data;
mod induction;
mod momentum;
mod scalar;
mod scales;
mod set_up;
mod source_rate;
mod sources;
mod system;
mod two_phase;
mod typical;

pub(crate) use estimate::{data_speed, longest_first_step, state_speed};
pub(crate) use field::{
    Field, Label, Named, ROUND_OFF, Record, Records, Solenoidal, Unknown, diffusive_limit, fill_finite,
    interpolate, net_fluxes,
};
pub(crate) use fields::Fields;
pub(crate) use induction::Induction;
pub(crate) use momentum::{Reaction, VELOCITY, open_surface};
pub(crate) use scalar::ScalarField;
pub(crate) use scales::Scales;
pub(crate) use set_up::set_up;
pub(crate) use two_phase::PhaseField;
