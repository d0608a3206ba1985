//! One function among the data, as the automatic step searches it in time.

use super::search::{bend, find_jump, find_outside};
use crate::Point;
use crate::kernel::largest;
use crate::problem::{Range, VectorData};
use crate::scheme::field::{Drive, Effect};
use crate::space::Space;

/// The share of the time reached within which a change of the data counts as a jump.
pub(crate) const JUMP_WIDTH: f64 = 1e-11;

/// A closure is sampled this many times in a span as long as the time reached.
const SAMPLES: f64 = 1000.0;

/// The halvings that the search for a pulse may take, for one driver in one step.
const BUDGET: usize = 400;

/// Boundary data or a source. Everything that it keeps only saves work, so a restart decides alike without it.
pub(super) struct Driver {
    /// What messages call it.
    pub name: String,
    pub data: VectorData,
    /// The place in the list of the field that it drives, and how it does so.
    pub field: usize,
    pub effect: Effect,
    nodes: Vec<usize>,
    /// A few nodes that stand for all while the data vary there. The last is the one that varies most.
    sentinels: Vec<usize>,
    /// Its largest component up to the horizon, on all ranks, and the most that one changes. The latter may be infinite.
    pub size: f64,
    pub swing: f64,
    /// A span in which it is known to be constant at every node.
    rest: Range,
}

impl Driver {
    pub fn new(space: &Space, field: usize, Drive { name, data, effect, nodes }: Drive) -> Self {
        let count =
            (space.nodes() / 512).clamp(if data.bounds.is_some() { 1 } else { 16 }, 64).min(nodes.len());
        // The golden ratio spreads them over a grid, where a stride could keep to one line.
        let place = |k: usize| ((0.618_034 * (k + 1) as f64).fract() * nodes.len() as f64) as usize;
        let sentinels = (0..count).chain(0..count.min(1)).map(|k| nodes[place(k)]).collect();
        Self { name, data, field, effect, nodes, sentinels, size: 0.0, swing: 0.0, rest: [0.0; 2] }
    }

    pub fn size_at(&self, space: &Space, time: f64) -> f64 {
        space.largest(self.nodes.iter().flat_map(|&node| self.data.at(space.points[node], time)))
    }

    /// Whether it swings in a millionth of the time reached, or grows a millionfold in a tenth of it.
    pub fn is_singular(&self, space: &Space, time: f64) -> bool {
        let at = |node: usize, time: f64| self.data.at(space.points[node], time);
        let size = self.size_at(space, time);
        let mut series = self.sentinels.iter().flat_map(|&node| (0..space.dim).map(move |c| (node, c)));
        let is_singular = series.any(|(node, c)| {
            let value = |time: f64| at(node, time)[c];
            let grows = self.data.bounds.as_ref().is_some_and(|bounds| {
                let (band, range) = ([-1e6 * size, 1e6 * size], |span| bounds(c, space.points[node], span));
                find_outside(band, [time, 1.1 * time], 0.0, &mut { BUDGET }, value, range).is_some()
            });
            grows
                || (1..=4)
                    .any(|k| (value(time * (1.0 - 2.5e-7 * f64::from(k))) - value(time)).abs() > 0.1 * size)
        });
        space.ranks.any(size > 0.0 && is_singular)
    }

    pub fn survey(&mut self, space: &Space, horizon: f64) {
        let sampled = |node: usize, count: u32| {
            let times = (1..=count).map(|k| horizon * f64::from(k) / f64::from(count));
            largest(times.flat_map(|time| self.data.at(space.points[node], time).into_iter().take(space.dim)))
        };
        let (mut size, mut widest) = (0.0, (0.0, None));
        for &node in &self.nodes {
            let Some(bounds) = self.data.bounds.as_ref().filter(|_| !self.data.steady) else {
                size = sampled(node, if self.data.steady { 1 } else { 4 }).max(size);
                continue;
            };
            for [low, high] in (0..space.dim).map(|c| bounds(c, space.points[node], [0.0, horizon])) {
                size = size.max(if (high - low).is_finite() { high.max(-low) } else { sampled(node, 4) });
                widest = if high - low > widest.0 { (high - low, Some(node)) } else { widest };
            }
        }
        if let Some(last) = self.sentinels.len().checked_sub(1) {
            self.sentinels[last] = widest.1.unwrap_or(self.sentinels[0]);
        }
        if self.data.bounds.is_none() && !self.data.steady {
            size = self.sentinels.iter().fold(size, |size, &node| size.max(sampled(node, SAMPLES as u32)));
        }
        let swing = if self.data.bounds.is_some() || self.data.steady { widest.0 } else { size };
        // Rounding keeps them from depending on how the ranks share the nodes.
        [self.size, self.swing] = [size, swing].map(|value| space.max(value).log2().round().exp2());
    }

