//! The errors of a whole run against a known solution.

use crate::diagnostics::errors::{PressureError, finite};
use crate::{Errors, Exact, Memo, Moment, Observer, Result, Simulation};

/// Follows a run, to sum the pressure error over time.
pub(crate) struct ErrorMeter {
    exact: Exact,
    pressure_error: PressureError,
    /// `τ Σₙ ‖p(tⁿ) - pⁿ‖²` so far.
    pressure_sum: f64,
}

impl ErrorMeter {
    /// The name that the meter's state is saved under.
    pub const NAME: &str = "errors";

    pub fn new(simulation: &Simulation, exact: &Exact) -> Self {
        Self {
            exact: exact.clone(),
            pressure_error: PressureError::new(simulation.space(), exact),
            pressure_sum: 0.0,
        }
    }

    pub fn errors(&self, simulation: &Simulation) -> Result<Errors> {
        Ok(Errors {
            velocity_l2: finite(simulation.view(), simulation.velocity_error(&self.exact))?,
            multiplier: (simulation.multiplier() - 1.0).abs(),
            pressure_l2: finite(simulation.view(), self.pressure_error.of(simulation.view()))?,
            pressure_l2_time: Some(self.pressure_sum.sqrt()),
        })
    }
}

impl Observer for ErrorMeter {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn start(&mut self, moment: &mut Moment, saved: Option<&Memo>) -> Result<()> {
        match saved {
            Some(memo) => self.pressure_sum = memo.get("pressure_error_sum")?,
            None if moment.simulation().steps() == 0 => {}
            None => moment.warn(
                "the checkpoint's run had no [exact], so pressure_l2_time sums only the steps from here on",
            ),
        }
        Ok(())
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        let sum =
            self.pressure_sum + simulation.step_size() * self.pressure_error.of(simulation.view()).powi(2);
        self.pressure_sum = finite(simulation.view(), sum)?;
        Ok(())
    }

    fn save(&mut self, _: &mut Moment, memo: &mut Memo) -> Result<()> {
        memo.put("pressure_error_sum", &self.pressure_sum)
    }
}
