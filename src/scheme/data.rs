//! Functions of position and time: initial values, boundary values and sources.

use crate::{Error, Point, Result};
use std::sync::Arc;

/// The least and the greatest of some values, or a span of time. Where a value may be NaN, they are infinite.
pub(crate) type Range = [f64; 2];

/// A range that holds every value of one component at one point, within a span of time.
type Bounds = dyn Fn(usize, Point, Range) -> Range + Send + Sync;

/// A function of position and time that knows whether it depends on time.
#[derive(Clone)]
pub(crate) struct Data<T> {
    function: Arc<dyn Fn(Point, f64) -> T + Send + Sync>,
    pub steady: bool,
    /// Formulas have them, and closures do not.
    pub bounds: Option<Arc<Bounds>>,
}

/// The data of a scalar stand in the first component.
pub(crate) type VectorData = Data<Point>;

impl<T> Data<T> {
    pub fn new(steady: bool, function: impl Fn(Point, f64) -> T + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), steady, bounds: None }
    }

    pub fn at(&self, point: Point, time: f64) -> T {
        (self.function)(point, time)
    }
}

impl VectorData {
    /// The value, or an error that names `what` if one of the first `dim` components is not finite.
    pub fn finite_at(
        &self,
        dim: usize,
        point: Point,
        time: f64,
        what: impl FnOnce() -> String,
    ) -> Result<Point> {
        let value = self.at(point, time);
        if value[..dim].iter().all(|x| x.is_finite()) {
            return Ok(value);
        }
        Err(Error::NonFiniteData { what: what(), point, time })
    }
}
