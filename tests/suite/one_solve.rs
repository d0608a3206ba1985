//! A step that solves once, at the last multiplier, against one that finds both parts of the prediction.

use crate::support::*;
use pdrlm::{
    BoxMesh, Classical, Condition, Flow, Order, PDrlm1, PDrlm2, PDrlm2g, PDrlm3g, Preconditioner, Quadratic,
    Result, Scalar, Scheme, Settings, Simulation, Step,
};
use std::f64::consts::PI;
use std::sync::{Arc, Mutex};

/// For each time that it was asked for its equation, `‖û₂‖²`.
type Slopes = Arc<Mutex<Vec<f64>>>;

/// Another scheme's equation, with one solve or without.
struct Watched {
    scheme: &'static dyn Scheme,
    allows_one_solve: bool,
    slopes: Slopes,
}

impl Watched {
    fn note(&self, step: &Step) {
        self.slopes.lock().unwrap().push(step.inner(step.predicted(), step.predicted()).a);
    }
}

impl Scheme for Watched {
    fn name(&self) -> &str {
        "watched"
    }

    fn order(&self) -> Order {
        self.scheme.order()
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        self.note(step);
        self.scheme.equation(step)
    }

    fn starting_equation(&self, step: &mut Step) -> Result<Quadratic> {
        self.note(step);
        self.scheme.starting_equation(step)
    }

    fn takes_variable_steps(&self) -> bool {
        true
    }

    fn allows_one_solve(&self) -> bool {
        self.allows_one_solve
    }
}

const STEPS: usize = 30;
const TOLERANCE: f64 = 1e-9;

/// A vortex that carries a scalar, and that a force stirs from the twentieth step on.
fn run(
    scheme: &'static dyn Scheme,
    allows_one_solve: bool,
    theta: f64,
    preconditioner: Preconditioner,
) -> (Simulation, Vec<f64>) {
    let bump = |x: f64| (PI * x).sin().powi(2);
    let flow = Flow::new(0.01)
        .initial_velocity(move |[x, y, _]| {
            [bump(x) * (2.0 * PI * y).sin(), -bump(y) * (2.0 * PI * x).sin(), 0.0]
        })
        .force(move |[x, y, _], t| [f64::from(t > 0.039) * 300.0 * y * bump(x), 0.0, 0.0])
        .scalar(Scalar::new("T", 0.01).initial(|[x, y, _]| (PI * x).cos() * (PI * y).cos()))
        .default_boundary(Condition::wall());
    let (mut settings, slopes) = (Settings::new(6, 0.002, theta), Slopes::default());
    (settings.preconditioner, settings.tolerance) = (preconditioner, TOLERANCE);
    let scheme = Watched { scheme, allows_one_solve, slopes: slopes.clone() };
    let mesh = BoxMesh::unit(2, 3).build().unwrap();
    let simulation = advance(Simulation::new(&mesh, &flow, scheme, settings).unwrap(), STEPS);
    (simulation, slopes.lock().unwrap().clone())
}

#[test]
fn one_solve_meets_the_tolerance_whether_the_multiplier_moves_little_or_much() {
    let (mut skipped, mut repeated) = (0, 0);
    for scheme in [&PDrlm1 as &dyn Scheme, &PDrlm2, &PDrlm2g, &PDrlm3g] {
        for (theta, preconditioner) in [1e4, 1.0, 0.05]
            .into_iter()
            .flat_map(|theta| [(theta, Preconditioner::Tensor), (theta, Preconditioner::Schwarz)])
        {
            let [(once, slopes), (twice, exact)] =
                [true, false].map(|allows| run(scheme, allows, theta, preconditioner));
            for name in ["velocity", "T"] {
                let [ours, theirs] = [&once, &twice].map(|simulation| simulation.field(name).unwrap());
                let gap = (&ours - &theirs).pow2().sum().sqrt() / theirs.pow2().sum().sqrt();
                assert!(gap < STEPS as f64 * TOLERANCE, "{} {theta} {name}: {gap:e}", scheme.name());
            }
            assert_near(once.multiplier(), twice.multiplier(), STEPS as f64 * TOLERANCE / theta.min(1.0));
            skipped +=
                slopes.iter().filter(|&&square| square == 0.0).count() - (slopes.len() - exact.len()).min(1);
            repeated += slopes.len() - exact.len();
        }
    }
    assert!(skipped > 4 * STEPS && (1..4 * STEPS).contains(&repeated), "{skipped} and {repeated}");
}

#[test]
fn the_classical_scheme_never_solves_twice() {
    for preconditioner in [Preconditioner::Tensor, Preconditioner::Schwarz] {
        assert_eq!(run(&Classical(Order::Second), true, 1.0, preconditioner).1, [0.0; STEPS]);
    }
}

#[test]
fn a_scheme_that_does_not_ask_for_one_solve_is_asked_once_a_step_and_sees_both_parts() {
    let [direct, iterated] =
        [Preconditioner::Tensor, Preconditioner::Schwarz].map(|own| run(&PDrlm2g, false, 1e4, own).1);
    assert!(direct.len() == STEPS && iterated.len() == STEPS && direct.iter().all(|&square| square > 1e-7));
    direct.into_iter().zip(iterated).for_each(|(exact, square)| assert_near(square, exact, 1e-6));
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
