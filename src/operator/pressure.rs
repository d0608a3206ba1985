//! The consistent pressure operator `E = D M⁻¹ Dᵀ`, with `M⁻¹` zero on fixed entries. A variable density puts `ρM` for `M`.

use super::{Operators, twins};
use crate::kernel::plain::{self, split_index};
use crate::kernel::{LANES, axpy, parallel_chunks, weighted_dot};
use crate::space::FluxMetric;

impl Operators {
    /// `output = E pressure`. Returns this rank's share of `pressure · output`.
    ///
    /// In a closed region it acts on pressures of zero mean, and may shift its input to that mean.
    pub(crate) fn apply_pressure(&self, pressure: &mut [f64], output: &mut [f64], work: &mut [f64]) -> f64 {
        if self.inexact_null_space {
            self.remove_mean(pressure);
        }
        self.geometry.apply_divergence_transpose(pressure, work);
        self.constraints.clear(work);
        let product =
            self.geometry.divergence_of(1.0, work, Some([self.inverse_inertia(), pressure]), output);
        if self.inexact_null_space {
            self.remove_uniform_divergence(output);
        }
        product
    }

    /// `output = -G pressure = M⁻¹ Dᵀ pressure`. Returns this rank's share of `‖G pressure‖²`.
    pub(crate) fn apply_negative_gradient(&self, pressure: &[f64], output: &mut [f64]) -> f64 {
        self.apply_acceleration(&self.geometry.inverse_mass, pressure, output)
    }

    /// `output = inverse_mass · Dᵀ pressure`. Returns this rank's share of its product with `Dᵀ pressure`.
    pub(crate) fn apply_acceleration(
        &self,
        inverse_mass: &[f64],
        pressure: &[f64],
        output: &mut [f64],
    ) -> f64 {
        self.geometry.apply_divergence_transpose(pressure, output);
        self.constraints.clear(output);
        self.space().velocity.sweep([output], |block, [y]| {
            let inverse = block.of_nodes(inverse_mass);
            let product = weighted_dot(y, y, inverse);
            y.iter_mut().zip(inverse).for_each(|(y, inverse)| *y *= inverse);
            [product]
        })[0]
    }

    /// The diagonal of `E`, which is exact except beside an oblique constraint. The unused lanes hold zeros.
    pub(crate) fn pressure_diagonal(&self) -> Vec<f64> {
        let (space, this) = (self.space(), &self.geometry.divergence);
        let (dim, metric) = (space.dim, FluxMetric::new(space));
        let mut free = self.constraints.freedom();
        free.iter_mut()
            .zip(self.geometry.inverse_mass.iter().cycle())
            .for_each(|(free, inverse)| *free *= inverse);
        let factor = |axis: usize, along: usize| if axis == along { &this.slope } else { &this.value };
        // Squaring a row of D pairs the derivative along `a` with the derivative along `b`, axis by axis.
        let pairs: Vec<(usize, usize)> = (0..dim).flat_map(|a| (0..dim).map(move |b| (a, b))).collect();
        let products: Vec<Vec<_>> = pairs
            .iter()
            .map(|&(a, b)| (0..dim).map(|axis| factor(axis, a) * factor(axis, b)).collect())
            .collect();
        let of_element = |element: usize| {
            let rows = metric.of_element(element);
            let cofactor = |node: usize, a: usize, c: usize| rows[a].get(node).unwrap_or(&rows[a][0])[c];
            let entry = |q: usize, c: usize, node: usize| {
                let (row, column) = (split_index(q, space.degree - 1), split_index(node, space.degree + 1));
                let slope =
                    |a| (0..dim).map(|axis| factor(axis, a)[[row[axis], column[axis]]]).product::<f64>();
                (0..dim).map(|a| cofactor(node, a, c) * slope(a)).sum::<f64>()
            };
            let mut diagonal = vec![0.0; space.element_pressures()];
            let inverse_mass = Vec::from_iter((0..dim).map(|c| space.element_velocity(&free, element, c)));
            for (&(a, b), matrices) in pairs.iter().zip(&products) {
                let weight = |node: usize| -> f64 {
                    (0..dim)
                        .map(|c| inverse_mass[c][node] * cofactor(node, a, c) * cofactor(node, b, c))
                        .sum()
                };
                let weights = Vec::from_iter((0..space.element_nodes()).map(weight));
                axpy(1.0, &plain::tensor(&matrices.iter().collect::<Vec<_>>(), &weights), &mut diagonal);
            }
            for (i, j) in twins(space, element) {
                for (q, d) in diagonal.iter_mut().enumerate() {
                    *d += (0..dim)
                        .map(|c| 2.0 * inverse_mass[c][i] * entry(q, c, i) * entry(q, c, j))
                        .sum::<f64>();
                }
            }
            diagonal
        };
        let mut diagonal = vec![0.0; space.pressure.len()];
        parallel_chunks(&mut diagonal, LANES * space.element_pressures(), |batch, diagonal| {
            for element in batch * LANES..space.elements.len().min((batch + 1) * LANES) {
                diagonal[element % LANES..]
                    .iter_mut()
                    .step_by(LANES)
                    .zip(of_element(element))
                    .for_each(|(d, value)| *d = value);
            }
        });
        diagonal
    }
}
