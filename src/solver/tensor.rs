//! Fast diagonalisation: the exact inverse of a sum of 1D operators on a box.

use super::line::Line;
use super::modes::Modes;
use super::symmetry::Symmetry;
use super::waves::Waves;
use crate::Result;
use crate::kernel::{LINES, Lines, Row, largest, vectorized};
use crate::mesh::{Axis, Link};
use crate::operator::Geometry;
use crate::space::{Constraints, Space};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// From these lengths on, the FFT beats the dense products of half a line's length, and of a quarter.
const WAVES_FROM: [usize; 2] = [128, 256];

pub(super) fn axes(space: &Space) -> &[Axis] {
    space.mesh.axes().expect("the tensor solver is only chosen on boxes")
}

/// The inverse of `α + β Σ A_a`, where each `A_a` acts along one axis of a grid.
pub(super) struct Tensor {
    axes: Vec<Arc<Modes>>,
    /// For each line along the last axis, the sum of the other axes' eigenvalues, padded for panels.
    lower_sums: Vec<f64>,
}

/// An axis of the box, as a row of elements with the links at its two ends.
pub(super) fn line(geometry: &Geometry, a: usize) -> (Line<'_>, [Link; 2]) {
    let (mesh, axis) = (&geometry.space.mesh, &axes(&geometry.space)[a]);
    let lengths = axis.edges.windows(2).map(|pair| pair[1] - pair[0]);
    (
        Line::new(geometry, lengths, axis.periodic),
        [mesh.links(0)[2 * a], mesh.links(mesh.element_count() - 1)[2 * a + 1]],
    )
}

/// For a periodic axis with `side` entries of its own in each element.
pub(super) fn periodic_symmetry(axis: &Axis, side: usize, mirror: impl Fn(usize) -> usize) -> Symmetry {
    let (elements, has_quarters) = (axis.elements(), !axis.stretched && axis.elements().is_multiple_of(2));
    let is_long = !axis.stretched && elements * side >= WAVES_FROM[usize::from(has_quarters)];
    match is_long.then(|| Waves::periodic(elements, side)).flatten() {
        Some(waves) => Symmetry::Waves(waves),
        None if has_quarters => Symmetry::quarters(elements * side, mirror),
        None => Symmetry::mirror(0..elements * side, mirror),
    }
}

/// For a field that is odd about both ends of an axis, or else even. Only a long and uniform one has it.
pub(super) fn reflected_symmetry(
    axis: &Axis,
    side: usize,
    is_continuous: bool,
    is_odd: bool,
) -> Option<Symmetry> {
    let applies = !axis.periodic && !axis.stretched && axis.elements() * side >= WAVES_FROM[0];
    let waves = || Waves::reflected(axis.elements(), side, is_continuous, if is_odd { -1.0 } else { 1.0 });
    applies.then(waves).flatten().map(Symmetry::Waves)
}

impl Tensor {
    pub fn new(axes: Vec<Arc<Modes>>) -> Self {
        let mut lower_sums = axes[..axes.len() - 1].iter().fold(vec![0.0], |lower, modes| {
            modes.eigenvalues.iter().flat_map(|value| lower.iter().map(move |sum| sum + value)).collect()
        });
        lower_sums.extend([1.0; LINES]);
        Self { axes, lower_sums }
    }

    /// One solver for each component of a field. `transfers` has what a boundary adds to the stiffness, per area.
    pub fn for_components(
        geometry: &Geometry,
        constraints: &Constraints,
        transfers: &[f64],
    ) -> Result<Vec<Self>> {
        let mut per_axis = Vec::new();
        for (a, axis) in axes(&geometry.space).iter().enumerate() {
            let (line, ends) = line(geometry, a);
            let length = line.mass.len();
            let added = ends.map(|end| match end {
                Link::Boundary(boundary) => transfers.get(boundary).copied().unwrap_or(0.0),
                _ => 0.0,
            });
            let inner = line.stiffness();
            let stiffness = |u: &[f64]| {
                let mut image = inner(u);
                [0, length - 1].into_iter().zip(added).for_each(|(end, added)| image[end] += added * u[end]);
                image
            };
            let modes = |[low, high]: [bool; 2]| {
                let is_mirrored = low == high && added[0] == added[1];
                let image = |i: usize| {
                    if is_mirrored { (axis.elements() * geometry.space.degree - i) % length } else { i }
                };
                let free = usize::from(low)..length - usize::from(high);
                let (side, is_plain) = (geometry.space.degree, low == high && added == [0.0; 2]);
                let symmetry = match reflected_symmetry(axis, side, true, low).filter(|_| is_plain) {
                    Some(symmetry) => symmetry,
                    None if axis.periodic => periodic_symmetry(axis, side, image),
                    None => Symmetry::mirror(free, image),
                };
                let mass = |u: &[f64]| u.iter().zip(&line.mass).map(|(u, m)| u * m).collect();
                let mut modes = Modes::new(length, symmetry, stiffness, mass)?;
                if constraints.layout.components == 1 && !low && !high && added == [0.0; 2] {
                    // Round-off in the constant's eigenvalue would make an insulated scalar leak over long steps.
                    modes.eigenvalues[0] = 0.0;
                }
                Ok::<_, crate::Error>(Arc::new(modes))
            };
            let [across, along] = [false, true].map(|normal| constraints.fixed_ends(ends, normal));
            let first = modes(across)?;
            per_axis.push([first.clone(), if along == across { first } else { modes(along)? }]);
        }
        let of_component =
            |c| per_axis.iter().enumerate().map(|(a, modes)| modes[usize::from(a == c)].clone()).collect();
        Ok((0..constraints.layout.components).map(|c| Self::new(of_component(c))).collect())
    }

