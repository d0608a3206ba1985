//! The loop itself.

use super::schedule::COINCIDENT;
use super::{Ending, Log, Memo, Moment, Observer};
use crate::{Error, Result, Simulation, text};

/// An observer's place in the loop.
struct Seat<'a> {
    observer: &'a mut dyn Observer,
    /// Whether it comes from outside the crate, and so may fail on one rank alone.
    is_foreign: bool,
}

/// Steps a simulation, and calls its observers in the order in which they were added.
pub(crate) struct RunLoop<'a> {
    seats: Vec<Seat<'a>>,
    /// It is called after the others, once the simulation holds all their states.
    checkpoints: Option<&'a mut dyn Observer>,
    log: &'a mut Log,
    ending: Option<Ending>,
}

impl Seat<'_> {
    fn call(
        &mut self,
        moment: &mut Moment,
        call: impl FnOnce(&mut dyn Observer, &mut Moment) -> Result<()>,
    ) -> Result<()> {
        let result = call(self.observer, moment);
        if self.is_foreign { moment.simulation.space().agree(result) } else { result }
    }
}

impl<'a> RunLoop<'a> {
    pub fn new(log: &'a mut Log) -> Self {
        Self { seats: Vec::new(), checkpoints: None, log, ending: None }
    }

    pub fn with(mut self, observer: &'a mut dyn Observer) -> Self {
        self.seats.push(Seat { observer, is_foreign: false });
        self
    }

    pub fn with_optional(self, observer: Option<&'a mut impl Observer>) -> Self {
        observer.into_iter().fold(self, |run_loop, observer| run_loop.with(observer))
    }

    pub fn with_foreign(mut self, observers: &'a mut [&mut dyn Observer]) -> Self {
        self.seats.extend(
            observers.iter_mut().map(|observer| Seat { observer: &mut **observer, is_foreign: true }),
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
        self.seats.iter_mut().try_for_each(|seat| {
            seat.call(moment, |observer, moment| {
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
            let landing =
                if simulation.control.is_some() { self.landing(simulation.time(), end) } else { end };
            simulation.step_towards(landing)?;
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
    fn landing(&self, time: f64, end: f64) -> f64 {
        let observers = self.seats.iter().map(|seat| &*seat.observer).chain(self.checkpoints.as_deref());
        let next = observers.map(|observer| observer.schedule().landing(time)).fold(end, f64::min);
        if next * (1.0 + COINCIDENT) >= end { end } else { next }
    }

    /// Calls the observers that are due after the last step.
    pub fn observe(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.log.readings.clear();
        let moment = &mut Moment { simulation, log: self.log, ending: &mut self.ending };
        for seat in self.seats.iter_mut().filter(|seat| seat.observer.schedule().is_due(simulation)) {
            seat.call(moment, |observer, moment| observer.observe(moment))?;
        }
        if self.checkpoints.as_ref().is_some_and(|checkpoints| checkpoints.schedule().is_due(simulation)) {
            self.save(simulation)?;
            let moment = &mut Moment { simulation, log: self.log, ending: &mut self.ending };
            self.checkpoints.iter_mut().try_for_each(|checkpoints| checkpoints.observe(moment))?;
        }
        Ok(())
    }

    /// Gives the simulation every observer's state. One that fails does not keep back the others.
    pub fn save(&mut self, simulation: &mut Simulation) -> Result<()> {
        let mut outcome = Ok(());
        for seat in &mut self.seats {
            let mut memo = Memo::default();
            let moment = &mut Moment { simulation, log: self.log, ending: &mut self.ending };
            let saved = seat.call(moment, |observer, moment| {
                observer.save(moment, &mut memo)?;
                match observer.name().is_empty() && !memo.is_empty() {
                    true => Err(Error::Input("an observer that saves its state needs a name".into())),
                    false => Ok(()),
                }
            });
            if saved.is_ok() && !memo.is_empty() {
                simulation.memos.insert(seat.observer.name().to_owned(), memo);
            }
            outcome = outcome.and(saved);
        }
        outcome
    }
}

impl Simulation {
    /// Steps up to a time, and calls the observers in their order after each step.
    ///
    /// With a fixed step, that time must be a whole number of steps away. Afterwards [`save`](Self::save) stores the observers' states
    /// too, and the next run starts from them. Only [`MultiplierLimit`](crate::MultiplierLimit) stops a run whose
    /// multiplier collapses.
    pub fn run(&mut self, until: f64, observers: &mut [&mut dyn Observer]) -> Result<Ending> {
        self.require_reachable(until)?;
        RunLoop::validate(observers, &[])?;
        let log = &mut Log::new(&self.space().ranks);
        RunLoop::new(log).with_foreign(observers).complete(self, until, |_, error| error)
    }

    pub(crate) fn require_reachable(&self, until: f64) -> Result<()> {
        let (step, steps) = (self.settings.step, (until - self.time()) / self.settings.step);
        let is_whole = (steps - steps.round()).abs() <= 1e-9 + 1e-13 * until / step;
        let means = match self.control {
            Some(_) if until.is_finite() && until * (1.0 + COINCIDENT) >= self.time() => return Ok(()),
            None if is_whole && steps >= -0.5 => return Ok(()),
            Some(_) => "steps forward".into(),
            None => format!("a whole number of steps of {}", text::number(step)),
        };
        let [until, now] = [until, self.time()].map(text::number);
        Err(Error::Input(format!("the time {until} is not reached from t = {now} by {means}")))
    }

    fn has_reached(&self, end: f64) -> bool {
        match self.control {
            Some(_) => self.time() * (1.0 + COINCIDENT) >= end,
            None => self.steps_to(end) == 0,
        }
    }

    /// The fixed steps that are left up to a time.
    pub(crate) fn steps_to(&self, end: f64) -> usize {
        ((end - self.time()) / self.settings.step).round() as usize
    }
}
