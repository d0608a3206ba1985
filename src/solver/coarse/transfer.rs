//! The restriction of a batch of elements to their coarse functions, and its transpose, the prolongation.

use super::cells::Cell;
use super::element::ENDS;
use crate::basis::{derivative, interpolation};
use crate::kernel::{LANES, Lanes, TensorMap, vectorized};
use crate::space::Space;
use ndarray::Array2;

/// A batch's coefficients are those of its corners. Then come those of the modes, with the shape `[axis][edge][mode]`, if
/// any batch has modes.
pub(super) struct Transfer {
    dim: usize,
    up: TensorMap,
    down: TensorMap,
    /// The modes at the nodes along an edge, with a row for each mode.
    modes: Array2<f64>,
    /// For each batch, the most modes that any of its elements has along each axis.
    counts: Vec<[usize; 3]>,
    /// The number of coefficients of a batch.
    pub width: usize,
}

impl Transfer {
    /// `cells` has this rank's cells, each with its element's index on the rank.
    pub fn new(
        space: &Space,
        nodes: &[f64],
        modes: Array2<f64>,
        cells: impl Iterator<Item = (usize, Cell)>,
    ) -> Self {
        let (dim, mut counts) = (space.dim, vec![[0; 3]; space.forms.len()]);
        for (local, mode) in cells.filter_map(|(local, cell)| Some((local, cell.mode?))) {
            let count = &mut counts[local / LANES][mode.axis];
            *count = (mode.number + 1).max(*count);
        }
        let most = counts.as_flattened().iter().copied().max().unwrap_or(0);
        let modes = modes.slice(ndarray::s![..most, ..]).as_standard_layout().into_owned();
        let (up, down) =
            TensorMap::with_transpose(dim, &interpolation(&ENDS, nodes), &derivative(&ENDS, nodes));
        Self { dim, up, down, modes, counts, width: (2 + dim * most) << (dim - 1) }
    }

    pub fn work_size(&self) -> usize {
        self.up.work_size()
    }

    /// The place of a cell's corner among all coefficients of the rank, and the sign with which its unknown enters.
    pub fn place(&self, local: usize, cell: Cell, corner: usize) -> (usize, f64) {
        let (own, sign) = cell.mode.map_or((corner, 1.0), |mode| {
            let edge = corner >> (mode.axis + 1) << mode.axis | corner & ((1 << mode.axis) - 1);
            let values = self.modes.row(mode.number);
            let is_odd = values.dot(&values.slice(ndarray::s![..;-1])) < 0.0;
            let place = self.start(mode.axis) + edge * self.modes.nrows() + mode.number;
            (place, if is_odd && mode.is_reversed { -1.0 } else { 1.0 })
        });
        ((local / LANES * self.width + own) * LANES + local % LANES, sign)
    }

    fn start(&self, axis: usize) -> usize {
        (2 + axis * self.modes.nrows()) << (self.dim - 1)
    }

    /// The axes of a batch that have modes, each with the rows of those modes.
    fn axes(&self, batch: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let (modes, side) = (self.modes.as_slice().expect("the layout is standard"), self.modes.ncols());
        (0..self.dim)
            .map(move |axis| (axis, &modes[..self.counts[batch][axis] * side]))
            .filter(|own| !own.1.is_empty())
    }

    /// The axes across one, in order, each with its stride when the earlier of them has only its two ends.
    fn across(&self, axis: usize) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let side = self.modes.ncols();
        let stride = move |other: usize| (0..other).map(|a| if a == axis { side } else { 2 }).product();
        (0..self.dim).filter(move |&other| other != axis).map(stride)
    }

    pub fn restrict(&self, batch: usize, values: &[Lanes], coefficients: &mut [Lanes], work: &mut [Lanes]) {
        self.down.apply(None, values, &mut coefficients[..1 << self.dim], work);
        for (axis, modes) in self.axes(batch) {
            let ((mut from, mut to), mut len) = (work.split_at_mut(values.len()), 0);
            for stride in self.across(axis) {
                len = self.down.value.apply(stride, if len == 0 { values } else { &from[..len] }, to);
                std::mem::swap(&mut from, &mut to);
            }
            let shape = [self.modes.ncols(), self.modes.nrows(), 1 << axis];
            along_edges::<true>(modes, shape, &mut from[..len], &mut coefficients[self.start(axis)..]);
        }
    }

    pub fn prolong(&self, batch: usize, coefficients: &[Lanes], values: &mut [Lanes], work: &mut [Lanes]) {
        self.up.apply(None, &coefficients[..1 << self.dim], values, work);
        for (axis, modes) in self.axes(batch) {
            let ((edges, rest), own) = (
                work.split_at_mut(self.modes.ncols() << (self.dim - 1)),
                self.start(axis)..self.start(axis + 1),
            );
            let (copy, faces) = rest.split_at_mut(own.len());
            copy.copy_from_slice(&coefficients[own]);
            along_edges::<false>(modes, [self.modes.ncols(), self.modes.nrows(), 1 << axis], edges, copy);
            let (mut strides, mut from) = (self.across(axis), &*edges);
            if let (Some(first), last) = (strides.next(), strides.next()) {
                if let Some(last) = last {
                    let len = self.up.value.apply(last, from, faces);
                    from = &faces[..len];
                }
                self.up.value.add(first, from, values);
            }
        }
    }
}

vectorized! {
    /// Goes from the values along an element's edges to the coefficients of the modes if `DOWN`, and else back. `shape` has
    /// the nodes of an edge, the room for its modes, and the stride of its nodes.
    fn along_edges<const DOWN: bool>(modes: &[f64], shape: [usize; 3], values: &mut [Lanes], coefficients: &mut [Lanes]) {
        let [side, room, stride] = shape;
        for edge in 0..values.len() / side {
            let (line, own) = (&mut values[edge % stride + edge / stride * stride * side..], &mut coefficients[edge * room..]);
            for i in 0..if DOWN { modes.len() / side } else { side } {
                let mut sum = V::splat(0.0);
                for j in 0..if DOWN { side } else { modes.len() / side } {
                    let (entry, value) = if DOWN { (i * side + j, line[j * stride]) } else { (j * side + i, own[j]) };
                    sum = V::splat(modes[entry]).mul_add(V::load(value), sum);
                }
                *if DOWN { &mut own[i] } else { &mut line[i * stride] } = sum.store();
            }
        }
    }
}
