//! Fields beside the velocity, on steps of any length and on several ranks. [`Buoyancy`] shows all that one takes.

use super::*;
use crate::operator::{Geometry, Operators};
use crate::scheme::{Data, Problem};
use crate::space::ranks::threads::on_ranks;
use crate::space::{BoundaryKind, Communicator, Constraints};
use crate::{
    BoxMesh, Classical, Condition, Error, Flow, Order, PDrlm1, PDrlm2, PDrlm2g, Point, Preconditioner,
};
use crate::{Scheme, Settings, Simulation};
use std::f64::consts::PI;
use std::sync::Arc;

/// `∂B/∂t + N v = κΔB`, which pushes the flow with the force `(0, N B)`. The two terms only exchange energy.
pub(crate) struct Buoyancy {
    scalar: Transported,
    geometry: Arc<Geometry>,
    /// The weak form of `-N B*`.
    push: Vec<f64>,
}

const FREQUENCY: f64 = 3.0;

/// Gives a simulation a buoyancy that is zero on every boundary.
pub(crate) fn add_buoyancy(simulation: &mut Simulation, source: Option<Data<Point>>) {
    let (geometry, boundaries) =
        (simulation.operators().geometry.clone(), simulation.space().mesh.boundaries().len());
    let definition = Definition {
        name: "B".into(),
        symbols: vec!["B".into()],
        solve: "scalar",
        diffusivity: ("the diffusivity of B".into(), 0.01),
        given: Given {
            conditions: vec![Condition::wall(); boundaries],
            source: source.map(|source| ("source of B".into(), source)),
            initial: Some(Data::new(true, |[x, y, _], _| [(2.0 * PI * x).sin() * (PI * y).sin(), 0.0, 0.0])),
        },
    };
    let constraints = Arc::new(Constraints::new(&geometry.space, 1, vec![BoundaryKind::WALL; boundaries]));
    let depth = simulation.settings.depth(simulation.scheme.order());
    let scalar = Transported::new(&geometry, constraints, definition, &simulation.settings, depth).unwrap();
    simulation.fields.others.push(Box::new(Buoyancy {
        scalar,
        push: vec![0.0; geometry.space.nodes()],
        geometry,
    }));
}

impl Field for Buoyancy {
    fn unknown(&self) -> &dyn Unknown {
        &self.scalar
    }

    fn unknown_mut(&mut self) -> &mut dyn Unknown {
        &mut self.scalar
    }

    fn predict(&mut self, attempt: &Attempt, others: &[&dyn Field]) -> Result<()> {
        let (mass, w) = (&self.geometry.space.mass, others[others.len() - 1].unknown().extrapolated(attempt));
        self.scalar.set_explicit(attempt, |buoyancy, explicit| {
            for (node, mass) in mass.iter().enumerate() {
                explicit[node] = FREQUENCY * mass * w[self.push.len() + node];
                self.push[node] = -FREQUENCY * mass * buoyancy[node];
            }
        });
        self.scalar.predict(attempt, |_| ())
    }

    fn work(&self, attempt: &Attempt) -> Quadratic {
        self.scalar.explicit_work(attempt, 0.0)
    }

    fn add_to_momentum(&self, explicit: &mut [f64]) {
        crate::kernel::axpy(1.0, &self.push, &mut explicit[self.push.len()..][..self.push.len()]);
    }

    fn measures(&self) -> Vec<(String, f64)> {
        vec![("potential_energy".into(), 0.5 * self.scalar.norms.size_squared)]
    }
}

fn vortex(condition: Condition) -> Flow {
    let bump = |x: f64| (PI * x).sin().powi(2);
    let velocity =
        move |[x, y, _]: Point| [bump(x) * (2.0 * PI * y).sin(), -bump(y) * (2.0 * PI * x).sin(), 0.0];
    Flow::new(0.01).initial_velocity(velocity).default_boundary(condition)
}

fn in_square(
    flow: &Flow,
    scheme: impl Scheme + 'static,
    settings: Settings,
    ranks: Communicator,
) -> Simulation {
    let problem = Problem::resolve(&BoxMesh::unit(2, 3).build().unwrap(), flow).unwrap();
    Simulation::of_problem(&problem, Box::new(scheme), settings, ranks).unwrap()
}

