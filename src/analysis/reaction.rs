//! The residual of the momentum equation at fixed nodes, summed against test functions `ψ`.

use crate::Simulation;
use crate::kernel::{LANES, Sparse};
use crate::operator::{Carrier, Convected, Operators};

/// What one sum takes from each field. Only the elements near `ψ` have weights.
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
    sums: Vec<Weights>,
    /// The nodes of any `ψ` that this rank counts, ascending.
    nodes: Vec<usize>,
    /// Those of them that take data, each with the boundary that gives it.
    prescribed: Vec<(usize, usize)>,
    /// Whether any `ψ` reaches into each batch.
    batches: Vec<bool>,
}

impl Reaction {
    /// Each test is a velocity vector that is zero in all that is free.
    pub fn new(operators: &Operators, tests: &[Vec<f64>]) -> Self {
        let (space, owned) = (operators.space(), operators.space().velocity.owned);
        let divergence = |scale: f64, velocity: &[f64]| {
            let mut output = vec![0.0; space.pressure.len()];
            operators.geometry.apply_divergence(scale, velocity, &mut output);
            Sparse::of(&output)
        };
        let counted = |vector: &[f64]| {
            let mut entries = Sparse::of(vector);
            entries.0.retain(|(entry, _)| entry % space.nodes() < owned);
            entries
        };
        let weights = |test: &Vec<f64>| {
            let mut vector = vec![0.0; test.len()];
            operators.geometry.add_stiffness(1.0, test, &mut vector);
            let stiffness = counted(&vector);
            operators.constraints.clear(&mut vector);
            vector
                .iter_mut()
                .zip(operators.geometry.inverse_mass.iter().cycle())
                .for_each(|(y, inverse)| *y *= inverse);
            Weights {
                test: counted(test),
                stiffness,
                pressure: divergence(1.0, test),
                increment: divergence(-1.0, &vector),
            }
        };
        let is_tested = |node: usize| tests.iter().any(|test| space.vector_at(test, node) != [0.0; 3]);
        let mut batches = vec![false; space.restriction.batches()];
        for element in 0..space.elements.len() {
            batches[element / LANES] |= space.restriction.element(element).any(is_tested);
        }
        let mut prescribed = operators.constraints.prescribed.clone();
        prescribed.retain(|&(node, _)| node < owned && is_tested(node));
        let nodes = (0..owned).filter(|&node| is_tested(node)).collect();
        Self { sums: tests.iter().map(weights).collect(), nodes, prescribed, batches }
    }

    /// This rank's share of `-ψ·(M(∂u/∂t - f) + νKû + νPu + Q (c(u) - c(b)) - Dᵀp)`, for each test.
    pub fn sums(&self, simulation: &Simulation) -> Vec<f64> {
        let (space, flow, timeline) = (simulation.space(), simulation.velocity_field(), &simulation.timeline);
        let (u, Operators { geometry, constraints, penalty, .. }) =
            (&simulation.velocity().0, &flow.operators);
        let magnetic =
            simulation.fields.magnetic().map(|own| Carrier::new(&own.operators, &own.field.levels[0].0));
        let fields = Convected { magnetic, ..Convected::velocity(Carrier::new(&flow.operators, u)) };
        let mut terms = vec![0.0; u.len() * simulation.fields.solenoidals().count()];
        fields.apply(&mut terms, |batch| self.batches[batch]);
        let (terms, mut body_force) =
            (&mut terms[..u.len()], simulation.fields.acting_force(simulation.time()));
        for &node in &self.nodes {
            for (entry, force) in constraints.entries(node).zip(body_force(node)) {
                terms[entry] = timeline.used_multiplier() * terms[entry] - space.mass[node] * force;
            }
        }
        for (&(node, _), rate) in
            self.prescribed.iter().zip(flow.field.boundary_rates(timeline, &self.prescribed))
        {
            constraints
                .entries(node)
                .zip(rate)
                .for_each(|(entry, rate)| terms[entry] += space.mass[node] * rate);
        }
        penalty.as_ref().inspect(|penalty| _ = penalty.add(geometry, u, terms, |batch| self.batches[batch]));
        let sum = |Weights { test, stiffness, pressure, increment }: &Weights| {
            let viscous = stiffness.dot(u) + timeline.lag() * increment.dot(&flow.increment.0);
            pressure.dot(&simulation.pressure().0) - simulation.viscosity() * viscous - test.dot(terms)
        };
        self.sums.iter().map(sum).collect()
    }
}
