//! The state of a [`Solenoidal`] at the start and in checkpoints.

use super::Solenoidal;
use crate::operator::Pressure;
use crate::physics::field::{Label, Record, Records};
use crate::{Error, Result};

/// What checkpoints call the sum of the rotational terms. The energy law holds from any start of it.
const ROTATIONAL_SUM: &str = "rotational";

impl Solenoidal {
    /// The levels, the pressure and the solvers' initial guesses, with an equation's own record among them.
    pub(in crate::physics) fn records<'a>(&'a self, extra: Option<Record<'a>>) -> Vec<Record<'a>> {
        let mut records = vec![self.unknown.record()];
        records.extend(self.diffusion.records(&self.unknown));
        let levels = Record::new(self.pressure_label.clone(), self.pressure.iter().map(|level| &level.0));
        records.push(Record { conditions: Some(self.operators.constraints.checksum()), ..levels });
        records.push(Record::new(self.pressure_label.auxiliary("increment"), [&self.increment.0]));
        if self.operators.viscous.nodal_density().is_some() {
            records.push(Record::new(self.density_label(), [&self.last_density]));
        }
        let sum = self.rotational_sum.as_ref();
        records.extend(sum.map(|sum| Record::new(self.pressure_label.auxiliary(ROTATIONAL_SUM), [&sum.0])));
        records.extend(extra);
        let guesses = self.projection.solver.guesses.iter().enumerate();
        records.extend(guesses.map(|(k, guess)| Record::new(self.guess_label(k), guess.vectors())));
        records
    }

    pub(in crate::physics) fn restore(&mut self, stored: &mut Records) {
        self.diffusion.restore(&mut self.unknown, stored);
        self.restore_pressure(stored);
        let density = stored.take(&self.density_label()).pop();
        if let Some(density) = density.filter(|_| self.operators.viscous.nodal_density().is_some()) {
            // Interpolation to another degree may overshoot.
            let [least, most] = self.operators.viscous.density_range();
            self.last_density = density.into_iter().map(|value| value.clamp(least, most)).collect();
        }
    }

    pub(in crate::physics) fn rewind(&mut self) -> Result<()> {
        self.unknown.rewind()?;
        self.diffusion.abandon();
        self.rewind_pressure()
    }

    pub(in crate::physics) fn pressure_label(&self) -> &Label {
        &self.pressure_label
    }

    pub(in crate::physics) fn has_initial_pressure(&self) -> bool {
        self.initial_pressure.is_some()
    }

    /// Puts this pressure in the place of every level.
    pub(in crate::physics) fn set_pressure(&mut self, pressure: Pressure) {
        self.pressure.restore([pressure]);
    }

    /// Replaces the last step's `φ`, for a checkpoint that came without it.
    pub(in crate::physics) fn set_increment(&mut self, increment: Vec<f64>) {
        self.increment.0 = increment;
    }

    pub(super) fn rewind_pressure(&mut self) -> Result<()> {
        let mut fault = Ok(());
        match &self.initial_pressure {
            None => self.pressure[0].0.fill(0.0),
            Some(data) => {
                self.pressure[0] = self.operators.pressure(|point| {
                    let value = data.at(point, 0.0);
                    if fault.is_ok() && !value.is_finite() {
                        let what = format!("initial {}", self.pressure_label.name);
                        fault = Err(Error::NonFiniteData { what, point, time: 0.0 });
                    }
                    value
                });
                self.operators.space().agree(fault)?;
                self.operators.remove_mean(&mut self.pressure[0].0);
            }
        }
        self.restore_pressure(&mut Records::default());
        Ok(())
    }

    fn density_label(&self) -> Label {
        Label { components: 1, ..self.unknown.label().auxiliary("density") }
    }

    /// The label of the earlier solutions of one sequence of pressure solves.
    fn guess_label(&self, sequence: usize) -> Label {
        self.pressure_label.auxiliary(&format!("solutions/{sequence}"))
    }

    fn restore_pressure(&mut self, stored: &mut Records) {
        // A pressure from other nodes or constraints may have another mean, and its solver another operator.
        let conditions = Some(self.operators.constraints.checksum());
        let is_foreign =
            stored.find(&self.pressure_label).is_some_and(|record| record.conditions != conditions);
        self.pressure.restore(stored.take(&self.pressure_label).into_iter().map(Pressure));
        if is_foreign {
            self.pressure.iter_mut().for_each(|level| self.operators.remove_mean(&mut level.0));
        }
        for sequence in 0..self.projection.solver.guesses.len() {
            let solutions = stored.take(&self.guess_label(sequence));
            self.projection.solver.guesses[sequence].restore(if is_foreign { Vec::new() } else { solutions });
        }
        match stored.take(&self.pressure_label.auxiliary("increment")).pop() {
            Some(increment) => self.increment.0 = increment,
            None => self.increment.0.fill(0.0),
        }
        if let Some(Pressure(sum)) = &mut self.rotational_sum {
            *sum = stored
                .take(&self.pressure_label.auxiliary(ROTATIONAL_SUM))
                .pop()
                .unwrap_or_else(|| vec![0.0; sum.len()]);
        }
        self.norms.fill(None);
    }
}
