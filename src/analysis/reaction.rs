//! The residual of the momentum equation at fixed nodes, summed against a test function `ψ`.

use crate::kernel::{LANES, Sparse};
use crate::operator::{Convected, Operators};
use crate::{Point, Simulation};

/// What one component of the residual takes from each field. Only the elements near `ψ` have weights.
struct Weights {
    /// `ψ` and `Kψ`, on the nodes that this rank counts.
    test: Sparse,
    stiffness: Sparse,
    /// `Dψ`
    pressure: Sparse,
    /// `GᵀKψ`, which turns `Kψ·u` into `Kψ·û`.
    increment: Sparse,
}

pub(super) struct Reaction {
    components: Vec<Weights>,
    /// The nodes of `ψ` that take data, ascending, each with the boundary that gives it.
    prescribed: Vec<(usize, usize)>,
    /// Whether `ψ` reaches into each batch.
    batches: Vec<bool>,
}

impl Reaction {
    /// `test` is a velocity vector that is zero wherever the velocity is free.
    pub fn new(operators: &Operators, test: &[f64]) -> Self {
        let (space, nodes) = (operators.space(), operators.space().nodes());
        let divergence = |scale: f64, velocity: &[f64]| {
            let mut output = vec![0.0; space.pressure.len()];
            operators.geometry.apply_divergence(scale, velocity, &mut output);
            Sparse::of(&output)
        };
        let weights = |c: usize| {
            let (own, owned) = (c * nodes..(c + 1) * nodes, space.velocity.owned);
            let mut vector = vec![0.0; test.len()];
            vector[own.clone()].copy_from_slice(&test[own.clone()]);
            let pressure = divergence(1.0, &vector);
            vector.fill(0.0);
            operators.geometry.add_stiffness(1.0, &test[own.clone()], &mut vector[own.clone()]);
            let stiffness = Sparse::of(&vector[own.clone()][..owned]);
            operators.constraints.clear(&mut vector);
            vector[own.clone()]
                .iter_mut()
                .zip(&operators.geometry.inverse_mass)
                .for_each(|(y, inverse)| *y *= inverse);
            Weights {
                test: Sparse::of(&test[own][..owned]),
                stiffness,
                pressure,
                increment: divergence(-1.0, &vector),
            }
        };
        let is_tested = |node: usize| space.vector_at(test, node) != [0.0; 3];
        let mut batches = vec![false; space.restriction.batches()];
        for element in 0..space.elements.len() {
            batches[element / LANES] |= space.restriction.element(element).any(is_tested);
        }
        let mut prescribed = operators.constraints.prescribed.clone();
        prescribed.retain(|&(node, _)| node < space.velocity.owned && is_tested(node));
        prescribed.sort_unstable();
        Self { components: (0..space.dim).map(weights).collect(), prescribed, batches }
    }

    /// This rank's share of `-ψ·(M(∂u/∂t - f) + νKû + Q (c(u) - c(b)) - Dᵀp)`, for each component.
    pub fn force(&self, simulation: &Simulation) -> Point {
        let (space, flow, timeline) = (simulation.space(), simulation.velocity_field(), &simulation.timeline);
        let (u, nodes) = (&simulation.velocity().0, space.nodes());
        let fields = Convected { magnetic: simulation.fields.magnetic_field(), ..Convected::velocity(u) };
        let mut convection = vec![0.0; u.len() * simulation.fields.solenoidals().count()];
        simulation.operators().geometry.add_convection(fields, &mut convection, |batch| self.batches[batch]);
        let rates = flow.field.boundary_rates(timeline, &self.prescribed);
        let (mut force, mut body_force) = ([0.0; 3], simulation.fields.force(simulation.time()));
        for (c, weights) in self.components.iter().enumerate() {
            let inertia = |&(node, test): &(usize, f64)| {
                let moved = self.prescribed.binary_search_by_key(&node, |&(node, _)| node);
                test * space.mass[node] * (moved.map_or(0.0, |k| rates[k][c]) - body_force(node)[c])
            };
            let viscous = weights.stiffness.dot(&u[c * nodes..])
                + timeline.lag() * weights.increment.dot(&flow.increment.0);
            force[c] = weights.pressure.dot(&simulation.pressure().0)
                - simulation.viscosity() * viscous
                - timeline.used_multiplier() * weights.test.dot(&convection[c * nodes..])
                - weights.test.0.iter().map(inertia).sum::<f64>();
        }
        force
    }
}
