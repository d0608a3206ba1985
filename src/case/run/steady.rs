//! The steady-state test of `time.steady`.

use super::unsteady_data::UnsteadyData;
use crate::diagnostics::energy::{fastest_change, total_energy};
use crate::simulation::Log;
use crate::{Case, Ending, Moment, Observer, Result, Simulation};

/// Ends a run once every field's rate of change is below the limit, and the data stay constant up to the end time.
pub(super) struct SteadyTest {
    limit: f64,
    data: UnsteadyData,
}

impl SteadyTest {
    pub fn new(case: &Case, simulation: &Simulation, limit: f64) -> Self {
        Self { limit, data: UnsteadyData::new(case, simulation) }
    }

    /// Warns that a run has reached its end time without becoming steady, and names the likely cause.
    pub fn warn_at_end(&mut self, simulation: &Simulation, log: &mut Log) {
        let ((name, rate), limit) = (fastest_change(simulation.view()), self.limit);
        // A run that has stepped to its end was not steady at its last step, whatever its rate.
        if rate >= limit || simulation.statistics().steps() > 0 {
            // A relative change of Q changes a steady flow by about the same fraction, which gives the rate
            // `|dQ/dt| sqrt(2E)`.
            let drift = simulation.timeline().multiplier_change().abs() / simulation.step_size()
                * (2.0 * total_energy(simulation.view())).sqrt();
            let cause = if !self.data.stay_constant(simulation, limit) {
                "; the data still change in time"
            } else if !simulation.settings().relaxes() && rate < 10.0 * drift {
                "; the drift of the multiplier Q is what keeps the flow changing, so set time.relax = true"
            } else {
                ""
            };
            let what =
                if name == "velocity" { "|du/dt|".into() } else { format!("the rate of change of `{name}`") };
            log.warn(format!(
                "the flow is not steady at the end time: {what} is {rate:.2e}, and time.steady is {limit:e}{cause}"
            ));
        }
    }
}

impl Observer for SteadyTest {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        if simulation.rate_of_change() < self.limit && self.data.stay_constant(simulation, self.limit) {
            *moment.ending = Some(Ending::Steady);
        }
        Ok(())
    }
}
