//! The weak form of the body force.
//!
//! A force that reads a scalar, or that weighs two unequal fluids, is tested against the transport velocity, as
//! `(ρf, ṽ)`. Any other is tested at the nodes, which is more accurate. But where uniform gravity would then not
//! be the gradient of a discrete pressure, the mean of the force is tested against `ṽ` too.

use super::{Fields, Solenoidal};
use crate::Point;
use crate::kernel::zeros;
use crate::operator::Operators;
use crate::problem::Source;
use std::borrow::Cow;

/// Makes `output` the force at the nodes whose product with `ρM` is the weak form of this one.
fn test(operators: &Operators, is_whole: bool, force: &[f64], room: &mut [f64], output: &mut [f64]) {
    let space = operators.space();
    let (layout, room) = (space.velocity, &mut room[..force.len()]);
    if !is_whole {
        for (part, room) in force.chunks(space.nodes()).zip(room.chunks_mut(space.nodes())) {
            room.fill(space.mean(part));
        }
    } else if let Some(density) = operators.density() {
        layout.update(room, |block, weight| {
            let terms = block.of(force).iter().zip(block.of_nodes(density));
            weight.iter_mut().zip(terms).for_each(|(y, (force, density))| *y = density * force);
        });
    }
    let tested = if is_whole && operators.density().is_none() { force } else { &*room };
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
    space.is_affine && (space.degree > 3 || !operators.crossings.has_walls)
}

impl Solenoidal {
    /// Whether all of its force is tested against `ṽ`.
    fn tests_whole_force(&self) -> bool {
        self.field.is_coupled() || self.operators.density().is_some()
    }

    /// Whether what acts of its force is the same in every step.
    fn has_steady_force(&self) -> bool {
        let is_steady =
            matches!(&self.field.definition.given.source, Some((_, Source::Plain(data))) if data.steady);
        is_steady && !self.tests_whole_force()
    }

    /// For the velocity, once its force has been evaluated.
    pub(super) fn begin_testing_force(&mut self) {
        if self.tests_whole_force() || !balances_gravity_at_nodes(&self.operators) {
            self.field.data.tested = zeros(self.field.data.source.len());
            self.test_force();
        }
    }

    /// Follows a new force, or a new density.
    pub(super) fn update_tested_force(&mut self) {
        if !self.has_steady_force() {
            self.test_force();
        }
    }

    fn test_force(&mut self) {
        let (is_whole, Self { operators, field, .. }) = (self.tests_whole_force(), self);
        if !field.data.tested.is_empty() {
            test(operators, is_whole, &field.data.source, &mut field.scratch, &mut field.data.tested);
        }
    }

    /// What would act in place of these values of its force.
    pub(super) fn acting(&self, force: Vec<f64>) -> Vec<f64> {
        if self.field.data.tested.is_empty() {
            return force;
        }
        let [mut room, mut output] = [(); 2].map(|()| vec![0.0; force.len()]);
        test(&self.operators, self.tests_whole_force(), &force, &mut room, &mut output);
        output
    }
}

impl Fields {
    /// The force that acts at each node at this time, with the scalars of the newest level and the force of a bulk
    /// velocity. All ranks must ask for it.
    pub fn acting_force(&self, time: f64) -> impl FnMut(usize) -> Point {
        let (space, velocity, mut given) = (self.space(), &self.fluid.velocity, self.force(time));
        let tested = match &velocity.field.data.tested[..] {
            tested if tested.is_empty() || velocity.has_steady_force() => Cow::Borrowed(tested),
            _ => {
                let mut values = vec![0.0; space.velocity.len()];
                for node in 0..space.nodes() {
                    velocity
                        .field
                        .constraints
                        .entries(node)
                        .zip(given(node))
                        .for_each(|(k, part)| values[k] = part);
                }
                velocity.acting(values).into()
            }
        };
        let uniform = velocity.forcing.force().unwrap_or_default();
        move |node| {
            let own = if tested.is_empty() { given(node) } else { space.vector_at(&tested, node) };
            [0, 1, 2].map(|c| own[c] + uniform[c])
        }
    }
}
