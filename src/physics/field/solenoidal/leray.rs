//! Leray projections beside the step's own: of a force, of a level from another mesh, and of the first extrapolations.

use super::Solenoidal;
use super::projection::Projection;
use crate::Result;
use crate::kernel::axpy;
use crate::operator::{Operators, Pressure};
use crate::physics::field::{Record, Records};
use crate::statistics::Stage;
use crate::time::Attempt;

/// Finds the pressures that balance forces, with a field's own pressure solver.
pub(in crate::physics) struct Projector<'a> {
    pub operators: &'a Operators,
    projection: &'a mut Projection,
    /// Two velocity vectors.
    workspace: &'a mut [f64],
}

impl Projector<'_> {
    /// Finds the pressure that takes the divergence out of the acceleration by a force, whose weak form is given.
    pub fn balance_load(&mut self, load: &[f64], pressure: &mut [f64]) -> Result<()> {
        let (force, workspace) = self.workspace.split_at_mut(load.len());
        let terms = load.iter().zip(self.operators.inverse_inertia().iter().cycle());
        force.iter_mut().zip(terms).for_each(|(y, (load, inverse))| *y = load * inverse);
        self.operators.constraints.clear(force);
        self.projection.balance(self.operators, force, pressure, workspace)
    }

    /// Takes the divergence out of a vector, and finds the pressure that does so.
    pub fn remove_divergence(&mut self, vector: &mut [f64], pressure: &mut [f64]) -> Result<()> {
        let (operators, workspace) = (self.operators, &mut self.workspace[..vector.len()]);
        self.projection.balance(operators, vector, pressure, workspace)?;
        operators.apply_acceleration(operators.inverse_inertia(), pressure, workspace);
        axpy(1.0, workspace, vector);
        Ok(())
    }
}

impl Solenoidal {
    pub(in crate::physics) fn projector(&mut self) -> Projector<'_> {
        Projector {
            operators: &self.operators,
            projection: &mut self.projection,
            workspace: &mut self.unknown.workspace,
        }
    }

    /// Returns the pressure that balances as much of a force per mass as any can, and leaves the rest of that force.
    pub(in crate::physics) fn balance(&mut self, force: &mut [f64]) -> Result<Pressure> {
        self.operators.constraints.clear(force);
        self.remove_divergence(force).inspect(|_| self.abandon())
    }

    /// Makes the newest level meet the conditions of this time, and have no divergence. The older ones repeat it.
    pub(in crate::physics) fn project(&mut self, time: f64) -> Result<()> {
        self.unknown.update_data(time)?;
        let values = self.admissible(self.unknown.values().to_vec())?;
        self.replace_levels(vec![values]);
        Ok(())
    }

    /// Takes the divergence out of every level, and keeps the boundary data that each has.
    pub(in crate::physics) fn project_levels(&mut self) -> Result<()> {
        let mut levels = Vec::from_iter(self.unknown.levels.iter().map(|level| level.0.clone()));
        for level in &mut levels {
            let data =
                Vec::from_iter(self.unknown.data.boundary.iter().map(|&(entry, _)| (entry, level[entry])));
            self.operators.constraints.clear(level);
            data.into_iter().for_each(|(entry, value)| level[entry] = value);
            self.remove_divergence(level)?;
        }
        self.replace_levels(levels);
        Ok(())
    }

    fn replace_levels(&mut self, levels: Vec<Vec<f64>>) {
        self.abandon();
        self.unknown.restore(&mut Records(vec![Record::new(self.unknown.label().clone(), levels)]));
    }

    /// Gives the transport velocity no divergence in a step whose `x*` comes from a level that was given.
    pub(in crate::physics) fn project_extrapolation(&mut self, attempt: &Attempt) -> Result<()> {
        self.projected = Vec::new();
        if attempt.levels_since_start <= attempt.bdf.order() {
            self.projected = self.admissible(self.unknown.extrapolated(attempt).to_vec())?;
            attempt.statistics.lap(Stage::PressureSolve);
        }
        Ok(())
    }

    /// The nearest vector that meets the latest boundary data and has no divergence.
    fn admissible(&mut self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        self.operators.constraints.clear(&mut values);
        values = self.unknown.with_boundary_data(values);
        self.remove_divergence(&mut values).map(|_| values)
    }

    /// Takes the divergence out of a vector, and returns the pressure that does so.
    fn remove_divergence(&mut self, vector: &mut [f64]) -> Result<Pressure> {
        let mut pressure = vec![0.0; self.operators.space().pressure.len()];
        self.projector().remove_divergence(vector, &mut pressure)?;
        Ok(Pressure(pressure))
    }
}
