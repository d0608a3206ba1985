//! The over-integration grid of an element, and the convection on one of its planes.

use crate::basis::{Rule, derivative, interpolation};
use crate::kernel::{Lanes, Scatter, TensorMap, vectorized};
use crate::space::Space;

/// The fine grid of an element. It is made one plane at a time, so that it stays in the cache. 2D has one plane.
pub(super) struct FineGrid {
    pub dim: usize,
    pub up: TensorMap,
    pub down: TensorMap,
    pub weights: Vec<f64>,
    /// The points along a fine axis.
    pub side: usize,
    /// The points of a plane: as the nodes have it, once it is fine along its first axis, and when all fine.
    pub coarse: usize,
    pub halfway: usize,
    pub fine: usize,
    /// The points of all planes while they are coarse.
    pub stack: usize,
}

/// Scalars on the fine planes, each plane still coarse. Shape: [scalar][plane][point].
pub(super) struct Stacks<'a> {
    pub grid: &'a FineGrid,
    pub values: &'a mut [Lanes],
    /// The slopes across the planes, in 3D.
    pub rises: &'a mut [Lanes],
}

/// What the work on one plane needs.
pub(super) struct Room<'a> {
    /// Planes that are fine along their first axis: one for each component of the vectors, and one more.
    pub halfways: &'a mut [Lanes],
    pub spare: &'a mut [Lanes],
    /// `dim²` fine planes.
    pub slopes: &'a mut [Lanes],
}

impl FineGrid {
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
    pub fn load(&mut self, scalar: usize, nodal: &[Lanes]) {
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
    pub fn refine(&self, scalar: usize, plane: usize, halfway: &mut [Lanes]) {
        self.grid.up.value.apply(1, &self.values[self.place(scalar, plane)], halfway);
    }

    /// The slopes along each reference axis on one fine plane. `halfway` comes from [`Self::refine`].
    #[inline]
    pub fn differentiate(
        &self,
        scalar: usize,
        plane: usize,
        halfway: &[Lanes],
        spare: &mut [Lanes],
        slopes: &mut [Lanes],
    ) {
        let (FineGrid { dim, up, side, fine, .. }, place) = (self.grid, self.place(scalar, plane));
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
        let (FineGrid { dim, up, side, fine, .. }, place) = (self.grid, self.place(scalar, plane));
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

    /// Replaces one plane of a scalar by its convection. The carrier is weighted, and lies along the reference axes.
    #[inline]
    pub fn convect_scalar(&mut self, scalar: usize, plane: usize, carrier: &[Lanes], room: &mut Room) {
        let (halfway, integrand) =
            (&mut room.halfways[..self.grid.halfway], &mut room.slopes[..self.grid.fine]);
        self.refine(scalar, plane, halfway);
        self.carry(scalar, plane, halfway, carrier, room.spare, integrand);
        self.integrate(scalar, plane, integrand, room.spare);
    }

    /// The same for `w` and any `b`, which come first in the stacks and have one carrier each. The room must hold their
    /// [refined](Self::refine) planes.
    #[inline]
    pub fn convect_vectors(&mut self, plane: usize, carriers: &[Lanes], room: &mut Room) {
        let (&FineGrid { dim, halfway, fine, .. }, Room { halfways, spare, slopes }) = (self.grid, room);
        let refined = |k: usize| &halfways[k * halfway..][..halfway];
        for c in 0..dim {
            if carriers.len() > dim * fine {
                let (of_flow, of_field) = slopes.split_at_mut(dim * fine);
                self.differentiate(c, plane, refined(c), spare, of_flow);
                self.differentiate(dim + c, plane, refined(dim + c), spare, of_field);
                (if dim == 2 { exchange::<2> } else { exchange::<3> })(carriers, of_flow, of_field);
                self.integrate(dim + c, plane, &of_field[..fine], spare);
            } else {
                self.carry(c, plane, refined(c), carriers, spare, &mut slopes[..fine]);
            }
            self.integrate(c, plane, &slopes[..fine], spare);
        }
    }

    /// The transpose of [`Self::load`], added to the same component of the output.
    #[inline]
    pub fn unload(&self, scalar: usize, nodal: &mut [Lanes], scatter: &mut Scatter) {
        let (grid, planes) = (self.grid, &self.values[scalar * self.grid.stack..][..self.grid.stack]);
        if grid.dim == 3 {
            grid.down.value.apply(grid.coarse, planes, nodal);
        }
        scatter.add(scalar, if grid.dim == 3 { nodal } else { planes });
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
