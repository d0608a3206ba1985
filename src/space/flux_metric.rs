//! The contravariant metric terms `J∇ξᵃ`, which turn a vector into its fluxes along the reference axes.
//!
//! The divergence, the transport velocity and the flow through a boundary all take them from here. At the velocity
//! nodes they satisfy the metric identity `Σₐ ∂(J∇ξᵃ)/∂ξᵃ = 0`, so a uniform flow has no divergence (free-stream
//! preservation), and two elements agree on them at their common face. In 3D that takes the invariant curl form
//! (Kopriva, J. Sci. Comput. 26, 2006).

use super::metrics::ROUND_OFF;
use super::{Form, Space, Table};
use crate::Point;
use crate::basis::{derivative, interpolation};
use crate::kernel::{LANES, parallel_map, plain};
use crate::mesh::{Jacobian, Sampler, cross, minus};
use ndarray::Array2;

/// The reference coordinates of the corners.
const ENDS: [f64; 2] = [-1.0, 1.0];

/// Computes `J∇ξᵃ` one element at a time.
pub(crate) struct FluxMetric<'a> {
    space: &'a Space,
    derivative: Array2<f64>,
}

impl<'a> FluxMetric<'a> {
    pub fn new(space: &'a Space) -> Self {
        Self { space, derivative: derivative(&space.lobatto.nodes, &space.lobatto.nodes) }
    }

    fn differentiate(&self, values: &[Point], axis: usize) -> Vec<Point> {
        let stride = 3 * self.space.lobatto.len().pow(axis as u32);
        plain::contract(&self.derivative, stride, values.as_flattened()).as_chunks().0.to_vec()
    }

    /// `J∇ξᵃ` of one element. Shape: `[reference axis][node]`, with a single node if the element's batch is affine.
    pub fn of_element(&self, element: usize) -> Vec<Vec<Point>> {
        let (space, form) = (self.space, self.space.forms[element / LANES]);
        if form != Form::Curved {
            let Jacobian { cofactors, .. } = space.constant_jacobian(&space.element_points(element), form);
            return cofactors[..space.dim].iter().map(|&row| vec![row]).collect();
        }
        let offsets = space.mesh.element_offsets(space.elements[element], &space.lobatto.nodes);
        let tangents = Vec::from_iter((0..space.dim).map(|axis| self.differentiate(&offsets, axis)));
        if let [first, second] = &tangents[..] {
            let rotated =
                |tangent: &[Point], z: f64| tangent.iter().map(|&t| cross(t, [0.0, 0.0, z])).collect();
            return vec![rotated(second, 1.0), rotated(first, -1.0)];
        }
        // J∇ξᵃ = ∂(½ x × ∂x/∂ξᶜ)/∂ξᵇ - ∂(½ x × ∂x/∂ξᵇ)/∂ξᶜ, with a, b and c in cyclic order.
        let potential = |tangent: &Vec<Point>| {
            Vec::from_iter(offsets.iter().zip(tangent).map(|(&x, &t)| cross(x, t).map(|part| 0.5 * part)))
        };
        let potentials = Vec::from_iter(tangents.iter().map(potential));
        let curl = |(b, c): (usize, usize)| {
            let terms =
                self.differentiate(&potentials[c], b).into_iter().zip(self.differentiate(&potentials[b], c));
            terms.map(|(first, second)| minus(first, second)).collect()
        };
        [(1, 2), (2, 0), (0, 1)].map(curl).into()
    }

    /// Whether an element is the trilinear map through its corners, as a hexahedron with straight edges is.
    fn is_trilinear(&self, element: usize) -> bool {
        let (space, points) = (self.space, self.space.element_points(element));
        let (tolerance, corners) = (
            space.shape_tolerance(&points, ROUND_OFF),
            space.mesh.element_points(space.elements[element], &ENDS),
        );
        let blended = Sampler::new(3, &ENDS, &space.lobatto.nodes).points(&corners);
        blended.as_flattened().iter().zip(points.as_flattened()).all(|(a, b)| (a - b).abs() <= tolerance)
    }

    /// The tangents `∂x/∂ξᵃ` of a trilinear element. Each is constant along its own axis, so it is stored on one face,
    /// with the earlier axis fastest. Shape: `[node of a face][reference axis][coordinate]`.
    fn tangents(&self, element: usize) -> Vec<f64> {
        let (space, nodes) = (self.space, &self.space.lobatto.nodes);
        let corners = space.mesh.element_offsets(space.elements[element], &ENDS);
        let (across, along) = (interpolation(&ENDS, nodes), derivative(&ENDS, &[0.0]));
        let tangents = [0, 1, 2].map(|a| {
            plain::tensor_points(&[0, 1, 2].map(|b| if a == b { &along } else { &across }), &corners)
        });
        (0..nodes.len().pow(2))
            .flat_map(|node| tangents.iter().flat_map(move |tangent| tangent[node]))
            .collect()
    }

    /// `J∇ξᵃ` of all elements, with the shape `[reference axis][coordinate]` at each node.
    ///
    /// In 3D, the memory traffic of this table limits the speed of the pressure iteration. So a batch of trilinear
    /// elements stores its [tangents](Self::tangents) instead, whose cross products equal the curl form. An extruded one
    /// stores one plane.
    pub fn table(&self) -> Table {
        let (space, dim) = (self.space, self.space.dim);
        let is_trilinear = |batch: usize| {
            let mut elements = batch * LANES..space.elements.len().min((batch + 1) * LANES);
            dim == 3
                && space.forms[batch] == Form::Curved
                && !space.extruded[batch]
                && elements.all(|element| self.is_trilinear(element))
        };
        let trilinear = parallel_map(space.forms.len(), is_trilinear);
        let points = |batch: usize| space.metric_points(batch, trilinear[batch] || space.extruded[batch]);
        space
            .table_of(
                dim * dim,
                |batch| dim * dim * points(batch),
                |element, _| {
                    if trilinear[element / LANES] {
                        return self.tangents(element);
                    }
                    let rows = self.of_element(element);
                    (0..points(element / LANES))
                        .flat_map(|node| rows.iter().flat_map(move |row| &row[node][..dim]))
                        .copied()
                        .collect()
                },
            )
            .of_planes(space)
    }
}
