//! The operator's `apply`, `diagonal` and `dissipation` must agree with each other, for every combination of its parts.

use super::*;
use crate::kernel::{Block, dot};
use crate::{BoxMesh, Point};

/// A density that is linear in x, and a viscosity that jumps between elements and varies within each.
struct Jumping<'a>(&'a Space);

impl PropertyModel for Jumping<'_> {
    fn density(&self, block: Block, output: &mut [f64]) {
        output
            .iter_mut()
            .zip(block.of_nodes(&self.0.points))
            .for_each(|(y, point)| *y = 0.6 + 0.5 * point[0]);
    }

    fn viscosity(&self, _: &Space, batch: usize, output: &mut [Lanes], _: &mut [Lanes]) {
        for (point, lanes) in output.iter_mut().enumerate() {
            *lanes = std::array::from_fn(|lane| (1 + batch * LANES + lane) as f64 + 0.01 * point as f64);
        }
    }
}

fn geometry(dim: usize, bend: f64) -> Arc<Geometry> {
    let curve = move |[x, y, z]: Point| [x + bend * (3.0 * y).sin(), y + bend * (2.0 * x).sin(), z];
    Geometry::new(&BoxMesh::unit(dim, 2).build().unwrap().mapped(curve), 4, Default::default()).unwrap()
}

fn random(rng: &mut fastrand::Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| rng.f64() - 0.5).collect()
}

#[test]
fn the_operator_is_symmetric_and_its_quadratic_form_is_the_dissipation() {
    let mut rng = fastrand::Rng::with_seed(28);
    for choice in 0..16 {
        let [is_3d, slips, varies, has_grad_div] = [1, 2, 4, 8].map(|bit| choice & bit > 0);
        let geometry = geometry(2 + usize::from(is_3d), 0.05);
        let (space, kind) = (&geometry.space, if slips { BoundaryKind::SLIP } else { BoundaryKind::WALL });
        let grad_div = if has_grad_div { GradDiv::Auto } else { GradDiv::Fixed(0.0) };
        let (kinds, range) = (
            vec![kind; 2 * space.dim],
            if varies { Variation::Mixture([0.5, 1.5]) } else { Variation::None },
        );
        let mut viscous = Viscous::of_velocity(&geometry, &kinds, 0.3, range, grad_div);
        assert_eq!(viscous.has_divergence_term(), has_grad_div || (slips && !varies));
        let [u, v, mut of_u, mut of_v] = [(); 4].map(|()| random(&mut rng, space.velocity.len()));
        viscous.set_properties(&Jumping(space));
        viscous.set_grad_div(&u);

        let product = viscous.apply(2.0, &u, &mut of_u);
        viscous.apply(2.0, &v, &mut of_v);
        let inertia: f64 = u.iter().zip(viscous.inertia().iter().cycle()).map(|(u, m)| m * u * u).sum();
        let dissipation = viscous.dissipation(&u, 1);
        for difference in
            [dot(&v, &of_u) - dot(&u, &of_v), product - dot(&u, &of_u), product - 2.0 * inertia - dissipation]
        {
            assert!(difference.abs() < 1e-12 * product, "combination {choice}: {difference:e}");
        }
        assert!(viscous.dissipation(&u, 2) <= dissipation);
    }
}

#[test]
fn a_viscosity_that_jumps_between_elements_is_integrated_element_by_element() {
    struct PerElement;
    impl PropertyModel for PerElement {
        fn viscosity(&self, _: &Space, batch: usize, output: &mut [Lanes], _: &mut [Lanes]) {
            output.fill(std::array::from_fn(|lane| (1 + batch * LANES + lane).pow(2) as f64));
        }
    }
    let geometry = geometry(2, 0.0);
    let mut viscous = Viscous::of_velocity(
        &geometry,
        &[BoundaryKind::WALL; 4],
        1.0,
        Variation::Mixture([1.0; 2]),
        GradDiv::Fixed(0.0),
    );
    viscous.set_properties(&PerElement);
    // The shear flow u = (y, 0) dissipates the mean viscosity.
    let points = &geometry.space.points;
    let shear = Vec::from_iter(points.iter().map(|point| point[1]).chain(points.iter().map(|_| 0.0)));
    assert!((viscous.dissipation(&shear, 1) - (1.0 + 4.0 + 9.0 + 16.0) / 4.0).abs() < 1e-12);
}

#[test]
fn the_diagonal_of_a_scalar_with_a_robin_term_is_exact() {
    let geometry = geometry(2, 0.05);
    let (nodes, entry) = (geometry.space.nodes(), [[0.7, 0.0, 0.0], [0.0; 3], [0.0; 3]]);
    let boundary =
        BoundaryStiffness { entries: vec![(3, entry), (3, entry), (8, entry)], ..Default::default() };
    let viscous = Viscous::laplacian(&geometry, 0.3).with_boundary_term(boundary);
    let [mut diagonal, mut image] = [(); 2].map(|()| vec![0.0; nodes]);
    viscous.diagonal(2.0, 1, &mut diagonal);
    for (node, expected) in diagonal.into_iter().enumerate() {
        let unit = Vec::from_iter((0..nodes).map(|k| f64::from(k == node)));
        assert!((viscous.apply(2.0, &unit, &mut image) / expected - 1.0).abs() < 1e-12);
    }
}
