//! What the boundary velocities and the force do between the times at which steps see them.

use super::search::{bend, find_jump, find_outside};
use crate::scheme::field::Transported;
use crate::scheme::{Range, VectorData};
use crate::space::Space;

/// The share of the time reached within which a change of the data counts as a jump.
pub(super) const JUMP_WIDTH: f64 = 1e-11;

/// A closure is sampled this many times in a span as long as the time reached.
const SAMPLES: f64 = 1000.0;

/// The halvings that the search for a pulse may take, for one driver in one step.
const BUDGET: usize = 400;

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().filter(|value| value.is_finite()).fold(0.0, |largest, value| value.abs().max(largest))
}

/// The largest components of the boundary velocities and of the force.
#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    pub boundary: f64,
    pub force: f64,
}

impl Sizes {
    /// Of the data that a field holds now.
    pub fn of(field: &Transported) -> Self {
        let [boundary, force] = [
            largest(field.data.boundary.iter().map(|&(_, value)| value)),
            largest(field.data.source.iter().copied()),
        ]
        .map(|size| field.space().max(size));
        Self { boundary, force }
    }
}

/// A boundary velocity or a force. Everything that it keeps only saves work, so a restart decides alike without it.
struct Driver {
    /// What messages call it.
    name: String,
    data: VectorData,
    is_force: bool,
    nodes: Vec<usize>,
    /// A few nodes that stand for all while the data vary there. The last is the one that varies most.
    sentinels: Vec<usize>,
    /// Its largest component up to the horizon, on all ranks, and the most that one changes. The latter may be infinite.
    size: f64,
    swing: f64,
    /// A span in which it is known to be constant at every node.
    rest: Range,
}

pub(super) struct Lookout {
    drivers: Vec<Driver>,
    /// The time up to which the drivers have been surveyed.
    horizon: f64,
}

impl Lookout {
    pub fn new(field: &Transported) -> Self {
        let (space, given) = (field.space(), &field.definition.given);
        let driver = |name: String, data: &VectorData, is_force: bool, nodes: Vec<usize>| {
            let count =
                (space.nodes() / 512).clamp(if data.bounds.is_some() { 2 } else { 16 }, 64).min(nodes.len());
            // The golden ratio spreads them over a grid, where a stride could keep to one line.
            let place = |k: usize| ((0.618_034 * (k + 1) as f64).fract() * nodes.len() as f64) as usize;
            let sentinels = (0..count).chain(0..count.min(1)).map(|k| nodes[place(k)]).collect();
            Driver {
                name,
                data: data.clone(),
                is_force,
                nodes,
                sentinels,
                size: 0.0,
                swing: 0.0,
                rest: [0.0; 2],
            }
        };
        let boundaries = given.conditions.iter().enumerate().filter_map(|(boundary, condition)| {
            let own = field.constraints().prescribed.iter().filter(|&&(_, owner)| owner == boundary);
            let name = format!("the {} on `{}`", field.label.name, space.mesh.boundaries()[boundary]);
            Some(driver(name, condition.value.as_ref()?, false, own.map(|&(node, _)| node).collect()))
        });
        let force = given
            .source
            .iter()
            .map(|(name, data)| driver(format!("the {name}"), data, true, (0..space.nodes()).collect()));
        Self { drivers: boundaries.chain(force).collect(), horizon: 0.0 }
    }

    /// Surveys the data from time 0 to the power of two at or past this time, unless that has been done.
    pub fn survey(&mut self, space: &Space, time: f64) {
        let horizon = time.log2().ceil().exp2().min(f64::MAX);
        let previous = std::mem::replace(&mut self.horizon, horizon);
        for driver in self
            .drivers
            .iter_mut()
            .filter(|driver| horizon != previous && (previous == 0.0 || !driver.data.steady))
        {
            driver.survey(space, horizon);
        }
    }

    /// The sizes up to the horizon.
    pub fn sizes(&self) -> Sizes {
        let of_kind = |is_force: bool| {
            largest(
                self.drivers.iter().filter(|driver| driver.is_force == is_force).map(|driver| driver.size),
            )
        };
        Sizes { boundary: of_kind(false), force: of_kind(true) }
    }

    /// The most that the force changes up to the horizon.
    pub fn force_swing(&self) -> f64 {
        self.drivers.iter().find(|driver| driver.is_force).map_or(0.0, |force| force.swing)
    }

    pub fn is_steady(&self) -> bool {
        self.drivers.iter().all(|driver| driver.data.steady)
    }

    /// Whether the data do much more within a span than its ends show. `before` is the time one step earlier.
    ///
    /// What stays below the `tolerance` times their size does not count.
    pub fn hides_pulse(&mut self, space: &Space, before: f64, span: Range, tolerance: f64) -> bool {
        let is_steady = self.is_steady();
        let mut varying = self.drivers.iter_mut().filter(|driver| !driver.data.steady);
        !is_steady
            && space.ranks.any(varying.any(|driver| driver.hides_pulse(space, before, span, tolerance)))
    }

