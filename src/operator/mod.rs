//! The matrix-free operators. Each gathers a batch, applies 1D matrices and pointwise metric terms, and
//! scatters.

mod convection;
mod divergence;
mod fields;
mod flux;
mod helmholtz;
mod level;
#[cfg(test)]
mod oracle;
mod pressure;
mod rotational;

pub use fields::{Pressure, Velocity};

use crate::Result;
use crate::mesh::Mesh;
use crate::space::{BoundaryKind, Constraints, Shapes, Space};
use convection::Convection;
use divergence::Divergence;
use helmholtz::Helmholtz;
use rotational::Rotational;

/// The discrete operators of a simulation: the building blocks of a new scheme or a new diagnostic.
///
/// The symbols are those of `docs/method.md`. The methods return new fields, and they panic on a field
/// that belongs to a space of another size.
pub struct Operators {
    pub(crate) space: Space,
    pub(crate) constraints: Constraints,
    pub(crate) inverse_mass: Vec<f64>,
    pub(crate) shapes: Shapes,
    helmholtz: Helmholtz,
    divergence: Divergence,
    convection: Convection,
    rotational: Rotational,
    /// Whether a closed region's constant pressure has a gradient, which curved elements can cause.
    inexact_null_space: bool,
}

impl Operators {
    pub(crate) fn new(
        mesh: &Mesh,
        degree: usize,
        kinds: Vec<BoundaryKind>,
        ranks: crate::space::Communicator,
    ) -> Result<Self> {
        let space = Space::new(mesh, degree, ranks)?;
        let constraints = Constraints::new(&space, kinds)?;
        let mut operators = Self {
            inverse_mass: space.mass.iter().map(|mass| mass.recip()).collect(),
            shapes: Shapes::new(&space),
            helmholtz: Helmholtz::new(&space),
            divergence: Divergence::new(&space),
            convection: Convection::new(&space, &constraints),
            rotational: Rotational::new(&space, &constraints),
            inexact_null_space: false,
            space,
            constraints,
        };
        operators.inexact_null_space =
            operators.constraints.any_closed() && operators.constants_have_a_gradient();
        Ok(operators)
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
