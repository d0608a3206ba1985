//! Fields beside the velocity, on steps of any length and on several ranks.

use crate::diagnostics::resolution::coarse_interface;
use crate::operator::{Geometry, Operators};
use crate::problem::Problem;
use crate::space::ranks::threads::on_ranks;
use crate::space::{BoundaryKind, Communicator};
use crate::{
    BoxMesh, Classical, Condition, Error, Flow, Magnetic, MagneticCondition, Mesh, Order, PDrlm2, PDrlm2g,
};
use crate::{Phase, Point, Preconditioner, Scalar, ScalarCondition, Scheme, Settings, Simulation};
use std::f64::consts::PI;

fn vortex(condition: Condition) -> Flow {
    let bump = |x: f64| (PI * x).sin().powi(2);
    let velocity =
        move |[x, y, _]: Point| [bump(x) * (2.0 * PI * y).sin(), -bump(y) * (2.0 * PI * x).sin(), 0.0];
    Flow::new(0.01).initial_velocity(velocity).default_boundary(condition)
}

fn on_mesh(
    mesh: &Mesh,
    flow: &Flow,
    scheme: impl Scheme + 'static,
    settings: Settings,
    ranks: Communicator,
) -> Simulation {
    Simulation::of_problem(&Problem::resolve(mesh, flow).unwrap(), Box::new(scheme), settings, ranks).unwrap()
}

fn in_square(flow: &Flow, scheme: impl Scheme + 'static, settings: Settings) -> Simulation {
    on_mesh(&BoxMesh::unit(2, 3).build().unwrap(), flow, scheme, settings, Default::default())
}

/// A buoyant scalar and a magnetic field, with every kind of condition.
fn carrying() -> Flow {
    let scalar = Scalar::new("T", 0.01)
        .initial(|[x, y, _]| 300.0 + (2.0 * PI * x).sin() * (PI * y).sin())
        .boundary("xmin", ScalarCondition::steady_value(|_| 300.0))
        .boundary("ymin", ScalarCondition::value(|[x, ..], t| 300.0 + x * t))
        .boundary("xmax", ScalarCondition::varying_transfer(|[_, y, _], t| y + t + 0.1, |_, _| 301.0))
        .boundary("ymax", ScalarCondition::steady_flux(|[x, ..]| 0.01 * x));
    let magnetic = Magnetic::new(0.02)
        .initial(|[_, y, _]| [0.5 * (PI * y).cos(), 0.0, 0.0])
        .boundary("xmin", MagneticCondition::steady_field(|[_, y, _]| [0.5 * (PI * y).cos(), 0.0, 0.0]))
        .boundary("xmax", MagneticCondition::normal())
        .default_boundary(MagneticCondition::conducting());
    let flow = vortex(Condition::wall()).scalar(scalar).magnetic(magnetic);
    flow.steady_coupled_force(|_, scalars| [0.0, scalars[0] - 300.0, 0.0])
}

/// The quadratic drag `-|u|u`.
struct Drag;

impl crate::Term for Drag {
    fn name(&self) -> &str {
        "drag"
    }

