//! The operators that depend on the mesh alone, which all fields share.

use super::convection::Convection;
use super::divergence::Divergence;
use super::stiffness::Stiffness;
use crate::Result;
use crate::basis::Rule;
use crate::mesh::Mesh;
use crate::space::{Communicator, Shapes, Space};
use std::sync::Arc;

/// `M`, `K`, `D` and `c`. They know of no boundary condition, and act on fixed entries as on any other.
pub(crate) struct Geometry {
    pub space: Space,
    pub inverse_mass: Vec<f64>,
    pub shapes: Shapes,
    pub(super) stiffness: Stiffness,
    pub(super) divergence: Divergence,
    pub(super) convection: Convection,
    /// A coarser grid is exact where the metric is constant.
    pub(super) affine_convection: Convection,
}

impl Geometry {
    pub fn new(mesh: &Mesh, degree: usize, ranks: Communicator) -> Result<Arc<Self>> {
        let space = Space::new(mesh, degree, ranks)?;
        Ok(Arc::new(Self {
            inverse_mass: space.mass.iter().map(|mass| mass.recip()).collect(),
            shapes: Shapes::new(&space),
            stiffness: Stiffness::new(&space),
            divergence: Divergence::new(&space),
            convection: Convection::new(&space, Rule::dealiasing(degree)),
            affine_convection: Convection::new(&space, Rule::for_triple_products(degree)),
            space,
        }))
    }
}
