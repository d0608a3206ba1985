//! Continues a simulation from a checkpoint, and says what differs between them.

use super::file::{OTHER_MESH, refuse};
use super::{Checkpoint, Vectors, format1};
use crate::scheme::field::{Field, Record, Records};
use crate::scheme::run::{Memo, Memos};
use crate::scheme::{State, Timeline};
use crate::space::{Nodes, Space};
use crate::{Result, Simulation};
use std::path::Path;

impl Simulation {
    /// Continues from a checkpoint of the same mesh, and returns a note on each thing that differs.
    ///
    /// With the same settings and threads, the run goes on bit for bit. Another degree is interpolated.
    /// Another step or scheme starts up afresh from the stored fields, and so does a field that is added.
    pub fn restart(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        Checkpoint::open(path.as_ref(), &self.space().ranks)?.load(self)
    }

    /// [`restart`](Self::restart), from any mesh of the same domain.
    ///
    /// From another mesh the fields are interpolated, and the velocity and any magnetic field then take their boundary
    /// data and lose their divergence. The scheme starts up afresh.
    pub fn restart_interpolated(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        Checkpoint::open(path.as_ref(), &self.space().ranks)?.interpolating(true).load(self)
    }
}

impl Checkpoint {
    /// Replaces a simulation's state. It is left alone if the file is refused.
    pub fn load(&self, simulation: &mut Simulation) -> Result<Vec<String>> {
        let (vectors, transfer) = self.vectors(simulation.space())?;
        let is_transferred = transfer.is_some();
        let mut state = self.state(simulation.space(), vectors, is_transferred);
        let mut notes = if is_transferred { Vec::new() } else { self.other_nodes(simulation.space()) };
        notes.extend(self.other_numbers(simulation));
        let reasons = self.reasons_to_start_afresh(simulation, &state.records, transfer)?;
        if !reasons.is_empty() {
            state.timeline.start_afresh();
        }
        notes.extend(reasons);
        // A field that is added starts now, which matters if its initial data are an exact solution.
        for field in simulation.fields.others().map(Field::transported) {
            let varies = field.definition.given.initial.as_ref().is_some_and(|data| !data.steady);
            if varies && !self.header.holds(&field.label.name) {
                state.records.0.push(field.initial(self.time())?);
            }
        }
        let unused = simulation.restore(state).0.into_iter().filter(|record| !record.label.is_aside());
        notes.extend(unused.map(|record| {
            format!(
                "the checkpoint holds the field `{}`, which this run lacks; it goes on without",
                record.label.name
            )
        }));
        simulation.fields.pressure_is_given = false;
        let time = self.time().max(simulation.settings.first_time());
        if is_transferred {
            simulation.fields.project(time)?;
        } else if self.has_other_divergence(simulation.space())
            || (self.header.degree != simulation.space().degree && simulation.fields.has_transport_velocity())
        {
            simulation.fields.project_levels()?;
        }
        if simulation.fields.phase.is_some() && !self.header.holds("phase") {
            simulation.fields.balance_pressure(time)?;
        }
        if !is_transferred && !format1::complete(&self.header, simulation) {
            notes.push(
                "the checkpoint lacks its last pressure increment, so forces are rough until the next step"
                    .into(),
            );
        }
        Ok(notes)
    }

    fn is_rejoined(&self, space: &Space) -> bool {
        self.header.connectivity != space.mesh.connectivity_checksum()
    }

    /// Whether its fields are free of divergence only by the Gauss rule, which is not this space's.
    fn has_other_divergence(&self, space: &Space) -> bool {
        !self.header.flux_form && (!space.is_affine || self.mesh_in_file(&space.mesh).is_some())
    }

    /// Those of each record, with a note if they come from another mesh.
    fn vectors(&self, space: &Space) -> Result<(Vectors, Option<String>)> {
        let read = self.read_vectors(space);
        if !(self.interpolates
            && space.ranks.any(read.as_ref().is_err_and(|error| error.kind() == OTHER_MESH)))
        {
            return Ok((space.agree(read.map_err(|reason| refuse(&self.path, reason)))?, None));
        }
        let (vectors, gap) =
            space.agree(self.interpolate_vectors(space).map_err(|reason| refuse(&self.path, reason)))?;
        let apart = match space.max(gap) {
            0.0 => String::new(),
            gap => format!(", whose boundary is up to {gap:.1e} from this one's"),
        };
        let note = format!(
            "the checkpoint is from another mesh{apart}; its fields are interpolated and projected, and the scheme starts up afresh, with Q = 1"
        );
        Ok((vectors, Some(note)))
    }