    fn add_to(&self, sum: &mut crate::TermSum) -> crate::Result<()> {
        sum.add_force(|node| node.velocity().map(|u| -u * node.velocity().into_iter().fold(0.0, f64::hypot)));
        Ok(())
    }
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
fn no_field_is_committed_unless_every_one_succeeds() {
    // The scalar overflows in its correction, or a solve fails after others have succeeded.
    let huge = Scalar::new("C", 1.0).source(|_, t| if t > 0.025 { 1e160 } else { 0.0 });
    let mut overflows = in_square(
        &vortex(Condition::wall()).scalar(huge),
        Classical(Order::Second),
        with(Preconditioner::Tensor),
    );
    advance(&mut overflows, 2);
    let flow = carrying().initial_pressure(|_| 0.0).force(|_, _| [0.0; 3]);
    let stalls = in_square(&flow, PDrlm2g, Settings { max_iterations: 25, ..with(Preconditioner::Jacobi) });
    for mut simulation in [overflows, stalls] {
        let state = |simulation: &Simulation| {
            (all_fields(simulation), simulation.time(), simulation.modified_energy())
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
        let set_up = |flow: &Flow| in_square(flow, PDrlm2, with(preconditioner));
        let [mut unbroken, mut restarted] = [(); 2].map(|()| set_up(&carrying()));
        // An array gives the scalar another origin and spread, which the restart must take over.
        unbroken.set_field("T", (unbroken.field("T").unwrap() * 1.01).view()).unwrap();
        steps[..2].iter().for_each(|&tau| unbroken.step_by(tau).unwrap());
        unbroken.save(&path).unwrap();
        assert!(restarted.restart(&path).unwrap().is_empty());
        assert_eq!(restarted.scalar("T").unwrap(), unbroken.scalar("T").unwrap());
        for simulation in [&mut unbroken, &mut restarted] {
            steps[2..].iter().for_each(|&tau| simulation.step_by(tau).unwrap());
        }
        assert!(all_fields(&restarted) == all_fields(&unbroken) && restarted.time() == unbroken.time());

        let mut plain = set_up(&vortex(Condition::wall()));
        let notes = plain.restart(&path).unwrap();
        assert!(
            notes.len() == 2
                && notes[0].contains("`T`, which this run lacks")
                && notes[1].contains("`magnetic`")
        );
        plain.save(&path).unwrap();
        let mut added = set_up(&carrying());
        let initial = ["T", "magnetic"].map(|name| added.field(name).unwrap());
        let notes = added.restart(&path).unwrap();
        assert!(
            notes.len() == 2 && notes[0].contains("no field `T`") && notes[1].contains("no field `magnetic`")
        );
        assert!(["T", "magnetic"].map(|name| added.field(name).unwrap()) == initial);
        assert!(added.velocity() == plain.velocity() && added.steps() == 2);
    }
}

#[test]
fn every_field_and_flux_is_the_same_on_any_number_of_ranks() {
    let bend = |[x, y, _]: Point| [x + 0.05 * (PI * y).sin() * x, y + 0.05 * (2.0 * PI * x).sin(), 0.0];
    let mesh = BoxMesh::unit(2, 3).build().unwrap().mapped(bend);
    let run = |ranks: Communicator| {
        let settings = Settings { relax: Some(true), ..with(Preconditioner::Schwarz) };
        let mut simulation = on_mesh(&mesh, &carrying(), PDrlm2g, settings, ranks);
        let nodes = simulation.nodes("T").unwrap();
        let bubble =
            nodes.map_axis(ndarray::Axis(1), |x| 300.0 + x[0] * (1.0 - x[0]) * x[1] * (1.0 - x[1]).powi(2));
        simulation.set_field("T", bubble.insert_axis(ndarray::Axis(1)).view()).unwrap();
        let given = simulation.scalar("T").unwrap().fluxes.into_values();
        advance(&mut simulation, 5);
        let (scalar, magnetic) = (simulation.scalar("T").unwrap(), simulation.magnetic().unwrap());
        let numbers =
            [scalar.mean, scalar.min, scalar.max, magnetic.dissipation, simulation.modified_energy()];
        let arrays =
            nodes.into_iter().chain(simulation.weights("pressure").unwrap()).chain(all_fields(&simulation));
        Vec::from_iter(arrays.chain(given).chain(scalar.fluxes.into_values()).chain(numbers))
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
    let mut straight = in_square(&vortex(Condition::symmetry()), PDrlm2, settings);
    let initial = vortex(Condition::wall()).initial_velocity.unwrap();
    let flow =
        vortex(Condition::symmetry()).initial_velocity(move |x| turn(initial.at(turn(x, -sine), 0.0), sine));
    let problem =
        Problem::resolve(&straight.space().mesh.clone().mapped(move |x| turn(x, sine)), &flow).unwrap();
    let geometry = Geometry::new(&problem.mesh, settings.degree, Default::default()).unwrap();
    let operators = Operators::new(&geometry, vec![BoundaryKind::SYMMETRY; 4]);
    let mut turned = super::Discretization::new(operators, &problem, Box::new(PDrlm2), settings)
        .unwrap()
        .into_simulation(Some(settings.theta));
    [&mut straight, &mut turned].into_iter().for_each(|simulation| advance(simulation, 20));
    let [expected, found] = [&straight, &turned].map(|simulation| simulation.field("velocity").unwrap());
    let expected = expected.dot(&ndarray::array![[cosine, sine], [-sine, cosine]]);
    assert!((found - expected).iter().all(|difference| difference.abs() < 1e-9));
    assert!((turned.multiplier() - straight.multiplier()).abs() < 1e-10);
}

#[test]
fn two_fluids_and_their_nodes_are_the_same_on_any_number_of_ranks() {
    let bend = |[x, y, _]: Point| [x + 0.05 * (2.0 * PI * y).sin(), y + 0.05 * (2.0 * PI * x).sin(), 0.0];
    let mesh = BoxMesh::unit(2, 3).periodic(&[true, false]).build().unwrap().mapped(bend);
    // The last bits of a position, and its periodic side, change this field.
    let noise = |[x, y, _]: Point| f64::from(crc32fast::hash(bytemuck::bytes_of(&[x, y]))) / 2e9 - 1.0;
    let flow = Flow::of_two_fluids(Phase::new(1.0, 0.1, 0.01).initial(noise), [20.0, 1.0], [1.0, 0.1]);
    let flow = flow.steady_force(|_| [0.0, -1.0, 0.0]).default_boundary(Condition::wall());
    let run = |ranks: Communicator| {
        let mut simulation = on_mesh(&mesh, &flow, PDrlm2g, with(Preconditioner::Schwarz), ranks);
        let start = simulation.field("phase").unwrap();
        advance(&mut simulation, 5);
        let report = simulation.phase().unwrap();
        let numbers = [
            report.mass,
            report.volume,
            report.area,
            simulation.modified_energy(),
            simulation.kinetic_energy(),
        ];
        (start, [all_fields(&simulation), numbers.into()].concat(), coarse_interface(simulation.view()))
    };
    let alone = run(Default::default());
    for shared in [2, 3, 4].into_iter().flat_map(|count| on_ranks(count, run)) {
        assert!(shared.0 == alone.0 && shared.2 == alone.2);
        assert!(shared.1.iter().zip(&alone.1).all(|(a, b)| (a - b).abs() < 1e-8));
    }
}

#[test]
fn what_passes_openings_and_slip_walls_is_the_same_on_any_number_of_ranks() {
    let bend = |[x, y, _]: Point| [x + 0.05 * (PI * y).sin() * x, y + 0.05 * (2.0 * PI * x).sin(), 0.0];
    let (mesh, inlet) =
        (BoxMesh::unit(2, 3).build().unwrap().mapped(bend), |[_, y, _]: Point| [1.0 + y, 0.2, 0.0]);
    let phase = Phase::new(0.1, 0.15, 0.01).initial(|[x, y, _]| (5.0 * (y - x)).tanh()).inflow(|_, _| 1.0);
    for flow in [carrying(), vortex(Condition::wall()).phase(phase).steady_force(|[x, ..]| [0.0, x, 0.0])] {
        let flow = flow
            .convection(crate::Convection::Conservative)
            .term(Drag)
            .boundary("xmin", Condition::steady_velocity(inlet))
            .boundary("xmax", Condition::outflow())
            .default_boundary(Condition::slip());
        let run = |ranks: Communicator| {
            let mut simulation = on_mesh(&mesh, &flow, PDrlm2g, with(Preconditioner::Schwarz), ranks);
            advance(&mut simulation, 5);
            let convected =
                simulation.scalar("T").into_iter().flat_map(|report| report.convected.into_values());
            let force = crate::Surface::new(&simulation, "ymin").unwrap().force(&simulation);
            let numbers = simulation.flow_rates().into_values().chain(convected).chain(force);
            (Vec::from_iter(numbers.chain(all_fields(&simulation))), simulation.budget_warnings())
        };
        let alone = run(Default::default());
        for shared in [2, 5].into_iter().flat_map(|count| on_ranks(count, run)) {
            assert!(shared.1 == alone.1 && shared.0.iter().zip(&alone.0).all(|(a, b)| (a - b).abs() < 1e-8));
        }
    }
}

#[test]
fn a_term_that_fails_on_one_rank_fails_the_step_on_all() {
    /// It fails on rank 1 before it adds anything, or else is not finite in one corner.
    struct Faulty(bool);
    impl crate::Term for Faulty {
        fn name(&self) -> &str {
            "faulty term"
        }

        fn add_to(&self, sum: &mut crate::TermSum) -> crate::Result<()> {
            if self.0 && sum.operators().space().ranks.this() == 1 {
                return Err(Error::Input("the faulty term has failed".into()));
            }
            sum.add_force(|node| [if !self.0 && node.position() == [0.0; 3] { f64::NAN } else { 1.0 }; 3]);
            Ok(())
        }
    }
    let mesh = BoxMesh::unit(2, 3).build().unwrap();
    for returns_early in [false, true] {
        let flow = vortex(Condition::wall()).term(Faulty(returns_early)).term(Drag);
        let messages = on_ranks(3, |ranks| {
            let mut simulation = on_mesh(&mesh, &flow, PDrlm2g, with(Preconditioner::Schwarz), ranks);
            simulation.step().unwrap_err().to_string()
        });
        assert!(messages.iter().all(|message| message.contains("faulty term") && *message == messages[0]));
    }
}
