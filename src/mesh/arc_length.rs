//! Reparametrises the curved edges of a file's cells by arc length.
//!
//! Gmsh puts the nodes of an edge on its surface, but may space them unevenly. A polynomial of high order through
//! equally spaced parameters then oscillates about that surface, and makes every field rough on the reference element.
//! Here each edge and each face still passes through the file's nodes, at better parameters, and the interiors follow
//! by transfinite interpolation (Gordon and Hall, Int. J. Numer. Methods Eng. 7, 1973).

use super::quality::jacobian_ratio;
use super::topology::MeshEntity;
use super::{Mesh, Placement, Sampler, Topology, distance, minus};
use crate::Point;
use crate::basis::{Rule, derivative, equispaced, interpolation, legendre};
use crate::kernel::plain::{split_index, tensor_points};
use crate::kernel::{dot, parallel_map};
use faer::Mat;
use faer::linalg::solvers::Solve;
use ndarray::Array2;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// A displacement below this fraction of an entity's size is put down to the rounding in the file.
const NEGLIGIBLE: f64 = 1e-8;

/// The iteration limit for the parameters of an edge or a face. Each iteration gains a digit or more.
const MAX_ITERATIONS: usize = 30;

/// The matrices for a patch: a polynomial edge, face or cell through `order + 1` equally spaced points per axis.
struct PatchMatrices {
    nodes: Vec<f64>,
    /// The identity minus the linear interpolation between a line's ends.
    bubble: Array2<f64>,
    /// The transform from nodal values to Legendre coefficients.
    modes: Array2<f64>,
    gauss: Rule,
}

/// The tensor product of one matrix, on an edge, a face or a cell.
fn along_all(matrix: &Array2<f64>, extent: usize, patch: &[Point]) -> Vec<Point> {
    tensor_points(&vec![matrix; extent], patch)
}

fn plus(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|c| a[c] + b[c])
}

impl PatchMatrices {
    fn new(order: usize) -> Self {
        let (nodes, gauss) = (equispaced(order + 1), Rule::gauss(order + 2));
        let ends = interpolation(&[-1.0, 1.0], &nodes).dot(&interpolation(&nodes, &[-1.0, 1.0]));
        let moments = Array2::from_shape_fn((order + 1, gauss.len()), |(k, q)| {
            (k as f64 + 0.5) * gauss.weights[q] * legendre(k, gauss.nodes[q]).0
        });
        let modes = moments.dot(&interpolation(&nodes, &gauss.nodes));
        Self { bubble: Array2::eye(order + 1) - ends, modes, nodes, gauss }
    }

    /// The norm of the two highest Legendre modes, counting only those above degree 2.
    fn roughness(&self, extent: usize, patch: &[Point]) -> f64 {
        let (side, modes) = (self.nodes.len(), along_all(&self.modes, extent, patch));
        let is_high = |k: usize| split_index(k, side).into_iter().any(|i| i >= (side - 2).max(3));
        (0..modes.len()).filter(|&k| is_high(k)).map(|k| dot(&modes[k], &modes[k])).sum::<f64>().sqrt()
    }

    /// The transfinite interpolant of a patch's boundary.
    fn blend(&self, extent: usize, patch: &[Point]) -> Vec<Point> {
        patch
            .iter()
            .zip(along_all(&self.bubble, extent, patch))
            .map(|(&x, bubble)| minus(x, bubble))
            .collect()
    }

    /// Interpolates an edge's nodes at their own arc lengths, and returns that curve at equally spaced parameters.
    fn reparametrized_edge(&self, edge: &[Point]) -> Vec<Point> {
        let mut parameters = self.nodes.clone();
        for _ in 0..MAX_ITERATIONS {
            let mut lengths = vec![0.0];
            for ends in parameters.windows(2) {
                let (middle, half) = (0.5 * (ends[0] + ends[1]), 0.5 * (ends[1] - ends[0]));
                let places = Vec::from_iter(self.gauss.nodes.iter().map(|x| middle + half * x));
                let tangents = along_all(&derivative(&parameters, &places), 1, edge);
                let speeds = tangents.iter().zip(&self.gauss.weights).map(|(t, w)| w * dot(t, t).sqrt());
                lengths.push(lengths[lengths.len() - 1] + half * speeds.sum::<f64>());
            }
            let better =
                Vec::from_iter(lengths.iter().map(|length| 2.0 * length / lengths[edge.len() - 1] - 1.0));
            let is_settled = better.iter().zip(&parameters).all(|(a, b)| (a - b).abs() < 1e-13);
            parameters = better;
            if is_settled {
                break;
            }
        }
        along_all(&interpolation(&parameters, &self.nodes), 1, edge)
    }

