//! Constraints on a turned mesh, against those on the mesh as it was.

use super::*;
use crate::Point;
use crate::kernel::dot;
use crate::space::ranks::threads::on_ranks;

const NO_TANGENTS: BoundaryKind = BoundaryKind { fixes_tangents: true, ..BoundaryKind::OUTFLOW };

/// A rotation about z, and in 3D then about x.
fn turn(dim: usize, [x, y, z]: Point) -> Point {
    let ((sine, cosine), (tilt_sine, tilt_cosine)) = (0.4f64.sin_cos(), (0.9 * (dim - 2) as f64).sin_cos());
    let (x, y) = (cosine * x - sine * y, sine * x + cosine * y);
    [x, tilt_cosine * y - tilt_sine * z, tilt_sine * y + tilt_cosine * z]
}

#[test]
fn turning_the_mesh_turns_what_is_fixed_on_faces_edges_and_corners() {
    let mut rng = fastrand::Rng::with_seed(13);
    let all = [
        BoundaryKind::SYMMETRY,
        BoundaryKind::SYMMETRY,
        NO_TANGENTS,
        BoundaryKind::WALL,
        BoundaryKind::OUTFLOW,
    ];
    for dim in [2, 3].into_iter().cycle().take(40) {
        let kinds = [(); 6].map(|()| all[rng.usize(..all.len())]);
        let mesh =
            BoxMesh::new(&[0.0; 3][..dim], &[1.0, 1e-3, 2.0][..dim], &[2, 3, 1][..dim]).build().unwrap();
        let [straight, turned] =
            [mesh.clone(), mesh.mapped(move |x| turn(dim, x))].map(|mesh| operators_with(&mesh, 3, &kinds));
        let space = straight.space();
        let turned_field = |u: &[f64]| {
            (0..u.len())
                .map(|k| turn(dim, space.vector_at(u, k % space.nodes()))[k / space.nodes()])
                .collect::<Vec<_>>()
        };
        let mut u = random(&mut rng, space.velocity.len());
        let mut found = turned_field(&u);
        straight.constraints.clear(&mut u);
        turned.constraints.clear(&mut found);
        assert_close(&found, &turned_field(&u), &format!("{kinds:?}"));
        let [before, after] =
            [&straight, &turned].map(|operators| operators.constraints.freedom().iter().sum::<f64>());
        assert!((before - after).abs() < 1e-9);
    }
}

#[test]
fn a_curved_boundary_fixes_one_normal_at_each_node_on_any_number_of_ranks() {
    // A quarter of a ring, whose straight ends are open.
    let ring = |[r, angle, _]: Point| [r * angle.cos(), r * angle.sin(), 0.0];
    let mesh = BoxMesh::new(&[1.0, 0.1], &[2.0, 1.7], &[2, 3]).build().unwrap().mapped(ring);
    let kinds =
        [BoundaryKind::SYMMETRY, BoundaryKind::SYMMETRY, BoundaryKind::OUTFLOW, BoundaryKind::OUTFLOW];
    for count in 1..=3 {
        on_ranks(count, |ranks| {
            let operators = Operators::new(&Geometry::new(&mesh, 8, ranks).unwrap(), kinds.into());
            let (space, swirl) = (operators.space(), |[x, y, _]: Point| [-y, x, 0.0]);
            let u = operators.constrained(operators.velocity(|x| [0, 1, 2].map(|c| x[c] + swirl(x)[c])));
            for (node, &x) in space.points.iter().enumerate() {
                let (u, radius) = (space.vector_at(&u.0, node), dot(&x, &x).sqrt());
                let inside = f64::from(radius > 1.0 + 1e-9 && radius < 2.0 - 1e-9);
                assert!((dot(&u, &x) - inside * radius * radius).abs() < 1e-8);
                assert!((dot(&u, &swirl(x)) - radius * radius).abs() < 1e-8);
            }
        });
    }
}
