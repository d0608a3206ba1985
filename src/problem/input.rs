//! The input data of a field, with the nodes at which they act, and how large they get.

use super::{Range, VectorData};
use crate::Point;
use crate::kernel::dot;
use crate::space::Space;

/// Data are sampled at fixed times, so that a run and its continuation find the same sizes.
pub(crate) const SAMPLE_TIMES: [f64; 7] = [0.0, 0.01, 0.1, 0.5, 1.0, 2.0, 5.0];

/// The empty range, which is the identity of [`hull`].
pub(crate) const EMPTY: Range = [f64::INFINITY, f64::NEG_INFINITY];

/// How data enter a field's equation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum InputKind {
    /// A value of the field: Dirichlet data, the ambient value of a Robin condition, or the value of what flows in.
    Value,
    Source,
    /// An outflow's pressure, as a force per mass.
    Pressure,
    /// Neumann data.
    Flux,
    /// The coefficient of a Robin condition.
    Coefficient,
}

/// One function among the data, with the nodes of this rank at which it acts.
#[derive(Clone)]
pub(crate) struct Input {
    /// What messages call the input.
    pub name: String,
    pub data: VectorData,
    pub kind: InputKind,
    pub nodes: Vec<usize>,
}

/// The smallest range that holds two others.
pub(crate) fn hull(a: Range, b: Range) -> Range {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// The range of the finite values among these, on all ranks.
pub(crate) fn range_of(space: &Space, values: impl Iterator<Item = f64>) -> Range {
    let finite = values.filter(|value| value.is_finite());
    over_ranks(space, finite.fold(EMPTY, |range, value| hull(range, [value; 2])))
}

fn over_ranks(space: &Space, [low, high]: Range) -> Range {
    [-space.max(-low), space.max(high)]
}

impl InputKind {
    /// How much a source or a flux of size 1 changes a field in a time t: t, and `√(t/κ)`.
    pub fn gain(self, time: f64, diffusivity: f64) -> Option<f64> {
        match self {
            Self::Source | Self::Pressure => Some(time),
            Self::Flux => Some((time / diffusivity).sqrt()),
            Self::Value | Self::Coefficient => None,
        }
    }
}

impl Input {
    pub fn sample_times(&self) -> &'static [f64] {
        &SAMPLE_TIMES[..if self.data.steady { 1 } else { SAMPLE_TIMES.len() }]
    }

    fn samples<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = Point> + 'a {
        let at =
            move |&time: &f64| self.nodes.iter().map(move |&node| self.data.at(space.points[node], time));
        self.sample_times().iter().flat_map(at)
    }

    /// The largest length of the data at the sample times, on all ranks.
    ///
    /// An adaptive step finds a pulse however late it comes. So with such a step, a bound for all time takes
    /// the place of the samples if it is over four times as large.
    pub fn size(&self, space: &Space, is_adaptive: bool) -> f64 {
        let lengths = self.samples(space).map(|value| dot(&value[..space.dim], &value[..space.dim]).sqrt());
        let sampled = space.largest(lengths);
        let [low, high] = if is_adaptive { self.range_for_all_time(space, space.dim) } else { EMPTY };
        Some(high.max(-low)).filter(|&bound| bound > 4.0 * sampled).unwrap_or(sampled)
    }

    /// The range of a scalar's data, from the samples or the bounds by the rule of [`Self::size`].
    pub fn range(&self, space: &Space, is_adaptive: bool) -> Range {
        let sampled = range_of(space, self.samples(space).map(|value| value[0]));
        let bounds = if is_adaptive { self.range_for_all_time(space, 1) } else { EMPTY };
        if bounds[1] - bounds[0] > 4.0 * (sampled[1] - sampled[0]) { hull(sampled, bounds) } else { sampled }
    }

    /// Bounds on the first components of formulas for all time, at the nodes where they do not seem to grow for ever.
    fn range_for_all_time(&self, space: &Space, components: usize) -> Range {
        let Some(bounds) = self.data.bounds.as_ref().filter(|_| !self.data.steady) else { return EMPTY };
        let at_node = |&node: &usize| {
            let until = |end: f64| {
                (0..components).map(|c| bounds(c, space.points[node], [0.0, end])).fold(EMPTY, hull)
            };
            let ([soon, late], size) = ([1e15, 1e30].map(until), |[low, high]: Range| high.max(-low));
            if size(late).is_finite() && size(late) <= 1.01 * size(soon) { late } else { EMPTY }
        };
        over_ranks(space, self.nodes.iter().map(at_node).fold(EMPTY, hull))
    }
}
