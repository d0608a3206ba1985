//! The local solves of a Schwarz preconditioner: single elements in batches, and line patches one at a time.
//!
//! A line patch belongs to the rank of one of its elements, and reaches the others through the halo. So the
//! preconditioner does not depend on the partition.

use super::patch::{Fixes, Kind, Patch, pinch, points_of, rows_of};
use crate::Result;
use crate::kernel::{
    AxisModes, LANES, LineInverses, LinePatch, LocalInverses, LocalModes, NO_NODE, Restriction,
};
use crate::kernel::{Layout, multiply, parallel_map, zeros};
use crate::mesh::{Frame, Stack};
use crate::operator::Geometry;
use crate::space::{Halo, Nodes, interleave};
use std::collections::HashMap;
use std::sync::Arc;

pub(super) struct Subdomains {
    layout: Layout,
    singles: Restriction,
    inverses: LocalInverses,
    lines: LineInverses,
    pub halo: Halo,
    /// The input and the output with their halo. Empty on a single rank.
    extended: [Vec<f64>; 2],
}

impl Subdomains {
    pub fn new(geometry: &Geometry, nodes: Nodes, fixes: Fixes) -> Result<Self> {
        let (space, stacks) = (&geometry.space, geometry.space.stacks());
        let (mut alone, mut patches) = (Vec::new(), Vec::<Patch>::new());
        for &element in &space.elements {
            let Some(place) = stacks.of_element[element].map(|place| place as usize) else {
                alone.push([Frame::new(element, 0)]);
                continue;
            };
            // The ranks that a bundle of stacks passes through take turns at them.
            let Stack { frames, is_ring, .. } = &stacks.all[place];
            if frames[if space.is_split() { place % frames.len() } else { 0 }].element == element {
                patches.push(Patch { frames, kind: if *is_ring { Kind::Ring } else { Kind::Stack } });
            }
        }
        let pinched = parallel_map(patches.len(), |k| {
            let elements = patches[k].frames.chunks(1).filter(|_| nodes == Nodes::Pressure);
            Vec::from_iter(elements.filter(|own| pinch(space, &own[0]).is_some()))
        });
        let with_pinched = patches.into_iter().zip(pinched).flat_map(|(stack, pinched)| {
            pinched.into_iter().map(|frames| Patch { frames, kind: Kind::Pinched }).chain([stack])
        });
        let singles = alone.iter().map(|frames| Patch { frames, kind: Kind::Single });
        let patches = Vec::from_iter(singles.chain(with_pinched));

        // Each distinct row gets one eigenproblem.
        let (mut rows, mut known) = (Vec::new(), HashMap::new());
        let axes = parallel_map(patches.len(), |k| rows_of(space, nodes, patches[k], fixes));
        let axes = Vec::from_iter(axes.into_iter().flatten().map(|(row, length)| {
            let place = *known.entry(row).or_insert_with_key(|row| {
                rows.push(row.clone());
                rows.len() - 1
            });
            (place, length)
        }));
        let modes = parallel_map(rows.len(), |k| rows[k].modes(geometry, nodes));
        let modes: Vec<LocalModes> = space.agree(modes.into_iter().collect())?;

        let points = parallel_map(patches.len(), |k| points_of(space, nodes, patches[k]));
        let (halo, places) = Halo::new(space, nodes, points.iter().flatten().flatten().copied());
        let (mut places, layout) =
            (places.into_iter(), if nodes == Nodes::Pressure { space.pressure } else { space.scalar() });
        let mut places = points.into_iter().map(|own| {
            Vec::from_iter(own.into_iter().map(|point| point.and_then(|_| places.next()).unwrap_or(NO_NODE)))
        });
        let mut axes = axes.chunks(space.dim);

        let (side, batches) = (space.degree + 1, alone.len().div_ceil(LANES));
        let (mut inverses, mut index) = (LocalInverses::new(space.dim, side, batches), Vec::new());
        for (k, (axes, places)) in axes.by_ref().zip(places.by_ref()).take(alone.len()).enumerate() {
            // Stretching a row by h divides its stiffness by h, and multiplies its mass by h.
            let axes = Vec::from_iter(axes.iter().map(|&(row, h): &(usize, f64)| {
                (modes[row].0.iter().map(|value| value / (h * h)).collect(), &modes[row].1 / h.sqrt())
            }));
            inverses.set(k, &axes, places.iter().map(|&place| f64::from(place != NO_NODE)));
            // A point without a node reads one that the subdomain has anyway, with weight zero.
            let any = places.iter().copied().min().unwrap_or(0);
            index.extend(places.into_iter().map(|place| if place == NO_NODE { any } else { place }));
        }
        let (points, threads) = (inverses.points(), layout.threads.min(batches).max(1));
        let singles = Restriction::new(halo.len, points, interleave(&index, points), threads);

        let mut shared = vec![None; modes.len()];
        let lines = axes.zip(places).map(|(axes, places)| {
            let axes = Vec::from_iter(axes.iter().map(|&(row, length)| {
                (
                    Arc::clone(
                        shared[row].get_or_insert_with(|| Arc::new(AxisModes::new(modes[row].clone()))),
                    ),
                    length,
                )
            }));
            let (side, width) = (axes[0].0.side(), axes[0].0.width());
            let padding = vec![NO_NODE; width - side];
            LinePatch {
                axes,
                nodes: places.chunks(side).flat_map(|line| [line, &padding]).collect::<Vec<_>>().concat(),
            }
        });
        let lines = LineInverses::new(lines.collect(), halo.len, layout.threads);
        let extended = [(); 2].map(|()| zeros(if space.is_split() { halo.len } else { 0 }));
        Ok(Self { layout, singles, inverses, lines, halo, extended })
    }

    /// Adds this rank's share of `S Σ A⁻¹ S input`, where `A` is a subdomain's stiffness plus `shift` times its mass.
    /// `scales` is the diagonal of `S` with its halo, or empty for the identity.
    pub fn add(&mut self, shift: f64, scales: &[f64], input: &[f64], output: &mut [f64]) {
        if self.extended[0].is_empty() {
            return self.add_extended(shift, scales, input, output);
        }
        let [mut whole, mut sums] = std::mem::take(&mut self.extended);
        self.layout.copy(input, &mut whole);
        self.halo.fill(&mut whole);
        self.layout.copy(output, &mut sums);
        sums[output.len()..].fill(0.0);
        self.add_extended(shift, scales, &whole, &mut sums);
        self.halo.fold(&mut sums);
        self.layout.copy(&sums, output);
        self.extended = [whole, sums];
    }

    fn add_extended(&self, shift: f64, scales: &[f64], input: &[f64], output: &mut [f64]) {
        self.singles.assemble(output, [self.inverses.points(); 3], |batch, [values, work, own], scatter| {
            if scales.is_empty() {
                self.singles.gather(batch, input, 0, values);
                self.inverses.apply(batch, shift, values, work);
            } else {
                self.singles.gather(batch, scales, 0, own);
                self.singles.gather_scaled(batch, input, 0, own, values);
                self.inverses.apply(batch, shift, values, work);
                multiply(own, values);
            }
            scatter.add(0, values);
            []
        });
        self.lines.add(shift, scales, input, output);
    }
}
