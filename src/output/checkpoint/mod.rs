//! Checkpoints. `docs/case-files.md` describes the format.
//!
//! There is one record for each element, in the mesh's order, so the file does not depend on the ranks.

mod read;
mod write;

pub(crate) use read::Checkpoint;

use crate::Point;
use crate::mesh::Mesh;
use crate::scheme::Clock;
use serde::{Deserialize, Serialize};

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
    /// The length of each list of pressure vectors after `pⁿ` and `pⁿ⁻¹`: the solver's two histories, and `φ`.
    histories: Vec<usize>,
    /// The length and the order of the last step. Without it there is no `φ`.
    last_step: Option<(f64, u8)>,
    #[serde(flatten)]
    pub notes: RunNotes,
}

/// What the command needs to continue its output.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct RunNotes {
    /// `τ Σ ‖p(tⁿ) - pⁿ‖²` so far, if the run had an exact solution.
    pub pressure_error_sum: Option<f64>,
    /// What the history's columns of probes and forces stand for.
    pub gauges: Option<Vec<Gauge>>,
}

/// A probe or a force in the history.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gauge {
    /// What the names of its columns start with.
    pub label: String,
    pub place: Place,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Place {
    Point(Point),
    /// A checksum of the faces that a force is measured on.
    Faces(u32),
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
