//! Fast diagonalisation of the pressure operator on a box.

use super::modes::Modes;
use super::symmetry::Symmetry;
use super::tensor::{Tensor, axes, line, periodic_symmetry, reflected_symmetry};
use super::walls::{EndTerm, Walls};
use crate::Result;
use crate::kernel::plain::split_index;
use crate::mesh::{Axis, grid_position};
use crate::operator::Operators;
use crate::space::Space;
use std::sync::Arc;

/// The power of the density that scales the pressure's inverse on both sides. Short waves want 1/2, and those along an
/// interface less.
const DENSITY_POWER: f64 = 0.4;

/// [`Tensor`] for the pressure, whose vectors are stored by element and not as a grid.
pub(super) struct PressureTensor {
    tensor: Tensor,
    /// Only where the modes of the tensor are those of other ends.
    walls: Option<Walls>,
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
            // A reflection frees the velocity along an end that it cannot cross, and fixes it along an open one.
            let natural = along.map(|is_fixed| !is_fixed);
            let can_mend = space.dim == 2 && (a == 1 || axes[1].elements() <= 2 * axis.elements());
            let reflected = reflected_symmetry(axis, side, false, !along[0])
                .filter(|_| along[0] == along[1] && (across == natural || can_mend));
            let modelled = if reflected.is_some() { natural } else { across };
            let symmetry = match reflected {
                Some(symmetry) => symmetry,
                None if axis.periodic => periodic_symmetry(axis, side, image),
                None => Symmetry::mirror(0..length, image),
            };
            let mut modes = Modes::new(
                length,
                symmetry,
                line.pressure_factor(true, along),
                line.pressure_factor(false, modelled),
            )?;
            if axis.periodic || along == [true; 2] {
                // The first mode is the constant, whose eigenvalue is zero but for round-off.
                modes.eigenvalues[0] = 0.0;
            }
            let term = |end: usize| EndTerm {
                sign: if across[end] { -1.0 } else { 1.0 },
                vector: modes.of(&line.end_term(end)),
            };
            let terms = Vec::from_iter((0..2).filter(|&end| across[end] != modelled[end]).map(term));
            Ok((Arc::new(modes), terms))
        };
        let (modes, terms): (Vec<_>, Vec<_>) = axes.iter().enumerate().map(of_axis).collect::<Result<_>>()?;
        let walls = terms
            .iter()
            .any(|own| !own.is_empty())
            .then(|| Walls::new([0, 1].map(|a| (&modes[a].eigenvalues[..], &terms[a][..]))));
        let tensor = Tensor::new(modes);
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
        Ok(Self { tensor, walls, grid: vec![0.0; len], slots, places, scales: Vec::new() })
    }

    /// Adapts it to a medium that has this density at the pressure's nodes.
    pub fn weigh(&mut self, density: &[f64]) {
        self.scales.clear();
        self.scales.extend(self.slots.iter().map(|&slot| density[slot as usize].powf(DENSITY_POWER)));
    }

    pub fn solve(&mut self, space: &Space, rhs: &[f64], solution: &mut [f64]) {
        let Self { tensor, walls, grid, slots, places, scales } = self;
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
        match walls {
            None => tensor.solve(0.0, 1.0, grid, layout.threads),
            Some(walls) => {
                tensor.transform(0..2, Modes::analyze, grid, layout.threads);
                walls.solve(grid, layout.threads);
                tensor.transform(0..2, Modes::synthesize, grid, layout.threads);
            }
        }
        scale(grid);
        space.pressure.update(solution, |block, p| {
            p.iter_mut()
                .zip(block.of_nodes(places))
                .for_each(|(p, &place)| *p = *grid.get(place as usize).unwrap_or(&0.0));
        });
    }
}
