//! The steady-state test of `time.steady` and `time.steady_tolerance`.

use super::unsteady_data::UnsteadyData;
use crate::case::tables::time::SteadyLimits;
use crate::diagnostics::energy::fastest_change;
use crate::diagnostics::settling::{Settling, is_drifting};
use crate::simulation::Log;
use crate::{Case, Ending, Moment, Observer, Result, Simulation};

/// Ends a run once every field has settled, and the data stay constant up to the end time.
pub(super) struct SteadyTest {
    limits: SteadyLimits,
    settling: Settling,
    /// The field that may yet change by the largest share of its size, and that share.
    unsettled: (String, f64),
    data: UnsteadyData,
}

impl SteadyTest {
    pub fn new(case: &Case, simulation: &Simulation, limits: SteadyLimits) -> Self {
        let (settling, data) =
            (Settling::new(simulation.view(), case.end), UnsteadyData::new(case, simulation));
        Self { limits, settling, unsettled: Default::default(), data }
    }

    /// Warns that a run has reached its end time without becoming steady, and names the likely cause.
    pub fn warn_at_end(&mut self, simulation: &Simulation, log: &mut Log) {
        let ((name, rate), SteadyLimits { rate: limit, tolerance }) =
            (fastest_change(simulation.view()), self.limits);
        // A run that has stepped to its end was not steady at its last step, whatever its rate.
        if rate < limit && simulation.statistics().steps() == 0 {
            return;
        }
        let cause = if !self.data.stay_constant(simulation, limit) {
            "; the data still change in time"
        } else if is_drifting(simulation.view()) {
            "; the drift of the multiplier Q is what keeps the flow changing, so set time.relax = true"
        } else {
            ""
        };
        let finding = match &self.unsettled {
            (name, f64::INFINITY) if rate < limit => format!("`{name}` changes ever faster"),
            (name, share) if rate < limit && (*share > tolerance || limit.is_infinite()) => format!(
                "`{name}` may yet change by {share:.1e} of its size, and time.steady_tolerance is {tolerance:e}"
            ),
            _ if name == "velocity" => format!("|du/dt| is {rate:.2e}, and time.steady is {limit:e}"),
            _ => format!("the rate of change of `{name}` is {rate:.2e}, and time.steady is {limit:e}"),
        };
        log.warn(format!("the flow is not steady at the end time: {finding}{cause}"));
    }
}

impl Observer for SteadyTest {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let (simulation, SteadyLimits { rate, tolerance }) = (moment.simulation(), self.limits);
        let (name, share) = self.settling.remaining_change(simulation.view());
        self.unsettled = (name.to_owned(), share);
        if share <= tolerance
            && simulation.rate_of_change() < rate
            && self.data.stay_constant(simulation, rate)
        {
            *moment.ending = Some(Ending::Steady);
        }
        Ok(())
    }
}
