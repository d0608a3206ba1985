//! The forces and torques of `[output]`, measured at every step.

use super::frequencies::{Reading, Trace};
use super::history_table::Table;
use super::monitors::Monitors;
use super::unsteady_data::UnsteadyData;
use crate::case::tables::output::Load;
use crate::scheme::run::Log;
use crate::{Case, Memo, Moment, Observer, Result, Simulation, Surface};
use std::collections::BTreeMap;

pub(super) struct Forces<'a> {
    case: &'a Case,
    meters: Vec<Meter<'a>>,
}

struct Meter<'a> {
    load: &'a Load,
    surface: Surface,
    /// The history's column of each component.
    columns: Vec<String>,
    trace: Trace,
}

impl Meter<'_> {
    /// The force in the rows of the history that have it.
    fn readings(&self, history: &Table) -> Vec<Reading> {
        let columns: Vec<usize> = self.columns.iter().filter_map(|name| history.column(name)).collect();
        let reading =
            |row: &Vec<f64>| (row[1], [0, 1, 2].map(|c| columns.get(c).map_or(0.0, |&column| row[column])));
        history.rows.iter().map(reading).filter(|(_, force)| !force[0].is_nan()).collect()
    }
}

impl<'a> Forces<'a> {
    pub fn new(case: &'a Case, simulation: &Simulation, monitors: &Monitors) -> Self {
        let meters = case.output.loads.iter().zip(&monitors.loads).map(|(load, columns)| Meter {
            load,
            surface: Surface::of_boundaries(simulation, &load.boundaries),
            columns: columns.clone(),
            trace: Trace::default(),
        });
        Self { case, meters: meters.collect() }
    }

    /// Each force at the last state, and each torque.
    pub fn latest(&self) -> [BTreeMap<String, Vec<f64>>; 2] {
        [(false, self.case.mesh().dim()), (true, 3)].map(|(is_torque, len)| {
            let own = self.meters.iter().filter(|meter| meter.load.about.is_some() == is_torque);
            own.map(|meter| (meter.load.name.clone(), meter.trace.latest()[..len].to_vec())).collect()
        })
    }

    /// The frequency of each force that oscillates. One that may be an alias gives a warning instead.
    pub fn frequencies(
        &self,
        simulation: &Simulation,
        history: &Table,
        log: &mut Log,
    ) -> BTreeMap<String, f64> {
        let mut found = BTreeMap::new();
        let mut meters = self.meters.iter().filter(|meter| meter.load.about.is_none()).peekable();
        if meters.peek().is_none() {
            return found;
        }
        let is_outrun = UnsteadyData::new(self.case, simulation).outruns_the_step(simulation);
        // The force that would do the dissipated work at the flow's mean speed.
        let speed = (2.0 * simulation.kinetic_energy()
            / (simulation.fields.density() * simulation.space().volume))
            .sqrt();
        let scale = simulation.diagnostics().dissipation / speed.max(f64::MIN_POSITIVE);
        for meter @ Meter { load: Load { name, .. }, trace, .. } in meters {
            let frequency = match trace.frequency(&meter.readings(history), simulation.step_size(), scale) {
                Ok(Some(_)) if is_outrun => {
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
        for Meter { load, surface, columns, trace } in &mut self.meters {
            let force = load.measure(surface, simulation);
            trace.push((simulation.time(), force));
            // A case may list a force twice.
            if moment.reading(&columns[0]).is_none() {
                let values = &force[load.axes(simulation.space().dim)];
                columns.iter().zip(values).for_each(|(column, &value)| moment.record(column, value));
            }
        }
        Ok(())
    }
}
