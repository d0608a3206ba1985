//! Values at arbitrary points, from the polynomials of the element that holds each.

use crate::basis::{derivative, interpolation};
use crate::kernel::{dot, plain};
use crate::mesh::{format_point, jacobians};
use crate::space::Space;
use crate::{Error, Point, Result, Simulation};
use ndarray::Array2;

/// How far past an element, in reference coordinates, a point on a curved boundary may seem to lie.
const SLACK: f64 = 2e-3;

/// Points that have been located in a simulation's mesh.
pub struct Probes {
    /// For each point, this rank's elements that hold it, with its reference coordinates there.
    homes: Vec<Vec<(usize, Point)>>,
}

/// The flow at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The velocity.
    pub velocity: Point,
    /// The pressure. Between elements it is the mean of their values.
    pub pressure: f64,
}

impl Probes {
    /// Locates the points, and refuses one that lies outside the domain.
    pub fn new(simulation: &Simulation, points: &[Point]) -> Result<Self> {
        Self::locate(&simulation.operators.space, points)
    }

    pub(crate) fn locate(space: &Space, points: &[Point]) -> Result<Self> {
        let mut by_x: Vec<usize> = (0..points.len()).collect();
        by_x.sort_by(|&a, &b| points[a][0].total_cmp(&points[b][0]));
        let mut found = vec![Vec::new(); points.len()];
        for element in 0..if points.is_empty() { 0 } else { space.elements.len() } {
            let shape = space.element_points(element);
            let [low, high] = crate::mesh::bounds(&shape);
            let margin = 0.1 * (0..3).map(|c| high[c] - low[c]).fold(0.0, f64::max);
            let first = by_x.partition_point(|&k| points[k][0] < low[0] - margin);
            for &k in by_x[first..].iter().take_while(|&&k| points[k][0] <= high[0] + margin) {
                if (0..space.dim).all(|c| (low[c] - margin..=high[c] + margin).contains(&points[k][c])) {
                    found[k].extend(invert(space, &shape, points[k]).map(|reference| (element, reference)));
                }
            }
        }
        // An element that holds a point outright wins over those that only come close.
        let inside = |&(_, reference): &(usize, Point)| reference.iter().all(|x| x.abs() <= 1.0 + 1e-9);
        let mut counts: Vec<f64> = found.iter().flat_map(|homes| [homes.len(), homes.iter().filter(|home| inside(home)).count()]).map(|n| n as f64).collect();
        space.sum_all(&mut counts);
        for ((homes, counts), point) in found.iter_mut().zip(counts.chunks(2)).zip(points) {
            if counts[0] == 0.0 {
                return Err(Error::Input(format!("the probe at {} lies outside the domain", format_point(&point[..space.dim]))));
            }
            homes.retain(|home| counts[1] == 0.0 || inside(home));
        }
        Ok(Self { homes: found })
    }

    /// The flow at each point. The simulation must be the one that the points were located in.
    pub fn sample(&self, simulation: &Simulation) -> Vec<Sample> {
        let space = &simulation.operators.space;
        let mut sums = vec![[0.0; 5]; self.homes.len()];
        for (sum, homes) in sums.iter_mut().zip(&self.homes) {
            for &(element, reference) in homes {
                let [lobatto, gauss] = [&space.lobatto, &space.gauss].map(|rule| rows(space, interpolation, &rule.nodes, reference));
                let [u, v, w] = plain::tensor_points(&lobatto.iter().collect::<Vec<_>>(), &space.element_vectors(&simulation.velocity().0, element))[0];
                let p = plain::tensor(&gauss.iter().collect::<Vec<_>>(), &space.element_pressure(&simulation.pressure().0, element))[0];
                sum.iter_mut().zip([u, v, w, p, 1.0]).for_each(|(sum, value)| *sum += value);
            }
        }
        space.sum_all(sums.as_flattened_mut());
        sums.iter().map(|&[u, v, w, p, n]| Sample { velocity: [u / n, v / n, w / n], pressure: p / n }).collect()
    }
}

/// For each axis, the one-row matrix from `nodes` to a reference point.
fn rows(space: &Space, matrix: fn(&[f64], &[f64]) -> Array2<f64>, nodes: &[f64], reference: Point) -> Vec<Array2<f64>> {
    reference[..space.dim].iter().map(|&x| matrix(nodes, &[x])).collect()
}

/// The reference coordinates of `target` in an element, by Newton's method from the nearest node.
fn invert(space: &Space, shape: &[Point], target: Point) -> Option<Point> {
    let nodes = &space.lobatto.nodes;
    let offsets: Vec<Point> = shape.iter().map(|x| [0, 1, 2].map(|c| if c < space.dim { x[c] - target[c] } else { 0.0 })).collect();
    let nearest = (0..shape.len()).min_by(|&a, &b| dot(&offsets[a], &offsets[a]).total_cmp(&dot(&offsets[b], &offsets[b])))?;
    let index = plain::split_index(nearest, nodes.len());
    let mut reference = [0, 1, 2].map(|a| if a < space.dim { nodes[index[a]] } else { 0.0 });
    for _ in 0..30 {
        let [values, slopes] = [interpolation, derivative].map(|matrix| rows(space, matrix, nodes, reference));
        let (values, slopes): (Vec<_>, Vec<_>) = values.iter().zip(&slopes).unzip();
        let (miss, jacobian) = (plain::tensor_points(&values, &offsets)[0], jacobians(&offsets, &values, &slopes)[0]);
        let change = jacobian.cofactors.map(|row| dot(&row, &miss) / jacobian.determinant);
        let moved = [0, 1, 2].map(|a| (reference[a] - change[a]).clamp(-1.05, 1.05));
        if (0..3).all(|a| (moved[a] - reference[a]).abs() < 1e-9) {
            return moved.iter().all(|x| x.abs() <= 1.0 + SLACK).then_some(moved);
        }
        reference = moved;
    }
    None
}
