//! The shape of one subdomain: its rows of elements, and its nodes.

use super::row::{End, Ratio, Row};
use crate::kernel::plain::split_index;
use crate::mesh::{Frame, GridPoint, Link, Mesh, distance};
use crate::space::{Nodes, Space};

/// An element of a stack is pinched where its thickness is below this share of its mean.
const PINCHED: f64 = 0.3;

/// What a boundary fixes at an element's face, as [`End::Boundary`] has it. The arguments are the element and the face.
pub(super) type Fixes<'a> = &'a (dyn Fn(usize, usize) -> [bool; 2] + Sync);

/// One element or a stack.
///
/// A curved wall under straight layers makes its cells thick in the middle, and pinched at their ends. No box is near such
/// a cell. So for the pressure, a stack takes it to be as stiff as where it is thinnest, and it gets a patch of its own too,
/// which follows its thickness.
#[derive(Clone, Copy)]
pub(super) struct Patch<'a> {
    pub frames: &'a [Frame],
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Single,
    Stack,
    Ring,
    Pinched,
}

/// An element's thickness along its first direction over its mean, at the velocity nodes of a face.
fn thicknesses(space: &Space, frame: &Frame) -> Vec<f64> {
    let (side, points) = (space.degree + 1, space.mesh.element_points(frame.element, &space.lobatto.nodes));
    let at = |i: usize, k: usize| {
        let [first, second, _] = split_index(k, side);
        let (_, index) = frame.point([i, first, second].map(|i| i as isize), side);
        points[index.iter().rev().fold(0, |node, &i| node * side + i as usize)]
    };
    let mean = space.stacks().lengths[frame.element][frame.axes[0]];
    (0..points.len() / side).map(|k| distance(at(0, k), at(space.degree, k)) / mean).collect()
}

/// The least of an element's [`thicknesses`], if it is pinched.
pub(super) fn pinch(space: &Space, frame: &Frame) -> Option<f64> {
    Some(thicknesses(space, frame).into_iter().fold(1.0, f64::min)).filter(|&least| least < PINCHED)
}

/// The mean of an element's [`thicknesses`] at each node along one of the other directions.
fn profile(space: &Space, frame: &Frame, direction: usize) -> Vec<f64> {
    let (weights, mut sums) = (&space.lobatto.weights, vec![0.0; space.degree + 1]);
    for (k, thickness) in thicknesses(space, frame).into_iter().enumerate() {
        let index = split_index(k, weights.len());
        sums[index[direction - 1]] +=
            thickness * if space.dim == 3 { 0.5 * weights[index[2 - direction]] } else { 1.0 };
    }
    sums
}

/// The row of a subdomain along each direction, with its length.
pub(super) fn rows_of(
    space: &Space,
    nodes: Nodes,
    Patch { frames, kind }: Patch,
    fixes: Fixes,
) -> Vec<(Row, f64)> {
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
    let is_stack = nodes == Nodes::Pressure && matches!(kind, Kind::Stack | Kind::Ring);
    let stiffening = |frame: &Frame| is_stack.then(|| pinch(space, frame)).flatten().map_or(1.0, f64::recip);
    let along = Row {
        profile: Vec::new(),
        elements: frames
            .iter()
            .map(|own| [length(own, 0) / total, area(own) / mean_area, stiffening(own)].map(Ratio::new))
            .collect(),
        ends: [(0, 0), (1, frames.len() - 1)].map(|(side, last)| {
            if kind == Kind::Ring { End::Periodic } else { end(&frames[last..=last], 0, side, &|_| total) }
        }),
    };
    let across = (1..space.dim).map(|direction| {
        let ends = [0, 1].map(|side| end(frames, direction, side, &|frame| length(frame, direction)));
        let profile = if kind == Kind::Pinched { profile(space, &frames[0], direction) } else { Vec::new() };
        let profile = profile.into_iter().map(Ratio::new).collect();
        (Row { elements: vec![[Ratio::new(1.0); 3]], ends, profile }, width(direction))
    });
    [(along, total)].into_iter().chain(across).collect()
}

/// The element and the node at each point of a subdomain, with its first direction fastest.
pub(super) fn points_of(
    space: &Space,
    nodes: Nodes,
    Patch { frames, kind }: Patch,
) -> Vec<Option<(u32, u32)>> {
    let (side, step) =
        (nodes.side(space.degree), (space.degree - usize::from(nodes == Nodes::Pressure)) as isize);
    let ((along, first), (across, least)) = (
        Row::points(nodes, space.degree, frames.len(), kind == Kind::Ring),
        Row::points(nodes, space.degree, 1, false),
    );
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