fn stratified(scheme: impl Scheme + 'static, settings: Settings, ranks: Communicator) -> Simulation {
    let mut simulation = in_square(&vortex(Condition::wall()), scheme, settings, ranks);
    add_buoyancy(&mut simulation, None);
    simulation
}

fn with(preconditioner: Preconditioner) -> Settings {
    Settings { preconditioner, tolerance: 1e-12, ..Settings::new(5, 0.01, 1.0) }
}

fn advance(simulation: &mut Simulation, steps: usize) {
    (0..steps).for_each(|_| simulation.step().unwrap());
}

fn all_fields(simulation: &Simulation) -> Vec<f64> {
    simulation.field_names().iter().flat_map(|name| simulation.field(name).unwrap()).collect()
}

#[test]
fn the_work_of_a_second_field_keeps_the_total_energy_from_rising() {
    for (tau, theta) in [(1e-3, 100.0), (0.1, 0.01), (10.0, 1.0)] {
        let mut simulation = stratified(PDrlm1, Settings::new(5, tau, theta), Default::default());
        let total = |simulation: &Simulation| {
            simulation.modified_energy() + simulation.fields.others[0].measures()[0].1
        };
        for _ in 0..30 {
            let before = total(&simulation);
            simulation.step().unwrap();
            assert!(total(&simulation) <= before * (1.0 + 1e-13), "τ = {tau}, step {}", simulation.steps());
        }
    }
    // With the work of both fields, what is left to move Q is of second order.
    let mut simulation = stratified(PDrlm2g, Settings::new(7, 1e-3, 1.0), Default::default());
    advance(&mut simulation, 200);
    assert!((simulation.multiplier() - 1.0).abs() < 1e-5, "{}", simulation.multiplier());
}

#[test]
fn a_second_solenoidal_field_has_its_own_constraints_and_pressure() {
    for preconditioner in [Preconditioner::Tensor, Preconditioner::Schwarz] {
        let (settings, sliding) =
            (with(preconditioner), vortex(Condition::symmetry()).boundary("xmax", Condition::outflow()));
        let set_up = |flow: &Flow| in_square(flow, Classical(Order::Second), settings, Default::default());
        let (mut both, mut first, mut second) =
            (set_up(&vortex(Condition::wall())), set_up(&vortex(Condition::wall())), set_up(&sliding));
        let problem = Problem::resolve(&both.space().mesh, &sliding).unwrap();
        let operators = problem.operators(&both.operators().geometry).unwrap();
        both.fields.others.push(Box::new(Fluid::new(operators, &problem, &settings, 2).unwrap()));
        [&mut both, &mut first, &mut second].into_iter().for_each(|simulation| advance(simulation, 10));
        let values = |simulation: &Simulation| {
            Vec::from_iter(simulation.fields.outputs().iter().map(|field| field.values.to_vec()))
        };
        assert!(
            values(&both) == [values(&first), values(&second)].concat() && values(&first) != values(&second)
        );
    }
}

#[test]
fn no_field_is_committed_unless_every_one_succeeds() {
    // The buoyancy overflows in its correction, or the pressure fails after that correction.
    let huge = Data::new(false, |_, t| [if t > 0.025 { 1e160 } else { 0.0 }, 0.0, 0.0]);
    let mut overflows = in_square(
        &vortex(Condition::wall()),
        Classical(Order::Second),
        with(Preconditioner::Tensor),
        Default::default(),
    );
    add_buoyancy(&mut overflows, Some(huge));
    advance(&mut overflows, 2);
    let stalls = stratified(
        PDrlm2g,
        Settings { max_iterations: 25, ..with(Preconditioner::Jacobi) },
        Default::default(),
    );
    for mut simulation in [overflows, stalls] {
        let state = |simulation: &Simulation| {
            (all_fields(simulation), simulation.time(), simulation.kinetic_energy())
        };
        let before = state(&simulation);
        let error = simulation.step().unwrap_err();
        assert!(
            matches!(error, Error::Diverged { step: 3 } | Error::NotConverged { solve: "pressure", .. }),
            "{error}"
        );
        assert!(state(&simulation) == before);
    }
}

