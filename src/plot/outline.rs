//! The drawing of a 2D mesh.

use super::{Chart, Curve};
use crate::basis::equispaced;
use crate::mesh::{Link, Mesh, bounds, face_nodes};

impl Chart {
    /// The element edges of a 2D mesh, with each boundary in its own colour.
    pub(crate) fn of_mesh(title: &str, mesh: &Mesh) -> Self {
        const POINTS: usize = 9;
        let mut lines = vec![Vec::new(); 1 + mesh.boundaries().len()];
        for element in 0..mesh.element_count() {
            let points = mesh.element_points(element, &equispaced(POINTS));
            for (face, link) in mesh.links(element).iter().enumerate() {
                let line = if let Link::Boundary(boundary) = link { 1 + boundary } else { 0 };
                lines[line]
                    .extend(face_nodes(2, POINTS, face).map(|node| points[node]).chain([[f64::NAN; 3]]));
            }
        }
        let [low, high] = bounds(&lines.concat());
        let margin = 0.02 * (high[0] - low[0]).min(high[1] - low[1]);
        let curve = |(k, points): (usize, &Vec<[f64; 3]>)| {
            let points = points.iter().map(|&[x, y, _]| (x, y));
            if k == 0 {
                Curve::line("", points).thin().style(6)
            } else {
                Curve::line(&mesh.boundaries()[k - 1], points).style((k - 1) % 6)
            }
        };
        // The space on the right is for the legend.
        let ranges = [
            [low[0] - margin, high[0] + 0.2 * (high[0] - low[0]).max(2.5 * (high[1] - low[1]))],
            [low[1] - margin, high[1] + margin],
        ];
        Self::new(title, "x", "y").scaled(ranges).with(lines.iter().enumerate().map(curve))
    }
}
