//! The element matrices of the coarse problem.

use super::Problem;
use super::cells::Cell;
use crate::Point;
use crate::basis::{derivative, interpolation};
use crate::kernel::parallel_map;
use crate::kernel::plain::{along_each, split_index};
use crate::mesh::Jacobian;
use crate::space::Space;
use ndarray::aview1;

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

/// The nodes of the quadratic Lagrange polynomials, which span all products of two linear functions.
const QUADRATIC: [f64; 3] = [-1.0, 0.0, 1.0];

/// The matrices of the `chosen` cells, of which those of one element must follow each other.
///
/// They take the quadrature of the fine operators, and so see a cell that is pinched at an edge or a corner to be as stiff
/// as those do. The moments of the metric terms against the quadratic polynomials give that rule at `3^dim` points.
pub(super) fn elements(space: &Space, problem: Problem, chosen: &[usize]) -> Vec<Element> {
    let Problem { cells, eigenvalues, closed, .. } = problem;
    let (mesh, regions, rule) = (&space.mesh, &space.regions, &space.lobatto);
    let (dim, corners, points) = (mesh.dim(), 1 << mesh.dim(), 3usize.pow(mesh.dim() as u32));
    let (sampler, to_moments) = (
        space.sampler(&rule.nodes),
        interpolation(&QUADRATIC, &rule.nodes).reversed_axes() * aview1(&rule.weights),
    );
    let (hat, hat_derivative) = (interpolation(&ENDS, &QUADRATIC), derivative(&ENDS, &QUADRATIC));
    // A corner's function at a point, or its derivative. Along an `edge` it is 1.
    let function = |q: usize, corner: usize, derivative: Option<usize>, edge: Option<usize>| {
        let (at, of) = (split_index(q, 3), split_index(corner, 2));
        let factor = |b: usize| match (edge == Some(b), derivative == Some(b)) {
            (true, is_derivative) => f64::from(!is_derivative && of[b] == 0),
            (false, true) => hat_derivative[[at[b], of[b]]],
            (false, false) => hat[[at[b], of[b]]],
        };
        (0..dim).map(factor).product::<f64>() * f64::from(derivative.is_none_or(|a| a < dim))
    };
    let tables = [None, Some(0), Some(1), Some(2)].map(|edge| {
        let at = |k: usize, derivative| function(k / corners, k % corners, derivative, edge);
        Vec::from_iter((0..points * corners).map(|k| (at(k, None), [0, 1, 2].map(|a| at(k, Some(a))))))
    });
    let inner = |a: Point, b: Point| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    // At each point, the rows of `J ∇ξᵃ·∇ξᵇ`, and then J.
    let moments = |element: usize| {
        let jacobians = sampler.jacobians(&mesh.element_offsets(element, &rule.nodes));
        let terms = jacobians.iter().map(|&Jacobian { cofactors, determinant, .. }| {
            let [first, second, third] =
                cofactors.map(|a| cofactors.map(|b| inner(a, b) / determinant.abs()));
            [first, second, third, [determinant.abs(); 3]]
        });
        along_each(&vec![&to_moments; dim], 12, Vec::from_iter(terms).as_flattened().as_flattened())
    };
    let of_cell = |Cell { element, mode }: Cell, moments: &[[Point; 4]]| {
        let (mut stiffness, mut masses, mut volume) = (vec![0.0; corners * (corners + 1) / 2], [0.0; 8], 0.0);
        for (&[first, second, third, [determinant, ..]], own) in
            moments.iter().zip(tables[mode.map_or(0, |mode| 1 + mode.axis)].chunks(corners))
        {
            // A mode's square has the mean 1/2, and its slope's square the eigenvalue times that.
            let metric = [first, second, third];
            let (mean, along) = mode
                .map_or((1.0, 0.0), |mode| (0.5, eigenvalues[mode.number] * metric[mode.axis][mode.axis]));
            volume += determinant;
            for (i, &(value, gradient)) in own.iter().enumerate() {
                let flux = metric.map(|row| inner(row, gradient));
                masses[i] += mean * value * determinant;
                for (entry, other) in stiffness[i * (i + 1) / 2..].iter_mut().zip(&own[..=i]) {
                    *entry += mean * (inner(flux, other.1) + along * value * other.0);
                }
            }
        }
        let region = regions.of_element[element] as usize;
        if mode.is_none() && closed[region] && regions.firsts[region] == element {
            // Pinning one vertex by a penalty picks one of the solutions, which differ by constants.
            stiffness[0] *= 2.0;
        }
        Element { stiffness, masses, size: f64::powf(volume, 2.0 / dim as f64) }
    };
    let groups = Vec::from_iter(chosen.chunk_by(|&a, &b| cells.list[a].element == cells.list[b].element));
    let of_element = |k: usize| {
        let moments = moments(cells.list[groups[k][0]].element);
        let moments = moments.as_chunks().0.as_chunks().0;
        Vec::from_iter(groups[k].iter().map(|&cell| of_cell(cells.list[cell], moments)))
    };
    parallel_map(groups.len(), of_element).into_iter().flatten().collect()
}
