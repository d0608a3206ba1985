//! Projections outside a step: of a force, and of a level that comes from another mesh.

use super::{Field, Record, Records, Solenoidal};
use crate::Result;
use crate::kernel::axpy;
use crate::operator::Pressure;

impl Solenoidal {
    /// Returns the pressure that balances as much of a force as any can, and leaves the rest of that force.
    pub(super) fn balance(&mut self, force: &mut [f64]) -> Result<Pressure> {
        self.operators.constraints.clear(force);
        self.remove_divergence(force)
    }

    /// Makes the newest level meet the conditions of this time, and have no divergence. The older ones repeat it.
    pub(super) fn project(&mut self, time: f64) -> Result<()> {
        self.field.update_data(time)?;
        let mut values = self.field.levels[0].0.clone();
        self.operators.constraints.clear(&mut values);
        values = self.field.with_boundary_data(values);
        self.remove_divergence(&mut values)?;
        self.field.restore(&mut Records(vec![Record::new(self.field.label.clone(), [values])]));
        Ok(())
    }

    /// Takes the divergence out of a vector, and returns the pressure that does so.
    fn remove_divergence(&mut self, vector: &mut [f64]) -> Result<Pressure> {
        let Self { operators, field, projection, .. } = self;
        let (scratch, mut pressure) =
            (&mut field.scratch[..vector.len()], vec![0.0; operators.space().pressure.len()]);
        projection.balance(operators, vector, &mut pressure, scratch)?;
        operators.apply_acceleration(operators.inverse_inertia(), &pressure, scratch);
        axpy(1.0, scratch, vector);
        self.abandon();
        Ok(Pressure(pressure))
    }
}
