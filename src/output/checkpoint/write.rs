//! Writes a checkpoint.

use super::header::{Entry, Header, MAGIC, VERSION, checksum, landmarks};
use crate::output::{partial, publish};
use crate::scheme::field::Record;
use crate::{Error, Result, Simulation};
use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

impl Simulation {
    /// Writes a checkpoint. The file at `path` is replaced only once the new one is whole and on disk.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, space, of_fields) = (path.as_ref(), self.space(), self.records());
        let of_observers = self
            .memos
            .iter()
            .flat_map(|(name, memo)| memo.arrays.0.iter().map(move |record| (Some(name), record)));
        let records: Vec<_> = of_fields.iter().map(|record| (None, record)).chain(of_observers).collect();
        let header = self.header(&records);
        let text = serde_json::to_vec(&header).map_err(|error| Error::Other(error.to_string()))?;
        let numbers = [VERSION, text.len() as u32, crc32fast::hash(&text)].map(u32::to_le_bytes);
        let start = [MAGIC, numbers.as_flattened(), &text].concat();
        let ranks = &space.ranks;
        let temporary = partial(path);
        ranks.on_leader(|| fs::write(&temporary, &start).map_err(Error::io(path)))?;
        // An observer's values may differ between the ranks, and the header is the leader's.
        let blocks_start = ranks.max(if ranks.leads() { start.len() as f64 } else { 0.0 }) as u64;
        let write_blocks = || {
            let mut file = File::options().write(true).open(&temporary)?;
            for (local, &element) in space.elements.iter().enumerate() {
                let mut values = landmarks(&space.mesh, element).into_flattened();
                for (_, Record { label, vectors, .. }) in &records {
                    let slots = space.slots(label.nodes, local);
                    for component in
                        vectors.iter().flat_map(|vector| vector.chunks(space.layout(label.nodes, 1).len()))
                    {
                        values.extend(slots.iter().map(|&slot| component[slot]));
                    }
                }
                let mut bytes: Vec<u8> = values.into_iter().flat_map(f64::to_le_bytes).collect();
                bytes.extend(checksum(element, &bytes));
                file.seek(SeekFrom::Start(blocks_start + element as u64 * header.block_bytes()))?;
                file.write_all(&bytes)?;
            }
            file.sync_all()
        };
        ranks.agree(write_blocks().map_err(Error::io(path)))?;
        ranks.on_leader(|| publish(path).map_err(Error::io(path)))
    }

    /// For these records, each with the observer that saved it.
    fn header(&self, records: &[(Option<&String>, &Record)]) -> Header {
        let space = self.space();
        let entry =
            |(observer, Record { label, vectors, conditions, numbers }): &(Option<&String>, &Record)| Entry {
                label: label.clone(),
                vectors: vectors.len(),
                conditions: *conditions,
                numbers: numbers.clone(),
                observer: observer.cloned(),
            };
        let diffusivities = self.fields.iter().flat_map(|field| field.parameters());
        Header {
            dim: space.dim,
            elements: space.mesh.element_count(),
            connectivity: space.mesh.connectivity_checksum(),
            degree: space.degree,
            scheme: self.scheme.name().to_owned(),
            step: if self.control.is_some() { self.timeline.last_step() } else { self.settings.step },
            tolerance: self.settings.control.map(|control| control.tolerance),
            theta: self.settings.theta,
            diffusivities: diffusivities.collect(),
            timeline: self.timeline.clone(),
            records: records.iter().map(entry).collect(),
            observers: self.memos.iter().map(|(name, memo)| (name.clone(), memo.values.clone())).collect(),
        }
    }
}
