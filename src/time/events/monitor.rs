//! One input, as the adaptive step searches it in time.
//!
//! A formula is bounded over a span by interval arithmetic. A closure has no bounds, and is sampled.

use super::search::{chord_distance, find_jump, find_outside};
use crate::Point;
use crate::kernel::largest;
use crate::problem::{Input, InputKind, Range, VectorData};
use crate::space::Space;

/// The share of the time reached within which a change of the data counts as a jump.
pub(crate) const JUMP_WIDTH: f64 = 1e-11;

/// A closure is sampled this many times in a span as long as the time reached.
const SAMPLES: f64 = 1000.0;

/// The bisections that the search for a pulse may take, for one input in one step.
const BISECTIONS: usize = 400;

/// How large an input gets up to the horizon, on all ranks. Both sizes are rounded to a power of two.
#[derive(Clone, Copy)]
pub(crate) struct InputBound {
    pub kind: InputKind,
    pub varies: bool,
    /// The largest size of any component.
    pub size: f64,
    /// The most that one component changes, which may be infinite.
    pub variation: f64,
}

/// Boundary data or a source. All that it keeps only saves work, so a restart decides alike without it.
pub(super) struct MonitoredInput {
    name: String,
    data: VectorData,
    nodes: Vec<usize>,
    /// A few nodes that stand for all while the data vary there. The last is the one that varies most.
    sample_nodes: Vec<usize>,
    bound: InputBound,
    /// A span in which the input is known to be constant at every node.
    constant_span: Range,
}

