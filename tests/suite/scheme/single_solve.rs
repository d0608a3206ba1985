//! A step that solves once, at the last multiplier, against one that finds both parts of the prediction.

use crate::support::*;
use pdrlm::{
    BoxMesh, Classical, Condition, Flow, Order, PDrlm1, PDrlm2, PDrlm2g, PDrlm3g, Preconditioner, Quadratic,
    Result, Scalar, Scheme, Settings, Simulation, Step,
};
use std::f64::consts::PI;
use std::sync::{Arc, Mutex};

/// `‖û₂‖²` at each evaluation of a scheme's equation.
type Squares = Arc<Mutex<Vec<f64>>>;

/// Another scheme's equation, with one solve or without.
struct Watched {
    scheme: &'static dyn Scheme,
    allows_one_solve: bool,
    squares: Squares,
}

impl Watched {
    fn note(&self, step: &Step) {
        self.squares.lock().unwrap().push(step.inner(step.predicted(), step.predicted()).a);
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
    let (mut settings, squares) = (Settings::new(6, 0.002, theta), Squares::default());
    (settings.preconditioner, settings.tolerance) = (preconditioner, TOLERANCE);
    let scheme = Watched { scheme, allows_one_solve, squares: squares.clone() };
    let mesh = BoxMesh::unit(2, 3).build().unwrap();
    let simulation = advance(Simulation::new(&mesh, &flow, scheme, settings).unwrap(), STEPS);
    (simulation, squares.lock().unwrap().clone())
}

#[test]
fn one_solve_meets_the_tolerance_whether_the_multiplier_moves_little_or_much() {
    let (mut skipped, mut repeated) = (0, 0);
    for scheme in [&PDrlm1 as &dyn Scheme, &PDrlm2, &PDrlm2g, &PDrlm3g] {
        for (theta, preconditioner) in [1e4, 1.0, 0.05]
            .into_iter()
            .flat_map(|theta| [(theta, Preconditioner::Tensor), (theta, Preconditioner::Schwarz)])
        {
            let [(once, squares), (twice, exact)] =
                [true, false].map(|allows| run(scheme, allows, theta, preconditioner));
            for name in ["velocity", "T"] {
                let [ours, theirs] = [&once, &twice].map(|simulation| simulation.field(name).unwrap());
                let difference = (&ours - &theirs).pow2().sum().sqrt() / theirs.pow2().sum().sqrt();
                assert!(
                    difference < STEPS as f64 * TOLERANCE,
                    "{} {theta} {name}: {difference:e}",
                    scheme.name()
                );
            }
            assert_near(once.multiplier(), twice.multiplier(), STEPS as f64 * TOLERANCE / theta.min(1.0));
            skipped += squares.iter().filter(|&&square| square == 0.0).count()
                - (squares.len() - exact.len()).min(1);
            repeated += squares.len() - exact.len();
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
