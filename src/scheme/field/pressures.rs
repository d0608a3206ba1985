//! The pressure that a flow starts from, and the one that it shows.
//!
//! With a phase field, the step's own pressure is `(p - (φ - φ₀) μ) / ρ̄`. Only the physical `p` is given or shown.

use super::{Fields, PhaseField};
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

    /// Makes it `scale · base + share · (φ - φ₀) μ`, without its mean in each closed region.
    fn combine(
        &mut self,
        operators: &Operators,
        phase: &PhaseField,
        [scale, share]: [f64; 2],
        base: &Pressure,
    ) {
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
        if let Some((phase, physical)) = self.phase.as_ref().zip(self.physical.as_mut()) {
            let velocity = &self.fluid.velocity;
            physical.combine(
                &velocity.operators,
                phase,
                [phase.fluids.mean_density(), 1.0],
                &velocity.pressure[0],
            );
        }
    }

    /// Starts from this physical pressure.
    pub fn give_pressure(&mut self, given: &Pressure) {
        self.pressure_is_given = true;
        if let Some((phase, physical)) = self.phase.as_ref().zip(self.physical.as_mut()) {
            let (velocity, scale) = (&mut self.fluid.velocity, phase.fluids.mean_density().recip());
            physical.combine(&velocity.operators, phase, [scale, -scale], given);
            velocity.pressure.restore([physical.values.clone()]);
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
        if self.fluid.velocity.initial_pressure.is_some() {
            self.give_pressure(&self.fluid.velocity.pressure[0].clone());
            return Ok(());
        }
        self.balance_pressure(time)
    }

    /// Replaces the pressure by the one that balances the force on the newest level, if that force calls for it.
    pub fn balance_pressure(&mut self, time: f64) -> Result<()> {
        if self.balances_force() {
            self.update_source(0, time, None)?;
            let velocity = &mut self.fluid.velocity;
            self.phase.as_ref().map_or(Ok(()), |phase| velocity.follow(phase.level()))?;
            let pressure = velocity.balance(&mut velocity.field.data.source.clone())?;
            velocity.pressure.restore([pressure]);
        }
        self.show_pressure();
        Ok(())
    }
}
