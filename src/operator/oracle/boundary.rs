//! The energy flux and the backflow stabilisation, one face at a time.

use super::*;
use crate::mesh::Link;
use crate::operator::{AdvectingField, Convected};

/// Calls `term(w, n dS)` at each point of a rule on each face of the chosen boundaries.
///
/// It takes the normals from the tangents of the face, and not from the space's own rules for faces.
fn for_faces(
    space: &Space,
    rule: &Rule,
    w: &[f64],
    chosen: impl Fn(usize) -> bool,
    mut term: impl FnMut(Point, Point),
) {
    let (dim, nodes) = (space.dim, &space.lobatto.nodes);
    for (element, face) in (0..space.elements.len()).flat_map(|e| (0..2 * dim).map(move |face| (e, face))) {
        if !matches!(space.mesh.links(space.elements[element])[face], Link::Boundary(b) if chosen(b)) {
            continue;
        }
        let (axis, side) = (face / 2, [if face % 2 == 0 { -1.0 } else { 1.0 }]);
        let on_face = |values: &[Point], derivative_axis: usize| {
            let matrix = |a: usize| match (a == axis, a == derivative_axis) {
                (true, _) => interpolation(nodes, &side),
                (false, true) => derivative(nodes, &rule.nodes),
                (false, false) => interpolation(nodes, &rule.nodes),
            };
            let matrices: Vec<_> = (0..dim).map(matrix).collect();
            crate::kernel::plain::tensor_points(&matrices.iter().collect::<Vec<_>>(), values)
        };
        let (shape, values) =
            (space.element_points(element), on_face(&space.element_vectors(w, element), axis));
        let [first, second] = [1, 2].map(|turn| match (axis + turn) % 3 {
            along if along < dim => on_face(&shape, along),
            _ => vec![[0.0, 0.0, 1.0]; values.len()],
        });
        for (k, weight) in rule.tensor_weights(dim - 1).into_iter().enumerate() {
            let (s, t) = (first[k], second[k]);
            let normal =
                [(1, 2), (2, 0), (0, 1)].map(|(i, j)| side[0] * weight * (s[i] * t[j] - s[j] * t[i]));
            term(values[k], normal);
        }
    }
}

/// The backflow stabilisation's part of `c(w)`, and `F(w)`.
fn boundary_terms(space: &Space, kinds: &[BoundaryKind], w: &[f64]) -> (Vec<f64>, f64) {
    let is_closed = |b: usize| [BoundaryKind::WALL, BoundaryKind::SYMMETRY].contains(&kinds[b]);
    let mut flux = 0.0;
    for_faces(
        space,
        &Rule::dealiasing(space.degree),
        w,
        |b| !is_closed(b),
        |w, normal| {
            flux += 0.5 * dot(&w, &w) * dot(&w, &normal);
        },
    );
    let mut outward = vec![0.0; space.nodes()];
    let is_guarded = |b: usize| kinds[b] == BoundaryKind::GUARDED_OUTFLOW;
    for face in space.flux_faces(is_guarded) {
        for (&node, (_, normal)) in face.nodes.iter().zip(&face.points) {
            outward[node] += dot(&space.vector_at(w, node), normal);
        }
    }
    let guard: Vec<f64> =
        w.iter().zip(outward.iter().cycle()).map(|(w, outward)| -0.5 * outward.min(0.0) * w).collect();
    let removed = dot(&guard, w);
    (guard, flux + removed)
}

#[test]
fn the_flux_and_the_guard_match_the_plain_ones_at_every_degree() {
    let mut rng = fastrand::Rng::with_seed(11);
    let mut kinds = [
        BoundaryKind::VELOCITY,
        BoundaryKind::GUARDED_OUTFLOW,
        BoundaryKind::GUARDED_OUTFLOW,
        BoundaryKind::OUTFLOW,
        BoundaryKind::WALL,
        BoundaryKind::SYMMETRY,
    ];
    for (dim, degree) in DEGREES.flat_map(|degree| [(2, degree), (3, degree)]) {
        let elements = if dim == 3 && degree > 8 { [1, 1, 1] } else { [3, 2, 1] };
        for mesh in meshes(&elements[..dim], &[false; 3][..dim]) {
            rng.shuffle(&mut kinds);
            let operators = operators_with(&mesh, degree, &kinds);
            let (space, what) = (operators.space(), format!("{dim}D, degree {degree}"));
            let w = random(&mut rng, space.velocity.len());
            let ((guard, flux), mut expected) = (boundary_terms(space, &kinds, &w), w.clone());
            Convected::velocity(AdvectingField::new(&operators, &w)).apply(&mut expected, |_| true);
            crate::kernel::axpy(1.0, &guard, &mut expected);
            let mut found = w.clone();
            assert!((operators.apply_convection(&w, &mut found) - flux).abs() < 1e-13, "{what}");
            assert_close(&found, &expected, &what);
        }
    }
}
