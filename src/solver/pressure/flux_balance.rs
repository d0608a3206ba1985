//! The level of the pressure that balances the flow rates after a solve which has stopped early.
//!
//! A constant pressure accelerates only the nodes of the openings. The Galerkin correction in that direction makes a
//! region's residual sum to zero, so that as much leaves it as enters, and it can only lower the error.

use crate::kernel::total;
use crate::operator::Operators;
use crate::space::Space;

/// `1·E1` for each region, or 0 if it is closed.
pub(super) struct FluxBalance(Vec<f64>);

fn sums(space: &Space, values: &[f64]) -> Vec<f64> {
    match space.regions.count() {
        1 => space.sum(space.pressure.sweep([], |block, []| [total(block.of(values))])).into(),
        _ => space.sum_regions(|slot| values[slot]),
    }
}

impl FluxBalance {
    /// The workspaces are two pressures and a velocity.
    pub fn new(operators: &Operators, [ones, image, work]: [&mut [f64]; 3]) -> Self {
        let space = operators.space();
        ones.iter_mut().zip(&space.pressure_mass).for_each(|(one, &mass)| *one = f64::from(mass > 0.0));
        operators.apply_pressure(ones, image, work);
        let sums = sums(space, image).into_iter().zip(&operators.closed);
        Self(sums.map(|(sum, &is_closed)| if is_closed { 0.0 } else { sum }).collect())
    }

    /// Corrects a solution that has this residual.
    pub fn correct(&self, space: &Space, residual: &[f64], solution: &mut [f64]) {
        let shifts = sums(space, residual).into_iter().zip(&self.0);
        let shifts = Vec::from_iter(shifts.map(|(net, &own)| if own > 0.0 { net / own } else { 0.0 }));
        if let [shift] = shifts[..] {
            return space.pressure.update(solution, |block, p| {
                let masses = block.of(&space.pressure_mass);
                p.iter_mut().zip(masses).for_each(|(p, &mass)| *p += if mass > 0.0 { shift } else { 0.0 })
            });
        }
        for element in 0..space.elements.len() {
            space.pressure_slots(element).for_each(|slot| solution[slot] += shifts[space.region(element)]);
        }
    }
}
