//! Warnings about a case's magnetic field.

use crate::Case;
use crate::case::tables::physics::{Support, support_points};
use crate::mesh::format_point;
use crate::physics::{Induction, Solenoidal};
use crate::problem::VectorData;
use crate::{Error, Operators, Velocity};

/// The relative divergence `‖∇·b‖ / (‖∇b‖ + ‖b‖/L)` that interpolating a solenoidal field may cause. L is the domain's
/// width.
const INTERPOLATION_DIVERGENCE: f64 = 0.03;

impl Case {
    /// Warnings about a re-entrant edge of the magnetic walls, and about the divergence of the initial data if the run
    /// starts from them.
    pub(in crate::case) fn magnetic_warnings(
        &self,
        induction: &Induction,
        starts_from_data: bool,
    ) -> Vec<String> {
        let (magnetic, space) = (induction.magnetic(), induction.magnetic().operators().space());
        // The edge may lie on any rank, so the message is passed to all as an error.
        let edge = induction.reentrant_edge().map(|point| {
            Error::Other(self.origin(&["magnetic", "boundary"]).describe(format!(
                "a conducting or normal wall juts into the domain at {}; the true field is singular there, which these \
                 elements cannot approach however fine they are, so round the edge off",
                format_point(&point[..space.dim])
            )))
        });
        let edge = space.agree(edge.map_or(Ok(()), Err)).err().map(|error| error.to_string());
        let initial = magnetic.unknown().initial_data().filter(|_| starts_from_data);
        let fault = initial.and_then(|data| initial_divergence(magnetic, data)).map(|fault| {
            let key =
                if self.document.find(&["magnetic", "initial"]).is_some() { "initial" } else { "exact" };
            let message =
                format!("the initial magnetic field {fault}; the first step takes that divergence out");
            self.origin(&["magnetic", key]).describe(message)
        });
        edge.into_iter().chain(fault).collect()
    }
}

/// Says how the initial field fails to be divergence-free, if it does.
fn initial_divergence(magnetic: &Solenoidal, initial: &VectorData) -> Option<String> {
    let (operators, field) = (magnetic.operators(), magnetic.unknown());
    let width = operators.space().width();
    let relative_divergence = |b: &Velocity| {
        let gradient = operators.geometry.gradient_norms(&b.0).gradient_squared.sqrt();
        operators.divergence_norm(b) / (gradient + field.norm_squared().sqrt() / width)
    };
    let (start, at_start) = (field.level(0), relative_divergence(field.level(0)));
    if at_start > INTERPOLATION_DIVERGENCE
        || (at_start > 1e-7 && data_have_divergence(operators, initial, width))
    {
        let norm = operators.divergence_norm(start);
        return Some(format!("is not divergence-free: the L² norm of its divergence is {norm:.2e}"));
    }
    let with_boundary_values = Velocity(field.with_boundary_data(operators.constrained(start.clone()).0));
    (field.boundary_is_steady() && relative_divergence(&with_boundary_values) > INTERPOLATION_DIVERGENCE)
        .then(|| "is not divergence-free once its boundary conditions hold".into())
}

/// Whether central differences of the data themselves show a divergence at the pressure nodes.
fn data_have_divergence(operators: &Operators, data: &VectorData, width: f64) -> bool {
    let (space, mut sums) = (operators.space(), [0.0; 2]);
    for point in support_points(operators, &Support::PressureNodes) {
        let derivative = |c: usize| {
            let [before, after] = [-1e-6, 1e-6].map(|offset| {
                let mut moved = point;
                moved[c] += offset * width;
                (moved[c], data.at(moved, 0.0)[c])
            });
            (after.1 - before.1) / (after.0 - before.0)
        };
        let derivatives = [0, 1, 2].map(|c| if c < space.dim { derivative(c) } else { 0.0 });
        let (divergence, size) =
            (derivatives.iter().sum::<f64>(), derivatives.iter().map(|x| x.abs()).sum::<f64>());
        if size.is_finite() {
            sums = [sums[0] + divergence * divergence, sums[1] + size * size];
        }
    }
    let [divergence, size] = space.sum(sums);
    divergence > 1e-10 * size
}
