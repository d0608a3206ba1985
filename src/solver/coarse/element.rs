//! The element matrices of the coarse problem.

use crate::basis::{Rule, derivative, interpolation};
use crate::kernel::parallel_map;
use crate::kernel::plain::split_index;
use crate::mesh::Sampler;
use crate::space::Space;

pub(super) const ENDS: [f64; 2] = [-1.0, 1.0];

/// The multilinear stiffness and lumped mass between the corners of an element.
pub(super) struct Element {
    /// The lower triangle, by rows.
    stiffness: Vec<f64>,
    masses: [f64; 8],
    /// The square of its mean length.
    size: f64,
}

impl Element {
    /// One entry of `weight · K + shift · M`. Where the mass dominates, the local solves need no coarse correction, so the
    /// shift is raised there, which saves iterations.
    pub fn entry(&self, [i, j]: [usize; 2], weight: f64, shift: f64) -> f64 {
        let raised = if i == j { shift * (1.0 + 0.1 * shift * self.size).min(1e6) } else { 0.0 };
        weight * self.stiffness[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)] + raised * self.masses[i]
    }
}

/// The pairs of an element's corners that both have an unknown, each with its two unknowns.
pub(super) fn pairs(unknowns: &[Option<u32>]) -> impl Iterator<Item = ([usize; 2], [u32; 2])> {
    let known = || unknowns.iter().enumerate().filter_map(|(corner, unknown)| Some((corner, (*unknown)?)));
    known().flat_map(move |(i, row)| known().map(move |(j, column)| ([i, j], [row, column])))
}

/// The matrices of the `chosen` elements. In a `closed` region, the constant is in the null space of the stiffness.
pub(super) fn elements(space: &Space, closed: &[bool], chosen: &[usize]) -> Vec<Element> {
    let (mesh, regions) = (&space.mesh, &space.regions);
    let (dim, corners) = (mesh.dim(), 1 << mesh.dim());
    let (shape, rule) = ([-1.0, 0.0, 1.0], Rule::gauss(2));
    let sampler = Sampler::new(dim, &shape, &rule.nodes);
    let (hat, hat_derivative) = (interpolation(&ENDS, &rule.nodes), derivative(&ENDS, &rule.nodes));
    let shape_derivative = |q: usize, corner: usize, a: usize| {
        let (at, of) = (split_index(q, 2), split_index(corner, 2));
        (0..dim).map(|b| (if a == b { &hat_derivative } else { &hat })[[at[b], of[b]]]).product::<f64>()
            * f64::from(a < dim)
    };
    let reference_gradients = Vec::from_iter(
        (0..corners * corners).map(|k| [0, 1, 2].map(|a| shape_derivative(k / corners, k % corners, a))),
    );
    let inner = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let of_element = |element: usize| {
        let (mut stiffness, mut masses) = (vec![0.0; corners * (corners + 1) / 2], [0.0; 8]);
        for (q, jacobian) in sampler.jacobians(&mesh.element_points(element, &shape)).iter().enumerate() {
            let columns = [0, 1, 2].map(|c| jacobian.cofactors.map(|row| row[c]));
            let mut gradients = [[0.0; 3]; 8];
            for (gradient, &reference) in
                gradients.iter_mut().zip(&reference_gradients[q * corners..][..corners])
            {
                *gradient = columns.map(|column| inner(reference, column));
            }
            masses[q] = jacobian.determinant.abs();
            let lower = (0..corners).flat_map(|i| (0..=i).map(move |j| (i, j)));
            stiffness
                .iter_mut()
                .zip(lower)
                .for_each(|(entry, (i, j))| *entry += inner(gradients[i], gradients[j]) / masses[q]);
        }
        let region = regions.of_element[element] as usize;
        if closed[region] && regions.firsts[region] == element {
            // Pinning one vertex by a penalty picks one of the solutions, which differ by constants.
            stiffness[0] *= 2.0;
        }
        Element { stiffness, masses, size: masses.iter().sum::<f64>().powf(2.0 / dim as f64) }
    };
    parallel_map(chosen.len(), |k| of_element(chosen[k]))
}
