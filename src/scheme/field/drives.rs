//! The data that drive a field, and how large they get.

use super::Transported;
use crate::Point;
use crate::kernel::dot;
use crate::problem::{Range, VectorData};
use crate::space::Space;

/// Data are sampled at fixed times, so that a run and its continuation find the same sizes.
pub(super) const TIMES: [f64; 7] = [0.0, 0.01, 0.1, 0.5, 1.0, 2.0, 5.0];

/// A range that holds nothing.
pub(super) const EMPTY: Range = [f64::INFINITY, f64::NEG_INFINITY];

/// How data enter a field's equation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    /// A value of the field, on a boundary or beyond it.
    Value,
    Source,
    /// An outflow's pressure, as a force.
    Pressure,
    Flux,
    /// A transfer coefficient.
    Coefficient,
}

/// One function among the data, with the nodes of this rank at which it acts.
#[derive(Clone)]
pub(crate) struct Drive {
    /// What messages call it.
    pub name: String,
    pub data: VectorData,
    pub effect: Effect,
    pub nodes: Vec<usize>,
}

impl Transported {
    /// The given values on each boundary, and then the source with the scalars held at these values.
    pub(super) fn drives(&self, scalars: &[f64]) -> Vec<Drive> {
        let (space, given) = (self.space(), &self.definition.given);
        let boundaries = given.conditions.iter().enumerate().filter_map(|(boundary, condition)| {
            let own = self.constraints.prescribed.iter().filter(|&&(_, owner)| owner == boundary);
            Some(Drive {
                data: condition.value.clone()?,
                name: format!("the {} on `{}`", self.definition.noun, space.mesh.boundaries()[boundary]),
                effect: Effect::Value,
                nodes: own.map(|&(node, _)| node).collect(),
            })
        });
        let source = given.source.iter().map(|(name, source)| Drive {
            name: format!("the {name}"),
            data: source.frozen(scalars),
            effect: Effect::Source,
            nodes: (0..space.nodes()).collect(),
        });
        boundaries.chain(source).collect()
    }
}

/// The smallest range that holds two others.
pub(super) fn hull(a: Range, b: Range) -> Range {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// The range of the finite ones among these values, on all ranks.
pub(crate) fn range_of(space: &Space, values: impl Iterator<Item = f64>) -> Range {
    everywhere(
        space,
        values.filter(|value| value.is_finite()).fold(EMPTY, |range, value| hull(range, [value; 2])),
    )
}

fn everywhere(space: &Space, [low, high]: Range) -> Range {
    [-space.max(-low), space.max(high)]
}

impl Drive {
    pub(super) fn times(&self) -> &'static [f64] {
        &TIMES[..if self.data.steady { 1 } else { TIMES.len() }]
    }

    fn samples<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = Point> + 'a {
        let at =
            move |&time: &f64| self.nodes.iter().map(move |&node| self.data.at(space.points[node], time));
        self.times().iter().flat_map(at)
    }

    /// Its largest length, on all ranks.
    ///
    /// An automatic step finds a pulse however late it comes. So with one, a far larger bound for all time counts.
    pub(super) fn size(&self, space: &Space, is_automatic: bool) -> f64 {
        let lengths = self.samples(space).map(|value| dot(&value[..space.dim], &value[..space.dim]).sqrt());
        let sampled = space.largest(lengths);
        let [low, high] = if is_automatic { self.lasting_range(space, space.dim) } else { EMPTY };
        Some(high.max(-low)).filter(|&bound| bound > 4.0 * sampled).unwrap_or(sampled)
    }

    /// The range of a scalar's data, as [`Self::size`] takes it.
    pub(super) fn range(&self, space: &Space, is_automatic: bool) -> Range {
        let sampled = range_of(space, self.samples(space).map(|value| value[0]));
        let lasting = if is_automatic { self.lasting_range(space, 1) } else { EMPTY };
        if lasting[1] - lasting[0] > 4.0 * (sampled[1] - sampled[0]) {
            hull(sampled, lasting)
        } else {
            sampled
        }
    }

    /// Bounds on the first components of formulas for all time, at the nodes where they do not seem to grow for ever.
    fn lasting_range(&self, space: &Space, components: usize) -> Range {
        let Some(bounds) = self.data.bounds.as_ref().filter(|_| !self.data.steady) else { return EMPTY };
        let at_node = |&node: &usize| {
            let until = |end: f64| {
                (0..components).map(|c| bounds(c, space.points[node], [0.0, end])).fold(EMPTY, hull)
            };
            let ([soon, late], size) = ([1e15, 1e30].map(until), |[low, high]: Range| high.max(-low));
            if size(late).is_finite() && size(late) <= 1.01 * size(soon) { late } else { EMPTY }
        };
        everywhere(space, self.nodes.iter().map(at_node).fold(EMPTY, hull))
    }
}