    /// The parameters of the point of a face that is nearest to `target`, by Gauss-Newton iteration from `place`.
    fn foot_point(&self, face: &[Point], target: Point, mut place: [f64; 2]) -> Option<[f64; 2]> {
        for _ in 0..MAX_ITERATIONS {
            let [[u, du], [v, dv]] =
                place.map(|x| [interpolation(&self.nodes, &[x]), derivative(&self.nodes, &[x])]);
            let [point, s, t] = [[&u, &v], [&du, &v], [&u, &dv]].map(|rows| tensor_points(&rows, face)[0]);
            let (residual, [ss, st, tt]) = (minus(target, point), [dot(&s, &s), dot(&s, &t), dot(&t, &t)]);
            let [a, b] = [dot(&residual, &s), dot(&residual, &t)];
            let change = [tt * a - st * b, ss * b - st * a].map(|x| x / (ss * tt - st * st));
            place = [place[0] + change[0], place[1] + change[1]];
            if change.iter().all(|x| x.abs() < 1e-10) {
                return place.iter().all(|x| x.abs() < 1.0).then_some(place);
            }
        }
        None
    }

    /// The transfinite interpolant of a face's edges, plus the bubble that takes it through the face's inner nodes.
    fn reparametrized_face(&self, face: &[Point]) -> Option<Vec<Point>> {
        let (side, mut blended) = (self.nodes.len(), self.blend(2, face));
        let inner = Vec::from_iter((1..side - 1).flat_map(|j| (1..side - 1).map(move |i| [i, j])));
        let (mut matrix, mut heights) = (Mat::zeros(inner.len(), inner.len()), Mat::zeros(inner.len(), 3));
        for (row, &[i, j]) in inner.iter().enumerate() {
            let place = self.foot_point(&blended, face[i + side * j], [self.nodes[i], self.nodes[j]])?;
            let [u, v] = place.map(|x| interpolation(&self.nodes, &[x]));
            let height = minus(face[i + side * j], tensor_points(&[&u, &v], &blended)[0]);
            (0..3).for_each(|c| heights[(row, c)] = height[c]);
            inner
                .iter()
                .enumerate()
                .for_each(|(column, &[k, l])| matrix[(row, column)] = u[[0, k]] * v[[0, l]]);
        }
        let bulge = matrix.partial_piv_lu().solve(&heights);
        for (row, &[i, j]) in inner.iter().enumerate() {
            blended[i + side * j] = plus(blended[i + side * j], [0, 1, 2].map(|c| bulge[(row, c)]));
        }
        Some(blended)
    }

    /// The displacement of each inner node of an entity. An entity is reparametrised if its boundary has moved, or if
    /// that at least halves its roughness.
    fn displacements(
        &self,
        dim: usize,
        entity: &MeshEntity,
        [given, current]: [&[Point]; 2],
    ) -> Option<Vec<Point>> {
        let (extent, places) = (entity.extent, Vec::from_iter(entity.closure_nodes(self.nodes.len() - 1)));
        let patch = Vec::from_iter(places.iter().map(|&k| minus(current[k], current[places[0]])));
        let least = NEGLIGIBLE * distance(patch[0], patch[patch.len() - 1]);
        let (follows, roughness) =
            (places.iter().any(|&k| given[k] != current[k]), self.roughness(extent, &patch));
        if !follows && roughness <= least {
            return None;
        }
        let better = match extent {
            1 => self.reparametrized_edge(&patch),
            2 if dim == 3 => self.reparametrized_face(&patch)?,
            _ => self.blend(extent, &patch),
        };
        let displacements = Vec::from_iter(better.iter().zip(&patch).map(|(&new, &old)| minus(new, old)));
        let is_finite_everywhere = displacements.as_flattened().iter().all(|x| x.is_finite());
        let is_better = displacements.iter().any(|x| dot(x, x).sqrt() > least)
            && self.roughness(extent, &better) < 0.5 * roughness;
        let side = self.nodes.len();
        let is_inner = |k: &usize| split_index(*k, side)[..extent].iter().all(|i| (1..side - 1).contains(i));
        (is_finite_everywhere && (follows || is_better))
            .then(|| (0..displacements.len()).filter(is_inner).map(|k| displacements[k]).collect())
    }
}

