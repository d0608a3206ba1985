//! Forces and sources, which may read the fields.

use super::{Data, VectorData};
use crate::Point;
use crate::formula::{Component, Context, Needs, UniformFlow};
use std::sync::Arc;

/// The right-hand side of a field's equation.
#[derive(Clone)]
pub(crate) enum Source {
    /// A function of position and time.
    Plain(VectorData),
    Coupled(Arc<dyn Coupled>),
}

/// A force, a source, a flux or a property that reads the fields of a [`Context`]: a closure, or the formulas of a case.
pub(crate) trait Coupled: Send + Sync {
    /// The value at one node of the context.
    fn at(&self, context: &Context, node: usize) -> Point;

    /// Writes each component at all nodes of the context.
    fn fill(&self, context: &Context, outputs: &mut [&mut [f64]]) {
        for node in 0..context.points().len() {
            outputs.iter_mut().zip(self.at(context, node)).for_each(|(output, value)| output[node] = value);
        }
    }

    /// Whether the value may depend on the scalar with this index.
    fn reads(&self, _scalar: usize) -> bool {
        true
    }

    /// Whether it reads anything but the scalars' values.
    fn reads_flow(&self) -> bool {
        false
    }

    /// What it reads of a flow of this dimension, with this many scalars.
    fn needs(&self, dim: usize, scalars: usize) -> Needs {
        let values = (0..scalars as u32).map(|k| Component::Scalar(k).value());
        Needs { position: true, ..Needs::default() }.and(dim, values)
    }

    /// Whether its derivatives by the fields are known to depend on the position alone.
    fn is_linear(&self) -> bool {
        false
    }

    /// A message about one of its values, with the place where it was written or a hint on its use.
    fn describe(&self, message: String, _value: f64) -> String {
        message
    }

    /// The function of position and time that is left when the scalars and the flow are held at these values.
    fn frozen(self: Arc<Self>, scalars: &[f64], flow: UniformFlow) -> VectorData;
}

/// A function of position, time and the value of each scalar, in the flow's order.
struct Closure<F> {
    function: F,
    steady: bool,
}

impl<F: Fn(Point, f64, &[f64]) -> Point> Closure<F> {
    /// Calls the function at one node. `scalars` is workspace with one entry for each scalar.
    fn call(&self, context: &Context, node: usize, scalars: &mut [f64]) -> Point {
        scalars.iter_mut().enumerate().for_each(|(k, value)| *value = context.scalar_at(k, node));
        (self.function)(context.points()[node], context.time(), scalars)
    }
}

impl<F: Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static> Coupled for Closure<F> {
    fn at(&self, context: &Context, node: usize) -> Point {
        // Up to eight scalars need no allocation.
        match [0.0; 8].get_mut(..context.scalar_count()) {
            Some(scalars) => self.call(context, node, scalars),
            None => self.call(context, node, &mut vec![0.0; context.scalar_count()]),
        }
    }

    fn fill(&self, context: &Context, outputs: &mut [&mut [f64]]) {
        let mut scalars = vec![0.0; context.scalar_count()];
        for node in 0..context.points().len() {
            let value = self.call(context, node, &mut scalars);
            outputs.iter_mut().zip(value).for_each(|(output, component)| output[node] = component);
        }
    }

    fn frozen(self: Arc<Self>, scalars: &[f64], _: UniformFlow) -> VectorData {
        let scalars = scalars.to_vec();
        Data::new(self.steady, move |x, t| (self.function)(x, t, &scalars))
    }
}

/// A function of the scalars' values. It is `steady` if it changes only as they do.
pub(super) fn of_scalars(
    steady: bool,
    function: impl Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static,
) -> Arc<dyn Coupled> {
    Arc::new(Closure { function, steady })
}

impl Source {
    pub fn plain(
        steady: bool,
        function: impl Fn(Point, f64) -> Point + Send + Sync + 'static,
    ) -> Option<Self> {
        Some(Self::Plain(Data::new(steady, function)))
    }

    /// A source that reads the scalars.
    pub fn coupled(
        steady: bool,
        function: impl Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static,
    ) -> Option<Self> {
        Some(Self::Coupled(of_scalars(steady, function)))
    }

    /// The value at one node of the context.
    pub fn at(&self, context: &Context, node: usize) -> Point {
        match self {
            Self::Plain(data) => data.at(context.points()[node], context.time()),
            Self::Coupled(function) => function.at(context, node),
        }
    }

    /// The function, if it reads the flow.
    pub fn of_flow(&self) -> Option<&Arc<dyn Coupled>> {
        if let Self::Coupled(function) = self { function.reads_flow().then_some(function) } else { None }
    }

    /// Whether it reads any of this many scalars.
    pub fn reads_scalars(&self, count: usize) -> bool {
        matches!(self, Self::Coupled(own) if !own.reads_flow() || (0..count).any(|k| own.reads(k)))
    }

    /// The function of position and time that is left in a fluid at rest, with the scalars held at these values.
    pub fn frozen(&self, scalars: &[f64]) -> VectorData {
        match self {
            Self::Plain(data) => data.clone(),
            Self::Coupled(function) => function.clone().frozen(scalars, UniformFlow::default()),
        }
    }
}
