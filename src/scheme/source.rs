//! Forces and sources, which may read the scalars.

use super::{Data, VectorData};
use crate::Point;
use crate::kernel::Block;
use std::sync::Arc;

/// The right-hand side of a field's equation.
#[derive(Clone)]
pub(crate) enum Source {
    /// A function of position and time.
    Plain(VectorData),
    Coupled(Arc<dyn Coupled>),
}

/// A function of position, time and the value of each scalar, in the order of the flow's.
pub(crate) trait Coupled: Send + Sync {
    fn at(&self, point: Point, time: f64, scalars: &[f64]) -> Point;

    /// Whether it may depend on the scalar at this place.
    fn reads(&self, _scalar: usize) -> bool {
        true
    }

    /// With the scalars held at these values.
    fn frozen(self: Arc<Self>, scalars: &[f64]) -> VectorData;

    /// Writes each component at a block of nodes.
    fn fill(&self, points: &[Point], time: f64, scalars: Readings, outputs: &mut [&mut [f64]]) {
        let mut values = vec![0.0; scalars.all.len()];
        for (node, &point) in points.iter().enumerate() {
            for (k, value) in values.iter_mut().enumerate() {
                let (deviations, origin) = scalars.of(k);
                *value = deviations[node] + origin;
            }
            outputs
                .iter_mut()
                .zip(self.at(point, time, &values))
                .for_each(|(output, value)| output[node] = value);
        }
    }
}

/// The scalars on a block of nodes.
#[derive(Clone, Copy)]
pub(crate) struct Readings<'a> {
    /// Each one at all nodes less its origin, with that origin.
    pub all: &'a [(&'a [f64], f64)],
    pub block: Block,
}

impl<'a> Readings<'a> {
    /// One scalar on the block, and the origin that must be added to it.
    pub fn of(self, scalar: usize) -> (&'a [f64], f64) {
        (self.block.of_nodes(self.all[scalar].0), self.all[scalar].1)
    }
}

struct Closure<F> {
    function: F,
    steady: bool,
}

impl<F: Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static> Coupled for Closure<F> {
    fn at(&self, point: Point, time: f64, scalars: &[f64]) -> Point {
        (self.function)(point, time, scalars)
    }

    fn frozen(self: Arc<Self>, scalars: &[f64]) -> VectorData {
        let scalars = scalars.to_vec();
        Data::new(self.steady, move |x, t| self.at(x, t, &scalars))
    }
}

impl Source {
    pub fn plain(
        steady: bool,
        function: impl Fn(Point, f64) -> Point + Send + Sync + 'static,
    ) -> Option<Self> {
        Some(Self::Plain(Data::new(steady, function)))
    }

    /// It is `steady` if it changes only as the scalars do.
    pub fn coupled(
        steady: bool,
        function: impl Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static,
    ) -> Option<Self> {
        Some(Self::Coupled(Arc::new(Closure { function, steady })))
    }

    pub fn at(&self, point: Point, time: f64, scalars: &[f64]) -> Point {
        match self {
            Self::Plain(data) => data.at(point, time),
            Self::Coupled(function) => function.at(point, time, scalars),
        }
    }

    /// With the scalars held at these values.
    pub fn frozen(&self, scalars: &[f64]) -> VectorData {
        match self {
            Self::Plain(data) => data.clone(),
            Self::Coupled(function) => function.clone().frozen(scalars),
        }
    }
}
