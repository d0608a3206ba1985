//! Stacks of thin elements, such as the layers on a wall. The Schwarz preconditioners solve each as one line patch.

use super::{GridPoint, Link, Mesh};
use crate::kernel::parallel_map;

/// An element is thin along an axis if it is at least this many times as long along each other one.
const THIN: f64 = 1.25;

/// From this aspect ratio on, an element is a stack even if it is alone, since a line patch has double precision.
const SLENDER: f64 = 100.0;

/// A stack is cut once it is this many times as long as it is wide. More length would cost time, and save few iterations.
const LONGEST: f64 = 4.5;

/// An element, with its reference axes put in the order and the sense of three directions that a row of elements shares.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Frame {
    pub element: usize,
    /// The element's axis along each direction, and whether it runs against that direction.
    pub axes: [usize; 3],
    pub reversed: [bool; 3],
}

impl Frame {
    /// The element's own axes, but with this one first.
    pub fn new(element: usize, first: usize) -> Self {
        let mut axes = [0, 1, 2];
        axes.swap(0, first);
        Self { element, axes, reversed: [false; 3] }
    }

    /// The point with these indices along the directions, in a grid of `side` points per axis.
    pub fn point(&self, index: [isize; 3], side: usize) -> GridPoint {
        let mut own = [0; 3];
        for (d, i) in index.into_iter().enumerate() {
            own[self.axes[d]] = if self.reversed[d] { side as isize - 1 - i } else { i };
        }
        (self.element, own)
    }

    /// The element's face at the lower (0) or the upper (1) end of a direction.
    pub fn face(&self, direction: usize, end: usize) -> usize {
        2 * self.axes[direction] + (end ^ usize::from(self.reversed[direction]))
    }

    /// The neighbour at one end of a direction, with the same directions.
    pub fn next(&self, mesh: &Mesh, direction: usize, end: usize) -> Option<Self> {
        let mut start = [0; 3];
        start[direction] = [-2, 2][end];
        let cross = |index| mesh.cross(self.point(index, 2), self.face(direction, end), 2);
        let (element, origin) = cross(start)?;
        let mut next = Self { element, ..*self };
        for d in 0..mesh.dim() {
            let (_, moved) = cross([0, 1, 2].map(|other| start[other] + isize::from(other == d)))?;
            let axis = (0..3).find(|&a| moved[a] != origin[a])?;
            (next.axes[d], next.reversed[d]) = (axis, moved[axis] < origin[axis]);
        }
        Some(next)
    }
}

/// A row of elements that are thin along their first direction, and joined by their faces along it.
pub(crate) struct Stack {
    pub frames: Vec<Frame>,
    /// Whether the row closes on itself without a twist.
    pub is_ring: bool,
    /// If the row was too long or twisted and had to be cut, the least thickness of an element at a cut.
    cut_at: Option<f64>,
}

/// The stacks of a whole mesh. They do not depend on its partition.
pub(crate) struct Stacks {
    pub all: Vec<Stack>,
    /// The stack that each element is in.
    pub of_element: Vec<Option<u32>>,
    /// Each element's mean length along each axis.
    pub lengths: Vec<[f64; 3]>,
}

