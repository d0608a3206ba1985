//! Reads a checkpoint, and continues a simulation from it.

use super::{Header, MAGIC, PREAMBLE, VERSION, checksum, landmarks};
use crate::mesh::{Sampler, distance};
use crate::scheme::{Clock, LastStep};
use crate::space::{Communicator, Space};
use crate::{Error, Order, Result, SCHEMES, Simulation};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

impl Simulation {
    /// Continues from a checkpoint of the same mesh, and returns a note on each thing that differs.
    ///
    /// With the same settings and threads, the run goes on bit for bit. Another degree is interpolated.
    /// Another step or scheme starts up afresh from the stored velocity and pressure.
    pub fn restart(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        Checkpoint::open(path.as_ref(), &self.operators.space().ranks)?.load(self)
    }
}

/// A checkpoint whose header has been read and checked.
pub(crate) struct Checkpoint {
    pub path: PathBuf,
    file: File,
    records_start: u64,
    pub header: Header,
}

fn refuse(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::Input(format!("cannot restart from {}: {reason}", path.display()))
}

impl Checkpoint {
    pub fn open(path: &Path, ranks: &Communicator) -> Result<Self> {
        ranks.agree(Self::read_header(path).map_err(|reason| refuse(path, reason)))
    }

    /// [`Self::open`] for this rank alone.
    pub fn read_header(path: &Path) -> io::Result<Self> {
        let fault = |reason: String| Err(io::Error::other(reason));
        let file = File::open(path)?;
        let len = file.metadata()?.len();
        let read = |count: u64| {
            let mut bytes = Vec::new();
            (&file).take(count).read_to_end(&mut bytes).map(|_| bytes)
        };
        let truncated =
            |needed: u64| fault(format!("it is truncated: it has {len} bytes, and needs at least {needed}"));
        let preamble = read(PREAMBLE as u64)?;
        if !preamble.iter().zip(MAGIC).all(|(a, b)| a == b) {
            return fault("it is not a pdrlm checkpoint".into());
        }
        let &[_, _, version, text_len, sum] = preamble.as_chunks().0 else {
            return truncated(PREAMBLE as u64);
        };
        let [version, text_len, sum] = [version, text_len, sum].map(u32::from_le_bytes);
        if version != VERSION {
            return fault(format!(
                "its format version is {version}, and this release reads version {VERSION}; it is damaged, or from a newer pdrlm"
            ));
        }
        let records_start = PREAMBLE as u64 + u64::from(text_len);
        if len < records_start {
            return truncated(records_start);
        }
        let text = read(text_len.into())?;
        let plausible = |header: &Header| {
            (2..=3).contains(&header.dim)
                && crate::DEGREES.contains(&header.degree)
                && (2..=3).contains(&header.velocities)
                && header.histories.iter().all(|&len| len < 1000)
                && header.last_step.is_none_or(|_| header.histories.last() == Some(&1))
        };
        let Some(header) =
            serde_json::from_slice(&text).ok().filter(|_| crc32fast::hash(&text) == sum).filter(plausible)
        else {
            return fault("it is damaged: its header fails the checksum".into());
        };
        match header.record_bytes().saturating_mul(header.elements as u64).saturating_add(records_start) {
            needed if len < needed => truncated(needed),
            needed if len > needed => {
                fault(format!("it is damaged: it has {len} bytes, and should have {needed}"))
            }
            _ => Ok(Self { path: path.to_owned(), file, records_start, header }),
        }
    }

    pub fn time(&self) -> f64 {
        self.header.clock.time(self.header.step, 0)
    }

    /// Reads this rank's records into vectors of the given space.
    fn read_fields(&mut self, space: &Space) -> io::Result<[Vec<Vec<f64>>; 2]> {
        let (header, mesh) = (&self.header, &space.mesh);
        let other_mesh = |detail: String| Err(io::Error::other(format!("it is from another mesh: {detail}")));
        if (header.dim, header.elements) != (mesh.dim(), mesh.element_count()) {
            return other_mesh(format!(
                "it has {} elements in {}D, and this one has {} in {}D",
                header.elements,
                header.dim,
                mesh.element_count(),
                mesh.dim()
            ));
        }
        // A file's cells may be joined or parted anew by the case, and are known by their positions.
        if mesh.grid().is_some() && header.connectivity != mesh.connectivity_checksum() {
            return other_mesh("its elements are joined differently, or other sides are periodic".into());
        }
        let from_lobatto = Sampler::new(
            space.dim,
            &crate::basis::Rule::lobatto(header.degree + 1).nodes,
            &space.lobatto.nodes,
        );
        let from_gauss =
            Sampler::new(space.dim, &crate::basis::Rule::gauss(header.degree - 1).nodes, &space.gauss.nodes);
        let convert = |sampler: &Sampler, values: &[f64]| {
            if header.degree == space.degree { values.to_vec() } else { sampler.values(values) }
        };
        let mut velocities = vec![vec![0.0; space.velocity.len()]; header.velocities];
        let mut pressures = vec![vec![0.0; space.pressure.len()]; 2 + header.histories.iter().sum::<usize>()];
        let mut bytes = vec![0; header.record_bytes() as usize];
        for (local, &element) in space.elements.iter().enumerate() {
            self.file.seek(SeekFrom::Start(self.records_start + element as u64 * header.record_bytes()))?;
            self.file.read_exact(&mut bytes)?;
            let (numbers, sum) = bytes.as_chunks();
            let values: Vec<f64> = numbers.iter().copied().map(f64::from_le_bytes).collect();
            if checksum(element, numbers.as_flattened()) != sum
                || !values.iter().all(|value| value.is_finite())
            {
                return Err(io::Error::other(format!(
                    "it is damaged: the record of element {element} fails its checksum"
                )));
            }
            let (stored, fields) = values.split_at(header.sizes()[0]);
            let (own, (nodal, modal)) = (landmarks(mesh, element), fields.split_at(header.sizes()[1]));
            let slack = 1e-8 * distance(own[0], own[own.len() - 1]) + 1e-14 * distance(own[0], [0.0; 3]);
            if own.iter().zip(stored.as_chunks().0).any(|(&a, &b)| distance(a, b) > slack) {
                return other_mesh(format!("element {element} lies elsewhere"));
            }
            let components = velocities.iter_mut().flat_map(|u| u.chunks_mut(space.nodes()));
            for (component, values) in
                components.zip(nodal.chunks(nodal.len() / (header.velocities * space.dim)))
            {
                space
                    .restriction
                    .element(local)
                    .zip(convert(&from_lobatto, values))
                    .for_each(|(node, value)| component[node] = value);
            }
            for (values, pressure) in modal.chunks(modal.len() / pressures.len()).zip(&mut pressures) {
                space
                    .pressure_slots(local)
                    .zip(convert(&from_gauss, values))
                    .for_each(|(slot, value)| pressure[slot] = value);
            }
        }
        Ok([velocities, pressures])
    }

