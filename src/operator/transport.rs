//! The transport velocity `w̃`, and the convection `c(w̃; x) = ((w̃·∇)x, v)`.
//!
//! `w̃` is the Raviart-Thomas interpolant of `w`. Its flux along `ξᵃ` has degree N - 1 along that axis and N - 2 across.
//! So its divergence lies in the pressure space, where it is `Dw`, and it vanishes at every point if that does.
//! The integrand is a polynomial on the reference element, and a fixed rule is exact on any mesh.

use super::divergence::Divergence;
use super::piola::to_fluxes;
use super::planes::{FineGrid, Room, Stacks};
use super::{Convected, Geometry};
use crate::basis::{Rule, interpolation, legendre};
use crate::kernel::{Lanes, Scatter, TensorMap, cleared};
use crate::space::Space;
use ndarray::{Array2, Axis, aview1};

pub(super) struct Transport {
    pub grid: FineGrid,
    /// From the nodes to the fine points, for a scalar.
    pub interpolation: Array2<f64>,
    /// The same for a flux across its own axis, with the rule's weights in the rows.
    pub across: Array2<f64>,
    /// From the fluxes at the nodes to the weighted ones of `w̃`. Its `slope` is the matrix along a flux's own axis.
    up: TensorMap,
    /// Its transpose, which tests against `ṽ`.
    pub down: TensorMap,
    /// That again, for a function at the nodes.
    pub nodal: TensorMap,
}

impl Transport {
    pub fn new(space: &Space, divergence: &Divergence) -> Self {
        let (degree, Rule { nodes, weights }) = (space.degree, &space.lobatto);
        let rule = Rule::gauss((3 * degree - 1).div_ceil(2));
        let column = |values: &[f64]| aview1(values).insert_axis(Axis(1)).to_owned();
        let values = interpolation(nodes, &rule.nodes);

        // `P_N - P_(N-2)` is zero at both ends, and its slope is a multiple of `P_(N-1)`.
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
    /// What the chosen batches give to the terms of the scalars, and before them to those of the vectors if asked.
    pub(super) fn transport(
        &self,
        fields: Convected,
        with_vectors: bool,
        output: &mut [f64],
        chosen: impl Fn(usize) -> bool + Sync,
    ) {
        let (&FineGrid { dim, halfway, fine, stack, .. }, nodes) = (&self.transport.grid, self.space.nodes());
        let carriers = dim * if with_vectors { fields.carriers().count() } else { 1 };
        let sizes = [
            dim * self.space.element_nodes(),
            output.len() / nodes * stack,
            output.len() / nodes * stack,
            carriers * stack,
            carriers * halfway,
            halfway,
            carriers * fine,
            dim * dim * fine,
        ];
        let vectors = if with_vectors { carriers } else { 0 };
        self.space.assemble_onto(output, cleared, sizes, |batch, scratch, scatter| {
            if chosen(batch) {
                self.transport_batch(batch, fields, vectors, scratch, scatter);
            }
            []
        });
    }

    /// The stacks hold this many components of the vectors, and then the scalars.
    fn transport_batch(
        &self,
        batch: usize,
        fields: Convected,
        vectors: usize,
        scratch: &mut [&mut [Lanes]; 8],
        scatter: &mut Scatter,
    ) {
        let [nodal, values, rises, fluxes, halfways, spare, carriers, slopes] = scratch;
        let (Transport { grid, up, .. }, restriction) = (&self.transport, &self.space.restriction);
        let (dim, points, cofactors) =
            (grid.dim, self.space.element_nodes(), self.divergence.cofactors.batch(batch));
        let matrix = |flux: usize, axis: usize| if flux % dim == axis { &up.slope } else { &up.value };
        for (carrier, planes) in fields.carriers().zip(fluxes.chunks_mut(dim * grid.stack)) {
            let own = if dim == 3 { &mut **nodal } else { &mut *planes };
            own.chunks_mut(points)
                .enumerate()
                .for_each(|(c, own)| restriction.gather(batch, carrier.solenoidal, c, own));
            to_fluxes(dim, 1.0, cofactors, own);
            for (a, planes) in planes.chunks_mut(grid.stack).enumerate().filter(|_| dim == 3) {
                matrix(a, 2).apply(grid.coarse, &nodal[a * points..][..points], planes);
            }
        }
        let (nodal, mut stacks) = (&mut nodal[..points], Stacks { grid, values, rises });
        let scalars = fields.scalars.iter().map(|&scalar| (scalar, 0));
        for (k, (field, c)) in fields.components().take(vectors).chain(scalars).enumerate() {
            restriction.gather(batch, field, c, nodal);
            stacks.load(k, nodal);
        }
        let (all, room) = (vectors + fields.scalars.len(), &mut Room { halfways, spare, slopes });
        for plane in 0..grid.stack / grid.coarse {
            for (k, carrier) in carriers.chunks_mut(grid.fine).enumerate() {
                matrix(k, 0).apply(
                    1,
                    &fluxes[k * grid.stack + plane * grid.coarse..][..grid.coarse],
                    room.spare,
                );
                matrix(k, 1).apply(grid.side, room.spare, carrier);
            }
            if vectors > 0 {
                (0..vectors).for_each(|k| stacks.refine(k, plane, &mut room.halfways[k * grid.halfway..]));
                stacks.convect_vectors(plane, carriers, room);
            }
            (vectors..all).for_each(|k| stacks.convect_scalar(k, plane, carriers, room));
        }
        (0..all).for_each(|k| stacks.unload(k, nodal, scatter));
    }
}