    pub fn hides_pulse(
        &mut self,
        space: &Space,
        before: f64,
        span @ [start, end]: Range,
        tolerance: f64,
    ) -> bool {
        let samples = (SAMPLES * (end - start) / end).ceil() as u32;
        if (self.rest[0] <= start && end <= self.rest[1]) || (self.data.bounds.is_none() && samples <= 1) {
            return false;
        }
        let at = |node: usize, time: f64| self.data.at(space.points[node], time);
        let ends = |&node: &usize| (node, span.map(|time| at(node, time)));
        let sentinels: Vec<(usize, [Point; 2])> = self.sentinels.iter().map(ends).collect();
        let (mut seen, mut size) = (0.0, 0.0);
        for &(node, [first, last]) in &sentinels {
            let earlier = at(node, before);
            let changes = (0..space.dim).flat_map(|c| [first[c] - earlier[c], last[c] - first[c]]);
            (seen, size) = (largest(changes).max(seen), largest(first).max(size));
        }
        let slack = 4.0 * seen + 0.1 * tolerance * size + 1e-12 * self.size;
        let band = |[first, last]: [Point; 2], c: usize| {
            [first[c].min(last[c]) - slack, first[c].max(last[c]) + slack]
        };

        let Some(bounds) = &self.data.bounds else {
            let mut times = (1..samples).map(|k| start + (end - start) * f64::from(k) / f64::from(samples));
            let is_outside = |[low, high]: Range, value: f64| value < low || value > high;
            return times.any(|time| {
                sentinels.iter().any(|&(node, ends)| {
                    let value = at(node, time);
                    (0..space.dim).any(|c| is_outside(band(ends, c), value[c]))
                })
            });
        };
        let mut budget = BUDGET;
        let strays = |(node, ends): (usize, [Point; 2])| {
            (0..space.dim).any(|c| {
                let range = |span| bounds(c, space.points[node], span);
                let (band, [low, high]) = (band(ends, c), range(span));
                // The data need not be defined at time 0.
                let value = |time: f64| if time > 0.0 { at(node, time)[c] } else { band[0] };
                (low < band[0] || high > band[1])
                    && find_outside(band, span, JUMP_WIDTH * end, &mut budget, value, range).is_some()
            })
        };
        if seen > 1e-14 * size {
            return sentinels.into_iter().any(strays);
        }
        // A pulse that ends a rest may be anywhere.
        match self.rest_around(space, span) {
            Some(rest) => {
                self.rest = rest;
                false
            }
            None => self.nodes.iter().map(ends).any(strays),
        }
    }

    /// A span that begins with this one, is as long as can be found, and in which formulas are constant at every node.
    fn rest_around(&self, space: &Space, [start, end]: Range) -> Option<Range> {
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

    /// It looks where the data are furthest from their chord.
    pub fn jump(&self, space: &Space, span: Range) -> Option<f64> {
        let value = |node: usize, c: usize| move |time: f64| self.data.at(space.points[node], time)[c];
        let series = self.nodes.iter().flat_map(|&node| (0..space.dim).map(move |c| (node, c)));
        let bends = series.map(|(node, c)| (bend(span, value(node, c)), node, c));
        let (bend, node, c) = bends.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (bend > 1e-12 * self.size).then(|| find_jump(span, JUMP_WIDTH * span[1], value(node, c)))?
    }
}
