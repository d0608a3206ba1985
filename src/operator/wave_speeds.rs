//! The speeds that limit an explicit step: the CFL number, and the highest speed at a node.

use super::Geometry;
use crate::kernel::plain::split_index;
use crate::kernel::{LANES, Lanes, largest, vectorized};
use crate::space::Metric;

#[derive(Clone, Copy, Default)]
pub(crate) struct WaveSpeeds {
    /// The CFL number of a step of length 1: the largest `Σₐ |u·∇ξₐ| / Δξₐ`, where `Δξₐ` is the spacing of the nodes.
    pub cfl_rate: f64,
    /// The largest `|u|`.
    pub speed: f64,
}

impl Geometry {
    /// The speeds of waves that travel with the sum of the sizes of these vectors, such as a flow and its Alfvén velocity.
    pub(crate) fn wave_speeds(&self, vectors: &[&[f64]]) -> WaveSpeeds {
        let (space, shapes) = (&self.space, &self.shapes);
        let (dim, points, nodes) = (space.dim, space.element_nodes(), &space.lobatto.nodes);
        let inverse_spacings = Vec::from_iter((0..nodes.len()).map(|i| {
            let (low, high) = (i.saturating_sub(1), space.degree.min(i + 1));
            (high - low) as f64 / (nodes[high] - nodes[low])
        }));
        let rule =
            Vec::from_iter((0..points).map(|q| split_index(q, nodes.len()).map(|i| inverse_spacings[i])));
        let mut maxima = vec![0.0; 2 * space.restriction.batches() * LANES];
        let sizes = [dim * vectors.len(), dim * dim, shapes.width()].map(|count| count * points);
        space.restriction.for_batches(
            &mut maxima,
            sizes,
            |batch, [values, derivatives, workspace], maxima| {
                let metric = self.batch_metric(batch, derivatives, workspace);
                for (k, values) in values.chunks_mut(points).enumerate() {
                    space.restriction.gather(batch, vectors[k / dim], k % dim, values);
                }
                (if dim == 2 { measure::<2> } else { measure::<3> })(&rule, metric, values, maxima);
                []
            },
        );
        let of_place = |place: usize| largest(maxima.chunks(LANES).skip(place).step_by(2).flatten().copied());
        let [cfl_rate, speed] = [0, 1].map(|place| space.max(of_place(place)));
        WaveSpeeds { cfl_rate, speed }
    }
}

vectorized! {
    /// Writes the CFL number per unit step, and the highest speed, of each element of a batch. `values` has the shape
    /// `[vector][component][point]`.
    fn measure<const D: usize>(inverse_spacings: &[[f64; 3]], cofactors: Metric, values: &[Lanes], maxima: &mut [Lanes]) {
        let (points, zero) = (inverse_spacings.len(), V::splat(0.0));
        let (mut highest_rate, mut highest_speed) = (zero, zero);
        for ((q, inverse_spacings), entries) in inverse_spacings.iter().enumerate().zip(cofactors.each()) {
            let entries = &entries[..=D * D];
            let (mut rate, mut speed) = (zero, zero);
            for vector in values.chunks(D * points) {
                let mut square = zero;
                for a in 0..D {
                    let (mut along, part) = (zero, V::load(vector[a * points + q]));
                    for d in 0..D {
                        along = V::load(entries[a * D + d]).mul_add(V::load(vector[d * points + q]), along);
                    }
                    rate = along.max(zero - along).mul_add(V::splat(inverse_spacings[a]), rate);
                    square = part.mul_add(part, square);
                }
                speed = speed + square.sqrt();
            }
            highest_rate = highest_rate.max(rate * V::load(entries[D * D]));
            highest_speed = highest_speed.max(speed);
        }
        (maxima[0], maxima[1]) = (highest_rate.store(), highest_speed.store());
    }
}
