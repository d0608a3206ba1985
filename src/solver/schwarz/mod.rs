//! Two-level overlapping Schwarz preconditioners: a local solve on each element's subdomain, plus a coarse solve.
//!
//! A local problem is solved by fast diagonalisation, as if the subdomain were a box with the same mean lengths.

mod pressure;
mod scalar;

pub(super) use pressure::PressureSchwarz;
pub(super) use scalar::ScalarSchwarz;

use crate::mesh::{Link, Mesh};

/// `1000 ln(h_neighbour / h)` for an element's two neighbours along an axis, or `None` at a boundary. Rounding lets
/// similar elements share one eigenproblem.
fn neighbour_ratios(mesh: &Mesh, element: usize, axis: usize) -> [Option<i32>; 2] {
    let own = mesh.length(element, axis);
    [0, 1].map(|end| match mesh.links(element)[2 * axis + end] {
        Link::Neighbour { element, face, .. } => {
            Some((1e3 * (mesh.length(element, usize::from(face) / 2) / own).ln()).round() as i32)
        }
        Link::Boundary(_) => None,
    })
}

/// The lengths of the neighbour before, the element and the neighbour after, relative to the element's.
fn relative_lengths([before, after]: [Option<i32>; 2]) -> impl Iterator<Item = f64> + Clone {
    [before, Some(0), after].into_iter().flatten().map(|ratio| (1e-3 * f64::from(ratio)).exp())
}