impl MonitoredInput {
    pub fn new(space: &Space, Input { name, data, kind, nodes }: Input) -> Self {
        let count =
            (space.nodes() / 512).clamp(if data.bounds.is_some() { 1 } else { 16 }, 64).min(nodes.len());
        // The golden ratio spreads the sample nodes over a grid, where a stride could keep to one line.
        let place = |k: usize| ((0.618_034 * (k + 1) as f64).fract() * nodes.len() as f64) as usize;
        let sample_nodes = (0..count).chain(0..count.min(1)).map(|k| nodes[place(k)]).collect();
        let bound = InputBound { kind, varies: !data.steady, size: 0.0, variation: 0.0 };
        Self { name, data, nodes, sample_nodes, bound, constant_span: [0.0; 2] }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn varies(&self) -> bool {
        self.bound.varies
    }

    pub fn bound(&self) -> InputBound {
        self.bound
    }

    /// The largest size of any component at one time, on all ranks.
    pub fn size_at(&self, space: &Space, time: f64) -> f64 {
        space.largest(self.nodes.iter().flat_map(|&node| self.data.at(space.points[node], time)))
    }

    /// Whether the input oscillates in a millionth of the time reached, or grows a millionfold in a tenth of it.
    pub fn is_singular(&self, space: &Space, time: f64) -> bool {
        let at = |node: usize, time: f64| self.data.at(space.points[node], time);
        let size = self.size_at(space, time);
        let mut series = self.sample_nodes.iter().flat_map(|&node| (0..space.dim).map(move |c| (node, c)));
        let is_singular = series.any(|(node, c)| {
            let value = |time: f64| at(node, time)[c];
            let grows = self.data.bounds.as_ref().is_some_and(|bounds| {
                let (band, range) = ([-1e6 * size, 1e6 * size], |span| bounds(c, space.points[node], span));
                find_outside(band, [time, 1.1 * time], 0.0, &mut { BISECTIONS }, value, range).is_some()
            });
            grows
                || (1..=4)
                    .any(|k| (value(time * (1.0 - 2.5e-7 * f64::from(k))) - value(time)).abs() > 0.1 * size)
        });
        space.ranks.any(size > 0.0 && is_singular)
    }

    /// Makes the input's [`InputBound`] hold from time 0 to the horizon, and finds the node that varies most.
    pub fn bound_until(&mut self, space: &Space, horizon: f64) {
        let sampled = |node: usize, count: u32| {
            let times = (1..=count).map(|k| horizon * f64::from(k) / f64::from(count));
            largest(times.flat_map(|time| self.data.at(space.points[node], time).into_iter().take(space.dim)))
        };
        let (mut size, mut widest, mut widest_node) = (0.0, 0.0, None);
        for &node in &self.nodes {
            let Some(bounds) = self.data.bounds.as_ref().filter(|_| self.varies()) else {
                size = sampled(node, if self.varies() { 4 } else { 1 }).max(size);
                continue;
            };
            for [low, high] in (0..space.dim).map(|c| bounds(c, space.points[node], [0.0, horizon])) {
                size = size.max(if (high - low).is_finite() { high.max(-low) } else { sampled(node, 4) });
                if high - low > widest {
                    (widest, widest_node) = (high - low, Some(node));
                }
            }
        }
        if let Some(last) = self.sample_nodes.len().checked_sub(1) {
            self.sample_nodes[last] = widest_node.unwrap_or(self.sample_nodes[0]);
        }
        if self.data.bounds.is_none() && self.varies() {
            size = self.sample_nodes.iter().fold(size, |size, &node| size.max(sampled(node, SAMPLES as u32)));
            widest = size;
        }
        // Rounding keeps the bounds from depending on how the ranks share the nodes.
        [self.bound.size, self.bound.variation] =
            [size, widest].map(|value| space.max(value).log2().round().exp2());
    }

    /// Whether, on this rank, the input leaves a band around its values at the ends of a span.
    ///
    /// The band's margin is four times the input's change since `before`, and a tenth of the tolerance times its size.
    pub fn hides_pulse(
        &mut self,
        space: &Space,
        before: f64,
        span @ [start, end]: Range,
        tolerance: f64,
    ) -> bool {
        let samples = (SAMPLES * (end - start) / end).ceil() as u32;
        let is_constant = self.constant_span[0] <= start && end <= self.constant_span[1];
        if is_constant || (self.data.bounds.is_none() && samples <= 1) {
            return false;
        }
        let at = |node: usize, time: f64| self.data.at(space.points[node], time);
        let ends = |&node: &usize| (node, span.map(|time| at(node, time)));
        let sampled: Vec<(usize, [Point; 2])> = self.sample_nodes.iter().map(ends).collect();
        let (mut change, mut size) = (0.0, 0.0);
        for &(node, [first, last]) in &sampled {
            let earlier = at(node, before);
            let changes = (0..space.dim).flat_map(|c| [first[c] - earlier[c], last[c] - first[c]]);
            (change, size) = (largest(changes).max(change), largest(first).max(size));
        }
        let margin = 4.0 * change + 0.1 * tolerance * size + 1e-12 * self.bound.size;
        let band = |[first, last]: [Point; 2], c: usize| {
            [first[c].min(last[c]) - margin, first[c].max(last[c]) + margin]
        };

        let Some(bounds) = &self.data.bounds else {
            let mut times = (1..samples).map(|k| start + (end - start) * f64::from(k) / f64::from(samples));
            let is_outside = |[low, high]: Range, value: f64| value < low || value > high;
            return times.any(|time| {
                sampled.iter().any(|&(node, ends)| {
                    let value = at(node, time);
                    (0..space.dim).any(|c| is_outside(band(ends, c), value[c]))
                })
            });
        };
        let mut bisections = BISECTIONS;
        let leaves_band = |(node, ends): (usize, [Point; 2])| {
            (0..space.dim).any(|c| {
                let range = |span| bounds(c, space.points[node], span);
                let (band, [low, high]) = (band(ends, c), range(span));
                // The data need not be defined at time 0.
                let value = |time: f64| if time > 0.0 { at(node, time)[c] } else { band[0] };
                (low < band[0] || high > band[1])
                    && find_outside(band, span, JUMP_WIDTH * end, &mut bisections, value, range).is_some()
            })
        };
        if change > 1e-14 * size {
            return sampled.into_iter().any(leaves_band);
        }
        // The data are constant at the sample nodes, so these say nothing of where a pulse may begin.
        match self.constant_span_from(space, span) {
            Some(constant_span) => {
                self.constant_span = constant_span;
                false
            }
            None => self.nodes.iter().map(ends).any(leaves_band),
        }
    }

    /// A span that begins with this one, is as long as can be found, and in which formulas are constant at every node.
    fn constant_span_from(&self, space: &Space, [start, end]: Range) -> Option<Range> {
        let bounds = self.data.bounds.as_ref()?;
        let is_constant = |&span: &Range| {
            let mut ranges = self
                .nodes
                .iter()
                .flat_map(|&node| (0..space.dim).map(move |c| bounds(c, space.points[node], span)));
            ranges.all(|[low, high]| low == high)
        };
        let lengths = [start, start / 8.0, start / 64.0, 4.0 * (end - start), 0.0];
        lengths.map(|length| [start, end + length]).into_iter().find(is_constant)
    }

    /// The last time before a jump within a span, at the node of this rank where the data are furthest from their chord.
    pub fn jump(&self, space: &Space, span: Range) -> Option<f64> {
        let value = |node: usize, c: usize| move |time: f64| self.data.at(space.points[node], time)[c];
        let series = self.nodes.iter().flat_map(|&node| (0..space.dim).map(move |c| (node, c)));
        let distances = series.map(|(node, c)| (chord_distance(span, value(node, c)), node, c));
        let (distance, node, c) = distances.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (distance > 1e-12 * self.bound.size).then(|| find_jump(span, JUMP_WIDTH * span[1], value(node, c)))?
    }
}
