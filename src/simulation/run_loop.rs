//! The one loop that steps a simulation to an end time, and calls its observers.

use super::Simulation;
use super::schedule::COINCIDENT;
use super::{Ending, Log, Memo, Moment, Observer};
use crate::{Error, Result};

/// An observer in the loop.
struct Entry<'a> {
    observer: &'a mut dyn Observer,
    /// Whether the observer comes from outside the crate, and so may fail on one rank alone.
    is_external: bool,
}

/// Steps a simulation, and calls its observers in the order in which they were added.
pub(crate) struct RunLoop<'a> {
    entries: Vec<Entry<'a>>,
    /// The observer that writes checkpoints. It is called after the others, once the simulation holds all their states.
    checkpoints: Option<&'a mut dyn Observer>,
    log: &'a mut Log,
    ending: Option<Ending>,
}

impl Entry<'_> {
    fn call(
        &mut self,
        moment: &mut Moment,
        call: impl FnOnce(&mut dyn Observer, &mut Moment) -> Result<()>,
    ) -> Result<()> {
        let result = call(self.observer, moment);
        if self.is_external { moment.simulation.space().agree(result) } else { result }
    }
}

impl<'a> RunLoop<'a> {
    pub fn new(log: &'a mut Log) -> Self {
        Self { entries: Vec::new(), checkpoints: None, log, ending: None }
    }

    pub fn with(mut self, observer: &'a mut dyn Observer) -> Self {
        self.entries.push(Entry { observer, is_external: false });
        self
    }

    pub fn with_optional(self, observer: Option<&'a mut impl Observer>) -> Self {
        observer.into_iter().fold(self, |run_loop, observer| run_loop.with(observer))
    }

    pub fn with_external(mut self, observers: &'a mut [&mut dyn Observer]) -> Self {
        self.entries.extend(
            observers.iter_mut().map(|observer| Entry { observer: &mut **observer, is_external: true }),
        );
        self
    }

    pub fn with_checkpoints(self, checkpoints: &'a mut dyn Observer) -> Self {
        Self { checkpoints: Some(checkpoints), ..self }
    }

    /// Refuses observers with a bad schedule, and those that share a name or take a `reserved` one.
    pub fn validate(observers: &[&mut dyn Observer], reserved: &[&str]) -> Result<()> {
        let mut names = reserved.to_vec();
        for observer in observers {
            observer.schedule().validate()?;
            let name = observer.name();
            if !name.is_empty() && names.contains(&name) {
                return Err(Error::Input(format!(
                    "the observer's name `{name}` is taken; each needs its own"
                )));
            }
            names.push(name);
        }
        Ok(())
    }

    /// Shows every observer the first state, and what it saved there.
    pub fn start(&mut self, simulation: &Simulation) -> Result<()> {
        let moment = &mut Moment { simulation, log: self.log, ending: &mut self.ending };
        self.entries.iter_mut().try_for_each(|entry| {
            entry.call(moment, |observer, moment| {
                observer.start(moment, simulation.memos.get(observer.name()))
            })
        })
    }

    pub fn run(&mut self, simulation: &mut Simulation, end: f64) -> Result<Ending> {
        loop {
            if self.ending == Some(Ending::Steady) {
                return Ok(Ending::Steady);
            }
            if simulation.has_reached(end) {
                return Ok(Ending::Finished);
            }
            if simulation.space().ranks.any(self.ending.is_some()) {
                return Ok(Ending::Stopped);
            }
            let stop_time =
                if simulation.is_adaptive() { self.stop_time(simulation.time(), end) } else { end };
            simulation.step_towards(stop_time)?;
            self.observe(simulation)?;
        }
    }

    /// Starts, runs and saves. An error of the run goes through `explain`.
    pub fn complete(
        mut self,
        simulation: &mut Simulation,
        end: f64,
        explain: fn(&Simulation, Error) -> Error,
    ) -> Result<Ending> {
        self.start(simulation)?;
        let ending = self.run(simulation, end).map_err(|error| explain(simulation, error));
        let saved = self.save(simulation);
        ending.and_then(|ending| saved.map(|()| ending))
    }

    /// The next time that an observer asks for, or the end.
    fn stop_time(&self, time: f64, end: f64) -> f64 {
        let observers = self.entries.iter().map(|entry| &*entry.observer).chain(self.checkpoints.as_deref());
        let next = observers.map(|observer| observer.schedule().stop_time(time)).fold(end, f64::min);
        if next * (1.0 + COINCIDENT) >= end { end } else { next }
    }

    /// Calls the observers that are due after the last step.
    pub fn observe(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.log.readings.clear();
        let moment = &mut Moment { simulation, log: self.log, ending: &mut self.ending };
        for entry in self.entries.iter_mut().filter(|entry| entry.observer.schedule().is_due(simulation)) {
            entry.call(moment, |observer, moment| observer.observe(moment))?;
        }
        if self.checkpoints.as_ref().is_some_and(|checkpoints| checkpoints.schedule().is_due(simulation)) {
            self.save(simulation)?;
            let moment = &mut Moment { simulation, log: self.log, ending: &mut self.ending };
            self.checkpoints.iter_mut().try_for_each(|checkpoints| checkpoints.observe(moment))?;
        }
        Ok(())
    }

    /// Gives the simulation every observer's state. If one observer fails, the others are still saved.
    pub fn save(&mut self, simulation: &mut Simulation) -> Result<()> {
        let mut outcome = Ok(());
        for entry in &mut self.entries {
            let mut memo = Memo::default();
            let moment = &mut Moment { simulation, log: self.log, ending: &mut self.ending };
            let saved = entry.call(moment, |observer, moment| {
                observer.save(moment, &mut memo)?;
                match observer.name().is_empty() && !memo.is_empty() {
                    true => Err(Error::Input("an observer that saves its state needs a name".into())),
                    false => Ok(()),
                }
            });
            if saved.is_ok() && !memo.is_empty() {
                simulation.memos.insert(entry.observer.name().to_owned(), memo);
            }
            outcome = outcome.and(saved);
        }
        outcome
    }
}
