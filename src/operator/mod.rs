//! The discrete operators, for a diagnostic, a term or a scheme of your own.
//!
//! [`Operators`], which [`Simulation::operators`](crate::Simulation::operators) returns, takes gradients, divergences,
//! Laplacians and L² products of [`Velocity`] and [`Pressure`] fields, and converts those to and from arrays.
//! It also solves the Helmholtz, pressure and Stokes problems.
//! [`Convection`] and [`GradDiv`] are a [`Flow`](crate::Flow)'s options for the convective term and for grad-div
//! stabilisation.

// The operators are matrix-free: each gathers a batch of elements, applies 1D matrices and pointwise metric terms, and
// scatters. `Geometry` has the operators that all fields share. `Operators` has those that depend on the constraints
// of one divergence-free field.

mod advection;
mod convection;
mod dealiasing;
mod divergence;
mod energy_flux;
mod faces;
mod filter;
mod forces;
mod geometry;
mod gradient_norms;
mod mean;
#[cfg(test)]
mod oracle;
mod piola;
mod pressure;
mod public;
mod rotational;
mod sampling;
mod stiffness;
mod stiffness_diagonal;
mod transport;
mod transport_boundary;
mod viscous;
mod wave_speeds;

pub use convection::Convection;
pub(crate) use convection::{AdvectingField, Convected};
pub(crate) use energy_flux::Flux;
pub(crate) use filter::HighPass;
pub(crate) use forces::Shifted;
pub(crate) use geometry::Geometry;
pub(crate) use gradient_norms::GradientNorms;
pub use public::{Pressure, Velocity};
pub(crate) use sampling::{NodalFields, NodalQuantities, inwards};
pub(crate) use stiffness::PAIRS;
pub(crate) use transport_boundary::TransportBoundary;
pub use viscous::GradDiv;
pub(crate) use viscous::{BoundaryStiffness, Curvature, PropertyModel, Variation, Viscous};
pub(crate) use wave_speeds::WaveSpeeds;

use crate::Point;
use crate::mesh::Link;
use crate::space::{BoundaryKind, Constraints, Space};
use rotational::Rotational;
use std::any::Any;
use std::sync::{Arc, OnceLock};

/// The discrete operators of a simulation: the building blocks of a new scheme or a new diagnostic.
///
/// The symbols are those of `docs/method.md`. The methods return new fields, and they panic on a field
/// that belongs to a space of another size.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Settings, Simulation};
///
/// let flow = Flow::new(0.1).default_boundary(Condition::wall());
/// let simulation = Simulation::new(&BoxMesh::unit(2, 2).build()?, &flow, PDrlm2g, Settings::new(4, 0.01, 1.0))?;
/// let operators = simulation.operators();
///
/// // On the unit square, u = (x², y) has ‖∇u‖² = 7/3 and ∇·u = 2x + 1.
/// let u = operators.velocity(|[x, y, _]| [x * x, y, 0.0]);
/// assert!((operators.inner(&operators.negative_laplacian(&u), &u) - 7.0 / 3.0).abs() < 1e-12);
/// let error = operators.divergence(&u).plus(-1.0, &operators.pressure(|[x, _, _]| 2.0 * x + 1.0));
/// assert!(operators.pressure_inner(&error, &error).sqrt() < 1e-12);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("mass matrix", "stiffness matrix"))]
pub struct Operators {
    pub(crate) geometry: Arc<Geometry>,
    pub(crate) constraints: Arc<Constraints>,
    /// Whether each separate region has no open boundary, which leaves its pressure's mean free.
    pub(crate) closed: Vec<bool>,
    /// The field's implicit operator. Its density weighs the pressure solves, but none of the public operators.
    pub(crate) viscous: Viscous,
    /// The form of the convection. Only the setting of the velocity's operators is read.
    pub(crate) convection: Convection,
    /// The faces that the field can cross, as it is and as a transport velocity.
    flux: Flux,
    pub(crate) transport_boundary: TransportBoundary,
    /// The nodes of the outflows with backflow stabilisation, with their weighted normals.
    guarded: Vec<(usize, Point)>,
    rotational: Rotational,
    /// Whether a closed region's constant pressure has a gradient, from round-off in the metric terms.
    inexact_null_space: bool,
    /// The state of the public solves, whose type `solver` knows.
    pub(crate) solves: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Operators {
    /// The operators of a field with these kinds of condition on the mesh's boundaries, and a diffusivity of 1.
    pub(crate) fn new(geometry: &Arc<Geometry>, kinds: Vec<BoundaryKind>) -> Self {
        let space = &geometry.space;
        let closed = closed_regions(space, &kinds);
        let constraints = Constraints::new(space, space.dim, kinds);
        let mut operators = Self {
            geometry: geometry.clone(),
            flux: Flux::new(space, |boundary| constraints.kinds[boundary].is_permeable()),
            transport_boundary: TransportBoundary::new(space, &geometry.transport, &constraints, false),
            convection: Convection::default(),
            guarded: space.boundary_normals(
                &space.mesh.boundaries_where(|boundary| constraints.kinds[boundary].guards_backflow),
            ),
            rotational: Rotational::new(space, &closed),
            constraints: Arc::new(constraints),
            closed,
            viscous: Viscous::laplacian(geometry, 1.0),
            inexact_null_space: false,
            solves: OnceLock::new(),
        };
        operators.inexact_null_space = operators.any_closed() && operators.constants_have_a_gradient();
        operators
    }

    /// Lets the transport velocity cross every boundary, as a magnetic field with an applied part does.
    pub(crate) fn open_all_boundaries(&mut self) {
        self.transport_boundary =
            TransportBoundary::new(self.space(), &self.geometry.transport, &self.constraints, true);
    }

    pub(crate) fn space(&self) -> &Space {
        &self.geometry.space
    }

    /// The density at the nodes, if it varies.
    pub(crate) fn density(&self) -> Option<&[f64]> {
        self.viscous.variable_density()
    }

    /// The diagonal of `(ρM)⁻¹`.
    pub(crate) fn inverse_inertia(&self) -> &[f64] {
        self.viscous.inverse_inertia()
    }

    pub(crate) fn any_closed(&self) -> bool {
        self.closed.contains(&true)
    }
}

/// Whether each separate region has no boundary of an open kind.
pub(crate) fn closed_regions(space: &Space, kinds: &[BoundaryKind]) -> Vec<bool> {
    let is_open = |link: &Link| matches!(link, &Link::Boundary(boundary) if kinds[boundary].is_open());
    let mut closed = vec![true; space.regions.count()];
    for (element, &region) in space.regions.of_element.iter().enumerate() {
        closed[region as usize] &= !space.mesh.links(element).iter().any(is_open);
    }
    closed
}

/// The pairs of an element's nodes that are one node, because the element is its own periodic neighbour.
fn twins(space: &Space, element: usize) -> Vec<(usize, usize)> {
    // No two nodes are one unless two corners are.
    let corners = Vec::from_iter(space.corner_nodes(element));
    if (1..corners.len()).all(|k| !corners[..k].contains(&corners[k])) {
        return Vec::new();
    }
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
