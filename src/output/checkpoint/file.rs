//! Reads a checkpoint file, and checks every byte of it.

use super::Vectors;
use super::format1::Header1;
use super::header::{Entry, Header, MAGIC, PREAMBLE, VERSION, checksum, landmarks};
use crate::kernel::plain::split_index;
use crate::kernel::zeros;
use crate::mesh::{Mesh, Sampler, distance, locate};
use crate::space::{Communicator, Nodes, Space};
use crate::{Error, Point, Result};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// A checkpoint whose header has been read and checked.
pub(crate) struct Checkpoint {
    pub path: PathBuf,
    file: File,
    blocks_start: u64,
    pub header: Header,
    /// Whether the checkpoint may be from another mesh.
    pub(super) interpolates: bool,
}

pub(super) fn refuse(path: &Path, reason: impl std::fmt::Display) -> Error {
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
        if !(1..=VERSION).contains(&version) {
            return fault(format!(
                "its format version is {version}, and this release reads versions 1 to {VERSION}; it is damaged, or from a newer pdrlm"
            ));
        }
        let blocks_start = PREAMBLE as u64 + u64::from(text_len);
        if len < blocks_start {
            return truncated(blocks_start);
        }
        let text = read(text_len.into())?;
        if crc32fast::hash(&text) != sum {
            return fault("it is damaged: its header fails the checksum".into());
        }
        let header = match version {
            1 => serde_json::from_slice(&text).map(Header1::migrate),
            _ => serde_json::from_slice(&text).map(Some),
        };
        let header = match header {
            Ok(Some(header)) if header.is_consistent() => header,
            Ok(_) => return fault("it is damaged: its header contradicts itself".into()),
            Err(error) => {
                return fault(format!("it is damaged: its header is not one of version {version}: {error}"));
            }
        };
        match header.block_bytes().saturating_mul(header.elements as u64).saturating_add(blocks_start) {
            needed if len < needed => truncated(needed),
            needed if len > needed => {
                fault(format!("it is damaged: it has {len} bytes, and should have {needed}"))
            }
            _ => Ok(Self { path: path.to_owned(), file, blocks_start, header, interpolates: false }),
        }
    }

    pub fn interpolating(self, interpolates: bool) -> Self {
        Self { interpolates, ..self }
    }

    pub fn steps(&self) -> usize {
        self.header.timeline.clock.steps
    }

    pub fn time(&self) -> f64 {
        self.header.timeline.times[0]
    }

    pub fn multiplier(&self) -> f64 {
        self.header.timeline.multiplier[0]
    }

    /// The vectors of each record, from this rank's elements, at the degree of the given space.
    pub(super) fn read_vectors(&self, space: &Space) -> io::Result<Vectors> {
        let header = &self.header;
        self.check_counts(&space.mesh)?;
        let empty = |Entry { label, vectors, .. }: &Entry| {
            (0..*vectors).map(|_| zeros(space.layout(label.nodes, label.components).len())).collect()
        };
        let mut records: Vectors = header.records.iter().map(empty).collect();
        let (stored_mesh, kinds) = (self.mesh_in_file(&space.mesh), [Nodes::Velocity, Nodes::Pressure]);
        let from = kinds.map(|nodes| nodes.rule(header.degree).nodes);
        let samplers = [0, 1].map(|k| Sampler::new(space.dim, &from[k], space.reference(kinds[k])));
        for (local, &element) in space.elements.iter().enumerate() {
            let block = self.read_block(stored_mesh.as_ref().unwrap_or(&space.mesh), element)?;
            let shape = stored_mesh.as_ref().map(|mesh| mesh.element_points(element, &from[0]));
            let moved =
                shape.filter(|shape| *shape != space.mesh.element_points(element, &from[0])).map(|shape| {
                    [0, 1].map(|k| {
                        let points = space.mesh.element_points(element, space.reference(kinds[k]));
                        node_samplers(
                            space.dim,
                            (&from[0], &shape),
                            &from[k],
                            (space.reference(kinds[k]), &points),
                        )
                    })
                });
            let mut rest = &block[..];
            for (entry, vectors) in header.records.iter().zip(&mut records) {
                let (nodes, slots) = (entry.label.nodes, space.slots(entry.label.nodes, local));
                let kind = usize::from(nodes == kinds[1]);
                for component in
                    vectors.iter_mut().flat_map(|vector| vector.chunks_mut(space.layout(nodes, 1).len()))
                {
                    let stored =
                        rest.split_off(..header.points(entry)).expect("the header gave the block its size");
                    let values = match &moved {
                        Some(moved) => moved[kind].iter().map(|sampler| sampler.values(stored)[0]).collect(),
                        None if header.degree == space.degree => stored.to_vec(),
                        None => samplers[kind].values(stored),
                    };
                    slots.iter().zip(values).for_each(|(&slot, value)| component[slot] = value);
                }
            }
        }
        Ok(records)
    }

    /// The mesh as its writer had it, if that took a file's curved edges as they came and they have been changed since.
    pub(super) fn mesh_in_file(&self, mesh: &Mesh) -> Option<Mesh> {
        mesh.as_in_file().filter(|_| !self.header.flux_form)
    }

    fn check_counts(&self, mesh: &Mesh) -> io::Result<()> {
        let Header { dim, elements, connectivity, .. } = self.header;
        if (dim, elements) != (mesh.dim(), mesh.element_count()) {
            let (count, own_dim) = (mesh.element_count(), mesh.dim());
            return Err(other_mesh(format!(
                "it has {elements} elements in {dim}D, and this one has {count} in {own_dim}D"
            )));
        }
        // A file's cells may be joined or parted anew by the case, and are known by their positions.
        if mesh.grid().is_some() && connectivity != mesh.connectivity_checksum() {
            return Err(other_mesh(
                "its elements are joined differently, or other sides are periodic".into(),
            ));
        }
        Ok(())
    }

    /// All numbers of an element's block.
    pub(super) fn read_numbers(&self, element: usize) -> io::Result<Vec<f64>> {
        let (mut file, mut bytes) = (&self.file, vec![0; self.header.block_bytes() as usize]);
        file.seek(SeekFrom::Start(self.blocks_start + (element as u64) * bytes.len() as u64))?;
        file.read_exact(&mut bytes)?;
        let (numbers, sum) = bytes.as_chunks();
        let values: Vec<f64> = numbers.iter().copied().map(f64::from_le_bytes).collect();
        if checksum(element, numbers.as_flattened()) != sum || !values.iter().all(|value| value.is_finite()) {
            return Err(io::Error::other(format!(
                "it is damaged: the block of element {element} fails its checksum"
            )));
        }
        Ok(values)
    }

    /// The numbers of an element's block after its landmarks, once those have been found in place.
    fn read_block(&self, mesh: &Mesh, element: usize) -> io::Result<Vec<f64>> {
        let (mut values, expected) = (self.read_numbers(element)?, landmarks(mesh, element));
        let slack = 1e-8 * distance(expected[0], expected[expected.len() - 1])
            + 1e-14 * distance(expected[0], [0.0; 3]);
        if expected.iter().zip(values.as_chunks().0).any(|(&a, &b)| distance(a, b) > slack) {
            return Err(other_mesh(format!("element {element} lies elsewhere")));
        }
        Ok(values.split_off(3 * expected.len()))
    }
}

/// For each node of an element, the map to it from the nodes `from` of the same element with other parameters.
///
/// The stored shape and the nodes each come with their reference coordinates along an axis.
fn node_samplers(
    dim: usize,
    (stored_nodes, shape): (&[f64], &[Point]),
    from: &[f64],
    (nodes, points): (&[f64], &[Point]),
) -> Vec<Sampler> {
    let found = locate((dim, stored_nodes), [(0, shape.to_vec())].into_iter(), points, 1.0);
    let sampler = |(k, found): (usize, Vec<(usize, Point)>)| {
        let reference = found
            .first()
            .map_or(split_index(k, nodes.len()).map(|i| nodes[i]), |&(_, coordinates)| coordinates);
        Sampler::per_axis(from, reference[..dim].chunks(1))
    };
    found.into_iter().enumerate().map(sampler).collect()
}

/// The kind of error that an intact file gives on another mesh.
pub(super) const OTHER_MESH: io::ErrorKind = io::ErrorKind::InvalidInput;

fn other_mesh(detail: String) -> io::Error {
    io::Error::new(
        OTHER_MESH,
        format!("it is from another mesh: {detail}; --interpolate takes one of the same domain"),
    )
}
