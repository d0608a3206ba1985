//! The operators that depend on the mesh alone, which all fields share.

use super::dealiasing::FineGrid;
use super::divergence::Divergence;
use super::stiffness::Stiffness;
use super::transport::Transport;
use crate::Result;
use crate::basis::Rule;
use crate::kernel::TensorMap;
use crate::mesh::Mesh;
use crate::space::{Communicator, Shapes, Space, Table};
use std::sync::{Arc, OnceLock};

/// The mass `M`, stiffness `K`, divergence `D` and convection `c`. They ignore boundary conditions, and act on
/// Dirichlet entries as on any other.
pub(crate) struct Geometry {
    pub space: Space,
    pub inverse_mass: Vec<f64>,
    pub shapes: Shapes,
    pub(super) stiffness: Stiffness,
    pub(super) divergence: Divergence,
    pub(super) advection: FineGrid,
    /// The coarser over-integration grid that is exact where the metric is constant.
    pub(super) affine_advection: FineGrid,
    pub(super) transport: Transport,
    /// The elements' constant tangents. They are made when a force is first tested against `ṽ`.
    pub(super) tangents: OnceLock<Table>,
    /// It is made when a formula first reads the pressure.
    pub(super) pressure_to_nodes: OnceLock<TensorMap>,
}

impl Geometry {
    pub fn new(mesh: &Mesh, degree: usize, ranks: Communicator) -> Result<Arc<Self>> {
        let space = Space::new(mesh, degree, ranks)?;
        let divergence = Divergence::new(&space);
        Ok(Arc::new(Self {
            inverse_mass: space.mass.iter().map(|mass| mass.recip()).collect(),
            shapes: Shapes::new(&space),
            stiffness: Stiffness::new(&space),
            transport: Transport::new(&space, &divergence),
            divergence,
            advection: FineGrid::new(&space, Rule::dealiasing(degree)),
            affine_advection: FineGrid::new(&space, Rule::for_triple_products(degree)),
            tangents: OnceLock::new(),
            pressure_to_nodes: OnceLock::new(),
            space,
        }))
    }
}
