//! The symmetry of the operators, and the adjointness of the gradient and the divergence.

use crate::support::*;
use pdrlm::{BoxMesh, Condition, Flow, Mesh, PDrlm1, Preconditioner, Settings, Simulation};
use proptest::prelude::*;

/// A box with random sizes, periodicity and conditions. Only a straight one gets symmetry planes.
pub fn random_problem(seed: u64, dim: usize, curved: bool) -> (Mesh, Flow) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let elements: Vec<usize> =
        (0..dim).map(|_| rng.usize(1 + usize::from(curved)..6 - dim / 3 * 2)).collect();
    let (stretch, periodic): (Vec<f64>, Vec<bool>) =
        (0..dim).map(|_| (f64::from(rng.u8(..2)) * rng.f64(), rng.u8(..3) == 0)).unzip();
    let mesh = BoxMesh::new(&vec![0.0; dim], &vec![1.0; dim], &elements)
        .stretch(&stretch)
        .periodic(&periodic)
        .build()
        .unwrap();
    let mut flow = Flow::new(0.05).initial_velocity(random_field(seed, dim));
    for name in mesh.boundaries() {
        let kinds = [Condition::wall(), Condition::outflow(), Condition::wall(), Condition::symmetry()];
        flow = flow.boundary(name, kinds[rng.usize(..4 - usize::from(curved))].clone());
    }
    (if curved { mesh.mapped(bend) } else { mesh }, flow)
}

pub fn settings(degree: usize, preconditioner: Preconditioner) -> Settings {
    let mut settings = Settings::new(degree, 0.01, 1.0);
    (settings.preconditioner, settings.tolerance) = (preconditioner, 1e-12);
    settings
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn operators_are_symmetric_and_gradient_and_divergence_are_adjoint(seed: u64, dim in 2..4usize, degree in 3..9usize, curved: bool) {
        let (mesh, flow) = random_problem(seed, dim, curved);
        let simulation = Simulation::new(&mesh, &flow, PDrlm1, settings(degree, Preconditioner::Jacobi)).unwrap();
        let (operators, mut rng) = (simulation.operators(), fastrand::Rng::with_seed(seed));
        let [u, v] = [1, 2].map(|k| operators.constrained(operators.velocity(random_field(seed ^ k, dim))));
        let [p, q] = [(); 2].map(|()| operators.pressure(|_| rng.f64() - 0.5));
        let stiffness = |a, b| operators.inner(&operators.negative_laplacian(a), b);
        let pressure = |a, b| -operators.pressure_inner(&operators.divergence(&operators.gradient(a)), b);
        prop_assert!(stiffness(&u, &u) > 0.0 && pressure(&p, &p) > 0.0);
        prop_assert!((stiffness(&u, &v) - stiffness(&v, &u)).abs() < 1e-12 * stiffness(&u, &u));
        prop_assert!((pressure(&p, &q) - pressure(&q, &p)).abs() < 1e-12 * pressure(&p, &p));
        let mismatch = operators.inner(&operators.gradient(&p), &u) + operators.pressure_inner(&p, &operators.divergence(&u));
        prop_assert!(mismatch.abs() < 1e-13 * (pressure(&p, &p) * operators.inner(&u, &u)).sqrt());
    }
}