    /// The last time before a jump of the data within a span, if one is found.
    pub fn jump(&self, space: &Space, span: Range) -> Option<f64> {
        let varying = self.drivers.iter().filter(|driver| !driver.data.steady);
        let earliest = varying.filter_map(|driver| driver.jump(space, span)).fold(f64::INFINITY, f64::min);
        Some(-space.max(-earliest)).filter(|time| time.is_finite())
    }

    /// Whether the data have been growing ever faster up to a time. No start may leap across that.
    pub fn has_pole(&self, space: &Space, time: f64) -> bool {
        self.drivers.iter().filter(|driver| !driver.data.steady).any(|driver| {
            let sizes = [1e-5, 1e-7, 1e-9, 0.0].map(|back| driver.size_at(space, time * (1.0 - back)));
            sizes[0] > 0.0 && sizes.is_sorted_by(|earlier, later| 3.0 * earlier < *later)
        })
    }

    /// The name of a driver that seems to be singular at or just after a time.
    pub fn singular(&self, space: &Space, time: f64) -> Option<&str> {
        let mut varying = self.drivers.iter().filter(|driver| !driver.data.steady);
        varying.find(|driver| driver.is_singular(space, time)).map(|driver| &driver.name[..])
    }
}

impl Driver {
    fn size_at(&self, space: &Space, time: f64) -> f64 {
        space.max(largest(self.nodes.iter().flat_map(|&node| self.data.at(space.points[node], time))))
    }

    /// Whether it swings in a millionth of the time reached, or grows a millionfold in a tenth of it.
    fn is_singular(&self, space: &Space, time: f64) -> bool {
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

    fn survey(&mut self, space: &Space, horizon: f64) {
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

    fn hides_pulse(&mut self, space: &Space, before: f64, [start, end]: Range, tolerance: f64) -> bool {
        if self.rest[0] <= start && end <= self.rest[1] {
            return false;
        }
        let at = |node: usize, time: f64| self.data.at(space.points[node], time);
        let (mut seen, mut size) = (0.0, 0.0);
        for &node in &self.sentinels {
            let [earlier, first, last] = [before, start, end].map(|time| at(node, time));
            let changes = (0..space.dim).flat_map(|c| [first[c] - earlier[c], last[c] - first[c]]);
            (seen, size) = (largest(changes).max(seen), largest(first).max(size));
        }
        let slack = 4.0 * seen + 0.1 * tolerance * size + 1e-12 * self.size;
        let bands = |node: usize| {
            let [first, last] = [start, end].map(|time| at(node, time));
            (0..space.dim).map(move |c| [first[c].min(last[c]) - slack, first[c].max(last[c]) + slack])
        };
        let Some(bounds) = &self.data.bounds else {
            let count = (SAMPLES * (end - start) / end).ceil() as u32;
            let time = |k: u32| start + (end - start) * f64::from(k) / f64::from(count);
            return count > 1
                && self.sentinels.iter().any(|&node| {
                    let bands: Vec<Range> = bands(node).collect();
                    (1..count).any(|k| {
                        bands.iter().zip(at(node, time(k))).any(|(&[low, high], x)| x < low || x > high)
                    })
                });
        };
        let range = |c: usize, node: usize, span: Range| bounds(c, space.points[node], span);
        let is_at_rest = seen <= 1e-14 * size;
        if is_at_rest {
            let is_constant = |span: &Range| {
                let is_constant = |[low, high]: Range| low == high;
                self.nodes.iter().all(|&node| (0..space.dim).all(|c| is_constant(range(c, node, *span))))
            };
            let lengths = [start, start / 8.0, start / 64.0, 4.0 * (end - start), 0.0];
            if let Some(rest) = lengths.map(|length| [start, end + length]).into_iter().find(is_constant) {
                self.rest = rest;
                return false;
            }
        }
        let mut budget = BUDGET;
        (if is_at_rest { &self.nodes } else { &self.sentinels }).iter().any(|&node| {
            bands(node).enumerate().any(|(c, band)| {
                let [low, high] = range(c, node, [start, end]);
                let (value, range) = (|time| at(node, time)[c], |span| range(c, node, span));
                (low < band[0] || high > band[1])
                    && find_outside(band, [start, end], JUMP_WIDTH * end, &mut budget, value, range).is_some()
            })
        })
    }

    /// It looks where the data are furthest from their chord.
    fn jump(&self, space: &Space, span: Range) -> Option<f64> {
        let value = |node: usize, c: usize| move |time: f64| self.data.at(space.points[node], time)[c];
        let series = self.nodes.iter().flat_map(|&node| (0..space.dim).map(move |c| (node, c)));
        let bends = series.map(|(node, c)| (bend(span, value(node, c)), node, c));
        let (bend, node, c) = bends.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (bend > 1e-12 * self.size).then(|| find_jump(span, JUMP_WIDTH * span[1], value(node, c)))?
    }
}
