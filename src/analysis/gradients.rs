//! Dissipation, enstrophy and the CFL number.

use crate::Simulation;
use crate::basis::Rule;
use crate::kernel::{LANES, Lanes, vectorized};
use crate::space::Metric;

impl Simulation {
    /// The viscous dissipation `ν ∫|∇u|²`, over-integrated.
    pub fn dissipation(&self) -> f64 {
        self.dissipation_and_enstrophy()[0]
    }

    /// The enstrophy `½ ∫|curl u|²`, over-integrated.
    pub fn enstrophy(&self) -> f64 {
        self.dissipation_and_enstrophy()[1]
    }

    pub(crate) fn dissipation_and_enstrophy(&self) -> [f64; 2] {
        let (space, (map, cofactors)) = (&self.operators.space, self.operators.fine_grid());
        let (dim, weights) = (space.dim, Rule::dealiasing(space.degree).tensor_weights(space.dim));
        let sizes = [space.element_nodes(), dim * dim * weights.len(), map.work_size()];
        let [gradient, curl] = space.sum(space.restriction.for_batches(&mut [], sizes, |batch, [values, slopes, work], _| {
            for (c, slopes) in slopes.chunks_mut(dim * weights.len()).enumerate() {
                space.restriction.gather(batch, &self.velocity().0, c, values);
                map.gradient(values, slopes, work);
            }
            (if dim == 2 { squares::<2> } else { squares::<3> })(&weights, cofactors.batch(batch), slopes)
        }));
        [self.viscosity * gradient, 0.5 * curl]
    }

    /// The largest `τ Σ |u·∇ξ| / Δξ`, where `Δξ` is the distance between neighbouring nodes.
    ///
    /// It is taken at the pressure nodes. Explicit convection needs it below about 0.5.
    pub fn cfl(&self) -> f64 {
        let (space, (map, cofactors)) = (&self.operators.space, self.operators.pressure_grid());
        let (dim, points, nodes) = (space.dim, space.element_pressures(), &space.lobatto.nodes);
        let spacing = |&x: &f64| nodes.windows(2).find(|pair| x <= pair[1]).map_or(2.0, |pair| pair[1] - pair[0]);
        let spacings: Vec<f64> = space.gauss.nodes.iter().map(spacing).collect();
        let mut largest = vec![0.0; space.restriction.batches() * LANES];
        let sizes = [space.element_nodes(), dim * points, map.work_size()];
        space.restriction.for_batches(&mut largest, sizes, |batch, [values, weighted, work], largest| {
            // The map's rows and the pressure mass carry the same quadrature weights, which cancel.
            for (c, weighted) in weighted.chunks_mut(points).enumerate() {
                space.restriction.gather(batch, &self.velocity().0, c, values);
                map.apply(None, values, weighted, work);
            }
            for (q, mass) in space.pressure_batch(&space.pressure_mass, batch).iter().enumerate() {
                let (matrix, index) = (cofactors.batch(batch).at(q), crate::kernel::plain::split_index(q, spacings.len()));
                for (l, largest) in largest[0].iter_mut().enumerate() {
                    let along = |a: usize| (0..dim).map(|c| matrix[a * dim + c][l] * weighted[c * points + q][l]).sum::<f64>();
                    *largest = largest.max((0..dim).map(|a| along(a).abs() / spacings[index[a]]).sum::<f64>() / mass[l]);
                }
            }
            []
        });
        self.settings.step * space.max(largest.into_iter().fold(0.0, f64::max))
    }
}

vectorized! {
    /// `∫|∇u|²` and `∫|curl u|²` over a batch, from slopes of the shape [component][axis][point].
    fn squares<const D: usize>(weights: &[f64], cofactors: Metric, slopes: &[Lanes]) -> [f64; 2] {
        let points = weights.len();
        let (mut gradients, mut curls) = (V::splat(0.0), V::splat(0.0));
        for q in 0..points {
            let matrix = &cofactors.at(q)[..D * D];
            let entry = |a: usize, d: usize| V::load(matrix[a % D * D + d % D]);
            let minor = |d: usize| entry(1, d + 1) * entry(2, d + 2) - entry(1, d + 2) * entry(2, d + 1);
            // The cofactors' determinant is the Jacobian's to the power D - 1. It is zero in unused lanes.
            let power = match D {
                2 => entry(0, 0) * entry(1, 1) - entry(0, 1) * entry(1, 0),
                _ => entry(0, 0) * minor(0) + entry(0, 1) * minor(1) + entry(0, 2) * minor(2),
            };
            let volume = power.store().map(|x| if D == 2 { x } else { x.sqrt() }.max(1e-300));
            let mut gradient = [[V::splat(0.0); D]; D];
            let (mut square, mut curl) = (V::splat(0.0), V::splat(0.0));
            for c in 0..D {
                for d in 0..D {
                    for a in 0..D {
                        gradient[c][d] = entry(a, d).mul_add(V::load(slopes[(c * D + a) * points + q]), gradient[c][d]);
                    }
                    square = gradient[c][d].mul_add(gradient[c][d], square);
                }
                for d in 0..c {
                    let turn = gradient[c][d] - gradient[d][c];
                    curl = turn.mul_add(turn, curl);
                }
            }
            let weight = V::splat(weights[q]) / V::load(volume);
            (gradients, curls) = (square.mul_add(weight, gradients), curl.mul_add(weight, curls));
        }
        [gradients.store().iter().sum(), curls.store().iter().sum()]
    }
}
