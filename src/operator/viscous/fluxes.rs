//! The pointwise kernel of a variable viscosity or diffusivity: from gradients to weighted fluxes.
//!
//! With the strain `E = ∇u + ∇uᵀ`, or a scalar's gradient, the flux is `η E + c E* (E*:E)`. The second term is the tangent
//! of a coefficient that depends on `E`, linearised about `E*`.

use crate::kernel::{Lanes, vectorized};
use crate::operator::stiffness::pair;
use crate::space::Metric;

/// A kernel takes the factors of the two terms, the reference weights, the metric, the coefficients and the gradients.
pub(super) type Kernel = fn([f64; 2], &[f64], Metric, &[Lanes], &mut [Lanes]) -> f64;

pub(super) fn kernel(dim: usize, is_vector: bool, is_rectangular: bool, has_tangent: bool) -> Kernel {
    macro_rules! of_shape {
        ($d:literal, $c:literal) => {
            match (has_tangent, is_rectangular) {
                (true, _) => fluxes::<$d, $c, false, true>,
                (_, true) => fluxes::<$d, $c, true, false>,
                _ => fluxes::<$d, $c, false, false>,
            }
        };
    }
    match (dim, is_vector) {
        (2, true) => of_shape!(2, 2),
        (2, false) => of_shape!(2, 1),
        (_, true) => of_shape!(3, 3),
        _ => of_shape!(3, 1),
    }
}

vectorized! {
    /// Turns the reference gradient of `C` components, of the shape `[component][axis][point]`, into the weighted fluxes.
    /// Returns their product. The coefficients are η, and with a tangent c and the entries of `E*`, each at all points.
    fn fluxes<const D: usize, const C: usize, const RECTANGULAR: bool, const TANGENT: bool>(scales: [f64; 2], weights: &[f64], metric: Metric, coefficients: &[Lanes], gradients: &mut [Lanes]) -> f64 {
        let (points, zero) = (weights.len(), V::splat(0.0));
        let (gradients, viscosity, mut product) = (&mut gradients[..C * D * points], &coefficients[..points], zero);
        for q in 0..points {
            let entries = &metric.at(q)[..=D * D];
            let weight = V::splat(scales[0] * weights[q]) * V::load(viscosity[q]) * V::load(entries[D * D]);
            let (mut gradient, mut about, mut along, mut work) = ([[zero; D]; D], [[zero; D]; D], zero, zero);
            for c in 0..C {
                for d in 0..D {
                    for a in 0..D {
                        if !RECTANGULAR || a == d {
                            let slope = V::load(gradients[(c * D + a) * points + q]);
                            gradient[c][d] = V::load(entries[a * D + d]).mul_add(slope, gradient[c][d]);
                        }
                    }
                    if TANGENT {
                        about[c][d] = V::load(coefficients[(2 + if C == 1 { d } else { pair(c, d) }) * points + q]);
                        along = about[c][d].mul_add(gradient[c][d], along);
                    }
                }
            }
            if TANGENT {
                let factor = V::splat(if C == 1 { 1.0 } else { 2.0 } * scales[1] * weights[q]);
                along = factor * V::load(coefficients[points + q]) * V::load(entries[D * D]) * along;
            }
            for c in 0..C {
                let mut fluxes = [zero; D];
                for d in 0..D {
                    let mut stress = weight * if C == 1 { gradient[c][d] } else { gradient[c][d] + gradient[d][c] };
                    if TANGENT {
                        stress = along.mul_add(about[c][d], stress);
                    }
                    work = stress.mul_add(gradient[c][d], work);
                    for a in 0..D {
                        if !RECTANGULAR || a == d {
                            fluxes[a] = V::load(entries[a * D + d]).mul_add(stress, fluxes[a]);
                        }
                    }
                }
                for a in 0..D {
                    gradients[(c * D + a) * points + q] = fluxes[a].store();
                }
            }
            product = product + work;
        }
        product.store().iter().sum()
    }
}
