//! The weak form of the body force.
//!
//! A force that reads a scalar, or that weighs two unequal fluids, is tested against the transport velocity, as
//! `(ρf, ṽ)`. Any other is tested at the nodes, which is more accurate. But where uniform gravity would then not
//! be the gradient of a discrete pressure, the mean of the force is tested against `ṽ` too.

use crate::Point;
use crate::kernel::{axpy, zeros};
use crate::operator::Operators;
use crate::physics::field::Solenoidal;
use crate::problem::{Flow, FlowState, Source};
use std::borrow::Cow;

/// Makes `output` the force at the nodes whose product with `ρM` is the weak form of this one. Either the whole of it
/// is tested against `ṽ`, or only its mean.
fn test_against_transport(
    operators: &Operators,
    is_whole: bool,
    force: &[f64],
    workspace: &mut [f64],
    output: &mut [f64],
) {
    let space = operators.space();
    let (layout, workspace) = (space.velocity, &mut workspace[..force.len()]);
    if !is_whole {
        for (part, workspace) in force.chunks(space.nodes()).zip(workspace.chunks_mut(space.nodes())) {
            workspace.fill(space.mean(part));
        }
    } else if let Some(density) = operators.density() {
        layout.update(workspace, |block, weight| {
            let terms = block.of(force).iter().zip(block.of_nodes(density));
            weight.iter_mut().zip(terms).for_each(|(y, (force, density))| *y = density * force);
        });
    }
    let tested = if is_whole && operators.density().is_none() { force } else { &*workspace };
    operators.apply_force(tested, output);
    layout.update(output, |block, output| {
        output
            .iter_mut()
            .zip(block.of_nodes(operators.inverse_inertia()))
            .for_each(|(y, inverse)| *y *= inverse);
        if !is_whole {
            let rest = block.of(force).iter().zip(block.of(tested));
            output.iter_mut().zip(rest).for_each(|(y, (force, mean))| *y += force - mean);
        }
    });
}

/// Whether `(f, v)` at the nodes is `-Dᵀp` for a uniform `f` and a linear `p`.
///
/// That takes an affine mesh. At degree 3, the Gauss rule of `D` is also inexact for `∮ p v·n`, which is not zero on
/// the faces of a slip wall with kinks.
fn balances_gravity_at_nodes(operators: &Operators) -> bool {
    let space = operators.space();
    space.is_affine && (space.degree > 3 || !operators.transport_boundary.has_walls)
}

pub(super) struct BodyForce {
    pub reads_scalars: bool,
    /// Whether all of the force is tested against `ṽ`, and not only its mean.
    is_whole: bool,
    /// Whether `tested` is the same in every step.
    is_steady: bool,
    /// Whether a pressure is taken to balance most of the force, as with buoyancy and the weight of two fluids.
    is_mostly_balanced: bool,
    /// The force at the nodes whose product with `ρM` is the weak form. It is empty if that is the given force itself.
    tested: Vec<f64>,
    /// For each axis, what the test against `ṽ` adds to a uniform force of 1. They are kept for a force that reads the flow, of
    /// which only the mean is tested.
    of_units: Vec<Vec<f64>>,
}

impl BodyForce {
    /// The weak form of the force that the velocity has evaluated.
    pub fn new(velocity: &mut Solenoidal, flow: &Flow) -> Self {
        let (operators, unknown) = (velocity.operators(), velocity.unknown());
        let reads_scalars = unknown.source().is_some_and(|force| force.reads_scalars(flow.scalar_count()));
        let is_whole = reads_scalars || operators.density().is_some();
        let is_tested = is_whole || !balances_gravity_at_nodes(operators);
        let mut this = Self {
            reads_scalars,
            is_whole,
            is_steady: !is_whole && matches!(&flow.force, Some(Source::Plain(data)) if data.steady),
            is_mostly_balanced: reads_scalars || (flow.phase.is_some() && flow.force.is_some()),
            tested: if is_tested { zeros(unknown.source_values().len()) } else { Vec::new() },
            of_units: Vec::new(),
        };
        if is_tested && !is_whole && unknown.is_coupled() {
            let (operators, _, workspace) = velocity.with_workspace();
            let of_unit = |axis: usize| {
                let [mut unit, mut tested] = [(); 2].map(|()| zeros(this.tested.len()));
                unit[axis * operators.space().nodes()..][..operators.space().nodes()].fill(1.0);
                test_against_transport(operators, false, &unit, workspace, &mut tested);
                axpy(-1.0, &unit, &mut tested);
                tested
            };
            this.of_units = (0..operators.space().dim).map(of_unit).collect();
        }
        this.test(velocity);
        this
    }

    /// The nodal force that acts in the place of the given one. It is empty if the given force acts as it is.
    pub fn tested(&self) -> &[f64] {
        &self.tested
    }

    pub fn is_mostly_balanced(&self) -> bool {
        self.is_mostly_balanced
    }

    /// Updates the weak form for a new force, or a new density.
    pub fn update(&mut self, velocity: &mut Solenoidal) {
        if !self.is_steady {
            self.test(velocity);
        }
    }

    fn test(&mut self, velocity: &mut Solenoidal) {
        if !self.tested.is_empty() {
            let (operators, force, workspace) = velocity.with_workspace();
            let mut tested = std::mem::take(&mut self.tested);
            self.test_into(operators, force, workspace, &mut tested);
            self.tested = tested;
        }
    }

    fn test_into(&self, operators: &Operators, force: &[f64], workspace: &mut [f64], output: &mut [f64]) {
        if self.of_units.is_empty() {
            return test_against_transport(operators, self.is_whole, force, workspace, output);
        }
        let space = operators.space();
        let means = Vec::from_iter(force.chunks(space.nodes()).map(|part| space.mean(part)));
        space.velocity.update(output, |block, output| {
            output.copy_from_slice(block.of(force));
            means.iter().zip(&self.of_units).for_each(|(&mean, unit)| axpy(mean, block.of(unit), output));
        });
    }

    /// Makes `output` what would act in the place of these values of the force.
    pub fn act(&self, operators: &Operators, force: &[f64], workspace: &mut [f64], output: &mut [f64]) {
        match self.tested.is_empty() {
            true => output.copy_from_slice(force),
            false => self.test_into(operators, force, workspace, output),
        }
    }

    /// The force that acts at each node in this state. All ranks must ask for it.
    pub fn in_state<'a>(
        &'a self,
        force: Option<&'a Source>,
        state: &'a FlowState,
    ) -> impl Fn(usize) -> Point {
        let (operators, space) = (state.velocity.operators, state.velocity.operators.space());
        let given = state.at_nodes(force);
        let tested = if self.tested.is_empty() || self.is_steady {
            Cow::Borrowed(&self.tested[..])
        } else {
            let [mut values, mut workspace, mut acting] = [(); 3].map(|()| vec![0.0; space.velocity.len()]);
            for node in 0..space.nodes() {
                operators.constraints.entries(node).zip(given(node)).for_each(|(k, part)| values[k] = part);
            }
            self.act(operators, &values, &mut workspace, &mut acting);
            acting.into()
        };
        move |node| if tested.is_empty() { given(node) } else { space.vector_at(&tested, node) }
    }
}
