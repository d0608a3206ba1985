//! The transport velocity `w̃`, and the convection `c(w̃; x) = ((w̃·∇)x, v)`.
//!
//! `w̃` is the Raviart-Thomas interpolant of `w`. Its flux along `ξᵃ` has degree N - 1 along that axis and N - 2 across.
//! So its divergence lies in the pressure space, where it is `Dw`, and it vanishes at every point if that does.
//! The integrand is a polynomial on the reference element, and a fixed rule is exact on any mesh.

use super::dealiasing::{FineGrid, PlaneStacks, PlaneWorkspace};
use super::divergence::Divergence;
use super::piola::to_fluxes;
use super::{Convected, Geometry};
use crate::basis::{Rule, interpolation, legendre};
use crate::kernel::{Lanes, Scatter, TensorMap, cleared};
use crate::space::Space;
use ndarray::{Array2, Axis, aview1};

pub(super) struct Transport {
    pub grid: FineGrid,
    /// The 1D interpolation of a scalar from the nodes to the fine points.
    pub interpolation: Array2<f64>,
    /// The 1D matrix that takes a flux `Uᵃ` to the fine points along an axis other than `a`, times the rule's weights.
    pub across: Array2<f64>,
    /// From the fluxes at the nodes to the weighted fluxes of `w̃`. Its `derivative` holds the matrix along a flux's own axis.
    up: TensorMap,
    /// The transpose of `up`, which tests against `ṽ`.
    pub down: TensorMap,
    /// `down` after `interpolation`, which tests a function at the nodes against `ṽ`.
    pub nodal: TensorMap,
}

impl Transport {
    pub fn new(space: &Space, divergence: &Divergence) -> Self {
        let (degree, Rule { nodes, weights }) = (space.degree, &space.lobatto);
        let rule = Rule::gauss((3 * degree - 1).div_ceil(2));
        let column = |values: &[f64]| aview1(values).insert_axis(Axis(1)).to_owned();
        let values = interpolation(nodes, &rule.nodes);

        // `P_N - P_(N-2)` is zero at both ends, and its derivative is a multiple of `P_(N-1)`.
        let highest = |x: f64| legendre(degree, x).0;
        let coefficient = |j: usize| 0.5 * degree as f64 * weights[j] * highest(nodes[j]);
        let dropped = Array2::from_shape_fn(values.dim(), |(i, j)| {
            (highest(rule.nodes[i]) - legendre(degree - 2, rule.nodes[i]).0) * coefficient(j)
        });
        let along = (&values - dropped) * column(&rule.weights);

        // The polynomial of degree N - 2 with the moments that `D` takes.
        let projection = &divergence.value / &column(&space.gauss.weights);
        let across = interpolation(&space.gauss.nodes, &rule.nodes).dot(&projection) * column(&rule.weights);

        let (up, down) = TensorMap::with_transpose(space.dim, &across, &along);
        let nodal = TensorMap::new(space.dim, across.t().dot(&values).view(), along.t().dot(&values).view());
        Self { grid: FineGrid::new(space, rule), interpolation: values, across, up, down, nodal }
    }
}

impl Geometry {
    /// Sets `output` to the chosen batches' part of the convection by `w̃`: of the vectors if `with_vectors`, then of the scalars.
    pub(super) fn transport(
        &self,
        fields: Convected,
        with_vectors: bool,
        output: &mut [f64],
        chosen: &(dyn Fn(usize) -> bool + Sync),
    ) {
        let (&FineGrid { dim, half_fine, fine, stack, .. }, nodes) =
            (&self.transport.grid, self.space.nodes());
        let components = dim * if with_vectors { fields.vectors().count() } else { 1 };
        let sizes = [
            dim * self.space.element_nodes(),
            output.len() / nodes * stack,
            output.len() / nodes * stack,
            components * stack,
            components * half_fine,
            half_fine,
            components * fine,
            dim * dim * fine,
        ];
        let vectors = if with_vectors { components } else { 0 };
        self.space.assemble_onto(output, cleared, sizes, |batch, scratch, scatter| {
            if chosen(batch) {
                self.transport_batch(batch, fields, vectors, scratch, scatter);
            }
            []
        });
    }

    /// Convects one batch. The stacks hold `vectors` components of the vectors, and then the scalars.
    fn transport_batch(
        &self,
        batch: usize,
        fields: Convected,
        vectors: usize,
        scratch: &mut [&mut [Lanes]; 8],
        scatter: &mut Scatter,
    ) {
        let [nodal, values, z_derivatives, fluxes, half_fine_planes, spare, contravariant, gradients] =
            scratch;
        let (Transport { grid, up, .. }, restriction) = (&self.transport, &self.space.restriction);
        let (dim, points, cofactors) =
            (grid.dim, self.space.element_nodes(), self.divergence.cofactors.batch(batch));
        let matrix = |flux: usize, axis: usize| if flux % dim == axis { &up.derivative } else { &up.value };
        for (vector, planes) in fields.vectors().zip(fluxes.chunks_mut(dim * grid.stack)) {
            let own = if dim == 3 { &mut **nodal } else { &mut *planes };
            own.chunks_mut(points)
                .enumerate()
                .for_each(|(c, own)| restriction.gather(batch, vector.solenoidal, c, own));
            to_fluxes(dim, 1.0, cofactors, own);
            for (a, planes) in planes.chunks_mut(grid.stack).enumerate().filter(|_| dim == 3) {
                matrix(a, 2).apply(grid.coarse, &nodal[a * points..][..points], planes);
            }
        }
        let (nodal, mut stacks) = (&mut nodal[..points], PlaneStacks { grid, values, z_derivatives });
        let scalars = fields.scalars.iter().map(|&scalar| (scalar, 0));
        for (k, (field, c)) in fields.components().take(vectors).chain(scalars).enumerate() {
            restriction.gather(batch, field, c, nodal);
            stacks.load(k, nodal);
        }
        let (all, workspace) =
            (vectors + fields.scalars.len(), &mut PlaneWorkspace { half_fine_planes, spare, gradients });
        for plane in 0..grid.stack / grid.coarse {
            for (k, flux) in contravariant.chunks_mut(grid.fine).enumerate() {
                matrix(k, 0).apply(
                    1,
                    &fluxes[k * grid.stack + plane * grid.coarse..][..grid.coarse],
                    workspace.spare,
                );
                matrix(k, 1).apply(grid.side, workspace.spare, flux);
            }
            if vectors > 0 {
                (0..vectors).for_each(|k| {
                    stacks.refine(k, plane, &mut workspace.half_fine_planes[k * grid.half_fine..])
                });
                stacks.convect_vectors(plane, contravariant, workspace);
            }
            (vectors..all).for_each(|k| stacks.convect_scalar(k, plane, contravariant, workspace));
        }
        (0..all).for_each(|k| stacks.unload(k, nodal, scatter));
    }
}