impl Mesh {
    /// Reparametrises the cells by arc length, wherever that improves on the file's parameters.
    pub(super) fn by_arc_length(self) -> Self {
        let &Placement::Cells { order: order @ 3.., points: ref given } = &*self.placement else {
            return self;
        };
        let (dim, count) = (self.dim, (order + 1).pow(self.dim as u32));
        let (matrices, topology) = (PatchMatrices::new(order), Topology::new(&self));
        let sampler = Sampler::new(dim, &matrices.nodes, &Rule::lobatto(order + 4).nodes);
        let nodes = |cell: usize| cell * count..(cell + 1) * count;
        let (mut points, mut cells) = (given.clone(), Vec::from_iter(0..self.element_count()));
        let mut kept = HashSet::new();
        loop {
            for extent in 1..=dim {
                let entities = |&cell: &usize| {
                    let chosen = topology
                        .entities(cell)
                        .filter(|entity| entity.extent == extent && !kept.contains(&entity.id));
                    chosen.map(move |entity| (cell, entity))
                };
                let mut seen = HashSet::new();
                let firsts = Vec::from_iter(
                    cells.iter().flat_map(entities).filter(|(_, entity)| seen.insert(entity.id)),
                );
                let of_entity = |(cell, entity): &(usize, MeshEntity)| {
                    Some((
                        entity.id,
                        matrices.displacements(dim, entity, [&given[nodes(*cell)], &points[nodes(*cell)]])?,
                    ))
                };
                let displacements: HashMap<u32, Vec<Point>> =
                    parallel_map(firsts.len(), |k| of_entity(&firsts[k])).into_iter().flatten().collect();
                for (cell, entity) in cells.iter().flat_map(entities) {
                    for (node, &shift) in
                        entity.nodes(order).zip(displacements.get(&entity.id).into_iter().flatten())
                    {
                        points[cell * count + node] = plus(points[cell * count + node], shift);
                    }
                }
            }
            cells.retain(|&cell| points[nodes(cell)] != given[nodes(cell)]);
            // A cell whose Jacobian ratio falls by more than half keeps the file's shape, and so do all its entities.
            let is_worse = |cell: usize| {
                let [new, old] =
                    [&points, given].map(|points| jacobian_ratio(&sampler.jacobians(&points[nodes(cell)])));
                new.is_nan() || new < 0.5 * old
            };
            let worse: Vec<usize> = parallel_map(cells.len(), |k| is_worse(cells[k]).then_some(cells[k]))
                .into_iter()
                .flatten()
                .collect();
            if worse.is_empty() {
                break;
            }
            kept.extend(worse.into_iter().flat_map(|cell| topology.entities(cell)).map(|entity| entity.id));
            cells.iter().for_each(|&cell| points[nodes(cell)].copy_from_slice(&given[nodes(cell)]));
        }
        if cells.is_empty() {
            return self;
        }
        let placement = Arc::new(Placement::Cells { order, points });
        Self { placement, placement_in_file: Some(self.placement.clone()), ..self }
    }

    /// The mesh with the file's own parameters, if it has been reparametrised.
    pub(crate) fn as_in_file(&self) -> Option<Self> {
        Some(Self { placement: self.placement_in_file.clone()?, placement_in_file: None, ..self.clone() })
    }
}
