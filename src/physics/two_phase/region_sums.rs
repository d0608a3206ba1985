//! Sums of a scalar over each separate region, and the uniform changes that set them.

use crate::kernel::{dot, total};
use crate::space::Space;

/// How a vector is summed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Nodal values, which the mass weighs.
    Values,
    /// A weak form, which holds the mass already.
    Weak,
}

pub(super) struct RegionSums {
    /// The region of each node. It is empty if there is only one.
    regions: Vec<u32>,
    /// The volume of each region, by the velocity's quadrature.
    volumes: Vec<f64>,
}

impl RegionSums {
    pub fn new(space: &Space) -> Self {
        let mut regions = vec![0; if space.regions.count() > 1 { space.nodes() } else { 0 }];
        for element in 0..if regions.is_empty() { 0 } else { space.elements.len() } {
            space.restriction.element(element).for_each(|node| regions[node] = space.region(element) as u32);
        }
        let mut this = Self { regions, volumes: Vec::new() };
        this.volumes = this.of(space, Kind::Weak, &space.mass);
        this
    }

    /// The region of a node.
    pub fn region(&self, node: usize) -> usize {
        self.regions.get(node).map_or(0, |&region| region as usize)
    }

    /// The mean of nodal values in each region.
    pub fn means(&self, space: &Space, values: &[f64]) -> Vec<f64> {
        self.of(space, Kind::Values, values)
            .into_iter()
            .zip(&self.volumes)
            .map(|(sum, volume)| sum / volume)
            .collect()
    }

    /// The sum of a vector over each region, on all ranks.
    pub fn of(&self, space: &Space, kind: Kind, vector: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; space.regions.count()];
        if self.regions.is_empty() {
            [sums[0]] = space.scalar().sweep([], |block, []| match kind {
                Kind::Values => [dot(block.of(vector), block.of(&space.mass))],
                Kind::Weak => [total(block.of(vector))],
            });
        }
        for (node, &region) in self.regions.iter().enumerate().take(space.velocity.owned) {
            sums[region as usize] += vector[node] * if kind == Kind::Values { space.mass[node] } else { 1.0 };
        }
        space.sum_all(&mut sums);
        sums
    }

    /// Adds what is uniform in each region, so that the sum there is `wanted(region)`.
    pub fn set(&self, space: &Space, kind: Kind, wanted: impl Fn(usize) -> f64, vector: &mut [f64]) {
        let mut shifts = self.of(space, kind, vector);
        shifts.iter_mut().enumerate().for_each(|(k, sum)| *sum = (wanted(k) - *sum) / self.volumes[k]);
        space.scalar().update(
            vector,
            #[inline(always)]
            |block, piece| {
                let regions = if self.regions.is_empty() { &[] } else { block.of_nodes(&self.regions) };
                for (k, (value, mass)) in piece.iter_mut().zip(block.of(&space.mass)).enumerate() {
                    let shift = shifts[regions.get(k).map_or(0, |&region| region as usize)];
                    *value += if kind == Kind::Weak { shift * mass } else { shift };
                }
            },
        );
    }
}
