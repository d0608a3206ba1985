//! What drives a flow through its pressure: outflows that are given one, and a bulk velocity.

use super::bulk::Bulk;
use super::outlets::Outlets;
use super::projection::Projection;
use super::{Label, Record, Records};
use crate::kernel::axpy;
use crate::operator::Operators;
use crate::problem::Problem;
use crate::scheme::Attempt;
use crate::statistics::Stage;
use crate::{Point, Result};

/// What finding a pressure takes: the operators, the solver, and room for two velocity vectors.
pub(super) type Means<'a> = (&'a Operators, &'a mut Projection, &'a mut [f64]);

#[derive(Default)]
pub(crate) struct Forcing {
    pub(super) outlets: Option<Outlets>,
    pub(super) bulk: Option<Bulk>,
    /// What they add to the step's own pressure at the newest level. It is empty if there is neither.
    pub(super) pressure: Vec<f64>,
}

const FORCE: [&str; 3] = ["force/x", "force/y", "force/z"];

impl Forcing {
    pub(super) fn new(
        (operators, projection, scratch): Means,
        problem: &Problem,
        first_time: f64,
    ) -> Result<Self> {
        let (flow, conditions, mut this) = (&problem.flow, &problem.conditions, Self::default());
        if conditions.iter().any(|condition| condition.pressure.is_some()) {
            let density = flow.fluids().mean_density();
            this.outlets =
                Some(Outlets::new((operators, projection, scratch), conditions, density, first_time)?);
        }
        if !flow.bulk_velocity.is_empty() {
            this.bulk = Some(Bulk::new((operators, projection, scratch), &flow.bulk_velocity)?);
        }
        if this.outlets.is_some() || this.bulk.is_some() {
            this.pressure = vec![0.0; operators.space().pressure.len()];
        }
        Ok(this)
    }

    /// The uniform force of the last step, over the mean density.
    pub fn force(&self) -> Option<Point> {
        self.bulk.as_ref().map(|bulk| bulk.force)
    }

    /// Brings it to the new time, and to the step's density.
    pub(super) fn update(
        &mut self,
        (operators, projection, scratch): Means,
        attempt: &Attempt,
    ) -> Result<()> {
        if let Some(outlets) = self.outlets.as_mut().filter(|outlets| !outlets.is_steady()) {
            outlets.update((operators, projection, scratch), attempt.data_time)?;
            attempt.statistics.lap(Stage::Data);
        }
        if let Some(bulk) = self.bulk.as_mut().filter(|_| operators.density().is_some()) {
            bulk.follow((operators, projection, scratch))?;
            attempt.statistics.lap(Stage::PressureSolve);
        }
        Ok(())
    }

    pub(super) fn add_load(&self, operators: &Operators, output: &mut [f64]) {
        if let Some(outlets) = &self.outlets {
            operators.space().velocity.update(output, |block, y| axpy(1.0, block.of(&outlets.load), y));
        }
        self.bulk.iter().for_each(|bulk| bulk.add_load(operators, output));
    }

    /// Takes in a step that used this multiplier.
    pub(super) fn commit(&mut self, operators: &Operators, multiplier: f64) {
        self.bulk.iter_mut().for_each(|bulk| bulk.commit(multiplier));
        self.sum_pressures(operators);
    }

    fn sum_pressures(&mut self, operators: &Operators) {
        self.pressure.fill(0.0);
        if let Some(Outlets { level, pressure, .. }) = &self.outlets {
            let terms = pressure.iter().zip(&operators.space().pressure_mass);
            self.pressure
                .iter_mut()
                .zip(terms)
                .for_each(|(y, (p, &mass))| *y = if mass > 0.0 { p + level } else { 0.0 });
            operators.remove_mean(&mut self.pressure);
        }
        self.bulk.iter().for_each(|bulk| bulk.add_pressure(&mut self.pressure));
    }

    /// Goes to time 0.
    pub(super) fn rewind(&mut self, means: Means, first_time: f64) -> Result<()> {
        let operators = means.0;
        self.outlets.as_mut().map_or(Ok(()), |outlets| outlets.restart(means, first_time))?;
        self.bulk.iter_mut().for_each(|bulk| bulk.set_force(|_| 0.0));
        self.sum_pressures(operators);
        Ok(())
    }

    pub(super) fn record(&self, label: Label) -> Option<Record<'_>> {
        let numbers = FORCE.map(String::from).into_iter().zip(self.force().into_iter().flatten()).collect();
        (!self.pressure.is_empty()).then(|| Record { numbers, ..Record::new(label, [&self.pressure]) })
    }

    /// Without a record, it stays as it is.
    pub(super) fn restore(&mut self, label: &Label, stored: &mut Records) {
        if let Some((bulk, record)) = self.bulk.as_mut().zip(stored.find(label)) {
            bulk.set_force(|axis| record.numbers.get(FORCE[axis]).copied().unwrap_or(0.0));
        }
        if let Some(pressure) = stored.take(label).pop().filter(|_| !self.pressure.is_empty()) {
            self.pressure = pressure;
        }
    }
}
