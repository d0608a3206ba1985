//! Forces that are tested against the transport velocity `ṽ`, by the transpose of the transport.
//!
//! Their work on `w` is then exactly the potential energy that `w̃` takes from the scalars which they read.

use super::Operators;
use super::piola::{from_fluxes, to_fluxes};
use super::transport::Transport;
use crate::kernel::{LANES, Lanes, Scatter, cleared, multiply, vectorized};
use crate::space::{BatchShape, Form};

/// A phase field less a constant, which changes its force by a gradient only.
#[derive(Clone, Copy)]
pub(crate) struct Shifted<'a> {
    pub values: &'a [f64],
    pub origin: f64,
}

impl Shifted<'_> {
    /// `values = scale · (values - origin)`
    pub(super) fn shift(self, scale: f64, values: &mut [Lanes]) {
        values.as_flattened_mut().iter_mut().for_each(|value| *value = scale * (*value - self.origin));
    }
}

impl Operators {
    /// `output = (f, ṽ)`, which is `Σₖ fₖ·c(ṽ; xₖ)` with the coordinates `xₖ`.
    pub(crate) fn apply_force(&self, force: &[f64], output: &mut [f64]) {
        let (geometry, space) = (&self.geometry, self.space());
        let Transport { grid, down, nodal, .. } = &geometry.transport;
        let (dim, points, fine) = (space.dim, space.element_nodes(), grid.weights.len());
        let tangents = geometry.tangents.get_or_init(|| space.constant_tangents());
        let sizes = [dim * points, fine, dim * fine, dim * fine, grid.up.work_size()];
        let is_zero = |values: &[Lanes]| values.iter().all(|lanes| *lanes == [0.0; LANES]);
        space.assemble_onto(
            output,
            cleared,
            sizes,
            |batch, [values, factors, gradient, sums, work], scatter| {
                // On rectangular elements each component acts on its own, and gravity mostly has only one.
                if space.forms[batch] == Form::Rectangular {
                    let (tangents, cofactors) =
                        (tangents.batch(batch).at(0), geometry.divergence.cofactors.batch(batch).at(0));
                    let volumes: Lanes = std::array::from_fn(|l| tangents[0][l] * cofactors[0][l]);
                    let (own, tested) = (&mut values[..points], &mut sums[..points]);
                    for c in 0..dim {
                        space.restriction.gather(batch, force, c, own);
                        if !is_zero(own) {
                            own.iter_mut().for_each(|f| *f = std::array::from_fn(|l| volumes[l] * f[l]));
                            nodal.apply(Some(c), own, tested, work);
                            scatter.add(c, tested);
                        }
                    }
                    return [];
                }
                values
                    .chunks_mut(points)
                    .enumerate()
                    .for_each(|(c, own)| space.restriction.gather(batch, force, c, own));
                let (map, sums) = match geometry.shapes.batch(batch) {
                    BatchShape::Constant(_) => {
                        // With the tangents in place of the cofactors, the Piola product gives `f·∂x/∂ξᵃ`.
                        to_fluxes(dim, 1.0, tangents.batch(batch), values);
                        sums[..dim * points].copy_from_slice(values);
                        (nodal, &sums[..dim * points])
                    }
                    BatchShape::Curved(offsets) => {
                        sums.fill([0.0; LANES]);
                        let components = values.chunks(points).zip(offsets.chunks(points));
                        for (own, coordinate) in components.filter(|(own, _)| !is_zero(own)) {
                            grid.up.apply(None, own, factors, work);
                            grid.up.gradient(coordinate, gradient, work);
                            gradient
                                .chunks(fine)
                                .zip(sums.chunks_mut(fine))
                                .for_each(|(x, y)| add_products(factors, x, y));
                        }
                        (down, &sums[..])
                    }
                };
                for (a, (sum, tested)) in
                    sums.chunks(sums.len() / dim).zip(values.chunks_mut(points)).enumerate()
                {
                    map.apply(Some(a), sum, tested, work);
                }
                self.scatter_fluxes(batch, values, scatter);
                []
            },
        );
        if self.transport_boundary.has_walls {
            space.add_contributions(output, |output| self.transport_boundary.add_force(force, output));
        }
    }

    /// `output += scale ((φ ∇μ, ṽ) - ∮ φ μ ṽ·n)`, which is `-scale μ·c(ṽ; φ)` wherever `Dv = 0`.
    ///
    /// With the boundary term, the condition of an outflow holds the physical pressure.
    pub(crate) fn add_capillary(&self, scale: f64, phase: Shifted, potential: &[f64], output: &mut [f64]) {
        let (space, Transport { grid, down, .. }) = (self.space(), &self.geometry.transport);
        let (dim, points, fine) = (space.dim, space.element_nodes(), grid.weights.len());
        let sizes = [dim * points, fine, dim * fine, grid.up.work_size()];
        space.assemble(output, sizes, |batch, [values, factors, gradient, work], scatter| {
            let own = &mut values[..points];
            space.restriction.gather(batch, phase.values, 0, own);
            phase.shift(scale, own);
            grid.up.apply(None, own, factors, work);
            space.restriction.gather(batch, potential, 0, own);
            grid.up.gradient(own, gradient, work);
            for (a, (derivative, tested)) in
                gradient.chunks_mut(fine).zip(values.chunks_mut(points)).enumerate()
            {
                multiply(factors, derivative);
                down.apply(Some(a), derivative, tested, work);
            }
            self.scatter_fluxes(batch, values, scatter);
            []
        });
        if self.transport_boundary.has_walls || self.transport_boundary.has_openings {
            space.add_contributions(output, |output| {
                self.transport_boundary.add_capillary(scale, phase, potential, output)
            });
        }
    }

    /// Adds a weak form that is given against the fluxes of the test function.
    fn scatter_fluxes(&self, batch: usize, values: &mut [Lanes], scatter: &mut Scatter) {
        let space = self.space();
        from_fluxes(space.dim, self.geometry.divergence.cofactors.batch(batch), values);
        values.chunks(space.element_nodes()).enumerate().for_each(|(c, values)| scatter.add(c, values));
    }
}

vectorized! {
    /// `sums += a b`
    fn add_products(a: &[Lanes], b: &[Lanes], sums: &mut [Lanes]) {
        for ((sum, &a), &b) in sums.iter_mut().zip(a).zip(b) {
            *sum = V::load(a).mul_add(V::load(b), V::load(*sum)).store();
        }
    }
}
