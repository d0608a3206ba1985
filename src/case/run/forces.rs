//! The observer that measures the forces and torques of `[output]` at every step.

use super::frequencies::{Sample, TimeSeries};
use super::history_table::Table;
use super::monitors::Monitors;
use super::unsteady_data::UnsteadyData;
use crate::case::tables::output::Load;
use crate::simulation::Log;
use crate::{Case, Memo, Moment, Observer, Result, Simulation, Surface};
use std::collections::BTreeMap;

pub(super) struct Forces<'a> {
    case: &'a Case,
    monitors: Vec<LoadMonitor<'a>>,
}

/// One force or torque, with its surface and its recent values.
struct LoadMonitor<'a> {
    load: &'a Load,
    surface: Surface,
    /// The history's column of each component.
    columns: Vec<String>,
    series: TimeSeries,
}

impl LoadMonitor<'_> {
    /// The load's samples in those rows of the history that have them.
    fn samples(&self, history: &Table) -> Vec<Sample> {
        let columns: Vec<usize> = self.columns.iter().filter_map(|name| history.column(name)).collect();
        let sample =
            |row: &Vec<f64>| (row[1], [0, 1, 2].map(|c| columns.get(c).map_or(0.0, |&column| row[column])));
        history.rows.iter().map(sample).filter(|(_, force)| !force[0].is_nan()).collect()
    }
}

impl<'a> Forces<'a> {
    pub fn new(case: &'a Case, simulation: &Simulation, assigned: &Monitors) -> Self {
        let monitors = case.output.loads.iter().zip(&assigned.loads).map(|(load, columns)| LoadMonitor {
            load,
            surface: Surface::of_boundaries(simulation, &load.boundaries),
            columns: columns.clone(),
            series: TimeSeries::default(),
        });
        Self { case, monitors: monitors.collect() }
    }

    /// The forces at the last state, and then the torques, each by its name.
    pub fn latest(&self) -> [BTreeMap<String, Vec<f64>>; 2] {
        [(false, self.case.mesh().dim()), (true, 3)].map(|(is_torque, len)| {
            let own = self.monitors.iter().filter(|monitor| monitor.load.about.is_some() == is_torque);
            own.map(|monitor| (monitor.load.name.clone(), monitor.series.latest()[..len].to_vec())).collect()
        })
    }

    /// The dominant frequency of each force that oscillates. A frequency that may be aliased gives a warning instead.
    pub fn frequencies(
        &self,
        simulation: &Simulation,
        history: &Table,
        log: &mut Log,
    ) -> BTreeMap<String, f64> {
        let mut found = BTreeMap::new();
        let mut monitors = self.monitors.iter().filter(|monitor| monitor.load.about.is_none()).peekable();
        if monitors.peek().is_none() {
            return found;
        }
        let is_underresolved = UnsteadyData::new(self.case, simulation).are_underresolved(simulation);
        // The force scale `ε/U`, with the dissipation rate ε and the rms speed U.
        let speed = (2.0 * simulation.kinetic_energy()
            / (simulation.fields().scales().density * simulation.space().volume))
            .sqrt();
        let scale = simulation.diagnostics().dissipation / speed.max(f64::MIN_POSITIVE);
        for monitor @ LoadMonitor { load: Load { name, .. }, series, .. } in monitors {
            let frequency = match series.frequency(&monitor.samples(history), simulation.step_size(), scale) {
                Ok(Some(_)) if is_underresolved => {
                    Err("the data change faster than the steps can follow; take a smaller time.step, or time.max_step".into())
                }
                other => other,
            };
            match frequency {
                Ok(frequency) => found.extend(frequency.map(|frequency| (name.to_string(), frequency))),
                Err(reason) => log.warn(format!("no frequency is given for the force on `{name}`: {reason}")),
            }
        }
        found
    }
}

impl Observer for Forces<'_> {
    fn start(&mut self, moment: &mut Moment, _: Option<&Memo>) -> Result<()> {
        self.observe(moment)
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        for LoadMonitor { load, surface, columns, series } in &mut self.monitors {
            let force = load.measure(surface, simulation);
            series.push((simulation.time(), force));
            // A case may list a force twice.
            if moment.reading(&columns[0]).is_none() {
                let values = &force[load.axes(simulation.space().dim)];
                columns.iter().zip(values).for_each(|(column, &value)| moment.record(column, value));
            }
        }
        Ok(())
    }
}
