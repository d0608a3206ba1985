//! The unknowns of a coarse problem, over the whole mesh.
//!
//! The multilinear functions miss what oscillates along a long cell, but is smooth across its neighbours. So each long edge
//! has further unknowns: 1D eigenmodes along it, times the multilinear functions across it. These modes are orthogonal, and
//! are taken as uncoupled from all else. Each then gives a small problem on one layer of elements.

use crate::mesh::{Frame, Mesh, face_nodes};
use crate::space::Space;

/// A mode gets coarse unknowns where the local solves overrate its energy by more than this many times that energy.
const EXCESS: f64 = 1.5;

/// The functions of one element that couple with each other: the multilinear ones, or those of one mode.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub element: usize,
    pub mode: Option<EdgeMode>,
}

/// A mode along the edges of one axis. Its unknowns are listed at the corners where those edges start.
#[derive(Clone, Copy)]
pub(super) struct EdgeMode {
    pub axis: usize,
    pub number: usize,
    /// Whether the axis runs against the direction that the layer has agreed on.
    pub is_reversed: bool,
}

pub(super) struct Cells {
    /// By element.
    pub list: Vec<Cell>,
    /// The unknown at each corner, if it has one. Shape: `[cell][corner]`.
    pub unknowns: Vec<Option<u32>>,
    pub count: usize,
}

impl Cells {
    /// `is_dirichlet` takes an element and a face. `eigenvalues` are those of the modes, ascending.
    pub fn new(space: &Space, is_dirichlet: &dyn Fn(usize, usize) -> bool, eigenvalues: &[f64]) -> Self {
        let (mesh, dim) = (&space.mesh, space.dim);
        // The nodes of degree 2 stand for the vertices and the edges.
        let (labels, points) = (mesh.node_labels(3), 3usize.pow(dim as u32));
        let label = |element: usize, corner: usize, edge: Option<usize>| {
            let index = |a: usize| if edge == Some(a) { 1 } else { 2 * (corner >> a & 1) };
            labels[element * points + index(0) + 3 * index(1) + 9 * index(2)] as usize
        };
        let edges = |element: usize, axis: usize| {
            face_nodes(dim, 2, 2 * axis).map(move |corner| label(element, corner, Some(axis)))
        };
        let (mut functions, mut is_fixed) = (vec![0u8; labels.len()], vec![false; labels.len()]);
        for element in 0..mesh.element_count() {
            (0..1 << dim).for_each(|corner| functions[label(element, corner, None)] = 1);
            for (axis, modes) in needed_modes(space, element, eigenvalues).enumerate() {
                edges(element, axis).for_each(|edge| functions[edge] = functions[edge].max(modes as u8));
            }
            for face in (0..2 * dim).filter(|&face| is_dirichlet(element, face)) {
                face_nodes(dim, 3, face)
                    .for_each(|node| is_fixed[labels[element * points + node] as usize] = true);
            }
        }
        let mut count = 0;
        let firsts = Vec::from_iter(functions.iter_mut().zip(is_fixed).map(|(functions, is_fixed)| {
            *functions *= u8::from(!is_fixed);
            count += u32::from(*functions);
            count - u32::from(*functions)
        }));
        let modes =
            |element: usize, axis: usize| edges(element, axis).map(|edge| functions[edge]).max().unwrap_or(0);
        let reversed = orient(mesh, |element, axis| modes(element, axis) > 0);
        let (mut list, mut unknowns) = (Vec::new(), Vec::new());
        for (element, reversed) in reversed.into_iter().enumerate() {
            let of_axis = |axis: usize| {
                let is_reversed = reversed[axis] == Some(true);
                (0..modes(element, axis).into())
                    .map(move |number| Some(EdgeMode { axis, number, is_reversed }))
            };
            for mode in [None].into_iter().chain((0..dim).flat_map(of_axis)) {
                let (edge, number) = (mode.map(|mode| mode.axis), mode.map_or(0, |mode| mode.number));
                list.push(Cell { element, mode });
                unknowns.extend((0..1 << dim).map(|corner: usize| {
                    let (label, starts) =
                        (label(element, corner, edge), edge.is_none_or(|a| corner >> a & 1 == 0));
                    (starts && number < functions[label].into()).then(|| firsts[label] + number as u32)
                }));
            }
        }
        Self { list, unknowns, count: count as usize }
    }

    /// The cells of this rank, each with its element's index on the rank and its own in the list.
    pub fn own<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (usize, usize)> + 'a {
        space.elements.iter().enumerate().flat_map(|(local, &element)| {
            let [first, end] =
                [element, element + 1].map(|e| self.list.partition_point(|cell| cell.element < e));
            (first..end).map(move |place| (local, place))
        })
    }
}

/// The number of modes that an element needs along each axis.
///
/// To a mode that is smooth across the subdomains, a local solve adds the energy of falling to zero at its other sides.
/// The first mode alone needs no help, since the multilinear functions come close to it.
fn needed_modes(space: &Space, element: usize, eigenvalues: &[f64]) -> impl Iterator<Item = usize> {
    let (dim, stacks) = (space.dim, space.stacks());
    let (lengths, reach) = (stacks.lengths[element], stacks.reach(&space.mesh, element));
    (0..dim).map(move |axis| {
        let across =
            (0..dim).filter(|&other| other != axis).map(|other| (lengths[axis] / reach[other]).powi(2));
        let added = eigenvalues[0] * across.sum::<f64>();
        let count = eigenvalues.partition_point(|own| EXCESS * own < added);
        if count > 1 { count } else { 0 }
    })
}

/// Gives the parallel edges of each layer one direction. Returns whether each chosen axis of each element runs against it.
fn orient(mesh: &Mesh, is_chosen: impl Fn(usize, usize) -> bool) -> Vec<[Option<bool>; 3]> {
    let (dim, mut reversed) = (mesh.dim(), vec![[None; 3]; mesh.element_count()]);
    for (element, axis) in (0..mesh.element_count()).flat_map(|e| (0..dim).map(move |axis| (e, axis))) {
        let mut waiting = vec![Frame::new(element, axis)];
        while let Some(frame) = waiting.pop() {
            let own = &mut reversed[frame.element][frame.axes[0]];
            if own.is_none() && is_chosen(frame.element, frame.axes[0]) {
                *own = Some(frame.reversed[0]);
                waiting.extend((2..2 * dim).filter_map(|side| frame.next(mesh, side / 2, side % 2)));
            }
        }
    }
    reversed
}
