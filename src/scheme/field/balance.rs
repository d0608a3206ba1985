//! Projections beside the step's own: of a force, of a level that comes from another mesh, and of the first carriers.

use super::{Field, Record, Records, Solenoidal};
use crate::Result;
use crate::kernel::axpy;
use crate::operator::{Carrier, Pressure};
use crate::scheme::Attempt;
use crate::statistics::Stage;

impl Solenoidal {
    /// Returns the pressure that balances as much of a force as any can, and leaves the rest of that force.
    pub(super) fn balance(&mut self, force: &mut [f64]) -> Result<Pressure> {
        self.operators.constraints.clear(force);
        self.remove_divergence(force).inspect(|_| self.abandon())
    }

    /// Makes the newest level meet the conditions of this time, and have no divergence. The older ones repeat it.
    pub(super) fn project(&mut self, time: f64) -> Result<()> {
        self.field.update_data(time)?;
        let values = self.admissible(self.field.levels[0].0.clone())?;
        self.abandon();
        self.field.restore(&mut Records(vec![Record::new(self.field.label.clone(), [values])]));
        Ok(())
    }

    /// Takes the divergence out of every level, and keeps the boundary data that each has.
    pub(super) fn project_levels(&mut self) -> Result<()> {
        let mut levels = Vec::from_iter(self.field.levels.iter().map(|level| level.0.clone()));
        for level in &mut levels {
            let data =
                Vec::from_iter(self.field.data.boundary.iter().map(|&(entry, _)| (entry, level[entry])));
            self.operators.constraints.clear(level);
            data.into_iter().for_each(|(entry, value)| level[entry] = value);
            self.remove_divergence(level)?;
        }
        self.abandon();
        self.field.restore(&mut Records(vec![Record::new(self.field.label.clone(), levels)]));
        Ok(())
    }

    /// Gives the transport velocity no divergence in a step whose `x*` comes from a level that was given.
    pub(super) fn project_carrier(&mut self, attempt: &Attempt) -> Result<()> {
        self.projected = Vec::new();
        if attempt.levels_since_start <= attempt.bdf.order() {
            self.projected = self.admissible(self.field.extrapolated(attempt).to_vec())?;
            attempt.statistics.lap(Stage::PressureSolve);
        }
        Ok(())
    }

    /// `x*`, as it carries other fields.
    pub(super) fn carrier(&self, attempt: &Attempt) -> Carrier<'_> {
        let values = self.field.extrapolated(attempt);
        let solenoidal = if self.projected.is_empty() { values } else { &self.projected };
        Carrier { operators: &self.operators, values, solenoidal }
    }

    /// The nearest vector that meets the latest boundary data and has no divergence.
    fn admissible(&mut self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        self.operators.constraints.clear(&mut values);
        values = self.field.with_boundary_data(values);
        self.remove_divergence(&mut values).map(|_| values)
    }

    /// Takes the divergence out of a vector, and returns the pressure that does so.
    fn remove_divergence(&mut self, vector: &mut [f64]) -> Result<Pressure> {
        let Self { operators, field, projection, .. } = self;
        let (scratch, mut pressure) =
            (&mut field.scratch[..vector.len()], vec![0.0; operators.space().pressure.len()]);
        projection.balance(operators, vector, &mut pressure, scratch)?;
        operators.apply_acceleration(operators.inverse_inertia(), &pressure, scratch);
        axpy(1.0, scratch, vector);
        Ok(Pressure(pressure))
    }
}
