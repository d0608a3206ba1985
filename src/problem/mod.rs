//! The problem to solve: equations, initial and boundary conditions, and numerical settings.
//!
//! Start from a [`Flow`], and add the other equations to it.
//!
//! | equation | described by | boundary conditions |
//! | --- | --- | --- |
//! | incompressible Navier-Stokes | [`Flow`] | [`Condition`] |
//! | advection-diffusion of a temperature or a concentration | [`Scalar`] | [`ScalarCondition`] |
//! | magnetic induction (MHD) | [`Magnetic`] | [`MagneticCondition`] |
//! | Cahn-Hilliard, for two-phase flow | [`Phase`] | [`Phase::inflow`] |
//!
//! A [`FieldFunction`] makes a force, a source, a flux or a viscosity depend on the [`FieldValues`] at each point, and a
//! [`DataTable`] interpolates measured data.
//!
//! A [`Term`] adds a force of your own to the momentum equation, through a [`TermSum`] and each [`NodeState`]. [`Exact`]
//! is a known solution. [`Settings`] has the polynomial degree and the time step, and [`StepControl`] makes that step
//! adaptive.

mod boundary_names;
mod condition;
mod data;
mod field_function;
mod flow;
mod flow_rate;
mod formula_function;
mod input;
mod magnetic;
mod peaks;
mod phase;
mod resolved;
mod scalar;
mod settings;
mod source;
mod statement;
mod term;
#[cfg(test)]
mod tests;

pub use crate::formula::DataTable;
pub(crate) use boundary_names::Conditions;
pub use condition::Condition;
pub(crate) use data::{Data, Range, VectorData};
pub use field_function::{FieldFunction, FieldValues};
pub use flow::{Exact, Flow};
pub(crate) use formula_function::FormulaFunction;
pub(crate) use input::{EMPTY, Input, InputKind, NodeSet, SAMPLE_TIMES, hull, range_of};
pub use magnetic::{Magnetic, MagneticCondition};
pub use phase::Phase;
pub(crate) use phase::{Fluids, Material};
pub(crate) use resolved::Problem;
pub(crate) use scalar::ScalarBoundary;
pub use scalar::{Scalar, ScalarCondition};
pub use settings::{Settings, StepControl};
pub(crate) use source::{Coupled, Source};
pub(crate) use statement::{Parameters, Statement};
pub(crate) use term::{FlowState, PhaseState};
pub use term::{NodeState, Term, TermSum};
