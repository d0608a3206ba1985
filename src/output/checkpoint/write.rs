//! Writes a checkpoint.

use super::{Header, MAGIC, RunNotes, VERSION, checksum, landmarks};
use crate::output::{partial, publish};
use crate::{Error, Order, Result, Simulation};
use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

impl Simulation {
    /// Writes a checkpoint. The file at `path` is replaced only once the new one is whole and on disk.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(path.as_ref(), RunNotes::default())
    }

    pub(crate) fn save_with(&self, path: &Path, notes: RunNotes) -> Result<()> {
        let (space, (guess, histories)) = (self.operators.space(), self.solver_memory());
        let velocities: Vec<&[f64]> = self.state.velocity.iter().map(|u| &u.0[..]).chain(guess).collect();
        let remembered = histories.iter().copied().flatten().chain([&self.state.increment.0]);
        let pressures: Vec<&Vec<f64>> = self.state.pressure.iter().map(|p| &p.0).chain(remembered).collect();
        let [first, second] = [0, 1].map(|k| histories.get(k).map_or(0, |history| history.len()));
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
            histories: vec![first, second, 1],
            last_step: Some((
                self.state.last.length,
                if self.state.last.order == Order::First { 1 } else { 2 },
            )),
            notes,
        };
        let text = serde_json::to_vec(&header).map_err(|error| Error::Other(error.to_string()))?;
        let numbers = [VERSION, text.len() as u32, crc32fast::hash(&text)].map(u32::to_le_bytes);
        let start = [MAGIC, numbers.as_flattened(), &text].concat();
        let ranks = &space.ranks;
        let temporary = partial(path);
        ranks.on_leader(|| fs::write(&temporary, &start).map_err(Error::io(path)))?;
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
        ranks.agree(write_records().map_err(Error::io(path)))?;
        ranks.on_leader(|| publish(path).map_err(Error::io(path)))
    }
}
