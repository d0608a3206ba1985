//! The predicted velocity `û` of the last step, which the state holds by way of the increment `φ`.

use super::Simulation;
use crate::kernel::axpy;
use crate::operator::Velocity;

impl Simulation {
    /// The velocity `û` of the last step, before its projection. It is zero before the first step.
    pub fn predicted_velocity(&self) -> Velocity {
        let correction = self.operators.gradient(&self.state.increment).times(self.state.last.lag());
        correction.plus(f64::from(self.steps() > 0), self.velocity())
    }

    /// Finds `φ` for a state that came without it, from `pⁿ - pⁿ⁻¹ = φ + (ντ/a) R Eφ` with the viscosity `ν`
    /// of that step. Returns whether it converged.
    ///
    /// The iteration is conjugate gradients in the inner product of `E`, in which that map is symmetric.
    pub(crate) fn recover_increment(&mut self, viscosity: f64) -> bool {
        let Self { operators, state, work, settings, .. } = self;
        let (space, layout) = (operators.space(), operators.space().pressure);
        let mut residual = state.pressure[0].clone().plus(-1.0, &state.pressure[1]).0;
        if !state.last.order.bdf().rotational {
            state.increment.0 = residual;
            return true;
        }
        let [mut image, mut direction, mut direction_image, mut increment] =
            [(); 4].map(|()| vec![0.0; layout.len()]);
        let (mut first, mut previous, mut converged) = (None, f64::INFINITY, false);
        for _ in 0..settings.max_iterations {
            let [square] = space.sum([operators.apply_pressure(
                &mut residual,
                &mut image,
                &mut work[..space.velocity.len()],
            )]);
            converged = square <= settings.tolerance.powi(2) * *first.get_or_insert(square);
            if converged {
                break;
            }
            for (sum, new) in [(&mut direction, &residual), (&mut direction_image, &image)] {
                sum.iter_mut().zip(new).for_each(|(sum, new)| *sum = new + square / previous * *sum);
            }
            image.copy_from_slice(&direction);
            operators.add_rotational(viscosity * state.last.lag(), &direction_image, &mut image);
            let step = square / space.dot(layout, &direction_image, &image);
            axpy(step, &direction, &mut increment);
            axpy(-step, &image, &mut residual);
            previous = square;
        }
        state.increment.0 = increment;
        converged
    }
}
