//! Rejects meshes that are tangled or not conforming.

use super::{Link, Mesh, Sampler, UNNAMED, distance, face_nodes, format_point, locate, tangled};
use crate::basis::{Rule, equispaced};
use crate::kernel::dot;
use crate::kernel::plain::split_index;
use crate::{Error, Point, Result};

/// The centre of a face, with its outward unit normal and the length of its shortest side.
#[derive(Clone, Copy)]
struct FaceCentre {
    point: Point,
    normal: Point,
    size: f64,
}

fn not_conforming(detail: &str, place: &[f64]) -> Error {
    Error::Mesh(format!(
        "the mesh is not conforming: {detail} near {}. Neighbouring cells must share whole faces and their nodes; in \
         Gmsh, let neighbouring regions share their curves or surfaces (`Coherence;` or `BooleanFragments`)",
        format_point(place)
    ))
}

impl Mesh {
    /// Checks cells of this geometric order.
    pub(super) fn validate(&self, order: usize) -> Result<()> {
        let nodes = equispaced(order + 1);
        let shapes: Vec<_> =
            (0..self.element_count()).map(|element| self.element_points(element, &nodes)).collect();
        let coarse = Sampler::new(self.dim, &nodes, &equispaced(3));
        let face_centres: Vec<Vec<FaceCentre>> =
            shapes.iter().map(|shape| self.face_centres(&coarse, shape)).collect();
        self.check_orientation(&nodes, &shapes, &face_centres)?;
        self.check_shared_faces(order + 1, &shapes, &face_centres)?;
        self.check_boundary_faces(&nodes, &shapes, &face_centres)
    }

    fn face_centres(&self, coarse: &Sampler, shape: &[Point]) -> Vec<FaceCentre> {
        let (points, jacobians) = (coarse.points(shape), coarse.jacobians(shape));
        let face_centre = |face: usize| {
            let nodes: Vec<usize> = face_nodes(self.dim, 3, face).collect();
            let (centre, row) =
                (nodes[nodes.len() / 2], jacobians[nodes[nodes.len() / 2]].cofactors[face / 2]);
            let scale = dot(&row, &row).sqrt() * if face.is_multiple_of(2) { -1.0 } else { 1.0 };
            let sides = nodes
                .iter()
                .filter(|&&node| node != centre)
                .map(|&node| 2.0 * distance(points[node], points[centre]));
            FaceCentre {
                point: points[centre],
                normal: row.map(|x| x / scale),
                size: sides.fold(f64::INFINITY, f64::min),
            }
        };
        (0..2 * self.dim).map(face_centre).collect()
    }

    fn faces(&self) -> impl Iterator<Item = (usize, usize, Link)> + '_ {
        self.links.iter().enumerate().map(|(k, &link)| (k / (2 * self.dim), k % (2 * self.dim), link))
    }

    fn check_orientation(
        &self,
        nodes: &[f64],
        shapes: &[Vec<Point>],
        face_centres: &[Vec<FaceCentre>],
    ) -> Result<()> {
        let fine = Sampler::new(self.dim, nodes, &Rule::lobatto(nodes.len() + 3).nodes);
        let is_tangled = |&element: &usize| {
            let jacobians = fine.jacobians(&shapes[element]);
            let largest = jacobians.iter().fold(0.0, |largest, jacobian| jacobian.determinant.max(largest));
            !jacobians.iter().all(|jacobian| jacobian.is_valid() && jacobian.determinant > 1e-10 * largest)
        };
        let mut found: Vec<usize> = (0..shapes.len()).filter(is_tangled).collect();
        if found.is_empty() {
            // A fully inverted cell looks like a clockwise one, and has been mirrored on reading. It shows in a shared
            // face whose two outward normals point the same way.
            let faces_away = |&(element, face, link): &(usize, usize, Link)| {
                matches!(link, Link::Neighbour { element: other, face: far, .. }
                    if dot(&face_centres[element][face].normal, &face_centres[other][usize::from(far)].normal) > 0.0)
            };
            found = self.faces().filter(faces_away).map(|(element, ..)| element).collect();
            found.dedup();
        }
        let centre = |&element: &usize| self.element_points(element, &[0.0])[0];
        found.first().map(centre).map_or(Ok(()), |place| Err(tangled(found.len(), &place[..self.dim])))
    }

    /// Two neighbours must agree on all nodes of their face, up to a periodic shift.
    fn check_shared_faces(
        &self,
        side: usize,
        shapes: &[Vec<Point>],
        face_centres: &[Vec<FaceCentre>],
    ) -> Result<()> {
        for (element, face, _) in self.faces() {
            let offset = |node: usize| {
                let (other, far) = self.matching_node(element, face, split_index(node, side), side)?;
                Some([0, 1, 2].map(|c| shapes[other][far][c] - shapes[element][node][c]))
            };
            let offsets: Vec<Point> = face_nodes(self.dim, side, face).map_while(offset).collect();
            let FaceCentre { point, size, .. } = face_centres[element][face];
            let periodic = offsets.first().is_some_and(|&offset| offset != [0.0; 3]);
            let magnitude =
                offsets.first().map_or(0.0, |&offset| distance(offset, [0.0; 3]) + distance(point, [0.0; 3]));
            let rounding = if periodic { 2.0 * super::periodic_tolerance(size, magnitude) } else { 0.0 };
            let gap = offsets.iter().map(|&offset| distance(offset, offsets[0])).fold(0.0, f64::max);
            if gap > rounding.max(1e-4 * size) {
                let detail = if periodic {
                    "periodic sides do not match in their curvature"
                } else {
                    "two cells curve their common face differently"
                };
                return Err(not_conforming(&format!("{detail}, by a gap of {gap:.1e},"), &point[..self.dim]));
            }
        }
        Ok(())
    }

    /// Just outside a boundary face there must be no cell, unless it is the other side of a named thin plate.
    fn check_boundary_faces(
        &self,
        nodes: &[f64],
        shapes: &[Vec<Point>],
        face_centres: &[Vec<FaceCentre>],
    ) -> Result<()> {
        let open = self.faces().filter_map(|(element, face, link)| match link {
            Link::Boundary(boundary) => {
                Some((element, face_centres[element][face], self.boundaries()[boundary] != UNNAMED))
            }
            Link::Neighbour { .. } => None,
        });
        let open: Vec<(usize, FaceCentre, bool)> = open.collect();
        // A named face is meant to be a boundary, and may lie close to another, as at a trailing edge.
        let outside = |&(_, face_centre, named): &(usize, FaceCentre, bool)| {
            [0, 1, 2].map(|c| {
                face_centre.point[c]
                    + if named { 1e-5 } else { 0.02 } * face_centre.size * face_centre.normal[c]
            })
        };
        let found = locate(
            (self.dim, nodes),
            shapes.iter().cloned().enumerate(),
            &open.iter().map(outside).collect::<Vec<_>>(),
            1e-9,
        );
        for (&(element, face_centre, named), found) in open.iter().zip(found) {
            let faces_back = |other: usize| {
                face_centres[other]
                    .iter()
                    .any(|far| distance(far.point, face_centre.point) < 1e-4 * face_centre.size)
            };
            if found.iter().any(|&(other, _)| other != element && !(named && faces_back(other))) {
                return Err(not_conforming(
                    "there is a hanging node, a doubled node or an overlap",
                    &face_centre.point[..self.dim],
                ));
            }
        }
        Ok(())
    }
}
