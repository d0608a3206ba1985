//! The weak convection `c(w; x) = ((w·∇)x, v)` of every field, over-integrated.
//!
//! One pass serves all fields, so they share the carrying velocity and the metric terms on the fine grid.

use super::Geometry;
use crate::basis::{Rule, derivative, interpolation};
use crate::kernel::{Lanes, Scatter, TensorMap, cleared, vectorized};
use crate::space::{BatchShape, Form, Metric, Space};

/// What a velocity `w` carries. The terms come in this order, each with the components of its field.
#[derive(Clone, Copy)]
pub(crate) struct Convected<'a> {
    /// It gets `c(w; w) - c(b; b)`.
    pub velocity: &'a [f64],
    /// It gets `c(w; b) - c(b; w)`.
    pub magnetic: Option<&'a [f64]>,
    /// Each gets `c(w; T)`.
    pub scalars: &'a [&'a [f64]],
}

impl<'a> Convected<'a> {
    pub fn velocity(velocity: &'a [f64]) -> Self {
        Self { velocity, magnetic: None, scalars: &[] }
    }

    fn vectors(self) -> impl Iterator<Item = &'a [f64]> {
        [self.velocity].into_iter().chain(self.magnetic)
    }
}

/// The fine grid of an element. It is made one plane at a time, so that it stays in the cache. 2D has one plane.
pub(super) struct Convection {
    dim: usize,
    pub up: TensorMap,
    pub down: TensorMap,
    pub weights: Vec<f64>,
    /// The points along a fine axis.
    side: usize,
    /// The points of a plane: as the nodes have it, once it is fine along its first axis, and when all fine.
    coarse: usize,
    halfway: usize,
    fine: usize,
    /// The points of all planes while they are coarse.
    stack: usize,
}

/// Scalars on the fine planes, each plane still coarse. Shape: [scalar][plane][point].
struct Stacks<'a> {
    grid: &'a Convection,
    values: &'a mut [Lanes],
    /// The slopes across the planes, in 3D.
    rises: &'a mut [Lanes],
}

impl Convection {
    pub fn new(space: &Space, rule: Rule) -> Self {
        let (dim, from) = (space.dim, &space.lobatto.nodes);
        let (up, down) =
            TensorMap::with_transpose(dim, &interpolation(from, &rule.nodes), &derivative(from, &rule.nodes));
        let (nodes, side) = (from.len(), rule.len());
        let (coarse, halfway, fine) = (nodes * nodes, nodes * side, side * side);
        let stack = if dim == 3 { side * coarse } else { coarse };
        Self { dim, up, down, weights: rule.tensor_weights(dim), side, coarse, halfway, fine, stack }
    }
}

impl Stacks<'_> {
    fn place(&self, scalar: usize, plane: usize) -> std::ops::Range<usize> {
        let start = scalar * self.grid.stack + plane * self.grid.coarse;
        start..start + self.grid.coarse
    }

    /// Takes a scalar from the nodes to the planes.
    #[inline]
    fn load(&mut self, scalar: usize, nodal: &[Lanes]) {
        let (grid, start) = (self.grid, scalar * self.grid.stack);
        if grid.dim == 3 {
            grid.up.value.apply(grid.coarse, nodal, &mut self.values[start..]);
            grid.up.slope.apply(grid.coarse, nodal, &mut self.rises[start..]);
        } else {
            self.values[start..][..grid.stack].copy_from_slice(nodal);
        }
    }

    /// Makes one plane fine along its first axis.
    #[inline]
    fn refine(&self, scalar: usize, plane: usize, halfway: &mut [Lanes]) {
        self.grid.up.value.apply(1, &self.values[self.place(scalar, plane)], halfway);
    }

    /// The slopes along each reference axis on one fine plane. `halfway` comes from [`Self::refine`].
    #[inline]
    fn differentiate(
        &self,
        scalar: usize,
        plane: usize,
        halfway: &[Lanes],
        spare: &mut [Lanes],
        slopes: &mut [Lanes],
    ) {
        let (Convection { dim, up, side, fine, .. }, place) = (self.grid, self.place(scalar, plane));
        up.slope.apply(1, &self.values[place.clone()], spare);
        up.value.apply(*side, spare, slopes);
        up.slope.apply(*side, halfway, &mut slopes[*fine..]);
        if *dim == 3 {
            up.value.apply(1, &self.rises[place], spare);
            up.value.apply(*side, spare, &mut slopes[2 * fine..]);
        }
    }

    /// The derivative along a carrier on one fine plane, without keeping the slopes.
    #[inline]
    fn carry(
        &self,
        scalar: usize,
        plane: usize,
        halfway: &[Lanes],
        carrier: &[Lanes],
        spare: &mut [Lanes],
        output: &mut [Lanes],
    ) {
        let (Convection { dim, up, side, fine, .. }, place) = (self.grid, self.place(scalar, plane));
        up.slope.apply_scaled(*side, halfway, &carrier[*fine..], output);
        up.slope.apply(1, &self.values[place.clone()], spare);
        up.value.add_scaled(*side, spare, carrier, output);
        if *dim == 3 {
            up.value.apply(1, &self.rises[place], spare);
            up.value.add_scaled(*side, spare, &carrier[2 * fine..], output);
        }
    }

    /// Replaces one plane by the sums of a weighted integrand against the test functions.
    #[inline]
    fn integrate(&mut self, scalar: usize, plane: usize, integrand: &[Lanes], spare: &mut [Lanes]) {
        let (grid, place) = (self.grid, self.place(scalar, plane));
        grid.down.value.apply(grid.side, integrand, spare);
        grid.down.value.apply(1, spare, &mut self.values[place]);
    }

    /// The transpose of [`Self::load`], added to the same component of the output.
    #[inline]
    fn unload(&self, scalar: usize, nodal: &mut [Lanes], scatter: &mut Scatter) {
        let (grid, planes) = (self.grid, &self.values[scalar * self.grid.stack..][..self.grid.stack]);
        if grid.dim == 3 {
            grid.down.value.apply(grid.coarse, planes, nodal);
        }
        scatter.add(scalar, if grid.dim == 3 { nodal } else { planes });
    }
}