impl Stacks {
    /// Finds the stacks, and cuts those of more than `most` elements.
    pub fn new(mesh: &Mesh, most: usize) -> Self {
        let (dim, count) = (mesh.dim(), mesh.element_count());
        let lengths = parallel_map(count, |element| {
            [0, 1, 2].map(|a| if a < dim { mesh.length(element, a) } else { 0.0 })
        });
        let is_thin = |frame: &Frame| {
            let along = frame.axes.map(|a| lengths[frame.element][a]);
            along[1..dim].iter().all(|&width| width >= THIN * along[0])
        };
        let (mut is_taken, mut all) = (vec![false; count], Vec::new());
        for (element, own) in lengths.iter().enumerate() {
            if is_taken[element] {
                continue;
            }
            let shortest = (0..dim).min_by(|&a, &b| own[a].total_cmp(&own[b])).unwrap_or(0);
            let start = Frame::new(element, shortest);
            is_taken[element] = is_thin(&start);
            let [before, after] = [0, 1].map(|end| {
                let next = |frame: &Frame| {
                    let next = frame.next(mesh, 0, end).filter(|next| is_thin(frame) && is_thin(next))?;
                    (!std::mem::replace(&mut is_taken[next.element], true)).then_some(next)
                };
                Vec::from_iter(std::iter::successors(Some(start), next).skip(1))
            });
            let frames = Vec::from_iter(before.into_iter().rev().chain([start]).chain(after));
            let beyond = frames[frames.len() - 1].next(mesh, 0, 1);
            let is_ring = beyond == Some(frames[0]);
            if frames.len() > 1 || own.iter().any(|&length| length > SLENDER * own[shortest]) {
                let is_twisted = !is_ring && beyond.is_some_and(|next| next.element == frames[0].element);
                let cut_at = is_twisted.then(|| lengths[frames[0].element][frames[0].axes[0]]);
                Stack { frames, is_ring, cut_at }.cut(most, &lengths, &mut all);
            }
        }
        let mut of_element = vec![None; count];
        for (stack, place) in all.iter().zip(0..) {
            stack.frames.iter().for_each(|frame| of_element[frame.element] = Some(place));
        }
        Self { all, of_element, lengths }
    }

    /// Along each axis of an element, the length over which its Schwarz subdomain is exact. That is infinite if the
    /// subdomain reaches from boundary to boundary, or closes on itself. At a cut, it is no more than one element.
    pub fn reach(&self, mesh: &Mesh, element: usize) -> [f64; 3] {
        let is_boundary =
            |element: usize, face: usize| matches!(mesh.links(element)[face], Link::Boundary(_));
        let mut reach = self.lengths[element];
        for axis in (0..mesh.dim()).filter(|a| is_boundary(element, 2 * a) && is_boundary(element, 2 * a + 1))
        {
            reach[axis] = f64::INFINITY;
        }
        let stack = self.of_element[element].map(|place| &self.all[place as usize]);
        if let Some(Stack { frames, is_ring, cut_at }) = stack {
            let ends = [(frames[0], 0), (frames[frames.len() - 1], 1)];
            let spans =
                *is_ring || ends.iter().all(|(frame, end)| is_boundary(frame.element, frame.face(0, *end)));
            let total = frames.iter().map(|frame| self.lengths[frame.element][frame.axes[0]]).sum();
            for own in frames.iter().filter(|frame| frame.element == element) {
                reach[own.axes[0]] = if spans { f64::INFINITY } else { cut_at.unwrap_or(total) };
            }
        }
        reach
    }
}

impl Stack {
    /// Adds the stack to a list, in parts of at most `most` elements that are not too long. Each cut is at the thickest
    /// element near the middle.
    fn cut(mut self, most: usize, lengths: &[[f64; 3]], parts: &mut Vec<Self>) {
        let count = self.frames.len();
        let over_width = |frame: &Frame| {
            let [along, first, second] = frame.axes.map(|a| lengths[frame.element][a]);
            along / first.max(second)
        };
        if count <= most && self.frames.iter().map(over_width).sum::<f64>() <= LONGEST {
            return parts.push(self);
        }
        // Of equally thick elements, the one nearest to the middle wins.
        let thickness = |k: usize| lengths[self.frames[k].element][self.frames[k].axes[0]];
        let merit = |&k: &usize| ((10.0 * thickness(k).ln()).round() as i64, count - k.abs_diff(count / 2));
        let place = (count.div_ceil(4)..=3 * count / 4).max_by_key(merit).unwrap_or(count / 2);
        let cut_at = Some(thickness(place).min(self.cut_at.unwrap_or(f64::INFINITY)));
        let rest = self.frames.split_off(place);
        for frames in [self.frames, rest] {
            Self { frames, is_ring: false, cut_at }.cut(most, lengths, parts);
        }
    }
}
