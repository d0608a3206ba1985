//! The local solves of a Schwarz preconditioner: single elements in batches, and line patches one at a time.
//!
//! A line patch belongs to the rank of one of its elements, and reaches the others through the halo. So the
//! preconditioner does not depend on the partition.

use super::row::{End, Ratio, Row};
use crate::Result;
use crate::kernel::{
    AxisModes, LANES, LineInverses, LinePatch, LocalInverses, LocalModes, NO_NODE, Restriction,
};
use crate::kernel::{Layout, multiply, parallel_map, zeros};
use crate::mesh::{Frame, GridPoint, Link, Mesh, Stack};
use crate::operator::Geometry;
use crate::space::{Halo, Nodes, Space, interleave};
use std::collections::HashMap;
use std::sync::Arc;

/// What a boundary fixes at an element's face, as [`End::Boundary`] has it. The arguments are the element and the face.
pub(super) type Fixes<'a> = &'a (dyn Fn(usize, usize) -> [bool; 2] + Sync);

pub(super) struct Subdomains {
    layout: Layout,
    singles: Restriction,
    inverses: LocalInverses,
    lines: LineInverses,
    pub halo: Halo,
    /// The input and the output with their halo. Empty on a single rank.
    extended: [Vec<f64>; 2],
}

/// One element or a stack, with whether that is a ring.
type Patch<'a> = (&'a [Frame], bool);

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
                patches.push((frames, *is_ring));
            }
        }
        patches.splice(..0, alone.iter().map(|frame| (&frame[..], false)));

        // Each distinct row gets one eigenproblem.
        let (mut rows, mut known) = (Vec::new(), HashMap::new());
        let axes = parallel_map(patches.len(), |k| rows_of(space, patches[k], fixes));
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

/// The row of a subdomain along each direction, with its length.
fn rows_of(space: &Space, (frames, is_ring): Patch, fixes: Fixes) -> Vec<(Row, f64)> {
    let (mesh, lengths) = (&space.mesh, &space.stacks().lengths);
    let length = |frame: &Frame, direction: usize| lengths[frame.element][frame.axes[direction]];
    let area = |frame: &Frame| (1..space.dim).map(|direction| length(frame, direction)).product::<f64>();
    // The end of some elements along a direction. Where they differ, it takes the condition that holds the solution most.
    let end = |frames: &[Frame], direction: usize, end: usize, unit: &dyn Fn(&Frame) -> f64| {
        let (mut logarithms, mut kinds) = (Vec::new(), Vec::new());
        for frame in frames {
            match mesh.links(frame.element)[frame.face(direction, end)] {
                Link::Neighbour { element, face, .. } => {
                    logarithms.push((lengths[element][usize::from(face) / 2] / unit(frame)).ln())
                }
                Link::Boundary(_) => kinds.push(fixes(frame.element, frame.face(direction, end))),
            }
        }
        kinds.dedup();
        match (&kinds[..], logarithms.len()) {
            (&[kind], 0) => End::Boundary(kind),
            (_, count) => {
                End::Neighbour(Ratio::new((logarithms.iter().sum::<f64>() / count.max(1) as f64).exp()))
            }
        }
    };
    let total = frames.iter().map(|frame| length(frame, 0)).sum::<f64>();
    let width = |direction: usize| {
        (frames.iter().map(|frame| length(frame, 0) * length(frame, direction).ln()).sum::<f64>() / total)
            .exp()
    };
    let mean_area = (1..space.dim).map(width).product::<f64>();
    let along = Row {
        elements: frames
            .iter()
            .map(|own| [length(own, 0) / total, area(own) / mean_area].map(Ratio::new))
            .collect(),
        ends: [(0, 0), (1, frames.len() - 1)].map(|(side, last)| {
            if is_ring { End::Periodic } else { end(&frames[last..=last], 0, side, &|_| total) }
        }),
    };
    let across = (1..space.dim).map(|direction| {
        let ends = [0, 1].map(|side| end(frames, direction, side, &|frame| length(frame, direction)));
        (Row { elements: vec![[Ratio::new(1.0); 2]], ends }, width(direction))
    });
    [(along, total)].into_iter().chain(across).collect()
}

/// The element and the node at each point of a subdomain, with its first direction fastest.
fn points_of(space: &Space, nodes: Nodes, (frames, is_ring): Patch) -> Vec<Option<(u32, u32)>> {
    let (side, step) =
        (nodes.side(space.degree), (space.degree - usize::from(nodes == Nodes::Pressure)) as isize);
    let ((along, first), (across, least)) =
        (Row::points(nodes, space.degree, frames.len(), is_ring), Row::points(nodes, space.degree, 1, false));
    let point = |k: usize| {
        let (i, line) = ((k % along) as isize + first, k / along);
        let place = (i / step).clamp(0, frames.len() as isize - 1);
        let third = if space.dim == 3 { (line / across) as isize + least } else { 0 };
        let index = [i - place * step, (line % across) as isize + least, third];
        node_at(&space.mesh, frames[place as usize].point(index, side), side)
    };
    (0..along * across.pow(space.dim as u32 - 1)).map(point).collect()
}

/// The element and the node at an index of an element's grid, continued into its neighbours.
///
/// Returns `None` past a boundary, and past an edge or a vertex where the result depends on the order of the faces
/// crossed.
fn node_at(mesh: &Mesh, start: GridPoint, side: usize) -> Option<(u32, u32)> {
    let walk = |axes: [usize; 3]| {
        let mut at = start;
        while let Some(a) = axes.into_iter().find(|&a| !(0..side as isize).contains(&at.1[a])) {
            at = mesh.cross(at, 2 * a + usize::from(at.1[a] >= 0), side)?;
        }
        Some(at)
    };
    let has_one_way = start.1.iter().filter(|&i| !(0..side as isize).contains(i)).count() < 2;
    let (element, [i, j, k]) = walk([0, 1, 2]).filter(|&end| has_one_way || Some(end) == walk([2, 1, 0]))?;
    Some((element as u32, (i + side as isize * (j + side as isize * k)) as u32))
}
