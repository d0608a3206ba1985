//! The matrix-free operators. Each gathers a batch, applies 1D matrices and pointwise metric terms, and
//! scatters.
//!
//! [`Geometry`] has those that all fields share. [`Operators`] has those that depend on the constraints of one
//! divergence-free field.

mod convection;
mod divergence;
mod flux;
mod geometry;
mod gradient_norms;
mod mean;
#[cfg(test)]
mod oracle;
mod pressure;
mod public;
mod rotational;
mod stiffness;

pub(crate) use geometry::Geometry;
pub use public::{Pressure, Velocity};

use crate::space::{BoundaryKind, Constraints, Space};
use flux::Flux;
use rotational::Rotational;
use std::sync::Arc;

/// The discrete operators of a simulation: the building blocks of a new scheme or a new diagnostic.
///
/// The symbols are those of `docs/method.md`. The methods return new fields, and they panic on a field
/// that belongs to a space of another size.
pub struct Operators {
    pub(crate) geometry: Arc<Geometry>,
    pub(crate) constraints: Arc<Constraints>,
    /// Whether each separate region has no open boundary, which leaves its pressure's mean free.
    pub(crate) closed: Vec<bool>,
    flux: Flux,
    rotational: Rotational,
    /// Whether a closed region's constant pressure has a gradient, which curved elements can cause.
    inexact_null_space: bool,
}

impl Operators {
    /// For a field with these kinds of condition on the mesh's boundaries.
    pub(crate) fn new(geometry: &Arc<Geometry>, kinds: Vec<BoundaryKind>) -> Self {
        let space = &geometry.space;
        let constraints = Constraints::new(space, space.dim, kinds);
        let mut closed = vec![true; space.regions.count()];
        for (element, &region) in space.regions.of_element.iter().enumerate() {
            closed[region as usize] &=
                !space.mesh.links(element).iter().any(|&link| constraints.is_open(link));
        }
        let mut operators = Self {
            geometry: geometry.clone(),
            flux: Flux::new(space, &constraints.kinds),
            rotational: Rotational::new(space, &closed),
            constraints: Arc::new(constraints),
            closed,
            inexact_null_space: false,
        };
        operators.inexact_null_space = operators.any_closed() && operators.constants_have_a_gradient();
        operators
    }

    pub(crate) fn space(&self) -> &Space {
        &self.geometry.space
    }

    pub(crate) fn any_closed(&self) -> bool {
        self.closed.contains(&true)
    }
}

/// The pairs of an element's nodes that are one node, because the element is its own periodic neighbour.
fn twins(space: &Space, element: usize) -> Vec<(usize, usize)> {
    let mut nodes: Vec<(usize, usize)> = space.restriction.element(element).zip(0..).collect();
    nodes.sort_unstable();
    let mut pairs = Vec::new();
    for group in nodes.chunk_by(|a, b| a.0 == b.0) {
        for (k, first) in group.iter().enumerate() {
            pairs.extend(group[k + 1..].iter().map(|second| (first.1, second.1)));
        }
    }
    pairs
}
