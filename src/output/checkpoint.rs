//! Checkpoints. `docs/case-files.md` describes the format.
//!
//! There is one record for each element, in the mesh's order, so the file does not depend on the ranks.

use super::partial;
use crate::mesh::{Mesh, Sampler, distance};
use crate::scheme::Clock;
use crate::space::{Space, ranks};
use crate::{Error, Point, Result, Simulation};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const MAGIC: &[u8; 8] = b"PDRLMCKP";
const VERSION: u32 = 1;
/// The magic, and then the version, the header's length and the header's checksum.
const PREAMBLE: usize = 20;
/// The reference coordinates at which an element's position is stored.
const LANDMARKS: [f64; 3] = [-1.0, 0.0, 1.0];

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    dim: usize,
    elements: usize,
    /// A checksum of which faces are joined to which.
    connectivity: u32,
    degree: usize,
    scheme: String,
    pub step: f64,
    pub theta: f64,
    viscosity: f64,
    /// A checksum of the kinds of the boundary conditions, on which the solvers' memory depends.
    conditions: u32,
    pub clock: Clock,
    pub multiplier: [f64; 2],
    /// `uⁿ`, `uⁿ⁻¹`, and the velocity solver's guess if it has one.
    velocities: usize,
    /// The length of each pressure history. Their vectors follow `pⁿ` and `pⁿ⁻¹`.
    histories: Vec<usize>,
    /// `τ Σ ‖p(tⁿ) - pⁿ‖²` so far, if the run had an exact solution.
    pub pressure_error_sum: Option<f64>,
}

impl Header {
    /// The numbers in a record: the landmarks, each velocity and each pressure.
    fn sizes(&self) -> [usize; 3] {
        let cube = |side: usize| side.pow(self.dim as u32);
        [
            3 * cube(3),
            self.velocities * self.dim * cube(self.degree + 1),
            (2 + self.histories.iter().sum::<usize>()) * cube(self.degree - 1),
        ]
    }

    fn record_bytes(&self) -> u64 {
        8 * self.sizes().iter().sum::<usize>() as u64 + 4
    }
}

/// A record's checksum starts from its index, so records in the wrong place do not pass.
fn checksum(element: usize, bytes: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(element as u32);
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

fn landmarks(mesh: &Mesh, element: usize) -> Vec<Point> {
    mesh.element_points(element, &LANDMARKS)
}

impl Simulation {
    /// Writes a checkpoint. The file at `path` is replaced only once the new one is whole and on disk.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(path.as_ref(), None)
    }

    /// Continues from a checkpoint of the same mesh, and returns a note on each thing that differs.
    ///
    /// With the same settings and threads, the run goes on bit for bit. Another degree is interpolated.
    /// Another step or scheme starts up afresh from the stored velocity and pressure.
    pub fn restart(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        Checkpoint::open(path.as_ref())?.load(self)
    }

    pub(crate) fn save_with(&self, path: &Path, pressure_error_sum: Option<f64>) -> Result<()> {
        let (space, (guess, histories)) = (&self.operators.space, self.solver_memory());
        let velocities: Vec<&[f64]> = self.state.velocity.iter().map(|u| &u.0[..]).chain(guess).collect();
        let pressures: Vec<&Vec<f64>> =
            self.state.pressure.iter().map(|p| &p.0).chain(histories.iter().copied().flatten()).collect();
        let header = Header {
            dim: space.dim,
            elements: space.mesh.element_count(),
            connectivity: space.mesh.connectivity_checksum(),
            degree: space.degree,
            scheme: self.scheme.name().to_owned(),
            step: self.settings.step,
            theta: self.settings.theta,
            viscosity: self.viscosity,
            conditions: self.operators.constraints.checksum(),
            clock: self.state.clock,
            multiplier: self.state.multiplier,
            velocities: velocities.len(),
            histories: histories.iter().map(|history| history.len()).collect(),
            pressure_error_sum,
        };
        let text = serde_json::to_vec(&header).map_err(|error| Error::Other(error.to_string()))?;
        let numbers = [VERSION, text.len() as u32, crc32fast::hash(&text)].map(u32::to_le_bytes);
        let start = [MAGIC, numbers.as_flattened(), &text].concat();
        let temporary = partial(path);
        ranks::on_leader(|| fs::write(&temporary, &start).map_err(Error::io(path)))?;
        let write_records = || {
            let mut file = File::options().write(true).open(&temporary)?;
            for (local, &element) in space.elements.iter().enumerate() {
                let mut values = landmarks(&space.mesh, element).into_flattened();
                velocities.iter().for_each(|u| {
                    values.extend((0..space.dim).flat_map(|c| space.element_velocity(u, local, c)))
                });
                pressures.iter().for_each(|p| values.extend(space.element_pressure(p, local)));
                let mut bytes: Vec<u8> = values.into_iter().flat_map(f64::to_le_bytes).collect();
                bytes.extend(checksum(element, &bytes));
                file.seek(SeekFrom::Start(start.len() as u64 + element as u64 * header.record_bytes()))?;
                file.write_all(&bytes)?;
            }
            file.sync_all()
        };
        ranks::agree(write_records().map_err(Error::io(path)))?;
        ranks::on_leader(|| fs::rename(&temporary, path).map_err(Error::io(path)))
    }
}

/// A checkpoint whose header has been read and checked.
pub(crate) struct Checkpoint {
    path: PathBuf,
    file: File,
    records_start: u64,
    pub header: Header,
}

fn refuse(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::Input(format!("cannot restart from {}: {reason}", path.display()))
}

impl Checkpoint {
    pub fn open(path: &Path) -> Result<Self> {
        ranks::agree(Self::read_header(path).map_err(|reason| refuse(path, reason)))
    }

    fn read_header(path: &Path) -> io::Result<Self> {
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
        if header.connectivity != mesh.connectivity_checksum() {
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
        let (space, settings) = (&simulation.operators.space, simulation.settings);
        let [mut velocities, mut pressures] =
            space.agree(self.read_fields(space).map_err(|reason| refuse(&self.path, reason)))?;
        let (header, mut notes) = (&self.header, Vec::new());
        if header.degree != space.degree {
            velocities.iter_mut().for_each(|u| space.synchronize(u));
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
        let mut memory = pressures.split_off(2).into_iter();
        let mut histories: Vec<Vec<_>> =
            header.histories.iter().map(|&len| memory.by_ref().take(len).collect()).collect();
        let guess = velocities.split_off(2).pop().unwrap_or_default();
        if header.degree != space.degree || header.conditions != simulation.operators.constraints.checksum() {
            histories.clear();
        }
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
        simulation.restore(guess, histories);
        Ok(notes)
    }
}
