//! Fast diagonalisation: the exact inverse of the Helmholtz and pressure operators on a box.

use super::line::Line;
use super::modes::{Modes, Symmetry};
use crate::Result;
use crate::kernel::plain::split_index;
use crate::kernel::{LINES, Lines, Row, largest, vectorized};
use crate::mesh::{Axis, Link, grid_position};
use crate::operator::{Geometry, Operators};
use crate::space::{Constraints, Space};
use rayon::prelude::*;
use std::sync::Arc;

/// From this line length on, the FFT beats the dense even and odd products.
const FOURIER_FROM: usize = 80;

/// The power of the density that scales the pressure's inverse on both sides. Short waves want 1/2, and those along an
/// interface less.
const DENSITY_POWER: f64 = 0.4;

fn axes(space: &Space) -> &[Axis] {
    space.mesh.axes().expect("the tensor solver is only chosen on boxes")
}

/// The inverse of `α + β Σ A_a`, where each `A_a` acts along one axis of a grid.
pub(super) struct Tensor {
    axes: Vec<Arc<Modes>>,
    /// For each line along the last axis, the sum of the other axes' eigenvalues, padded for panels.
    lower_sums: Vec<f64>,
}

/// An axis of the box, as a row of elements with the links at its two ends.
fn line(geometry: &Geometry, a: usize) -> (Line<'_>, [Link; 2]) {
    let (mesh, axis) = (&geometry.space.mesh, &axes(&geometry.space)[a]);
    let lengths = axis.edges.windows(2).map(|pair| pair[1] - pair[0]);
    (
        Line::new(geometry, lengths, axis.periodic),
        [mesh.links(0)[2 * a], mesh.links(mesh.element_count() - 1)[2 * a + 1]],
    )
}

fn fourier(axis: &Axis, length: usize) -> Option<Symmetry> {
    let applies = axis.periodic && !axis.stretched && length >= FOURIER_FROM;
    applies.then(|| Symmetry::fourier(axis.elements(), length)).flatten()
}

impl Tensor {
    fn new(axes: Vec<Arc<Modes>>) -> Self {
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
                let symmetry = fourier(axis, length).unwrap_or_else(|| Symmetry::mirror(free, image));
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
        let lines = |a: usize| Lines {
            length: self.axes[a].eigenvalues.len(),
            inner: self.axes[..a].iter().map(|modes| modes.eigenvalues.len()).product(),
        };
        let (last, lower) = self.axes.split_last().expect("a box has axes");
        let across = |grid: &mut [f64], is_forward: bool| {
            let transform = |part: &mut [f64], threads: usize| {
                for (a, modes) in lower.iter().enumerate() {
                    lines(a).transform(part, threads, |_, panel, [parts, spare]| match is_forward {
                        true => modes.analyze(panel, parts, spare),
                        false => modes.synthesize(panel, parts, spare),
                    });
                }
            };
            // In 3D a plane takes both of its axes while it is in the cache, unless it is too narrow to fill the panels.
            let plane = lines(lower.len()).inner;
            if lower.len() == 1 || lines(1).length < 4 * LINES || lines(2).length < 8 * threads {
                transform(grid, threads)
            } else if threads == 1 {
                grid.chunks_mut(plane).for_each(|plane| transform(plane, 1))
            } else {
                grid.par_chunks_mut(plane).for_each(|plane| transform(plane, 1))
            }
        };
        across(grid, true);
        lines(lower.len()).transform(grid, threads, |line, panel, [parts, spare]| {
            last.analyze(panel, parts, spare);
            scale(line, std::array::from_fn(|l| self.lower_sums[line + l]), &last.eigenvalues, panel);
            last.synthesize(panel, parts, spare);
        });
        across(grid, false);
    }
}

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

/// [`Tensor`] for the pressure, whose vectors are stored by element and not as a grid.
pub(super) struct PressureTensor {
    tensor: Tensor,
    grid: Vec<f64>,
    /// The pressure entry at each place of the grid.
    slots: Vec<u32>,
    /// The place in the grid of each pressure entry. Unused lanes point past the grid.
    places: Vec<u32>,
    /// With unequal densities, the factor of the input and the output at each place. Else it is empty.
    scales: Vec<f64>,
}

impl PressureTensor {
    pub fn new(operators: &Operators) -> Result<Self> {
        let space = operators.space();
        let (axes, side) = (axes(space), space.gauss.len());
        let of_axis = |(a, axis): (usize, &Axis)| {
            let (line, ends) = line(&operators.geometry, a);
            let length = axis.elements() * side;
            let [across, along] = [false, true].map(|normal| operators.constraints.fixed_ends(ends, normal));
            let image =
                |i: usize| if across[0] == across[1] && along[0] == along[1] { length - 1 - i } else { i };
            let symmetry = fourier(axis, length).unwrap_or_else(|| Symmetry::mirror(0..length, image));
            let mut modes = Modes::new(
                length,
                symmetry,
                line.pressure_factor(true, along),
                line.pressure_factor(false, across),
            )?;
            if axis.periodic || along == [true; 2] {
                // The first mode is the constant, whose eigenvalue is zero but for round-off.
                modes.eigenvalues[0] = 0.0;
            }
            Ok(Arc::new(modes))
        };
        let tensor = Tensor::new(axes.iter().enumerate().map(of_axis).collect::<Result<_>>()?);
        let len = space.elements.len() * space.element_pressures();
        let (mut slots, mut places) = (vec![0; len], vec![len as u32; space.pressure.len()]);
        for element in 0..space.elements.len() {
            let position = grid_position(axes, element);
            for (point, slot) in space.pressure_slots(element).enumerate() {
                let index = split_index(point, side);
                let place = (0..space.dim)
                    .rev()
                    .fold(0, |place, a| (place * axes[a].elements() + position[a]) * side + index[a]);
                (slots[place], places[slot]) = (slot as u32, place as u32);
            }
        }
        Ok(Self { tensor, grid: vec![0.0; len], slots, places, scales: Vec::new() })
    }

    /// Adapts it to a medium that has this density at the pressure's nodes.
    pub fn weigh(&mut self, density: &[f64]) {
        self.scales.clear();
        self.scales.extend(self.slots.iter().map(|&slot| density[slot as usize].powf(DENSITY_POWER)));
    }

    pub fn solve(&mut self, space: &Space, rhs: &[f64], solution: &mut [f64]) {
        let Self { tensor, grid, slots, places, scales } = self;
        let layout = crate::kernel::Layout { nodes: grid.len(), owned: grid.len(), ..space.pressure };
        layout.update(grid, |block, grid| {
            grid.iter_mut().zip(block.of_nodes(slots)).for_each(|(y, &slot)| *y = rhs[slot as usize])
        });
        let scale = |grid: &mut [f64]| {
            if !scales.is_empty() {
                layout.update(grid, |block, grid| {
                    grid.iter_mut().zip(block.of(scales)).for_each(|(y, s)| *y *= s)
                });
            }
        };
        scale(grid);
        tensor.solve(0.0, 1.0, grid, layout.threads);
        scale(grid);
        space.pressure.update(solution, |block, p| {
            p.iter_mut()
                .zip(block.of_nodes(places))
                .for_each(|(p, &place)| *p = *grid.get(place as usize).unwrap_or(&0.0));
        });
    }
}
