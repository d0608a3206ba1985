//! What time stepping asks of the equations that it steps.

use super::{Attempt, Outlook, Report};
use crate::Result;
use crate::problem::Input;
use crate::scheme::{Quadratic, StepTerms};
use crate::space::Space;

/// A set of fields, each of which obeys `∂x/∂t + Q N = L x + s` with an explicit `N` and an implicit `L`.
///
/// A step calls the methods from [`Self::extrapolate`] to [`Self::commit`] in their order, and [`Self::abandon`] if it
/// fails. No level may change before the commit.
pub(crate) trait System: Send {
    /// All that the next step depends on.
    type Snapshot;

    /// Brings the data to the new time, and makes the extrapolation `x*` of every field.
    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()>;

    /// Solves for `x̂ = x₁ + Q x₂` of every field, and returns the work `W` of all explicit terms.
    fn predict(&mut self, attempt: &Attempt) -> Result<Quadratic>;

    /// The terms that a scheme writes its equation for Q in.
    fn terms<'a>(&'a mut self, attempt: &'a Attempt) -> StepTerms<'a>;

    /// The largest `|Q - Qⁿ|` at which every prediction meets the linear solver's tolerance.
    fn valid_radius(&self) -> f64;

    /// Makes each field's new level for this Q, beside the levels that it has.
    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()>;

    /// The rate at which diffusion takes energy from the predictions. A `stride` above 1 sums only every so many
    /// batches of elements, and so gives a lower bound.
    fn dissipation(&self, stride: usize) -> f64;

    /// Takes the new levels in. This cannot fail.
    fn commit(&mut self, attempt: &Attempt);

    /// Forgets what the solvers have kept of a step that failed.
    fn abandon(&mut self);

    fn snapshot(&self) -> Self::Snapshot;

    fn roll_back(&mut self, snapshot: Self::Snapshot);

    fn space(&self) -> &Space;

    /// The factor by which the system divides all its energies. A step divides θ by it too.
    fn energy_unit(&self) -> f64;

    /// The boundary data and sources of each field, which an adaptive step searches for jumps and pulses.
    fn inputs(&self) -> Vec<Vec<Input>>;

    /// After the correction, the errors of each field and the limits that the explicit terms put on the step.
    fn report(&self, attempt: &Attempt, outlook: &Outlook) -> Report<'_>;

    /// With the data of this time, the fastest rate of the explicit terms and the sources, and the CFL number of a step
    /// of length 1. They limit the steps of a start.
    fn starting_rates(&mut self, time: f64) -> Result<[f64; 2]>;

    /// What to tell the user when the step has shrunk to nothing, and neither the data nor a failure explains it.
    fn stall_advice(&self) -> String;
}
