//! The rotational term, by way of each element's Legendre coefficients.

use super::*;
use crate::Preconditioner;
use crate::basis::legendre;
use crate::kernel::plain::split_index;
use crate::solver::{HelmholtzSolver, StoppingCriteria};

/// `R divergence`, in a domain of one region.
fn rotational(space: &Space, is_closed: bool, divergence: &[f64]) -> Vec<f64> {
    let (rule, side) = (&space.gauss, space.gauss.len());
    // In terms of `√w f`, the normalised Legendre polynomials are an orthogonal matrix.
    let mode =
        |(i, k): (usize, usize)| (rule.weights[i] * (k as f64 + 0.5)).sqrt() * legendre(k, rule.nodes[i]).0;
    let to_nodes = Array2::from_shape_fn((side, side), mode);
    let to_modes = to_nodes.t().to_owned();
    let mut output = vec![0.0; divergence.len()];
    for element in elements(space, rule) {
        let scales: Vec<f64> =
            element.weights.iter().zip(&element.jacobians).map(|(w, j)| (w * j.determinant).sqrt()).collect();
        let scaled = |values: Vec<f64>| {
            values.iter().zip(&scales).map(|(value, scale)| value / scale).collect::<Vec<_>>()
        };
        let mut modes =
            tensor(&vec![&to_modes; space.dim], &scaled(space.element_pressure(divergence, element.index)));
        for (k, mode) in modes.iter_mut().enumerate() {
            let highest = split_index(k, side)
                .into_iter()
                .filter(|&i| space.dim == 3 && space.is_affine && i == side - 1)
                .count();
            *mode *= 0.5f64.powi(highest as i32 + i32::from(!is_closed));
        }
        let values = scaled(tensor(&vec![&to_nodes; space.dim], &modes));
        space.pressure_slots(element.index).zip(values).for_each(|(slot, value)| output[slot] = value);
    }
    let mean = if is_closed { dot(&output, &space.pressure_mass) / space.volume } else { 0.0 };
    (0..space.elements.len()).flat_map(|e| space.pressure_slots(e)).for_each(|slot| output[slot] -= mean);
    output
}

#[test]
fn the_rotational_term_matches_the_plain_one_at_every_degree() {
    let mut rng = fastrand::Rng::with_seed(12);
    for (dim, degree) in DEGREES.flat_map(|degree| [(2, degree), (3, degree)]) {
        let elements = if dim == 3 && degree > 8 { [2, 1, 1] } else { [3, 2, 1] };
        for mesh in meshes(&elements[..dim], &[false, true, false][..dim]) {
            for last in [BoundaryKind::VELOCITY, BoundaryKind::OUTFLOW] {
                let operators = operators_with(&mesh, degree, &[BoundaryKind::WALL, last]);
                let [mut divergence, mut found] = [(); 2].map(|()| operators.pressure(|_| rng.f64() - 0.5).0);
                operators.remove_uniform_divergence(&mut divergence);
                operators.remove_mean(&mut found);
                let term = rotational(operators.space(), last == BoundaryKind::VELOCITY, &divergence);
                let expected: Vec<f64> = found.iter().zip(term).map(|(p, term)| p + 0.3 * term).collect();
                operators.add_rotational(0.3, &divergence, &mut found);
                assert_close(&found, &expected, &format!("{dim}D, degree {degree}, {}", last.name));
            }
        }
    }
}

/// The largest `(Du)·R(Du) / uᵀKu`, by the power method.
fn largest_ratio(operators: &Operators) -> f64 {
    let (space, geometry) = (operators.space(), &operators.geometry);
    let Operators { viscous, constraints, .. } = operators;
    let limits = StoppingCriteria { tolerance: 1e-4, iterations: 10_000 };
    let choice = (Preconditioner::Jacobi, crate::CoarseSolver::Auto);
    let mut solver = HelmholtzSolver::new("velocity", viscous, constraints, 0.0, choice, limits).unwrap();
    solver.prepare(viscous, 0.0).unwrap();
    let mut u = random(&mut fastrand::Rng::with_seed(13), space.velocity.len());
    let (mut load, mut ratio) = (u.clone(), 0.0);
    operators.constraints.clear(&mut u);
    for _ in 0..60 {
        let [mut divergence, mut pressure] = [(); 2].map(|()| vec![0.0; space.pressure.len()]);
        geometry.apply_divergence(1.0, &u, &mut divergence);
        operators.add_rotational(1.0, &divergence, &mut pressure);
        ratio = dot(&divergence, &pressure) / geometry.stiffness_product(&u, 1);
        geometry.apply_divergence_transpose(&pressure, &mut load);
        u.fill(0.0);
        solver.iterate(viscous, &[], 0.0, &mut load, &mut u).unwrap();
    }
    ratio
}

#[test]
fn the_rotational_term_is_stable_on_meshes_that_are_not_affine() {
    let split = Mesh::parse_gmsh(include_bytes!("../../../tests/fixtures/split-tets.msh"), &[]).unwrap();
    let [square, cube] = [2, 3].map(|dim| meshes(&[2; 3][..dim], &[false; 3][..dim])[2].clone());
    for (mesh, degree) in [(&square, 3), (&square, 9), (&cube, 3), (&cube, 6), (&split, 3)] {
        let (walls, open) =
            ([BoundaryKind::WALL], [BoundaryKind::WALL, BoundaryKind::OUTFLOW, BoundaryKind::OUTFLOW]);
        let [closed, open] =
            [&walls[..], &open].map(|kinds| largest_ratio(&operators_with(mesh, degree, kinds)));
        assert!(
            (0.9..1.1).contains(&closed) && (0.5..1.5).contains(&open),
            "degree {degree}: {closed} and {open}"
        );
    }
}
