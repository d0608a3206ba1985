//! Two-level overlapping Schwarz for the pressure (after Fischer, J. Comput. Phys. 133, 1997).

use super::subdomains::Subdomains;
use crate::Result;
use crate::kernel::zeros;
use crate::operator::Operators;
use crate::solver::coarse::{Coarse, CoarseSolver};
use crate::space::{Nodes, Space};

pub(crate) struct PressureSchwarz {
    subdomains: Subdomains,
    pub coarse: Coarse,
    /// `√ρ` at each node and halo node, which scales the local solves' input and output. Empty at constant density.
    scales: Vec<f64>,
}

impl PressureSchwarz {
    pub fn new(operators: &Operators, coarse: CoarseSolver) -> Result<Self> {
        let (mesh, constraints) = (&operators.space().mesh, &operators.constraints);
        let fixes = |element: usize, face: usize| {
            [false, true].map(|normal| constraints.fixed_ends([mesh.links(element)[face]; 2], normal)[0])
        };
        let subdomains = Subdomains::new(&operators.geometry, Nodes::Pressure, &fixes)?;
        let scales = zeros(operators.density().map_or(0, |_| subdomains.halo.len));
        Ok(Self { subdomains, coarse: Coarse::of_pressure(operators, coarse)?, scales })
    }

    /// Scales the local solves, and factorises the coarse problem again, for this density at the pressure nodes.
    pub fn set_density(&mut self, space: &Space, density: &[f64]) -> Result<()> {
        space.pressure.update(
            &mut self.scales,
            #[inline(always)]
            |block, scales| {
                scales.iter_mut().zip(block.of(density)).for_each(|(scale, density)| *scale = density.sqrt())
            },
        );
        self.subdomains.halo.fill(&mut self.scales);
        let mean = |element: usize| {
            let masses = space.pressure_slots(element).map(|slot| (space.pressure_mass[slot], density[slot]));
            let [volume, integral] =
                masses.fold([0.0; 2], |[a, b], (mass, density)| [a + mass, b + mass / density]);
            integral / volume
        };
        self.coarse.factorize(space, Some(&Vec::from_iter((0..space.elements.len()).map(mean))), 0.0)
    }

    pub fn apply(&mut self, space: &Space, residual: &[f64], output: &mut [f64]) {
        self.coarse.solve_for_pressure(space, residual, output);
        self.subdomains.add(0.0, &self.scales, residual, output);
    }
}