#[test]
fn every_field_restarts_to_the_bit_on_unequal_steps_and_may_be_added_or_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("checkpoint.bin");
    let steps = [0.01, 0.013, 0.013, 0.007, 0.05, 0.01];
    for preconditioner in [Preconditioner::Tensor, Preconditioner::Schwarz] {
        let [mut unbroken, mut restarted] =
            [(); 2].map(|()| stratified(PDrlm2, with(preconditioner), Default::default()));
        steps[..2].iter().for_each(|&tau| unbroken.step_by(tau).unwrap());
        unbroken.save(&path).unwrap();
        assert!(restarted.restart(&path).unwrap().is_empty());
        for simulation in [&mut unbroken, &mut restarted] {
            steps[2..].iter().for_each(|&tau| simulation.step_by(tau).unwrap());
        }
        assert!(all_fields(&restarted) == all_fields(&unbroken) && restarted.time() == unbroken.time());

        let mut plain =
            in_square(&vortex(Condition::wall()), PDrlm2, with(preconditioner), Default::default());
        assert!(
            matches!(&plain.restart(&path).unwrap()[..], [note] if note.contains("`B`, which this run lacks"))
        );
        plain.save(&path).unwrap();
        let mut added = stratified(PDrlm2, with(preconditioner), Default::default());
        let initial = added.field("B").unwrap();
        assert!(matches!(&added.restart(&path).unwrap()[..], [note] if note.contains("no field `B`")));
        assert!(
            added.field("B").unwrap() == initial
                && added.velocity() == plain.velocity()
                && added.steps() == 2
        );
    }
}

#[test]
fn the_arrays_of_every_field_are_the_same_on_any_number_of_ranks() {
    let run = |ranks: Communicator| {
        let mut simulation = stratified(PDrlm2g, with(Preconditioner::Schwarz), ranks);
        let nodes = simulation.nodes("B").unwrap();
        let bubble = nodes.map_axis(ndarray::Axis(1), |x| x[0] * (1.0 - x[0]) * x[1] * (1.0 - x[1]).powi(2));
        simulation.set_field("B", bubble.insert_axis(ndarray::Axis(1)).view()).unwrap();
        advance(&mut simulation, 5);
        [all_fields(&simulation), nodes.into_iter().chain(simulation.weights("pressure").unwrap()).collect()]
            .concat()
    };
    let alone = run(Default::default());
    for shared in [2, 3].into_iter().flat_map(|count| on_ranks(count, run)) {
        assert!(shared.len() == alone.len() && shared.iter().zip(&alone).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}

#[test]
fn a_flow_between_oblique_planes_is_the_turned_flow_between_straight_ones() {
    let (sine, cosine) = 0.5f64.sin_cos();
    let turn = move |[x, y, _]: Point, sine: f64| [cosine * x - sine * y, sine * x + cosine * y, 0.0];
    let settings = with(Preconditioner::Schwarz);
    let mut straight = in_square(&vortex(Condition::symmetry()), PDrlm2, settings, Default::default());
    let initial = vortex(Condition::wall()).initial_velocity.unwrap();
    let flow =
        vortex(Condition::symmetry()).initial_velocity(move |x| turn(initial.at(turn(x, -sine), 0.0), sine));
    let problem =
        Problem::resolve(&straight.space().mesh.clone().mapped(move |x| turn(x, sine)), &flow).unwrap();
    let geometry = Geometry::new(&problem.mesh, settings.degree, Default::default()).unwrap();
    let operators = Operators::new(&geometry, vec![BoundaryKind::SYMMETRY; 4]);
    let mut turned = Simulation::with_operators(operators, &problem, Box::new(PDrlm2), settings).unwrap();
    [&mut straight, &mut turned].into_iter().for_each(|simulation| advance(simulation, 20));
    let [expected, found] = [&straight, &turned].map(|simulation| simulation.field("velocity").unwrap());
    let expected = expected.dot(&ndarray::array![[cosine, sine], [-sine, cosine]]);
    assert!((found - expected).iter().all(|difference| difference.abs() < 1e-9));
    assert!((turned.multiplier() - straight.multiplier()).abs() < 1e-10);
}
