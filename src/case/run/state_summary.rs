//! The numbers of `summary.json`, for any state.

use super::integrals::Integrals;
use super::summary::Summary;
use crate::monitors::ErrorMeter;
use crate::space::ranks::Traffic;
use crate::{Case, Ending, Error, Probes, Result, Simulation};

impl Case {
    /// The text of `summary.json` for a simulation of this case, without the fields that take a whole run to measure.
    pub fn summary(&self, simulation: &Simulation) -> Result<String> {
        let mut summary = Summary::new(simulation, &Ok(Ending::Finished), Traffic::default());
        summary.add_probes(simulation, &self.output.probes, &Probes::new(simulation, &self.output.probes)?);
        summary.add_other_fields(simulation)?;
        summary.errors = self.exact().map(|exact| ErrorMeter::new(exact).errors(simulation)).transpose()?;
        let values = self.output.measure(&self.output.surfaces(simulation), simulation);
        for (load, value) in self.output.loads.iter().zip(values) {
            match load.about {
                None => summary.forces.insert(load.name.clone(), value[..self.mesh().dim()].to_vec()),
                Some(_) => summary.torques.insert(load.name.clone(), value.to_vec()),
            };
        }
        summary.integrals = Integrals::new(self, simulation).by_name(simulation);
        let mut json = serde_json::to_value(summary).map_err(|error| Error::Other(error.to_string()))?;
        let of_a_run = ["status", "warnings", "frequencies", "traffic"].map(|key| ("", key));
        for (table, key) in of_a_run
            .into_iter()
            .chain(["pressure_l2_time", "velocity_l2_max", "predicted_h1_time"].map(|key| ("/errors", key)))
        {
            json.pointer_mut(table).and_then(|table| table.as_object_mut()?.remove(key));
        }
        Ok(json.to_string())
    }
}