    /// Replaces a simulation's state. It is left alone if the file is refused.
    pub fn load(&mut self, simulation: &mut Simulation) -> Result<Vec<String>> {
        let (space, settings) = (simulation.operators.space(), simulation.settings);
        let [mut velocities, mut pressures] =
            space.agree(self.read_fields(space).map_err(|reason| refuse(&self.path, reason)))?;
        let (header, mut notes) = (&self.header, Vec::new());
        let rejoined = header.connectivity != space.mesh.connectivity_checksum();
        let same_nodes = header.degree == space.degree && !rejoined;
        if !same_nodes {
            velocities.iter_mut().for_each(|u| space.synchronize(u));
        }
        if rejoined {
            notes.push("the checkpoint has other periodic sides, or other walls inside the domain; the run goes on with the case's".into());
        }
        if header.degree != space.degree {
            notes.push(format!(
                "the checkpoint has degree {}; its fields are interpolated to degree {}",
                header.degree, space.degree
            ));
        }
        for (name, stored, now) in
            [("viscosity", header.viscosity, simulation.viscosity), ("theta", header.theta, settings.theta)]
        {
            notes.extend(
                (stored != now)
                    .then(|| format!("the checkpoint has {name} {stored}; the run goes on with {now}")),
            );
        }
        let increment = header.last_step.and_then(|_| pressures.pop());
        let mut memory = pressures.split_off(2).into_iter();
        let mut histories: Vec<Vec<_>> =
            header.histories.iter().map(|&len| memory.by_ref().take(len).collect()).collect();
        let guess = velocities.split_off(2).pop().unwrap_or_default();
        if !same_nodes || header.conditions != simulation.operators.constraints.checksum() {
            histories.clear();
            pressures.iter_mut().for_each(|p| simulation.operators.remove_mean(p));
        }
        simulation.state.last = self.last_step(simulation);
        let state = &mut simulation.state;
        state.velocity.iter_mut().zip(velocities).for_each(|(u, values)| u.0 = values);
        state.pressure.iter_mut().zip(pressures).for_each(|(p, values)| p.0 = values);
        (state.clock, state.multiplier) = (header.clock, header.multiplier);
        if header.step != settings.step || header.scheme != simulation.scheme.name() {
            state.clock = Clock { start_step: header.clock.steps, start_time: self.time(), ..header.clock };
            state.multiplier = [1.0; 2];
            notes.push(format!(
                "the checkpoint was written by {} with step {}; {} with step {} starts up afresh from its state, with Q = 1",
                header.scheme, header.step, simulation.scheme.name(), settings.step
            ));
        }
        match increment {
            Some(increment) => state.increment.0 = increment,
            None if simulation.recover_increment(header.viscosity) => {}
            None => notes.push(
                "the checkpoint lacks its last pressure increment, so forces are rough until the next step"
                    .into(),
            ),
        }
        simulation.restore(guess, histories);
        Ok(notes)
    }

    /// The step that led to the stored state. A header that does not give it names the scheme that took it.
    fn last_step(&self, simulation: &Simulation) -> LastStep {
        let Header { clock, step, scheme, last_step, .. } = &self.header;
        let writer =
            SCHEMES.iter().copied().chain([&*simulation.scheme]).find(|known| known.name() == scheme);
        let order = writer
            .filter(|_| clock.steps > clock.start_step + 1)
            .map_or(Order::First, |writer| writer.order());
        last_step.map_or(LastStep { length: *step, order }, |(length, order)| LastStep {
            length,
            order: if order == 1 { Order::First } else { Order::Second },
        })
    }
}
