//! Point location: the elements that contain given points, and the reference coordinates there.

use super::{Sampler, bounds};
use crate::Point;
use crate::kernel::{dot, plain};

/// A key to sort points by, along a direction that a mesh's planes are unlikely to be normal to.
pub(super) fn sort_key([x, y, z]: Point) -> f64 {
    x + 0.618 * y + 0.382 * z
}

/// For each point, the elements that contain it, with its reference coordinates in each.
///
/// Each element comes with its positions on the tensor grid of `nodes`. A point counts as inside if no reference
/// coordinate exceeds `1 + tolerance` in magnitude.
pub(crate) fn locate(
    (dim, nodes): (usize, &[f64]),
    elements: impl Iterator<Item = (usize, Vec<Point>)>,
    points: &[Point],
    tolerance: f64,
) -> Vec<Vec<(usize, Point)>> {
    let flat = |point: &Point| [point[0], point[1], if dim == 3 { point[2] } else { 0.0 }];
    let mut sorted: Vec<(f64, Point, usize)> =
        points.iter().map(flat).zip(0..).map(|(x, k)| (sort_key(x), x, k)).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut found = vec![Vec::new(); points.len()];
    for (element, shape) in elements.take_while(|_| !points.is_empty()) {
        // The bounding box is enlarged, since a curved side can bulge past its nodes.
        let [low, high] = bounds(&shape);
        let [low, high] = [(low, -0.15), (high, 0.15)]
            .map(|(x, margin)| [0, 1, 2].map(|c| x[c] + margin * (high[c] - low[c])));
        let first = sorted.partition_point(|&(key, ..)| key < sort_key(low));
        for &(_, point, k) in sorted[first..].iter().take_while(|&&(key, ..)| key <= sort_key(high)) {
            if (0..dim).all(|c| (low[c]..=high[c]).contains(&point[c])) {
                let reference = invert(dim, nodes, &shape, point)
                    .filter(|x| x.iter().all(|x| x.abs() <= 1.0 + tolerance));
                found[k].extend(reference.map(|reference| (element, reference)));
            }
        }
    }
    found
}

/// The reference coordinates of `target` in or near an element, by Newton's method from the nearest node.
fn invert(dim: usize, nodes: &[f64], shape: &[Point], target: Point) -> Option<Point> {
    let offsets: Vec<Point> = shape.iter().map(|x| [0, 1, 2].map(|c| x[c] - target[c])).collect();
    let distances = offsets.iter().map(|x| x[0] * x[0] + x[1] * x[1] + x[2] * x[2]).enumerate();
    let index = plain::split_index(distances.min_by(|a, b| a.1.total_cmp(&b.1))?.0, nodes.len());
    let mut reference = [0, 1, 2].map(|a| if a < dim { nodes[index[a]] } else { 0.0 });
    for _ in 0..30 {
        let sampler = Sampler::per_axis(nodes, reference[..dim].chunks(1));
        let (residual, jacobian) = (sampler.points(&offsets)[0], sampler.jacobians(&offsets)[0]);
        let change = jacobian.cofactors.map(|row| dot(&row, &residual) / jacobian.determinant);
        let moved = [0, 1, 2].map(|a| (reference[a] - change[a]).clamp(-1.05, 1.05));
        if (0..3).all(|a| (moved[a] - reference[a]).abs() < 1e-9) {
            return Some(moved);
        }
        reference = moved;
    }
    None
}
