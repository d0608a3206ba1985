//! A problem whose data are formulas, in which a program can change a constant.

use super::{Exact, Problem};
use crate::Result;
use crate::formula::{Formula, Parameter};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The constants that can change, by their names.
pub(crate) type Parameters = BTreeMap<String, Arc<Parameter>>;

pub(crate) trait Statement: Send + Sync {
    /// A constant's name as it is spelt in the statement, and its value there.
    fn constant(&self, name: &str) -> Result<(String, f64)>;

    /// Refuses a constant that cannot change in a run, or whose change would do nothing.
    fn check_change(&self, name: &str) -> Result<()>;

    /// A formula of the outputs, with these parameters in place of their constants. On a boundary it may read the normal.
    fn formula(&self, source: &str, on_boundary: bool, parameters: &Parameters) -> Result<Formula>;

    /// The problem and its exact solution, with these parameters in place of their constants.
    fn restate(&self, parameters: &Parameters) -> Result<(Problem, Option<Exact>)>;
}
