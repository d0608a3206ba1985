//! Quadrature on the boundary.

use super::Space;
use crate::Point;
use crate::basis::Rule;
use crate::mesh::{Link, Sampler, face_nodes};

/// One element face on a boundary.
pub(crate) struct Face {
    pub boundary: usize,
    pub element: usize,
    /// Which of the element's faces it is.
    pub face: usize,
    /// The face's velocity nodes, by their index in a velocity vector.
    pub nodes: Vec<usize>,
    /// The points of a rule, each with the outward normal times the area that it stands for.
    pub points: Vec<(Point, Point)>,
}

impl Space {
    /// This rank's faces on the chosen boundaries, each with the points of a rule.
    pub fn face_rules<'a>(
        &'a self,
        rule: &Rule,
        chosen: impl Fn(usize) -> bool + 'a,
    ) -> impl Iterator<Item = Face> + 'a {
        let (dim, weights) = (self.dim, rule.tensor_weights(self.dim - 1));
        let samplers: Vec<_> =
            (0..2 * dim).map(|face| Sampler::on_face(dim, &self.lobatto.nodes, &rule.nodes, face)).collect();
        (0..self.elements.len() * 2 * dim).filter_map(move |k| {
            let (element, face) = (k / (2 * dim), k % (2 * dim));
            let Link::Boundary(boundary) = self.mesh.links(self.elements[element])[face] else { return None };
            let shape = chosen(boundary).then(|| self.element_points(element))?;
            let sign = if face % 2 == 0 { -1.0 } else { 1.0 };
            let normals = samplers[face]
                .jacobians(&shape)
                .into_iter()
                .zip(&weights)
                .map(|(jacobian, weight)| jacobian.cofactors[face / 2].map(|x| sign * weight * x));
            let all: Vec<usize> = self.restriction.element(element).collect();
            let nodes = face_nodes(dim, self.degree + 1, face).map(|local| all[local]).collect();
            let points = samplers[face].points(&shape).into_iter().zip(normals).collect();
            Some(Face { boundary, element, face, nodes, points })
        })
    }

    /// The nodes of the chosen boundaries, with their weighted normals summed over all faces and ranks.
    pub fn boundary_normals(&self, chosen: impl Fn(usize) -> bool) -> Vec<(usize, Point)> {
        let nodes = self.nodes();
        // The last component counts faces, since the normals of a thin plate cancel.
        let mut sums = vec![0.0; 4 * nodes];
        for face in self.face_rules(&self.lobatto, chosen) {
            for (node, (_, [x, y, z])) in face.nodes.iter().zip(face.points) {
                [x, y, z, 1.0].iter().enumerate().for_each(|(c, value)| sums[c * nodes + node] += value);
            }
        }
        self.join(&mut sums);
        let on_boundary = (0..nodes).filter(|node| sums[3 * nodes + node] > 0.0);
        on_boundary.map(|node| (node, [0, 1, 2].map(|c| sums[c * nodes + node]))).collect()
    }
}
