//! The reaction of a boundary: the residual of the momentum equation at fixed nodes.
//!
//! The operators are applied only to the elements near those nodes, and once for any number of boundaries.

use super::Momentum;
use crate::kernel::LANES;
use crate::operator::{NodalFields, Operators};
use crate::physics::field::{Field, Others, Unknown};
use crate::space::Space;
use crate::time::{Bdf, Timeline};
use crate::{Point, Result};

pub(crate) struct Reaction {
    /// The nodes at which the reaction is wanted and that this rank counts, ascending.
    nodes: Vec<usize>,
    /// The nodes among those that have Dirichlet data, each with the boundary that gives them.
    prescribed: Vec<(usize, usize)>,
    /// Whether each batch has one of the nodes.
    batches: Vec<bool>,
    /// Whether each batch shares a node with an element that has one of the nodes.
    surrounding: Vec<bool>,
}

/// Whether each batch has a marked node, and marks on all nodes of the elements that have one.
fn around(space: &Space, marks: &[f64]) -> (Vec<bool>, Vec<f64>) {
    let (mut batches, mut wider) = (vec![false; space.restriction.batches()], vec![0.0; space.nodes()]);
    for element in 0..space.elements.len() {
        if space.restriction.element(element).any(|node| marks[node] > 0.0) {
            batches[element / LANES] = true;
            space.restriction.element(element).for_each(|node| wider[node] = 1.0);
        }
    }
    space.sum_shared(&mut wider);
    (batches, wider)
}

impl Reaction {
    /// The reaction at these nodes, which every rank that has them must list. The fluid's density must be uniform.
    pub fn new(operators: &Operators, nodes: impl Iterator<Item = usize>) -> Self {
        let (space, mut marks) = (operators.space(), vec![0.0; operators.space().nodes()]);
        nodes.for_each(|node| marks[node] = 1.0);
        let is_counted = |node: usize| node < space.velocity.owned && marks[node] > 0.0;
        let (batches, wider) = around(space, &marks);
        Self {
            nodes: (0..space.nodes()).filter(|&node| is_counted(node)).collect(),
            prescribed: operators
                .constraints
                .prescribed
                .iter()
                .copied()
                .filter(|&(node, _)| is_counted(node))
                .collect(),
            batches,
            surrounding: around(space, &wider).0,
        }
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

    /// `M ∂u/∂t + Q N(u) - M f + νKû + Pu - Dᵀp`, with the whole stress of `û` for `νK` if the viscosity is a field. It holds in the fixed entries of the reaction's nodes that this rank counts.
    pub(in crate::physics) fn residual(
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
        let (geometry, space) = (&operators.geometry, operators.space());
        // `û = u - cM⁻¹Dᵀφ` in the free entries, with the projection's factor c.
        let mut work = vec![0.0; u.len()];
        geometry.add_divergence_transpose_where(self.velocity.increment(), &mut work, &|k| {
            reaction.surrounding[k]
        });
        operators.constraints.clear(&mut work);
        let factor = timeline.projection_factor();
        space.velocity.update(&mut work, |block, piece| {
            let terms = block.of(u).iter().zip(block.of_nodes(&geometry.inverse_mass));
            piece.iter_mut().zip(terms).for_each(|(y, (u, inverse))| *y = u - factor * inverse * *y);
        });
        let state = self.state(timeline.time(), None, others);
        let fields = NodalFields { differentiated: &work, ..state.fields() };
        let model = self.viscosity.as_ref().map(|own| own.model(fields, operators.viscous.diffusivity()));
        operators.viscous.add_interior(model.as_ref().map(|own| own as _), &work, &mut residual, chosen);
        space.velocity.clear(&mut work);
        geometry.add_divergence_transpose_where(&self.pressure().0, &mut work, chosen);
        let entries = reaction.nodes.iter().flat_map(|&node| operators.constraints.entries(node));
        entries.for_each(|entry| residual[entry] -= work[entry]);
        Ok(residual)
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
