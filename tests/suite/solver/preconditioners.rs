//! The choice of a preconditioner, and the agreement of all preconditioners and numbers of threads.

use crate::operator::identities::{random_problem, settings};
use crate::support::*;
use pdrlm::{BoxMesh, Condition, Flow, PDrlm1, PDrlm2g, Preconditioner, Simulation};
use proptest::prelude::*;

proptest! {
    #![proptest_config(seeded(60))]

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
fn auto_may_iterate_for_the_velocity_alone_and_restarts_to_the_bit() {
    let long = "mesh.elements=[90,2] mesh.max=[40,1] mesh.degree=4 solver.tolerance=1e-8";
    let sandbox = Sandbox::with_example("cavity");
    sandbox.ok(&format!("run case.toml {long} time.end=0.04 --out auto"));
    sandbox.ok(&format!("run case.toml {long} time.end=0.04 solver.preconditioner=tensor --out tensor"));
    let [auto, tensor] = ["auto", "tensor"].map(|out| sandbox.summary(out));
    assert!(auto["preconditioner"] == "tensor" && auto["velocity_preconditioner"] == "jacobi");
    assert!(tensor["velocity_preconditioner"] == "tensor");
    assert_near(number(&auto, "/kinetic_energy"), number(&tensor, "/kinetic_energy"), 20.0 * 1e-8);
    assert_restarts_exactly(&example("cavity", &format!("{long} time.theta=1e-3")), &[1, 4], 8);
}

#[test]
fn auto_takes_schwarz_for_the_pressure_alone_where_densities_differ_greatly() {
    let keys = "constants.eps=0.04 phase.density=[1000,1] phase.viscosity=[10,0.1] time.step=0.002";
    let [auto, tensor] = ["auto", "tensor"].map(|name| {
        advance(example("bubble", &format!("{keys} solver.preconditioner={name}")).simulation().unwrap(), 5)
    });
    assert!(
        auto.settings().preconditioner == Preconditioner::Schwarz && auto.iterations_of("phase") == Some(1.0)
    );
    assert!(auto.iterations()[1] <= 40.0, "{:?}", auto.iterations());
    assert_near(auto.kinetic_energy(), tensor.kinetic_energy(), 1e-7);
}

#[test]
fn a_coarse_solver_is_honoured_or_refused() {
    let sandbox = Sandbox::with_example("lattice");
    let run = "run case.toml mesh.degree=4 mesh.elements=[3,3] time.end=1/32 --force";
    sandbox.ok(&format!("{run} --out plain"));
    let plain = sandbox.summary("plain");
    assert!(plain["velocity_preconditioner"] == "tensor" && plain.get("coarse").is_none());
    sandbox.ok(&format!("{run} solver.coarse=direct --out direct"));
    let direct = sandbox.summary("direct");
    assert!(direct["preconditioner"] == "schwarz" && direct["velocity_preconditioner"] == "jacobi");
    assert!(direct["coarse"]["solver"] == "direct" && number(&direct, "/coarse/rows") >= 9.0);
    sandbox
        .run(&format!("{run} solver.coarse=amg"))
        .expect(2, &["solver.coarse", "the coarse solver amg needs"]);
    sandbox
        .run(&format!("{run} solver.coarse=direct solver.preconditioner=tensor"))
        .expect(2, &["has no coarse problem"]);
    sandbox.run(&format!("{run} solver.coarse=amgg")).expect(2, &["`amg`"]);
}