    /// Solves in place. Fixed entries come out as zeros, and so does a mode in the null space.
    pub fn solve(&self, alpha: f64, beta: f64, grid: &mut [f64], threads: usize) {
        self.in_modes(grid, threads, |line, of_lines, of_rows, panel| {
            divide(alpha, beta, of_lines, of_rows, panel);
            if line == 0 && alpha + beta * (of_lines[0] + of_rows[0]) == 0.0 {
                panel[0][0] = 0.0;
            }
        });
    }

    /// Solves in place with `c₀ + c₁ A + c₂ A²`, where `A` is the sum of the `A_a`.
    pub fn solve_quadratic(&self, coefficients: [f64; 3], grid: &mut [f64], threads: usize) {
        self.in_modes(grid, threads, |_, of_lines, of_rows, panel| {
            divide_by_quadratic(coefficients, of_lines, of_rows, panel)
        });
    }

    /// The least eigenvalue past the first along any axis, and the greatest of their sum.
    pub fn spectrum(&self) -> [f64; 2] {
        let least =
            self.axes.iter().flat_map(|modes| &modes.eigenvalues[1..]).copied().fold(f64::MAX, f64::min);
        [least, self.axes.iter().map(|modes| largest(modes.eigenvalues.iter().copied())).sum()]
    }

    /// What a solve costs along each axis, in multiply-adds for each unknown.
    pub fn multiply_adds(&self) -> impl Iterator<Item = f64> {
        self.axes.iter().map(|modes| 2.0 * modes.multiply_adds())
    }

    /// Lets `scale` change each panel of modes. It gets the first line, and the eigenvalues of the lines and the rows.
    fn in_modes(
        &self,
        grid: &mut [f64],
        threads: usize,
        scale: impl Fn(usize, Row, &[f64], &mut [Row]) + Sync,
    ) {
        let (last, lower) = self.axes.split_last().expect("a box has axes");
        self.transform(0..lower.len(), Modes::analyze, grid, threads);
        self.lines(lower.len()).transform(grid, threads, |line, panel, [parts, spare]| {
            last.analyze(panel, parts, spare);
            scale(line, std::array::from_fn(|l| self.lower_sums[line + l]), &last.eigenvalues, panel);
            last.synthesize(panel, parts, spare);
        });
        self.transform(0..lower.len(), Modes::synthesize, grid, threads);
    }

    fn lines(&self, a: usize) -> Lines {
        let length = |modes: &Arc<Modes>| modes.eigenvalues.len();
        Lines { length: length(&self.axes[a]), inner: self.axes[..a].iter().map(length).product() }
    }

    /// Takes a grid to its modes along some of the first two axes, or back.
    pub fn transform(&self, axes: Range<usize>, change: Change, grid: &mut [f64], threads: usize) {
        let along_each = |part: &mut [f64], threads: usize| {
            for a in axes.clone() {
                self.lines(a).transform(part, threads, |_, panel, [parts, spare]| {
                    change(&self.axes[a], panel, parts, spare)
                });
            }
        };
        // In 3D a plane takes both of its axes while it is in the cache, unless it is too narrow to fill the panels.
        let Lines { length, inner: plane } = self.lines(self.axes.len() - 1);
        if self.axes.len() == 2 || self.lines(1).length < 4 * LINES || length < 8 * threads {
            along_each(grid, threads)
        } else if threads == 1 {
            grid.chunks_mut(plane).for_each(|plane| along_each(plane, 1))
        } else {
            grid.par_chunks_mut(plane).for_each(|plane| along_each(plane, 1))
        }
    }
}

/// [`Modes::analyze`] or [`Modes::synthesize`]
type Change = fn(&Modes, &mut [Row], &mut [Row], &mut [Row]);

vectorized! {
    fn divide(alpha: f64, beta: f64, of_lines: Row, of_rows: &[f64], panel: &mut [Row]) {
        let base = Eight::load(of_lines) * Eight::splat(beta) + Eight::splat(alpha);
        for (row, value) in panel.iter_mut().zip(of_rows) {
            *row = (Eight::load(*row) / (base + Eight::splat(beta * value))).store();
        }
    }
}

vectorized! {
    fn divide_by_quadratic(coefficients: [f64; 3], of_lines: Row, of_rows: &[f64], panel: &mut [Row]) {
        let (constant, linear, square) = (Eight::splat(coefficients[0]), Eight::splat(coefficients[1]), Eight::splat(coefficients[2]));
        for (row, &value) in panel.iter_mut().zip(of_rows) {
            let sum = Eight::load(of_lines) + Eight::splat(value);
            *row = (Eight::load(*row) / square.mul_add(sum, linear).mul_add(sum, constant)).store();
        }
    }
}
