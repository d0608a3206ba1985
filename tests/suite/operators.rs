//! Identities of the operators, agreement of the solvers, and the library's refusals.

use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Error, Exact, Flow, Mesh, PDrlm1, PDrlm2g, Preconditioner, Probes, Settings,
    Simulation, Surface,
};
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

/// A box with random sizes, periodicity and conditions. Only a straight one gets symmetry planes.
fn random_problem(seed: u64, dim: usize, curved: bool) -> (Mesh, Flow) {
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

fn settings(degree: usize, preconditioner: Preconditioner) -> Settings {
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

    #[test]
    fn all_preconditioners_give_one_divergence_free_flow(seed: u64, dim in 2..4usize, degree in 3..8usize, curved: bool) {
        let (mesh, flow) = random_problem(seed, dim, curved);
        let runs = [Preconditioner::Auto, Preconditioner::Jacobi, Preconditioner::Schwarz]
            .map(|kind| advance(Simulation::new(&mesh, &flow, PDrlm2g, settings(degree, kind)).unwrap(), 3));
        let operators = runs[0].operators();
        let one = operators.pressure(|_| 1.0);
        prop_assert!(curved || runs[0].iterations().iter().all(|&mean| mean < 1.5), "the tensor solver is not exact");
        for run in &runs {
            let difference = run.velocity().clone().plus(-1.0, runs[0].velocity());
            prop_assert!(operators.inner(&difference, &difference).sqrt() < 1e-9);
            // Curved elements leave a uniform divergence of the size of the quadrature error.
            let divergence = operators.divergence(run.velocity());
            let mean = f64::from(curved) * operators.pressure_inner(&divergence, &one) / operators.pressure_inner(&one, &one);
            let divergence = divergence.plus(-mean, &one);
            prop_assert!(operators.pressure_inner(&divergence, &divergence).sqrt() < 1e-11);
        }
    }
}

#[test]
fn the_fft_solver_is_exact_on_long_periodic_axes() {
    for elements in [&[30, 27][..], &[29, 2, 32]] {
        let dim = elements.len();
        let mesh = BoxMesh::new(&vec![0.0; dim], &vec![1.0; dim], elements)
            .periodic(&[true, dim == 2, true][..dim])
            .build()
            .unwrap();
        let flow = Flow::new(0.05).initial_velocity(random_field(1, dim)).default_boundary(Condition::wall());
        let [fast, iterative] = [Preconditioner::Tensor, Preconditioner::Schwarz]
            .map(|kind| advance(Simulation::new(&mesh, &flow, PDrlm1, settings(4, kind)).unwrap(), 1));
        assert!(fast.iterations().iter().all(|&mean| mean <= 2.0));
        assert_near(fast.kinetic_energy(), iterative.kinetic_energy(), 1e-10);
    }
}

#[test]
fn threads_change_only_round_off_and_repeat_to_the_bit() {
    for preconditioner in ["tensor", "schwarz"] {
        let case =
            example("taylor-green", &format!("mesh.elements=[4,4,5] solver.preconditioner={preconditioner}"));
        let [one, three, again] = [1, 3, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| advance(case.simulation().unwrap(), 3))
        });
        assert!(three.velocity() == again.velocity() && three.pressure() == again.pressure());
        assert_near(three.diagnostics().enstrophy, one.diagnostics().enstrophy, 1e-10);
    }
}

#[test]
fn measurements_match_closed_forms_on_a_curved_mesh() {
    let mesh = BoxMesh::unit(3, 3).periodic(&[true; 3]).build().unwrap().mapped(bend);
    let velocity = |[x, y, z]: [f64; 3]| [(TAU * y).sin(), 2.0 * (TAU * z).sin(), (TAU * x).cos()];
    let flow = Flow::new(0.1).initial_velocity(velocity).initial_pressure(|[x, _, _]| (TAU * x).sin());
    let simulation = Simulation::new(&mesh, &flow, PDrlm1, Settings::new(12, 0.01, 1.0)).unwrap();
    assert_near(simulation.kinetic_energy(), 1.5, 1e-9);
    assert_near(simulation.diagnostics().enstrophy, 1.5 * TAU * TAU, 1e-8);
    assert_near(simulation.diagnostics().dissipation, 0.3 * TAU * TAU, 1e-8);
    let points = [[0.3, 0.41, 0.77], bend([1.0 / 3.0; 3]), bend([0.0, 0.5, 1.0])];
    for (point, sample) in points.iter().zip(Probes::new(&simulation, &points).unwrap().sample(&simulation)) {
        assert!((0..3).all(|c| (sample.velocity[c] - velocity(*point)[c]).abs() < 1e-7));
        assert!((sample.pressure - (TAU * point[0]).sin()).abs() < 1e-5);
    }
}

