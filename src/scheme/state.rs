//! Everything that a step takes from the steps before it, apart from the simulation that holds it.

use super::field::{Record, Records, Solenoidal};
use super::run::Memos;
use super::{Simulation, Timeline};
use crate::Result;

#[derive(Clone)]
pub(crate) struct State {
    pub timeline: Timeline,
    pub records: Records,
    pub memos: Memos,
}

impl Simulation {
    /// The records of all fields.
    pub(crate) fn records(&self) -> Vec<Record<'_>> {
        self.fields.iter().flat_map(|field| field.records()).collect()
    }

    pub(crate) fn state(&self) -> State {
        let records = Records(self.records().into_iter().map(Record::into_owned).collect());
        State { timeline: self.timeline.clone(), records, memos: self.memos.clone() }
    }

    /// Takes on a state whose records are of this space, and returns those that no field has taken.
    pub(crate) fn restore(&mut self, State { timeline, mut records, memos }: State) -> Records {
        (self.timeline, self.memos) = (timeline, memos);
        self.timeline.deepen(self.settings.depth(self.scheme.order()));
        self.fields.iter_mut().for_each(|field| field.restore(&mut records));
        let Solenoidal { operators, field, .. } = &mut self.fields.fluid.velocity;
        operators.follow_velocity(&field.levels[0].0);
        self.fields.show_pressure();
        records
    }

    /// Goes back to the initial data.
    pub(crate) fn rewind(&mut self) -> Result<()> {
        self.timeline = Timeline::new(self.settings.depth(self.scheme.order()), self.settings.step);
        self.memos.clear();
        self.fields.iter_mut().try_for_each(|field| field.rewind())?;
        self.fields.start_pressure(self.settings.first_time())
    }
}