impl Geometry {
    /// What the chosen batches give to the convection, without its boundary terms.
    pub fn apply_convection(
        &self,
        fields: Convected,
        output: &mut [f64],
        chosen: impl Fn(usize) -> bool + Sync,
    ) {
        let Convection { dim, halfway, fine, stack, .. } = self.convection;
        let carriers = dim * fields.vectors().count();
        let stacks = carriers + fields.scalars.len() + dim;
        let sizes = [
            self.space.element_nodes(),
            stacks * stack,
            stacks * stack,
            carriers * halfway,
            halfway,
            carriers * fine,
            dim * dim * fine,
            self.shapes.width() * fine,
        ];
        self.space.assemble_onto(output, cleared, sizes, |batch, scratch, scatter| {
            if chosen(batch) {
                self.convect(batch, fields, scratch, scatter);
            }
            []
        });
    }

    /// The stacks hold the components of all fields, and after them the coordinates of a curved batch.
    fn convect(
        &self,
        batch: usize,
        fields: Convected,
        scratch: &mut [&mut [Lanes]; 8],
        scatter: &mut Scatter,
    ) {
        let [nodal, values, rises, halfways, spare, carriers, slopes, metric_room] = scratch;
        let (form, shape) = (self.space.forms[batch], self.shapes.batch(batch));
        let grid = if form == Form::Curved { &self.convection } else { &self.affine_convection };
        let (dim, mut stacks) = (grid.dim, Stacks { grid, values, rises });
        let vectors = dim * fields.vectors().count();
        let all = vectors + fields.scalars.len();
        let (halfways, spare) = (&mut halfways[..vectors * grid.halfway], &mut spare[..grid.halfway]);
        let (carriers, slopes) = (&mut carriers[..vectors * grid.fine], &mut slopes[..dim * dim * grid.fine]);
        let components = fields.vectors().flat_map(|vector| (0..dim).map(move |c| (vector, c)));
        for (k, (field, c)) in components.chain(fields.scalars.iter().map(|&scalar| (scalar, 0))).enumerate()
        {
            self.space.restriction.gather(batch, field, c, nodal);
            stacks.load(k, nodal);
        }
        if let BatchShape::Curved(offsets) = shape {
            (0..dim).for_each(|c| stacks.load(all + c, &offsets[c * nodal.len()..][..nodal.len()]));
        }
        for (plane, weights) in grid.weights.chunks(grid.fine).enumerate() {
            let metric = match shape {
                BatchShape::Constant(metric) => metric,
                BatchShape::Curved(_) => {
                    for (coordinate, tangents) in (all..).zip(slopes.chunks_mut(dim * grid.fine)) {
                        stacks.refine(coordinate, plane, halfways);
                        stacks.differentiate(coordinate, plane, &halfways[..grid.halfway], spare, tangents);
                    }
                    self.shapes.metric(slopes, metric_room)
                }
            };
            // A carrier is w or b along the reference axes, times the weights.
            (0..vectors).for_each(|k| stacks.refine(k, plane, &mut halfways[k * grid.halfway..]));
            grid.up.value.apply(grid.side, halfways, carriers);
            for carrier in carriers.chunks_mut(dim * grid.fine) {
                match (form, dim) {
                    (Form::Rectangular, _) => stretch(dim, weights, metric, carrier),
                    (_, 2) => contravariant::<2>(weights, metric, carrier),
                    _ => contravariant::<3>(weights, metric, carrier),
                }
            }
            let halfway = |k: usize| k * grid.halfway..(k + 1) * grid.halfway;
            for c in 0..dim {
                if fields.magnetic.is_some() {
                    stacks.differentiate(c, plane, &halfways[halfway(c)], spare, slopes);
                    let (of_flow, of_field) = slopes.split_at_mut(dim * grid.fine);
                    stacks.differentiate(dim + c, plane, &halfways[halfway(dim + c)], spare, of_field);
                    (if dim == 2 { exchange::<2> } else { exchange::<3> })(carriers, of_flow, of_field);
                    stacks.integrate(dim + c, plane, &of_field[..grid.fine], spare);
                } else {
                    stacks.carry(c, plane, &halfways[halfway(c)], carriers, spare, &mut slopes[..grid.fine]);
                }
                stacks.integrate(c, plane, &slopes[..grid.fine], spare);
            }
            for k in vectors..all {
                stacks.refine(k, plane, halfways);
                stacks.carry(k, plane, &halfways[halfway(0)], carriers, spare, &mut slopes[..grid.fine]);
                stacks.integrate(k, plane, &slopes[..grid.fine], spare);
            }
        }
        (0..all).for_each(|k| stacks.unload(k, nodal, scatter));
    }
}

