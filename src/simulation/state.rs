//! The state of a simulation as a whole: a copy of it, checkpoints, and the return to the initial data.

use super::memo::Memos;
use super::theta::DefaultTheta;
use super::{Memo, Simulation, constants};
use crate::Result;
use crate::diagnostics::FlowHistory;
use crate::output::checkpoint::{self, Checkpoint, Restart};
use crate::physics::Records;
use crate::time::{System, Timeline};
use std::path::Path;

/// Everything that a step takes from the steps before it.
pub(crate) struct State {
    timeline: Timeline,
    records: Records,
    default_theta: Option<DefaultTheta>,
    history: FlowHistory,
    memos: Memos,
}

impl Simulation {
    /// Writes a checkpoint. The file at `path` is replaced only once the new one is whole and on disk.
    #[doc(alias("checkpoint"))]
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (name, constants) = (constants::SAVED.to_owned(), self.saved_constants());
        let of_observers = self.memos.iter().map(|(name, memo)| (name, &memo.saved));
        let observers = Vec::from_iter(of_observers.chain(constants.iter().map(|saved| (&name, saved))));
        checkpoint::write(self.view(), &observers, path.as_ref())
    }

    /// Continues from a checkpoint of the same mesh, and returns a note on each thing that differs.
    ///
    /// With the same settings and threads, the run goes on bit for bit. Another degree is interpolated.
    /// Another step or scheme starts up afresh from the stored fields, and so does a field that is added.
    pub fn restart(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        self.load(&Checkpoint::open(path.as_ref(), &self.space().ranks)?)
    }

    /// [`restart`](Self::restart), from any mesh of the same domain.
    ///
    /// From another mesh the fields are interpolated, and the velocity and any magnetic field then take their boundary
    /// data and lose their divergence. The scheme starts up afresh.
    pub fn restart_interpolated(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        self.load(&Checkpoint::open(path.as_ref(), &self.space().ranks)?.interpolating(true))
    }

    /// Replaces the state by a checkpoint's, and returns a note on each thing that differs. A file that is refused
    /// changes nothing.
    pub(crate) fn load(&mut self, checkpoint: &Checkpoint) -> Result<Vec<String>> {
        let (default_theta, theta) = (self.default_theta, self.settings().theta);
        self.inherit_theta(checkpoint);
        let Restart { timeline, records, observers, mut notes, is_transferred, needs_projection } =
            checkpoint.restart(self.view()).inspect_err(|_| {
                self.default_theta = default_theta;
                self.integrator.set_theta(theta);
            })?;
        let header = &checkpoint.header;
        self.integrator.restore(timeline);
        self.history = FlowHistory { peak_speed: header.peak_speed, unresolved_since: None };
        self.memos = observers.into_iter().map(|(name, saved)| (name, Memo { saved })).collect();
        notes.extend(
            self.memos.remove(constants::SAVED).map_or(Vec::new(), |own| self.notes_on_constants(&own.saved)),
        );
        let unused =
            self.fields.restore_computed(records).0.into_iter().filter(|record| !record.label.is_auxiliary());
        notes.extend(unused.map(|record| {
            format!(
                "the checkpoint holds the field `{}`, which this run lacks; it goes on without",
                record.label.name
            )
        }));

        self.update_theta();
        let time = self.data_time();
        if is_transferred {
            self.fields.project(time)?;
        } else if needs_projection {
            self.fields.project_levels()?;
        }
        if self.fields.others().any(|field| field.enters_pressure() && !header.holds(field.unknown().name()))
        {
            self.fields.balance_pressure(time)?;
        }
        if !is_transferred && let Some(last) = checkpoint::last_step(header, self.view()) {
            self.integrator.restore(last.timeline);
            self.fields.set_increment(last.increment);
            if !last.converged {
                notes.push(
                    "the checkpoint lacks its last pressure increment, so forces are rough until the next step".into(),
                );
            }
        }
        if self.default_theta.is_some() {
            self.integrator.rescale_multiplier(header.theta);
        }
        Ok(notes)
    }

    pub(crate) fn data_time(&self) -> f64 {
        self.view().data_time()
    }

    pub(crate) fn state(&self) -> State {
        let (timeline, records) = (self.timeline().clone(), self.fields.snapshot());
        State {
            timeline,
            records,
            default_theta: self.default_theta,
            history: self.history,
            memos: self.memos.clone(),
        }
    }

    /// Goes back to a state that [`Self::state`] copied from this simulation.
    pub(crate) fn restore(&mut self, State { timeline, records, default_theta, history, memos }: State) {
        (self.default_theta, self.history, self.memos) = (default_theta, history, memos);
        self.integrator.restore(timeline);
        self.fields.restore(records);
        self.update_theta();
    }

    /// Goes back to the initial data.
    pub(crate) fn rewind(&mut self) -> Result<()> {
        (self.history, self.memos) = Default::default();
        self.integrator.rewind();
        self.fields.rewind(self.settings().first_time())?;
        self.rewind_theta();
        Ok(())
    }
}
