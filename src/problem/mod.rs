//! What a user states: the flow, the fields that it carries, their boundary conditions, and the numerical settings.

mod boundary_names;
mod condition;
mod data;
mod flow;
mod input;
mod magnetic;
mod phase;
mod resolved;
mod scalar;
mod settings;
mod source;
mod term;
#[cfg(test)]
mod tests;

pub(crate) use boundary_names::Conditions;
pub use condition::Condition;
pub(crate) use data::{Data, Range, VectorData};
pub use flow::{Exact, Flow};
pub(crate) use input::{EMPTY, Input, InputKind, SAMPLE_TIMES, hull, range_of};
pub use magnetic::{Magnetic, MagneticCondition};
pub use phase::Phase;
pub(crate) use phase::{Fluids, Material};
pub(crate) use resolved::Problem;
pub(crate) use scalar::ScalarBoundary;
pub use scalar::{Scalar, ScalarCondition};
pub use settings::{Settings, StepControl};
pub(crate) use source::{Coupled, Source};
pub(crate) use term::{FlowState, PhaseState};
pub use term::{NodeState, Term, TermSum};
