//! The pressure that a flow starts from, and the one that it shows.
//!
//! With a phase field, the step's own pressure is `(p - (φ - φ₀) μ) / ρ̄`. It also lacks the part that outflows
//! and a bulk velocity drive. Only the physical `p` is given or shown.

use super::{Fields, PhaseField, Solenoidal};
use crate::Result;
use crate::basis::{derivative, interpolation};
use crate::kernel::{TensorMap, axpy, multiply};
use crate::operator::{Operators, Pressure};
use crate::space::Space;

pub(super) struct PhysicalPressure {
    values: Pressure,
    /// From the velocity's nodes to the pressure's.
    down: TensorMap,
}

impl PhysicalPressure {
    pub fn new(space: &Space) -> Self {
        let (from, to) = (&space.lobatto.nodes, &space.gauss.nodes);
        let down = TensorMap::new(space.dim, interpolation(from, to).view(), derivative(from, to).view());
        Self { values: Pressure(vec![0.0; space.pressure.len()]), down }
    }

    /// Makes it `scale · base + share · (φ - φ₀) μ`, without its mean in each closed region. Without a phase field it
    /// is the base.
    fn combine(
        &mut self,
        operators: &Operators,
        phase: Option<&PhaseField>,
        [scale, share]: [f64; 2],
        base: &Pressure,
    ) {
        let Some(phase) = phase else { return self.values.0.copy_from_slice(&base.0) };
        let (space, origin, down) = (operators.space(), phase.fluids.neutral_phase(), &self.down);
        let sizes = [space.element_nodes(), space.element_nodes(), down.work_size()];
        space.restriction.for_batches(
            &mut self.values.0,
            sizes,
            |batch, [values, potential, work], output| {
                space.restriction.gather(batch, phase.level(), 0, values);
                space.restriction.gather(batch, &phase.potential, 0, potential);
                values.as_flattened_mut().iter_mut().for_each(|value| *value = share * (*value - origin));
                multiply(potential, values);
                down.apply(None, values, output, work);
                let output = output.as_flattened_mut();
                axpy(scale, space.pressure_batch(&base.0, batch).as_flattened(), output);
                let masses = space.pressure_batch(&space.pressure_mass, batch).as_flattened();
                output.iter_mut().zip(masses).for_each(|(p, &mass)| *p = if mass > 0.0 { *p } else { 0.0 });
                []
            },
        );
        operators.remove_mean(&mut self.values.0);
    }
}

impl Fields {
    /// `pⁿ`, as it is shown.
    pub fn pressure(&self) -> &Pressure {
        self.physical.as_ref().map_or(&self.fluid.velocity.pressure[0], |physical| &physical.values)
    }

    /// Brings the pressure that is shown up to the newest level.
    pub fn show_pressure(&mut self) {
        let (density, Solenoidal { operators, pressure, forcing, .. }) =
            (self.density(), &self.fluid.velocity);
        if let Some(physical) = &mut self.physical {
            physical.combine(operators, self.phase.as_ref(), [density, 1.0], &pressure[0]);
            physical
                .values
                .0
                .iter_mut()
                .zip(&forcing.pressure)
                .for_each(|(p, driving)| *p += density * driving);
        }
    }

    /// Starts from this physical pressure.
    pub fn give_pressure(&mut self, given: &Pressure) {
        self.pressure_is_given = true;
        let (scale, Solenoidal { operators, pressure, forcing, .. }) =
            (self.density().recip(), &mut self.fluid.velocity);
        if let Some(physical) = &mut self.physical {
            physical.combine(operators, self.phase.as_ref(), [scale, -scale], given);
            physical.values.0.iter_mut().zip(&forcing.pressure).for_each(|(p, driving)| *p -= driving);
            pressure.restore([physical.values.clone()]);
            self.show_pressure();
        }
    }

    /// Whether a pressure is taken to balance most of the force, as it does of buoyancy and of the weight of two fluids.
    pub fn balances_force(&self) -> bool {
        let field = &self.fluid.velocity.field;
        field.is_coupled() || (self.phase.is_some() && !field.data.source.is_empty())
    }

    /// Starts a flow from its initial pressure, or else from the one that [balances its force](Self::balances_force).
    ///
    /// Without that, the first steps would stir the fluid in proportion to the hydrostatic part.
    pub fn start_pressure(&mut self, time: f64) -> Result<()> {
        self.pressure_is_given = false;
        let Solenoidal { operators, projection, field, forcing, .. } = &mut self.fluid.velocity;
        forcing.rewind((operators, projection, &mut field.scratch), time)?;
        if self.fluid.velocity.initial_pressure.is_some() {
            self.give_pressure(&self.fluid.velocity.pressure[0].clone());
            return Ok(());
        }
        self.balance_pressure(time)
    }

    /// Replaces the pressure by the one that balances the force on the newest level, if that force calls for it.
    pub fn balance_pressure(&mut self, time: f64) -> Result<()> {
        // An affine mesh starts any other force from the paper's zero pressure.
        let has_force = !self.fluid.velocity.field.data.source.is_empty();
        if self.balances_force() || (has_force && !self.space().is_affine) {
            self.update_source(0, time, None)?;
            let velocity = &mut self.fluid.velocity;
            self.phase.as_ref().map_or(Ok(()), |phase| velocity.follow(phase.level()))?;
            velocity.update_tested_force();
            let pressure = velocity.balance(&mut velocity.field.data.acting_source().to_vec())?;
            velocity.pressure.restore([pressure]);
        }
        self.show_pressure();
        Ok(())
    }
}
