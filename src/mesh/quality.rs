//! Measures of how well a mesh's elements are shaped.

use super::{Link, Mesh, Sampler, distance, face_nodes};
use crate::basis::Rule;
use crate::kernel::dot;

/// The worst values over a mesh.
pub(crate) struct Quality {
    /// The shortest and the longest mean length of an element along an axis.
    pub lengths: [f64; 2],
    /// An element's longest length over its shortest.
    pub aspect_ratio: f64,
    /// An element's smallest Jacobian over its largest: 1 if it is affine, and 0 if it is tangled.
    pub jacobian_ratio: f64,
    /// The smallest angle between two faces of an element, in degrees.
    pub angle: f64,
}

impl Mesh {
    /// The mean length of an element along a reference axis.
    pub(crate) fn length(&self, element: usize, axis: usize) -> f64 {
        const SIMPSON: [f64; 3] = [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0];
        let (points, stride) = (self.element_points(element, &[-1.0, 0.0, 1.0]), 3usize.pow(axis as u32));
        let half = |i: usize| distance(points[i], points[i + stride]);
        let weight = |k: usize| SIMPSON[k % 3] * if self.dim == 3 { SIMPSON[k / 3] } else { 1.0 };
        face_nodes(self.dim, 3, 2 * axis)
            .enumerate()
            .map(|(k, i)| weight(k) * (half(i) + half(i + stride)))
            .sum()
    }

    pub(crate) fn quality(&self) -> Quality {
        let nodes = Rule::lobatto(6).nodes;
        let sampler = Sampler::new(self.dim, &nodes, &nodes);
        let range = |values: &mut dyn Iterator<Item = f64>| {
            values.fold([f64::INFINITY, 0.0], |[low, high], x| [x.min(low), x.max(high)])
        };
        let mut worst =
            Quality { lengths: [f64::INFINITY, 0.0], aspect_ratio: 1.0, jacobian_ratio: 1.0, angle: 90.0 };
        for element in 0..self.element_count() {
            let [short, long] = range(&mut (0..self.dim).map(|axis| self.length(element, axis)));
            worst.lengths = [worst.lengths[0].min(short), worst.lengths[1].max(long)];
            worst.aspect_ratio = worst.aspect_ratio.max(long / short);
            let jacobians = sampler.jacobians(&self.element_points(element, &nodes));
            let [least, most] = range(&mut jacobians.iter().map(|jacobian| jacobian.determinant));
            worst.jacobian_ratio = worst.jacobian_ratio.min(least / most);
            for (jacobian, a) in
                jacobians.iter().flat_map(|jacobian| (0..self.dim).map(move |a| (jacobian, a)))
            {
                let (u, v) = (&jacobian.cofactors[a], &jacobian.cofactors[(a + 1) % self.dim]);
                worst.angle =
                    worst.angle.min((dot(u, v).abs() / (dot(u, u) * dot(v, v)).sqrt()).acos().to_degrees());
            }
        }
        worst
    }

    /// The number of element faces on a boundary.
    pub(crate) fn face_count(&self, boundary: usize) -> usize {
        self.links.iter().filter(|&&link| link == Link::Boundary(boundary)).count()
    }
}