    fn state(&self, space: &Space, vectors: Vectors, is_transferred: bool) -> State {
        let header = &self.header;
        let has_same_nodes = !is_transferred
            && header.degree == space.degree
            && !self.is_rejoined(space)
            && self.mesh_in_file(&space.mesh).is_none();
        let memo = |(name, values): (&String, &_)| {
            (name.clone(), Memo { values: Clone::clone(values), ..Memo::default() })
        };
        let (mut records, mut memos): (Records, Memos) =
            (Records::default(), header.observers.iter().map(memo).collect());
        for (entry, mut vectors) in header.records.iter().zip(vectors) {
            if !has_same_nodes && entry.label.nodes == Nodes::Velocity {
                vectors.iter_mut().for_each(|vector| space.synchronize(vector));
            }
            let conditions = entry.conditions.filter(|_| has_same_nodes);
            let owner = entry
                .observer
                .clone()
                .map_or(&mut records, |name| &mut memos.entry(name).or_default().arrays);
            owner.0.push(Record {
                conditions,
                numbers: entry.numbers.clone(),
                ..Record::new(entry.label.clone(), vectors)
            });
        }
        let last_order = if is_transferred { 0 } else { header.timeline.last_order };
        State { timeline: Timeline { last_order, ..header.timeline.clone() }, records, memos }
    }

    /// What differs in the nodes of the same mesh.
    fn other_nodes(&self, space: &Space) -> Vec<String> {
        let (header, mut notes) = (&self.header, Vec::new());
        if self.is_rejoined(space) {
            notes.push("the checkpoint has other periodic sides, or other walls inside the domain; the run goes on with the case's".into());
        }
        if self.has_other_divergence(space) {
            notes.push("the checkpoint is from a release whose divergence did not conserve mass on this mesh; its velocity and any magnetic field are projected".into());
        }
        if header.degree != space.degree {
            notes.push(format!(
                "the checkpoint has degree {}; its fields are interpolated to degree {}",
                header.degree, space.degree
            ));
        }
        notes
    }

    /// The numbers that differ, and let the scheme go on.
    fn other_numbers(&self, simulation: &Simulation) -> Vec<String> {
        let (header, mut notes) = (&self.header, Vec::new());
        let parameters = Vec::from_iter(simulation.fields.iter().flat_map(Field::parameters));
        let numbers = parameters
            .iter()
            .filter_map(|(name, now)| Some((&name[..], *header.diffusivities.get(name)?, *now)));
        let tolerances = header.tolerance.zip(simulation.settings.control);
        let tolerance = tolerances.map(|(stored, control)| ("time.tolerance", stored, control.tolerance));
        for (name, stored, now) in
            numbers.chain([("theta", header.theta, simulation.settings.theta)]).chain(tolerance)
        {
            notes.extend(
                (stored != now)
                    .then(|| format!("the checkpoint has {name} {stored}; the run goes on with {now}")),
            );
        }
        notes
    }

    /// What differs so much that the stored levels do not serve. It refuses a field of another shape.
    fn reasons_to_start_afresh(
        &self,
        simulation: &Simulation,
        stored: &Records,
        transfer: Option<String>,
    ) -> Result<Vec<String>> {
        let (header, scheme, mut reasons) = (&self.header, &simulation.scheme, Vec::from_iter(transfer));
        let steps = [header.fixed_step(), simulation.control.is_none().then_some(simulation.settings.step)];
        if steps[0] != steps[1] || header.scheme != scheme.name() {
            let [stored, step] = steps.map(|step| step.map_or("auto".into(), |step| step.to_string()));
            reasons.push(format!(
                "the checkpoint was written by {} with step {stored}; {} with step {step} starts up afresh from its state, with Q = 1",
                header.scheme,
                scheme.name()
            ));
        }
        let needed = simulation.settings.levels_read(scheme.order());
        for Record { label, .. } in simulation.records().iter().filter(|record| !record.label.is_aside()) {
            let (name, found) = (&label.name, stored.0.iter().find(|record| record.label.name == label.name));
            if found.is_some_and(|record| record.label != *label) {
                return Err(refuse(
                    &self.path,
                    format!("its `{name}` has other nodes or components than this run's"),
                ));
            }
            match found.map_or(0, |record| record.vectors.len().min(header.timeline.times.len())) {
                0 => reasons.push(format!(
                    "the checkpoint has no field `{name}`, which starts now from its initial values; the scheme starts up afresh, with Q = 1"
                )),
                levels if levels < needed && reasons.is_empty() => reasons.push(format!(
                    "the checkpoint has too few levels of `{name}`; the scheme starts up afresh, with Q = 1"
                )),
                _ => {}
            }
        }
        Ok(reasons)
    }
}
