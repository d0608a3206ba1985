//! The element matrices of the coarse problem.

use super::Problem;
use super::cells::Cell;
use crate::basis::{Rule, derivative, interpolation};
use crate::kernel::parallel_map;
use crate::kernel::plain::split_index;
use crate::mesh::Sampler;
use crate::space::Space;

pub(super) const ENDS: [f64; 2] = [-1.0, 1.0];

/// The stiffness and the lumped mass between the corners of a cell.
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

/// The pairs of a cell's corners that both have an unknown, each with its two unknowns.
pub(super) fn pairs(unknowns: &[Option<u32>]) -> impl Iterator<Item = ([usize; 2], [u32; 2])> {
    let known = || unknowns.iter().enumerate().filter_map(|(corner, unknown)| Some((corner, (*unknown)?)));
    known().flat_map(move |(i, row)| known().map(move |(j, column)| ([i, j], [row, column])))
}

/// The matrices of the `chosen` cells.
pub(super) fn elements(space: &Space, problem: Problem, chosen: &[usize]) -> Vec<Element> {
    let Problem { cells, eigenvalues, closed, .. } = problem;
    let (mesh, regions) = (&space.mesh, &space.regions);
    let (dim, corners) = (mesh.dim(), 1 << mesh.dim());
    let (shape, rule) = ([-1.0, 0.0, 1.0], Rule::gauss(2));
    let sampler = Sampler::new(dim, &shape, &rule.nodes);
    let (hat, hat_derivative) = (interpolation(&ENDS, &rule.nodes), derivative(&ENDS, &rule.nodes));
    // A corner's function at a quadrature point, or its derivative. Along an `edge` it is 1.
    let function = |q: usize, corner: usize, derivative: Option<usize>, edge: Option<usize>| {
        let (at, of) = (split_index(q, 2), split_index(corner, 2));
        let factor = |b: usize| match (edge == Some(b), derivative == Some(b)) {
            (true, is_derivative) => f64::from(!is_derivative && of[b] == 0),
            (false, true) => hat_derivative[[at[b], of[b]]],
            (false, false) => hat[[at[b], of[b]]],
        };
        (0..dim).map(factor).product::<f64>() * f64::from(derivative.is_none_or(|a| a < dim))
    };
    let tables = [None, Some(0), Some(1), Some(2)].map(|edge| {
        let at = |k: usize, derivative| function(k / corners, k % corners, derivative, edge);
        Vec::from_iter((0..corners * corners).map(|k| (at(k, None), [0, 1, 2].map(|a| at(k, Some(a))))))
    });
    let inner = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let of_cell = |Cell { element, mode }: Cell| {
        let (mut stiffness, mut masses, mut volume) = (vec![0.0; corners * (corners + 1) / 2], [0.0; 8], 0.0);
        let table = &tables[mode.map_or(0, |mode| 1 + mode.axis)];
        for (q, jacobian) in sampler.jacobians(&mesh.element_points(element, &shape)).iter().enumerate() {
            let (columns, own) =
                ([0, 1, 2].map(|c| jacobian.cofactors.map(|row| row[c])), &table[q * corners..][..corners]);
            let (mut gradients, determinant) = ([[0.0; 3]; 8], jacobian.determinant.abs());
            for (gradient, &(_, reference)) in gradients.iter_mut().zip(own) {
                *gradient = columns.map(|column| inner(reference, column));
            }
            // A mode's square has the mean 1/2, and its slope's square the eigenvalue times that.
            let (mean, along) = mode.map_or((1.0, 0.0), |mode| {
                let normal = jacobian.cofactors[mode.axis];
                (0.5, eigenvalues[mode.number] * inner(normal, normal))
            });
            volume += determinant;
            masses[mode.map_or(q, |mode| q & !(1 << mode.axis))] += mean * determinant;
            let lower = (0..corners).flat_map(|i| (0..=i).map(move |j| (i, j)));
            for (entry, (i, j)) in stiffness.iter_mut().zip(lower) {
                *entry +=
                    mean * (inner(gradients[i], gradients[j]) + along * own[i].0 * own[j].0) / determinant;
            }
        }
        let region = regions.of_element[element] as usize;
        if mode.is_none() && closed[region] && regions.firsts[region] == element {
            // Pinning one vertex by a penalty picks one of the solutions, which differ by constants.
            stiffness[0] *= 2.0;
        }
        Element { stiffness, masses, size: volume.powf(2.0 / dim as f64) }
    };
    parallel_map(chosen.len(), |k| of_cell(cells.list[chosen[k]]))
}
