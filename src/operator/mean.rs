//! The level of the pressure, which is free in each separate region that has no outflow.

use super::Operators;
use crate::kernel::{LANES, axpy, total};

impl Operators {
    /// Shifts a pressure to a mean of zero in each closed region. The unused lanes stay zero.
    pub(crate) fn remove_mean(&self, pressure: &mut [f64]) {
        let (space, mass) = (self.space(), &self.space().pressure_mass);
        match self.closed[..] {
            [true] => {
                let mean = space.dot(space.pressure, pressure, mass) / space.volume;
                space.pressure.update(pressure, |block, p| {
                    p.iter_mut()
                        .zip(block.of(mass))
                        .for_each(|(p, &m)| *p -= if m > 0.0 { mean } else { 0.0 });
                });
            }
            _ if self.any_closed() => {
                let integrals = self.sum_closed(|slot| mass[slot] * pressure[slot]);
                self.subtract_per_volume(&integrals, |_| 1.0, pressure);
            }
            _ => {}
        }
    }

    /// Takes from a weak divergence the uniform part in each closed region, which no pressure can remove.
    /// Returns the net flux that this part stands for in each region.
    pub(crate) fn remove_uniform_divergence(&self, divergence: &mut [f64]) -> Vec<f64> {
        let (space, mass) = (self.space(), &self.space().pressure_mass);
        match self.closed[..] {
            [true] => {
                let [net] = space.sum(space.pressure.sweep([], |block, []| [total(block.of(divergence))]));
                space.pressure.update(divergence, |block, d| axpy(-net / space.volume, block.of(mass), d));
                vec![net]
            }
            _ if self.any_closed() => {
                let nets = self.sum_closed(|slot| divergence[slot]);
                self.subtract_per_volume(&nets, |slot| mass[slot], divergence);
                nets
            }
            _ => vec![0.0; space.regions.count()],
        }
    }

    /// The sum over the pressure nodes of each region, or zero if it is open.
    fn sum_closed(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = self.space().sum_regions(value);
        sums.iter_mut().zip(&self.closed).for_each(|(sum, &closed)| *sum *= f64::from(closed));
        sums
    }

    /// Subtracts each region's amount over its volume, times a weight for each node.
    fn subtract_per_volume(&self, amounts: &[f64], weight: impl Fn(usize) -> f64, pressure: &mut [f64]) {
        let space = self.space();
        for element in 0..space.elements.len() {
            let region = space.region(element);
            let density = amounts[region] / space.volumes[region];
            space.pressure_slots(element).for_each(|slot| pressure[slot] -= density * weight(slot));
        }
    }

    /// Whether round-off in the metric terms gives a constant in the closed regions a gradient that an iteration
    /// could notice.
    pub(super) fn constants_have_a_gradient(&self) -> bool {
        let space = self.space();
        let mut gradient = vec![0.0; space.velocity.len()];
        let mut size = |value: fn(usize) -> f64| {
            let mut pressure = vec![0.0; space.pressure.len()];
            for element in (0..space.elements.len()).filter(|&e| self.closed[space.region(e)]) {
                space.pressure_slots(element).for_each(|slot| pressure[slot] = value(slot));
            }
            space.sum([self.apply_negative_gradient(&pressure, &mut gradient)])[0].sqrt()
        };
        size(|_| 1.0) > 1e-14 * size(|slot| (slot / LANES % 2) as f64)
    }
}
