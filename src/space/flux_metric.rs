//! The metric terms `J∇ξᵃ` that turn a vector into its fluxes along the reference axes.
//!
//! The divergence, the transport velocity and the flow through a boundary all take them from here. At the velocity's
//! nodes they meet the identity `Σₐ ∂(J∇ξᵃ)/∂ξᵃ = 0`, so a uniform flow has no divergence, and two elements agree on
//! them at their common face. In 3D that takes the invariant curl form (Kopriva, J. Sci. Comput. 26, 2006).

use super::{Form, Space, Table};
use crate::Point;
use crate::basis::derivative;
use crate::kernel::{LANES, plain};
use crate::mesh::{Jacobian, cross, minus};
use ndarray::Array2;

/// Finds `J∇ξᵃ` one element at a time.
pub(crate) struct FluxMetric<'a> {
    space: &'a Space,
    derivative: Array2<f64>,
}

impl<'a> FluxMetric<'a> {
    pub fn new(space: &'a Space) -> Self {
        Self { space, derivative: derivative(&space.lobatto.nodes, &space.lobatto.nodes) }
    }

    fn slope(&self, values: &[Point], axis: usize) -> Vec<Point> {
        let stride = 3 * self.space.lobatto.len().pow(axis as u32);
        plain::contract(&self.derivative, stride, values.as_flattened()).as_chunks().0.to_vec()
    }

    /// Shape: [reference axis][node], with a single node for all where the element's batch is not curved.
    pub fn of_element(&self, element: usize) -> Vec<Vec<Point>> {
        let (space, form) = (self.space, self.space.forms[element / LANES]);
        if form != Form::Curved {
            let Jacobian { cofactors, .. } = space.constant_jacobian(&space.element_points(element), form);
            return cofactors[..space.dim].iter().map(|&row| vec![row]).collect();
        }
        let offsets = space.mesh.element_offsets(space.elements[element], &space.lobatto.nodes);
        let tangents = Vec::from_iter((0..space.dim).map(|axis| self.slope(&offsets, axis)));
        if let [first, second] = &tangents[..] {
            let turned =
                |tangent: &[Point], z: f64| tangent.iter().map(|&t| cross(t, [0.0, 0.0, z])).collect();
            return vec![turned(second, 1.0), turned(first, -1.0)];
        }
        // J∇ξᵃ = ∂(½ x × ∂x/∂ξᶜ)/∂ξᵇ - ∂(½ x × ∂x/∂ξᵇ)/∂ξᶜ, with a, b and c in cyclic order.
        let potential = |tangent: &Vec<Point>| {
            Vec::from_iter(offsets.iter().zip(tangent).map(|(&x, &t)| cross(x, t).map(|part| 0.5 * part)))
        };
        let potentials = Vec::from_iter(tangents.iter().map(potential));
        let curl = |(b, c): (usize, usize)| {
            let terms = self.slope(&potentials[c], b).into_iter().zip(self.slope(&potentials[b], c));
            terms.map(|(first, second)| minus(first, second)).collect()
        };
        [(1, 2), (2, 0), (0, 1)].map(curl).into()
    }

    /// For all elements, with the shape [reference axis][coordinate] at each node.
    pub fn table(&self) -> Table {
        let dim = self.space.dim;
        self.space.table(dim * dim, dim * dim * self.space.element_nodes(), |element, _| {
            let rows = self.of_element(element);
            (0..rows[0].len())
                .flat_map(|node| rows.iter().flat_map(move |row| &row[node][..dim]))
                .copied()
                .collect()
        })
    }
}
