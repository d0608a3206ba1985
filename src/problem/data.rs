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
    /// Bounds by interval arithmetic. Formulas have them, and closures do not.
    pub bounds: Option<Arc<Bounds>>,
}

/// Data of up to three components. A scalar's stand in the first.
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
    pub fn of_scalar(steady: bool, function: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(steady, move |x, t| [function(x, t), 0.0, 0.0])
    }

    /// A scalar's data, counted from this origin.
    pub fn counted_from(&self, origin: f64) -> Self {
        let bounds: Arc<Bounds> = Arc::new(move |c, _, _| [if c == 0 { origin } else { 0.0 }; 2]);
        self.minus(&Self { bounds: Some(bounds), ..Self::of_scalar(true, move |_, _| origin) })
    }

    /// These data times a positive factor.
    pub fn times(self, factor: f64) -> Self {
        let scale = |bounds: Arc<Bounds>| -> Arc<Bounds> {
            Arc::new(move |c, x, span| bounds(c, x, span).map(|end| factor * end))
        };
        let bounds = self.bounds.clone().map(scale);
        Self { bounds, ..Self::new(self.steady, move |x, t| self.at(x, t).map(|value| factor * value)) }
    }

    /// The difference from other data. Its bounds are as wide as the bounds of both together.
    pub fn minus(&self, other: &Self) -> Self {
        let (first, second) = (self.clone(), other.clone());
        let function = move |x, t| {
            let (a, b) = (first.at(x, t), second.at(x, t));
            [0, 1, 2].map(|c| a[c] - b[c])
        };
        let subtract = |(a, b): (Arc<Bounds>, Arc<Bounds>)| -> Arc<Bounds> {
            Arc::new(move |c, x, span| {
                let (a, b) = (a(c, x, span), b(c, x, span));
                [a[0] - b[1], a[1] - b[0]]
            })
        };
        let bounds = self.bounds.clone().zip(other.bounds.clone()).map(subtract);
        Self { bounds, ..Self::new(self.steady && other.steady, function) }
    }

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
