//! The history's columns of forces and probes. Across restarts, each keeps the place that it was first given.

use super::table::Table;
use crate::case::Force;
use crate::mesh::format_point;
use crate::scheme::run::Log;
use crate::{Case, Point, Probes, Simulation};
use serde::{Deserialize, Serialize};

/// A probe or a force in the history. Checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Gauge {
    /// What the names of its columns start with.
    label: String,
    place: Place,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Place {
    Point(Point),
    /// A checksum of the faces that a force is measured on.
    Faces(u32),
}

pub(super) struct Gauges {
    dim: usize,
    /// What a probe has a column for: each component of each field.
    symbols: Vec<String>,
    /// What every column of the history stands for, measured now or not, as far as that is known.
    pub known: Vec<Gauge>,
    /// The label of each of the case's forces and probes.
    pub forces: Vec<String>,
    pub probes: Vec<String>,
}

impl Gauges {
    /// Gives each force and probe the columns that it has in `earlier`, or else new ones. A label that is not the
    /// one that a new run would take gets a warning.
    ///
    /// `stored` says what the earlier columns stand for. Without it, a force is known by its name, and a probe by
    /// its values in the row of the current state.
    pub fn new(
        case: &Case,
        simulation: &Simulation,
        probes: &Probes,
        earlier: &Table,
        stored: Option<Vec<Gauge>>,
        log: &mut Log,
    ) -> Self {
        let (dim, output) = (case.mesh().dim(), &case.output);
        let has_columns =
            |label: &str| ["x", "u"].iter().any(|end| earlier.column(&format!("{label}_{end}")).is_some());
        let known = stored.iter().flatten().filter(|gauge| has_columns(&gauge.label)).cloned().collect();
        let fields = simulation.fields.outputs();
        let symbols = fields.iter().flat_map(|field| field.symbols).cloned().collect();
        let mut this = Self { dim, symbols, known, forces: Vec::new(), probes: Vec::new() };
        for Force { name, boundaries } in &output.forces {
            let (usual, place) =
                (format!("force_{name}"), Place::Faces(case.mesh().faces_checksum(boundaries)));
            let fits = |label: &String| match this.place(label) {
                Some(own) => *own == place,
                None => !has_columns(label) || stored.is_none(),
            };
            let label = [usual.clone()]
                .into_iter()
                .chain((2..).map(|k| format!("{usual}_{k}")))
                .find(fits)
                .unwrap_or_default();
            if label != usual {
                log.warn(format!("`{name}` has other faces than before, so the history has its force in the columns {label}_*"));
            }
            this.note(&label, place);
            this.forces.push(label);
        }
        let samples = probes.table(simulation.space(), &fields);
        let row = earlier.rows.last().filter(|row| stored.is_none() && row[0] == simulation.steps() as f64);
        let labels = || (1..).map(|k| format!("probe{k}"));
        for (k, (&point, sample)) in output.probes.iter().zip(samples.rows()).enumerate() {
            let (usual, place) = (format!("probe{}", k + 1), Place::Point(point));
            let has_values = |label: &str| {
                let size = sample.iter().copied().fold(0.0, |size, value| value.abs().max(size));
                let is_same = |(name, value): (String, f64)| {
                    earlier
                        .column(&name)
                        .zip(row)
                        .is_some_and(|(column, row)| (row[column] - value).abs() <= 1e-12 * size)
                };
                this.probe_columns(label).zip(sample.iter().copied()).take(dim + 1).all(is_same)
            };
            let is_free = |label: &String| !this.probes.contains(label);
            let is_own =
                |label: &String| this.place(label).map_or_else(|| has_values(label), |own| *own == place);
            let own = [usual.clone()]
                .into_iter()
                .chain(labels().take(earlier.names.len()))
                .filter(is_free)
                .find(is_own);
            let label = own
                .or_else(|| labels().filter(is_free).find(|label| !has_columns(label)))
                .unwrap_or_default();
            if label != usual {
                log.warn(format!(
                    "the history's columns keep their meaning, so it has probe {} at {} in the columns {label}_*",
                    k + 1,
                    format_point(&point[..dim])
                ));
            }
            this.note(&label, place);
            this.probes.push(label);
        }
        this
    }

    fn place(&self, label: &str) -> Option<&Place> {
        self.known.iter().find(|gauge| gauge.label == label).map(|gauge| &gauge.place)
    }

    fn note(&mut self, label: &str, place: Place) {
        if self.place(label).is_none() {
            self.known.push(Gauge { label: label.to_owned(), place });
        }
    }

    pub fn force_columns(&self, label: &str) -> impl Iterator<Item = String> {
        ["x", "y", "z"][..self.dim].iter().map(move |axis| format!("{label}_{axis}"))
    }

    pub fn probe_columns(&self, label: &str) -> impl Iterator<Item = String> {
        self.symbols.iter().map(move |symbol| format!("{label}_{symbol}"))
    }

    /// The columns of the forces, and then those of the probes.
    pub fn columns(&self) -> Vec<String> {
        let forces = self.forces.iter().flat_map(|label| self.force_columns(label));
        forces.chain(self.probes.iter().flat_map(|label| self.probe_columns(label))).collect()
    }
}