vectorized! {
    /// Turns a velocity into its weighted components along the reference axes.
    pub(super) fn contravariant<const D: usize>(weights: &[f64], cofactors: Metric, velocity: &mut [Lanes]) {
        let points = weights.len();
        let velocity = &mut velocity[..D * points];
        for q in 0..points {
            let matrix = &cofactors.at(q)[..D * D];
            let mut weighted = [V::splat(weights[q]); D];
            for c in 0..D {
                weighted[c] = weighted[c] * V::load(velocity[c * points + q]);
            }
            for a in 0..D {
                let mut sum = V::load(matrix[a * D]) * weighted[0];
                for c in 1..D {
                    sum = V::load(matrix[a * D + c]).mul_add(weighted[c], sum);
                }
                velocity[a * points + q] = sum.store();
            }
        }
    }
}

vectorized! {
    /// [`contravariant`] on rectangular elements.
    fn stretch(dim: usize, weights: &[f64], cofactors: Metric, velocity: &mut [Lanes]) {
        for (c, component) in velocity.chunks_mut(weights.len()).enumerate() {
            let cofactor = V::load(cofactors.at(0)[c * dim + c]);
            for (value, &weight) in component.iter_mut().zip(weights) {
                *value = (cofactor * (V::splat(weight) * V::load(*value))).store();
            }
        }
    }
}

vectorized! {
    /// Replaces the first slopes of one component of `w` and of `b` by `w·∇w - b·∇b` and `w·∇b - b·∇w`.
    ///
    /// The variables `w ± b` would save some products here, but would lose a weak field in the flow's round-off.
    fn exchange<const D: usize>(carriers: &[Lanes], of_flow: &mut [Lanes], of_field: &mut [Lanes]) {
        let points = carriers.len() / (2 * D);
        let (flow, field) = carriers.split_at(D * points);
        let (field, of_flow, of_field) = (&field[..D * points], &mut of_flow[..D * points], &mut of_field[..D * points]);
        for q in 0..points {
            let [mut inertia, mut tension, mut carried, mut stretched] = [V::splat(0.0); 4];
            for a in 0..D {
                let k = a * points + q;
                let (w, b, dw, db) = (V::load(flow[k]), V::load(field[k]), V::load(of_flow[k]), V::load(of_field[k]));
                (inertia, tension) = (w.mul_add(dw, inertia), b.mul_add(db, tension));
                (carried, stretched) = (w.mul_add(db, carried), b.mul_add(dw, stretched));
            }
            (of_flow[q], of_field[q]) = ((inertia - tension).store(), (carried - stretched).store());
        }
    }
}
