//! The reaction of a boundary: the residual of the momentum equation at fixed nodes, summed against test functions `ψ`.
//!
//! The viscous operator and the gradient are linear, so they are applied to each `ψ` once, and cost a sparse product.

use super::Momentum;
use crate::kernel::{LANES, Sparse};
use crate::operator::Operators;
use crate::physics::field::{Field, Others, Unknown};
use crate::time::{Bdf, Timeline};
use crate::{Point, Result};

/// The weights of one sum on each field. Only the elements near `ψ` have weights.
struct Weights {
    /// `ψ` and `Kψ`, on the nodes that this rank counts.
    test: Sparse,
    stiffness: Sparse,
    /// `Dψ`
    pressure: Sparse,
    /// `GᵀKψ`, which turns `Kψ·u` into `Kψ·û`.
    increment: Sparse,
}

pub(crate) struct Reaction {
    sums: Vec<Weights>,
    /// The nodes of any `ψ` that this rank counts, ascending.
    nodes: Vec<usize>,
    /// The nodes among those that have Dirichlet data, each with the boundary that gives them.
    prescribed: Vec<(usize, usize)>,
    /// Whether any `ψ` reaches into each batch.
    batches: Vec<bool>,
}

impl Reaction {
    /// Each test function is a velocity vector that is zero in every free entry. The fluid's properties must be uniform.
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
}

impl Momentum {
    /// `Q N(u) - ρM f` of the newest levels, without the tractions on the boundary. It holds at the given nodes, which
    /// must lie in the chosen batches alone.
    pub(super) fn explicit_residual(
        &self,
        timeline: &Timeline,
        others: Others,
        nodes: &[usize],
        chosen: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<Vec<f64>> {
        let (operators, state) = (self.velocity.operators(), self.state(timeline.time(), None, others));
        let len = operators.space().velocity.len();
        let mut residual = vec![0.0; len * (1 + usize::from(state.magnetic.is_some()))];
        state.convect(&[], &mut residual, chosen);
        residual.truncate(len);
        self.terms.add_interior(&state, &mut residual)?;
        let given = self.force.in_state(self.unknown().source(), &state);
        let (uniform, inertia) = (self.driving_force().unwrap_or_default(), operators.viscous.inertia());
        for &node in nodes {
            for ((entry, given), uniform) in operators.constraints.entries(node).zip(given(node)).zip(uniform)
            {
                residual[entry] =
                    timeline.used_multiplier() * residual[entry] - inertia[node] * (given + uniform);
            }
        }
        Ok(residual)
    }

    /// This rank's share of `-ψ·(M ∂u/∂t + Q N(u) - M f + νKû + Pu - Dᵀp)`, for each test function.
    pub(in crate::physics) fn reactions(
        &self,
        reaction: &Reaction,
        timeline: &Timeline,
        others: Others,
    ) -> Result<Vec<f64>> {
        let (operators, u, chosen) =
            (self.velocity.operators(), self.unknown().values(), &|k: usize| reaction.batches[k]);
        let mut residual = self.explicit_residual(timeline, others, &reaction.nodes, chosen)?;
        // The oldest level that the last step read may be gone. The data stand in for it, unless it was the initial one.
        let bdf = if timeline.last_step_read_initial_level() {
            Bdf::new(&timeline.step_sizes()[..1])
        } else {
            timeline.last_bdf()
        };
        for &(node, boundary) in &reaction.prescribed {
            let rate = boundary_acceleration(self.unknown(), timeline, &bdf, node, boundary);
            for (entry, rate) in operators.constraints.entries(node).zip(rate) {
                residual[entry] += operators.space().mass[node] * rate;
            }
        }
        operators.viscous.add_divergence_term(u, &mut residual, chosen);
        let sum = |Weights { test, stiffness, pressure, increment }: &Weights| {
            let viscous =
                stiffness.dot(u) + timeline.projection_factor() * increment.dot(self.velocity.increment());
            pressure.dot(&self.pressure().0) - operators.viscous.diffusivity() * viscous - test.dot(&residual)
        };
        Ok(reaction.sums.iter().map(sum).collect())
    }
}

/// `∂u/∂t` as the last step took it, at a node that this boundary gives its data.
fn boundary_acceleration(
    velocity: &Unknown,
    timeline: &Timeline,
    bdf: &Bdf,
    node: usize,
    boundary: usize,
) -> Point {
    let (space, step_sizes) = (velocity.space(), timeline.step_sizes());
    let level = |age: usize| match &velocity.conditions()[boundary].value {
        _ if age < velocity.depth() => space.vector_at(&velocity.level(age).0, node),
        Some(data) => data.at(space.points[node], timeline.time() - step_sizes[..age].iter().sum::<f64>()),
        None => [0.0; 3],
    };
    // The weights of h add up to a.
    let newest = level(0);
    bdf.history.iter().zip((1..).map(level)).fold([0.0; 3], |sum, (weight, older)| {
        [0, 1, 2].map(|c| sum[c] + weight * (newest[c] - older[c]) / step_sizes[0])
    })
}
