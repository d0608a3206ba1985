//! The Piola transform at the nodes of a batch: from a vector to its fluxes `(J∇ξᵃ)·u`, and its transpose.

use crate::kernel::{Lanes, vectorized};
use crate::space::Metric;

/// Turns the components of a vector into `scale` times its fluxes along the reference axes.
pub(super) fn to_fluxes(dim: usize, scale: f64, cofactors: Metric, vector: &mut [Lanes]) {
    apply::<false>(dim, scale, cofactors, vector);
}

/// The transpose of [`to_fluxes`].
pub(super) fn from_fluxes(dim: usize, cofactors: Metric, vector: &mut [Lanes]) {
    apply::<true>(dim, 1.0, cofactors, vector);
}

fn apply<const TRANSPOSED: bool>(dim: usize, scale: f64, cofactors: Metric, vector: &mut [Lanes]) {
    // A trilinear batch has entries for the nodes of one face only, which do not repeat.
    let kernel = match (dim, cofactors.at(0).len() / (dim * dim)) {
        (2, _) => transform::<2, TRANSPOSED>,
        (_, points) if points == 1 || points == cofactors.period() || points == vector.len() / dim => {
            transform::<3, TRANSPOSED>
        }
        _ => by_tangents::<TRANSPOSED>,
    };
    kernel(scale, cofactors, vector);
}

vectorized! {
    fn transform<const D: usize, const TRANSPOSED: bool>(scale: f64, cofactors: Metric, vector: &mut [Lanes]) {
        let (points, scale) = (vector.len() / D, V::splat(scale));
        for (q, matrix) in (0..points).zip(cofactors.each()) {
            let (matrix, mut parts) = (&matrix[..D * D], [scale; D]);
            for j in 0..D {
                parts[j] = V::load(vector[j * points + q]);
            }
            for i in 0..D {
                let entry = |j: usize| V::load(matrix[if TRANSPOSED { j * D + i } else { i * D + j }]);
                let mut sum = entry(0) * parts[0];
                for j in 1..D {
                    sum = entry(j).mul_add(parts[j], sum);
                }
                vector[i * points + q] = if TRANSPOSED { sum } else { scale * sum }.store();
            }
        }
    }
}

vectorized! {
    /// The transform from the tangents `tₐ` of trilinear elements, with `J∇ξ⁰ = t₁ × t₂` and so on.
    fn by_tangents<const TRANSPOSED: bool>(scale: f64, tangents: Metric, vector: &mut [Lanes]) {
        let (points, zero, scale) = (vector.len() / 3, V::splat(0.0), V::splat(scale));
        let (tangents, side) = (tangents.at(0).as_chunks::<9>().0, 9 * points / tangents.at(0).len());
        let tangent = |a: usize, node: usize| {
            let own = &tangents[node];
            [V::load(own[3 * a]), V::load(own[3 * a + 1]), V::load(own[3 * a + 2])]
        };
        let cross = |a: [V; 3], b: [V; 3]| [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
        let dot = |a: [V; 3], b: [V; 3]| a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]));
        for k in 0..side {
            for j in 0..side {
                let first = tangent(0, j + side * k);
                for i in 0..side {
                    let (q, second, third) = (i + side * (j + side * k), tangent(1, i + side * k), tangent(2, i + side * j));
                    let parts = [V::load(vector[q]), V::load(vector[points + q]), V::load(vector[2 * points + q])];
                    let (normal, mut result) = (cross(first, second), [zero; 3]);
                    if TRANSPOSED {
                        for c in 0..3 {
                            result[c] = parts[0] * second[c] - parts[1] * first[c];
                        }
                        result = cross(result, third);
                        for c in 0..3 {
                            result[c] = parts[2].mul_add(normal[c], result[c]);
                        }
                    } else {
                        let crossed = cross(third, parts);
                        result = [scale * dot(second, crossed), (zero - scale) * dot(first, crossed), scale * dot(normal, parts)];
                    }
                    for c in 0..3 {
                        vector[c * points + q] = result[c].store();
                    }
                }
            }
        }
    }
}
