//! What drives a flow through its pressure: outflows that are given one, and a bulk velocity.
//!
//! Each is a force with a pressure of its own, which the step's pressure leaves out.

use super::bulk_velocity::BulkVelocity;
use super::outflow_pressure::OutflowPressure;
use crate::kernel::{Layout, axpy};
use crate::operator::Operators;
use crate::physics::field::{Label, Projector, Record, Records, Solenoidal};
use crate::problem::{Input, Problem};
use crate::space::Space;
use crate::statistics::Stage;
use crate::time::Attempt;
use crate::{Point, Result};

pub(super) struct Driving {
    outflows: Option<OutflowPressure>,
    bulk: Option<BulkVelocity>,
    /// What the two add to the step's own pressure at the newest level. It is empty if there is neither.
    pressure: Vec<f64>,
}

/// What checkpoints call the record of the driving pressure, and the components of the uniform force.
const RECORD: &str = "driving";
const FORCE: [&str; 3] = ["force/x", "force/y", "force/z"];

impl Driving {
    pub fn new(projector: &mut Projector, problem: &Problem, first_time: f64) -> Result<Self> {
        let (flow, conditions) = (&problem.flow, &problem.conditions);
        let mut this = Self { outflows: None, bulk: None, pressure: Vec::new() };
        if conditions.iter().any(|condition| condition.pressure.is_some()) {
            let density = flow.fluids().mean_density();
            this.outflows = Some(OutflowPressure::new(projector, conditions, density, first_time)?);
        }
        if !flow.bulk_velocity.is_empty() {
            this.bulk = Some(BulkVelocity::new(projector, &flow.bulk_velocity)?);
        }
        if this.is_active() {
            this.pressure = vec![0.0; projector.operators.space().pressure.len()];
        }
        Ok(this)
    }

    pub fn is_active(&self) -> bool {
        self.outflows.is_some() || self.bulk.is_some()
    }

    pub fn pressure(&self) -> &[f64] {
        &self.pressure
    }

    /// The uniform force of the last step, over the mean density.
    pub fn force(&self) -> Option<Point> {
        self.bulk.as_ref().map(BulkVelocity::force)
    }

    pub fn bulk_speed(&self) -> f64 {
        self.bulk.as_ref().map_or(0.0, BulkVelocity::speed)
    }

    pub fn inputs(&self, space: &Space) -> Vec<Input> {
        self.outflows.as_ref().map_or(Vec::new(), |outflows| outflows.inputs(space))
    }

    /// Brings the forces to the new time, and to the step's density.
    pub fn update(&mut self, projector: &mut Projector, attempt: &Attempt) -> Result<()> {
        if let Some(outflows) = self.outflows.as_mut().filter(|outflows| !outflows.is_steady()) {
            outflows.update(projector, attempt.data_time)?;
            attempt.statistics.lap(Stage::Data);
        }
        if let Some(bulk) = self.bulk.as_mut().filter(|_| projector.operators.density().is_some()) {
            bulk.update_density(projector)?;
            attempt.statistics.lap(Stage::PressureSolve);
        }
        Ok(())
    }

    /// Adds the weak form of both forces. The force of a bulk velocity is the last step's.
    pub fn add_load(&self, layout: Layout, output: &mut [f64]) {
        if let Some(outflows) = &self.outflows {
            layout.update(output, |block, y| axpy(1.0, block.of(outflows.load()), y));
        }
        self.bulk.iter().for_each(|bulk| bulk.add_load(layout, output));
    }

    /// After the prediction, changes the uniform force so that `û` has the bulk velocity.
    pub fn hold_bulk_velocity(&mut self, velocity: &mut Solenoidal, attempt: &Attempt) -> Result<()> {
        self.bulk.as_mut().map_or(Ok(()), |bulk| bulk.hold(velocity, attempt))
    }

    /// Commits a step that used this multiplier.
    pub fn commit(&mut self, operators: &Operators, multiplier: f64) {
        self.bulk.iter_mut().for_each(|bulk| bulk.commit(multiplier));
        self.sum_pressures(operators);
    }

    fn sum_pressures(&mut self, operators: &Operators) {
        self.pressure.fill(0.0);
        if let Some(outflows) = &self.outflows {
            outflows.write_pressure(operators.space(), &mut self.pressure);
            operators.remove_mean(&mut self.pressure);
        }
        self.bulk.iter().for_each(|bulk| bulk.add_pressure(&mut self.pressure));
    }

    /// Goes to time 0.
    pub fn rewind(&mut self, projector: &mut Projector, first_time: f64) -> Result<()> {
        self.outflows.as_mut().map_or(Ok(()), |outflows| outflows.restart(projector, first_time))?;
        self.bulk.iter_mut().for_each(|bulk| bulk.set_force(|_| 0.0));
        self.sum_pressures(projector.operators);
        Ok(())
    }

    /// The record of the driving pressure, beside the pressure with this label.
    pub fn record(&self, pressure: &Label) -> Option<Record<'_>> {
        let numbers = FORCE.map(String::from).into_iter().zip(self.force().into_iter().flatten()).collect();
        self.is_active()
            .then(|| Record { numbers, ..Record::new(pressure.auxiliary(RECORD), [&self.pressure]) })
    }

    /// Restores the driving pressure and the uniform force. Without a record, both stay as they are.
    pub fn restore(&mut self, pressure: &Label, stored: &mut Records) {
        let label = &pressure.auxiliary(RECORD);
        if let Some((bulk, record)) = self.bulk.as_mut().zip(stored.find(label)) {
            bulk.set_force(|axis| record.numbers.get(FORCE[axis]).copied().unwrap_or(0.0));
        }
        if let Some(pressure) = stored.take(label).pop().filter(|_| self.is_active()) {
            self.pressure = pressure;
        }
    }
}
