//! The over-integration (dealiasing) grid of an element, and the convection on one plane of that grid.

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
    /// The points of a plane that is at the nodes along both of its axes.
    pub coarse: usize,
    /// The points of a plane that is fine along its first axis only.
    pub half_fine: usize,
    /// The points of a plane that is fine along both axes.
    pub fine: usize,
    /// The points of all coarse planes of one scalar.
    pub stack: usize,
}

/// Scalars interpolated to the fine points of the third axis, and still at the nodes along the other two.
/// Shape: `[scalar][plane][point]`.
pub(super) struct PlaneStacks<'a> {
    pub grid: &'a FineGrid,
    pub values: &'a mut [Lanes],
    /// The derivatives along the third axis, in 3D.
    pub z_derivatives: &'a mut [Lanes],
}

/// The workspace for one plane.
pub(super) struct PlaneWorkspace<'a> {
    /// Planes that are fine along their first axis: one for each component of the vectors, and a spare one.
    pub half_fine_planes: &'a mut [Lanes],
    pub spare: &'a mut [Lanes],
    /// `dim²` fine planes.
    pub gradients: &'a mut [Lanes],
}

impl FineGrid {
    pub fn new(space: &Space, rule: Rule) -> Self {
        let (dim, from) = (space.dim, &space.lobatto.nodes);
        let (up, down) =
            TensorMap::with_transpose(dim, &interpolation(from, &rule.nodes), &derivative(from, &rule.nodes));
        let (nodes, side) = (from.len(), rule.len());
        let (coarse, half_fine, fine) = (nodes * nodes, nodes * side, side * side);
        let stack = if dim == 3 { side * coarse } else { coarse };
        Self { dim, up, down, weights: rule.tensor_weights(dim), side, coarse, half_fine, fine, stack }
    }
}

