//! One input, as the adaptive step searches it in time.
//!
//! A formula is bounded over a span by interval arithmetic. A closure has no bounds, and is sampled.

use super::search::{chord_distance, find_jump, find_outside, golden_fraction, survey};
use crate::Point;
use crate::kernel::largest;
use crate::problem::{EMPTY, Input, InputKind, NodeSet, Range, VectorData, hull};
use crate::space::Space;

/// The share of the time reached within which a change of the data counts as a jump.
pub(crate) const JUMP_WIDTH: f64 = 1e-11;

/// A closure is sampled this many times in a span as long as the time reached.
const SAMPLES: f64 = 1000.0;

/// The bisections that the search for a pulse may take, for one input in one step.
const BISECTIONS: usize = 400;

/// What an input does up to the stop time, on all ranks.
#[derive(Clone, Copy)]
pub(crate) struct InputBound {
    pub kind: InputKind,
    /// About the largest size of any component.
    pub size: f64,
    /// The L² norm, over the nodes at which the input acts, of the range that it goes through.
    pub variation: f64,
    /// The time in which the input would go through that range at its fastest rate. It is at most the stop time.
    pub duration: f64,
}

/// Boundary data or a source. All that it keeps only saves work, so a restart decides alike without it.
pub(super) struct MonitoredInput {
    name: String,
    data: VectorData,
    nodes: NodeSet,
    /// A few nodes that stand for all while the data vary there. The last is the one that varies most.
    sample_nodes: Vec<usize>,
    /// The node and the component that vary most on all ranks, if this rank has them.
    busiest: Option<(usize, usize)>,
    /// The L² norm of the input's range at each node, over that at the busiest.
    footprint: f64,
    bound: InputBound,
    /// A span in which the input is known to be constant at every node.
    constant_span: Range,
}

impl MonitoredInput {
    pub fn new(space: &Space, Input { name, data, kind, nodes }: Input) -> Self {
        let count =
            (space.nodes() / 512).clamp(if data.bounds.is_some() { 1 } else { 16 }, 64).min(nodes.len());
        let place = |k: usize| (golden_fraction(k + 1) * nodes.len() as f64) as usize;
        let sample_nodes = (0..count).chain(0..count.min(1)).map(|k| nodes.at(place(k))).collect();
        let bound = InputBound { kind, size: 0.0, variation: 0.0, duration: 0.0 };
        Self {
            name,
            data,
            nodes,
            sample_nodes,
            busiest: None,
            footprint: 0.0,
            bound,
            constant_span: [0.0; 2],
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn varies(&self) -> bool {
        !self.data.steady
    }

    pub fn bound(&self) -> InputBound {
        self.bound
    }

    /// The largest size of any component at one time, on all ranks.
    pub fn size_at(&self, space: &Space, time: f64) -> f64 {
        space.largest(self.nodes.iter().flat_map(|node| self.data.at(space.points[node], time)))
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

    /// Finds the input's size from time 0 to the horizon, and the nodes that vary most.
    pub fn bound_until(&mut self, space: &Space, horizon: f64) {
        let times =
            Vec::from_iter((1..=if self.varies() { 4 } else { 1 }).map(|k| horizon * golden_fraction(k)));
        let (mut size, mut square) = (0.0, 0.0);
        // The widest bound, where a pulse may hide, and the widest range that is seen.
        let (mut widest, mut busiest) = ((0.0, None), (0.0, None));
        let mut samples = Vec::new();
        for node in self.nodes.iter() {
            samples.splice(.., times.iter().map(|&time| self.data.at(space.points[node], time)));
            for c in 0..space.dim {
                let values = samples.iter().map(|value| value[c]).filter(|value| value.is_finite());
                let sampled = values.map(|value| [value; 2]).reduce(hull).unwrap_or_default();
                let bounds = self.data.bounds.as_ref().filter(|_| self.varies());
                let bounded = bounds.map(|bounds| bounds(c, space.points[node], [0.0, horizon]));
                let [low, high] = bounded.filter(|[low, high]| (high - low).is_finite()).unwrap_or(sampled);
                // A bound may be far too wide, so it counts only where the samples show nothing.
                let width = (sampled[1] - sampled[0]).max(f64::EPSILON.sqrt() * (high - low));
                size = high.max(-low).max(size);
                square += space.owned_mass(node) * width * width;
                widest = if high - low > widest.0 { (high - low, Some(node)) } else { widest };
                busiest = if width > busiest.0 { (width, Some((node, c))) } else { busiest };
            }
        }
        if let Some(last) = self.sample_nodes.len().checked_sub(1) {
            self.sample_nodes[last] = widest.1.unwrap_or(self.sample_nodes[0]);
        }
        if self.data.bounds.is_none() && self.varies() {
            let times = (1..=SAMPLES as u32).map(|k| horizon * f64::from(k) / SAMPLES);
            let (data, nodes) = (&self.data, &self.sample_nodes);
            let at = |time| nodes.iter().flat_map(move |&node| data.at(space.points[node], time));
            size = largest(times.flat_map(at)).max(size);
        }
        let (overall, [square]) = (space.max(busiest.0), space.sum([square]));
        self.busiest = busiest.1.filter(|_| busiest.0 == overall);
        self.footprint = match self.bound.kind.acts_everywhere() {
            true => space.volume.sqrt(),
            false => Some(square.sqrt() / overall).filter(|share| share.is_finite()).unwrap_or(0.0),
        };
        // Rounding keeps the size from depending on how the ranks share the sample nodes.
        self.bound.size = space.max(size).log2().round().exp2();
    }

    /// Finds how far and how fast the input changes from time 0 to the stop time, from the values at its busiest node.
    pub fn survey_until(&mut self, space: &Space, stop_time: f64) {
        let ([low, high], rate) = self.busiest.map_or((EMPTY, 0.0), |(node, c)| {
            let (point, bounds) = (space.points[node], self.data.bounds.as_ref());
            let range = |span| bounds.map(|bounds| bounds(c, point, span));
            survey([0.0, stop_time], |time| self.data.at(point, time)[c], range)
        });
        let [width, rate] = [(high - low).max(0.0), rate].map(|value| space.max(value));
        (self.bound.variation, self.bound.duration) = (width * self.footprint, stop_time.min(width / rate));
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
        let ends = |node: usize| (node, span.map(|time| at(node, time)));
        let sampled: Vec<(usize, [Point; 2])> = self.sample_nodes.iter().copied().map(ends).collect();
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
                .flat_map(|node| (0..space.dim).map(move |c| bounds(c, space.points[node], span)));
            ranges.all(|[low, high]| low == high)
        };
        let lengths = [start, start / 8.0, start / 64.0, 4.0 * (end - start), 0.0];
        lengths.map(|length| [start, end + length]).into_iter().find(is_constant)
    }

    /// The last time before a jump within a span, at the node of this rank where the data are furthest from their chord.
    pub fn jump(&self, space: &Space, span: Range) -> Option<f64> {
        let value = |node: usize, c: usize| move |time: f64| self.data.at(space.points[node], time)[c];
        let series = self.nodes.iter().flat_map(|node| (0..space.dim).map(move |c| (node, c)));
        let distances = series.map(|(node, c)| (chord_distance(span, value(node, c)), node, c));
        let (distance, node, c) = distances.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (distance > 1e-12 * self.bound.size).then(|| find_jump(span, JUMP_WIDTH * span[1], value(node, c)))?
    }
}