#[test]
fn the_spectrum_puts_each_wave_in_its_shell_and_the_cfl_number_uses_the_nodes() {
    let mesh = BoxMesh::new(&[0.0; 2], &[TAU, PI], &[6, 4])
        .stretch(&[0.4, 0.0])
        .periodic(&[true; 2])
        .build()
        .unwrap();
    let flow =
        Flow::new(0.1).initial_velocity(|[x, y, _]| [(2.0 * y).sin(), 3.0 * (3.0 * x + 4.0 * y).cos(), 0.0]);
    let spectrum = Simulation::new(&mesh, &flow, PDrlm1, Settings::new(14, 0.01, 1.0))
        .unwrap()
        .energy_spectrum()
        .unwrap();
    for (wave, energy) in spectrum {
        assert!(
            (energy - 0.25 * f64::from(wave == 2.0) - 2.25 * f64::from(wave == 5.0)).abs() < 1e-8,
            "{wave}: {energy}"
        );
    }
    // At degree 3, the first two nodes are 1 - 1/sqrt(5) apart on [-1, 1].
    let (mesh, flow) = (
        BoxMesh::unit(2, 2).periodic(&[true; 2]).build().unwrap(),
        Flow::new(0.1).initial_velocity(|_| [3.0, -1.0, 0.0]),
    );
    let cfl = Simulation::new(&mesh, &flow, PDrlm1, Settings::new(3, 0.01, 1.0)).unwrap().diagnostics().cfl;
    assert_near(cfl, 0.04 / (0.25 * (1.0 - 0.2f64.sqrt())), 1e-12);
}

#[test]
fn the_force_on_a_wall_has_its_shear_and_its_pressure() {
    let exact = Exact::new(|[_, y, _], _| [y * (1.0 - y), 0.0, 0.0], |[x, _, _], _| 0.2 * (1.0 - x));
    let flow = Flow::from_exact(0.1, &exact).boundary("xmax", Condition::outflow());
    let simulation = advance(
        Simulation::new(&BoxMesh::unit(2, 2).build().unwrap(), &flow, PDrlm2g, Settings::new(5, 0.01, 1.0))
            .unwrap(),
        5,
    );
    let [shear, push, _] = Surface::new(&simulation, "YMIN").unwrap().force(&simulation);
    assert_near(shear, 0.1, 1e-10);
    assert_near(push, -0.1, 1e-10);
}

#[test]
fn bad_settings_and_data_get_typed_errors() {
    let mesh = BoxMesh::unit(2, 2).build().unwrap();
    let walled = |viscosity| Flow::new(viscosity).default_boundary(Condition::wall());
    let refusal = |flow: &Flow, degree, step, theta| {
        Simulation::new(&mesh, flow, PDrlm1, Settings::new(degree, step, theta)).err().unwrap()
    };
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        for error in [
            refusal(&walled(bad), 4, 0.1, 1.0),
            refusal(&walled(1.0), 4, bad, 1.0),
            refusal(&walled(1.0), 4, 0.1, bad),
        ] {
            assert!(matches!(error, Error::InvalidParameter { .. }), "{error}");
        }
    }
    assert!(
        [0, 2, 17]
            .iter()
            .all(|&degree| matches!(refusal(&walled(1.0), degree, 0.1, 1.0), Error::UnsupportedDegree(_)))
    );
    let singular = |[x, _, _]: [f64; 3]| [1.0 / (x - 0.5), 0.0, 0.0];
    let lid = Condition::steady_velocity(singular);
    for flow in [
        walled(1.0).initial_velocity(singular),
        walled(1.0).steady_force(singular),
        walled(1.0).boundary("ymax", lid),
        walled(1.0).initial_pressure(|_| f64::NAN),
    ] {
        assert!(matches!(refusal(&flow, 4, 0.1, 1.0), Error::NonFiniteData { .. }));
    }
    let folded = mesh.clone().mapped(|[x, y, _]| [x + 0.3 * (TAU * x).sin(), y, 0.0]);
    let error = Simulation::new(&folded, &walled(1.0), PDrlm1, Settings::new(6, 0.1, 1.0)).err().unwrap();
    assert!(error.to_string().starts_with("4 elements are tangled"), "{error}");
}

#[test]
fn a_failed_step_names_its_cause_and_leaves_the_state() {
    let mut simulation =
        example("lattice", "solver.preconditioner=jacobi solver.max_iterations=3").simulation().unwrap();
    let before = simulation.velocity().clone();
    let error = simulation.step().unwrap_err();
    assert!(
        matches!(error, Error::NotConverged { solve: "velocity", iterations: 3, residual } if residual > 1e-10),
        "{error}"
    );
    assert!(simulation.steps() == 0 && *simulation.velocity() == before);

    let leak = Condition::velocity(|[_, y, _], t| [(t - 0.25).max(0.0) * y * (1.0 - y), 0.0, 0.0]);
    let flow = Flow::new(1.0).default_boundary(Condition::wall()).boundary("xmin", leak);
    let simulation =
        Simulation::new(&BoxMesh::unit(2, 2).build().unwrap(), &flow, PDrlm1, Settings::new(4, 0.1, 1.0))
            .unwrap();
    assert!(advance(simulation, 2).step().unwrap_err().to_string().contains("net flux of 8.3333e-3 into"));
}