impl PlaneStacks<'_> {
    fn place(&self, scalar: usize, plane: usize) -> std::ops::Range<usize> {
        let start = scalar * self.grid.stack + plane * self.grid.coarse;
        start..start + self.grid.coarse
    }

    /// Interpolates a scalar from the nodes to the planes, and differentiates it across them.
    #[inline]
    pub fn load(&mut self, scalar: usize, nodal: &[Lanes]) {
        let (grid, start) = (self.grid, scalar * self.grid.stack);
        if grid.dim == 3 {
            grid.up.value.apply(grid.coarse, nodal, &mut self.values[start..]);
            grid.up.derivative.apply(grid.coarse, nodal, &mut self.z_derivatives[start..]);
        } else {
            self.values[start..][..grid.stack].copy_from_slice(nodal);
        }
    }

    /// [`Self::load`] for the first plane alone, of a coordinate's offsets in an extruded batch. That plane's offset along
    /// the extrusion is left out, since only derivatives are taken.
    #[inline]
    pub fn load_extruded(&mut self, scalar: usize, offsets: &[Lanes]) {
        let (first, coarse) = (self.place(scalar, 0), self.grid.coarse);
        self.values[first.clone()].copy_from_slice(&offsets[..coarse]);
        self.z_derivatives[first].fill(offsets[offsets.len() - coarse].map(|offset| 0.5 * offset));
    }

    /// Makes one plane fine along its first axis.
    #[inline]
    pub fn refine(&self, scalar: usize, plane: usize, half_fine: &mut [Lanes]) {
        self.grid.up.value.apply(1, &self.values[self.place(scalar, plane)], half_fine);
    }

    /// The derivatives along each reference axis on one fine plane. `half_fine` comes from [`Self::refine`].
    #[inline]
    pub fn differentiate(
        &self,
        scalar: usize,
        plane: usize,
        half_fine: &[Lanes],
        spare: &mut [Lanes],
        gradients: &mut [Lanes],
    ) {
        let (FineGrid { dim, up, side, fine, .. }, place) = (self.grid, self.place(scalar, plane));
        up.derivative.apply(1, &self.values[place.clone()], spare);
        up.value.apply(*side, spare, gradients);
        up.derivative.apply(*side, half_fine, &mut gradients[*fine..]);
        if *dim == 3 {
            up.value.apply(1, &self.z_derivatives[place], spare);
            up.value.apply(*side, spare, &mut gradients[2 * fine..]);
        }
    }

    /// `Σₐ Uᵃ ∂x/∂ξᵃ` on one fine plane, for a weighted contravariant velocity `U`. The gradient is not stored.
    #[inline]
    fn convective_derivative(
        &self,
        scalar: usize,
        plane: usize,
        half_fine: &[Lanes],
        contravariant: &[Lanes],
        spare: &mut [Lanes],
        output: &mut [Lanes],
    ) {
        let (FineGrid { dim, up, side, fine, .. }, place) = (self.grid, self.place(scalar, plane));
        up.derivative.apply_scaled(*side, half_fine, &contravariant[*fine..], output);
        up.derivative.apply(1, &self.values[place.clone()], spare);
        up.value.add_scaled(*side, spare, contravariant, output);
        if *dim == 3 {
            up.value.apply(1, &self.z_derivatives[place], spare);
            up.value.add_scaled(*side, spare, &contravariant[2 * fine..], output);
        }
    }

    /// Replaces one plane by the sums of a weighted integrand against the test functions.
    #[inline]
    fn integrate(&mut self, scalar: usize, plane: usize, integrand: &[Lanes], spare: &mut [Lanes]) {
        let (grid, place) = (self.grid, self.place(scalar, plane));
        grid.down.value.apply(grid.side, integrand, spare);
        grid.down.value.apply(1, spare, &mut self.values[place]);
    }

    /// Replaces one plane of a scalar by its convection, given the weighted contravariant velocity.
    #[inline]
    pub fn convect_scalar(
        &mut self,
        scalar: usize,
        plane: usize,
        contravariant: &[Lanes],
        workspace: &mut PlaneWorkspace,
    ) {
        let (half_fine, integrand) = (
            &mut workspace.half_fine_planes[..self.grid.half_fine],
            &mut workspace.gradients[..self.grid.fine],
        );
        self.refine(scalar, plane, half_fine);
        self.convective_derivative(scalar, plane, half_fine, contravariant, workspace.spare, integrand);
        self.integrate(scalar, plane, integrand, workspace.spare);
    }

    /// Replaces one plane of `w`, and of any `b`, by its convection. They come first in the stacks. `contravariant` holds the
    /// weighted contravariant components of each, and the workspace must hold their [refined](Self::refine) planes.
    #[inline]
    pub fn convect_vectors(&mut self, plane: usize, contravariant: &[Lanes], workspace: &mut PlaneWorkspace) {
        let (&FineGrid { dim, half_fine, fine, .. }, PlaneWorkspace { half_fine_planes, spare, gradients }) =
            (self.grid, workspace);
        let refined = |k: usize| &half_fine_planes[k * half_fine..][..half_fine];
        for c in 0..dim {
            if contravariant.len() > dim * fine {
                let (of_flow, of_field) = gradients.split_at_mut(dim * fine);
                self.differentiate(c, plane, refined(c), spare, of_flow);
                self.differentiate(dim + c, plane, refined(dim + c), spare, of_field);
                (if dim == 2 { mhd_terms::<2> } else { mhd_terms::<3> })(contravariant, of_flow, of_field);
                self.integrate(dim + c, plane, &of_field[..fine], spare);
            } else {
                self.convective_derivative(
                    c,
                    plane,
                    refined(c),
                    contravariant,
                    spare,
                    &mut gradients[..fine],
                );
            }
            self.integrate(c, plane, &gradients[..fine], spare);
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
    /// Replaces the first derivative in the gradients of one component of `w` and of `b` by
    /// `w·∇w - b·∇b` and `w·∇b - b·∇w`.
    ///
    /// The variables `w ± b` would save some products here, but would lose a weak field in the flow's round-off.
    fn mhd_terms<const D: usize>(contravariant: &[Lanes], of_flow: &mut [Lanes], of_field: &mut [Lanes]) {
        let points = contravariant.len() / (2 * D);
        let (flow, field) = contravariant.split_at(D * points);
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
