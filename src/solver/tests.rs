//! Fast diagonalisation must invert the matrix-free operators, on boxes that exercise each kind of transform.

use super::fdm::{Fdm, PressureFdm};
use super::helmholtz::system::{HelmholtzSystem, Inverse};
use super::*;
use crate::BoxMesh;
use crate::kernel::{dot, largest};
use crate::operator::{Geometry, Operators};
use crate::space::BoundaryKind;

const WALL: BoundaryKind = BoundaryKind::WALL;
const SLIP: BoundaryKind = BoundaryKind::SLIP;
const OUTFLOW: BoundaryKind = BoundaryKind::OUTFLOW;

/// The operators on a box whose boundaries take the `kinds` cyclically.
fn in_box(elements: &[usize], periodic: &[bool], degree: usize, kinds: &[BoundaryKind]) -> Operators {
    let dim = elements.len();
    let mesh =
        BoxMesh::new(&[0.0; 3][..dim], &[2.0, 1.0, 0.7][..dim], elements).periodic(periodic).build().unwrap();
    let kinds = kinds.iter().copied().cycle().take(mesh.boundaries().len()).collect();
    Operators::new(&Geometry::new(&mesh, degree, Default::default()).unwrap(), kinds)
}

#[track_caller]
fn assert_exact(operators: &Operators) {
    let (space, operator, constraints) = (operators.space(), &operators.viscous, &operators.constraints);
    let fdms = Fdm::for_components(&operators.geometry, constraints, &[]).unwrap();
    let inverse = Inverse::Fdm(&fdms, operator.diffusivity());
    let residual = HelmholtzSystem { operator, constraints, alpha: 1e3, inverse }.direct_residual();
    assert!(residual < 1e-11, "velocity: {residual:e}");

    let mut load = Vec::from_iter(space.pressure_mass.iter().enumerate().map(|(k, mass)| mass * noise(k)));
    operators.remove_uniform_divergence(&mut load);
    let (mut solution, mut image) = (load.clone(), load.clone());
    PressureFdm::new(operators).unwrap().solve(space, &load, &mut solution);
    operators.apply_pressure(&mut solution, &mut image, &mut vec![0.0; space.velocity.len()]);
    let residual = largest(image.iter().zip(&load).map(|(y, b)| y - b)) / largest(load.iter().copied());
    assert!(residual < 1e-9 && dot(&image, &image).is_finite(), "pressure: {residual:e}");
}

#[test]
fn long_axes_are_exact_between_any_ends_at_even_and_odd_degrees() {
    let ends: [&[BoundaryKind]; 6] = [
        &[WALL],
        &[SLIP],
        &[OUTFLOW],
        &[WALL, SLIP, SLIP, WALL],
        &[OUTFLOW, OUTFLOW, WALL, WALL],
        &[WALL, OUTFLOW, WALL, WALL],
    ];
    for kinds in ends {
        assert_exact(&in_box(&[22, 23], &[false; 2], 7, kinds));
        assert_exact(&in_box(&[27, 3], &[false; 2], 6, kinds));
        assert_exact(&in_box(&[2, 64], &[false; 2], 3, kinds));
        assert_exact(&in_box(&[1, 44, 2], &[false; 3], 4, kinds));
    }
    assert_exact(&in_box(&[45, 43], &[true, false], 4, &[WALL]));
    assert_exact(&in_box(&[43, 45], &[false, true], 4, &[WALL]));
}

#[test]
fn random_boxes_are_exact() {
    let mut rng = fastrand::Rng::with_seed(16);
    for _ in 0..12 {
        let degree = rng.usize(3..=12);
        let elements = [(); 2].map(|()| rng.usize(1..=160 / degree + 4));
        let kinds = [(); 4].map(|()| [WALL, WALL, SLIP, OUTFLOW][rng.usize(..4)]);
        assert_exact(&in_box(&elements, &[(); 2].map(|()| rng.u8(..4) == 0), degree, &kinds));
    }
}

#[test]
fn periodic_axes_are_exact_at_any_length() {
    for (elements, degree) in [1, 2, 3, 4, 6, 43, 86].into_iter().flat_map(|count| [(count, 4), (count, 5)]) {
        assert_exact(&in_box(&[elements, 2], &[true, false], degree, &[WALL]));
    }
    // This box's planes are wide enough for `Fdm::transform` to take them one at a time.
    assert_exact(&in_box(&[2, 8, 5], &[true; 3], 4, &[]));
}

#[test]
fn auto_iterates_only_where_the_mass_dominates_and_the_products_are_long() {
    let limits = StoppingCriteria { tolerance: 1e-8, iterations: 100 };
    let solver = |elements: usize, preconditioner| {
        let mesh = BoxMesh::new(&[0.0; 2], &[1.0; 2], &[elements, 2]).stretch(&[0.5; 2]).build().unwrap();
        let operators = Operators::new(&Geometry::new(&mesh, 4, Default::default()).unwrap(), vec![WALL; 4]);
        let Operators { viscous, constraints, .. } = operators;
        (
            HelmholtzSolver::new(
                "velocity",
                &viscous,
                &constraints,
                1e12,
                (preconditioner, CoarseSolver::Auto),
                limits,
            )
            .unwrap(),
            viscous,
        )
    };
    assert!(
        !solver(4, Preconditioner::Auto).0.iterates() && !solver(80, Preconditioner::Tensor).0.iterates()
    );
    let (mut long, viscous) = solver(80, Preconditioner::Auto);
    for (alpha, expected) in
        [(1e12, Preconditioner::Jacobi), (1e3, Preconditioner::Tensor), (1e12, Preconditioner::Jacobi)]
    {
        long.prepare(&viscous, alpha).unwrap();
        assert_eq!((long.preconditioner(), long.iterates()), (expected, expected == Preconditioner::Jacobi));
    }
}
