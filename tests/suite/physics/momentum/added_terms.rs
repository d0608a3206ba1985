//! Explicit terms that a program adds to the momentum equation.

use super::coriolis::Coriolis;
use crate::support::*;
use pdrlm::{
    BoxMesh, Case, Condition, Convergence, Error, Exact, Flow, Magnetic, NodeState, PDrlm1, PDrlm2, PDrlm2g,
    PDrlm3g, Phase, Point, Result, Scalar, Scheme, Settings, Simulation, Surface, Term, TermSum,
    default_theta,
};
use std::f64::consts::TAU;

/// A force at each node.
struct Pointwise(fn(NodeState) -> Point);

impl Term for Pointwise {
    fn name(&self) -> &str {
        "pointwise force"
    }

    fn add_to(&self, sum: &mut TermSum) -> Result<()> {
        sum.add_force(self.0);
        Ok(())
    }
}

fn periodic_square(side: f64) -> pdrlm::Mesh {
    BoxMesh::new(&[0.0; 2], &[side; 2], &[2, 2]).periodic(&[true; 2]).build().unwrap()
}

#[test]
fn the_manual_shows_the_file_that_is_tested() {
    assert!(include_str!("../../../../docs/extending.md").contains(include_str!("coriolis.rs")));
}

/// A Taylor-Green vortex rides on an inertial oscillation. The Coriolis force on the vortex is the gradient of `-fψ`.
#[test]
fn every_scheme_keeps_its_order_with_a_coriolis_force() {
    let (nu, f) = (0.1, 3.0);
    let vortex = move |[x, y, _]: Point, t: f64| {
        (x - (f * t).sin() / f, y - ((f * t).cos() - 1.0) / f, (-2.0 * nu * t).exp())
    };
    let exact = Exact::new(
        move |point, t| {
            let (x, y, decay) = vortex(point, t);
            [(f * t).cos() + decay * x.sin() * y.cos(), -(f * t).sin() - decay * x.cos() * y.sin(), 0.0]
        },
        move |point, t| {
            let (x, y, decay) = vortex(point, t);
            0.25 * decay * decay * ((2.0 * x).cos() + (2.0 * y).cos()) - f * decay * x.sin() * y.sin()
        },
    );
    let flow = Flow::from_exact(nu, &exact).term(Coriolis { f });
    let study =
        Convergence::new(&periodic_square(TAU), &flow, Some(&exact), Settings::new(14, 1.0, 1e4), 0.5);
    let schemes: [(&'static dyn Scheme, f64); 4] =
        [(&PDrlm1, 1.0), (&PDrlm2, 2.0), (&PDrlm2g, 2.0), (&PDrlm3g, 3.0)];
    for (scheme, order) in schemes {
        let rate = study.in_time(scheme, &[1.0 / 64.0, 1.0 / 128.0]).unwrap().rates(1)[0].unwrap();
        assert!((rate - order).abs() < 0.1, "{}: {rate}", scheme.name());
    }
}

/// Water in a rotating tank, in metres and seconds, with the default θ and the automatic step. The Reynolds number of
/// the layer is 14, at which it is stable.
#[test]
fn an_ekman_layer_forms_from_rest_and_drags_the_floor_at_45_degrees() {
    let (f, nu, current, side) = (1.0, 1e-6, 0.01, 0.1);
    let depth = f64::sqrt(2.0 * nu / f);
    let spiral = move |[.., z]: Point| {
        let (sine, cosine) = (z / depth).sin_cos();
        [1.0 - (-z / depth).exp() * cosine, (-z / depth).exp() * sine, 0.0].map(|part| current * part)
    };
    let mesh = BoxMesh::new(&[0.0; 3], &[side, side, 3.0 * depth], &[1, 1, 3]).periodic(&[true, true, false]);
    let mesh = mesh.build().unwrap();
    let flow = Flow::new(nu).steady_force(move |_| [0.0, f * current, 0.0]).term(Coriolis { f });
    let flow = flow.default_boundary(Condition::steady_velocity(spiral));
    let settings = Settings::automatic(6, default_theta(&mesh, &flow, 6).unwrap());
    let simulation = run_to(Simulation::new(&mesh, &flow, PDrlm2g, settings).unwrap(), 40.0 / f);

    let error = simulation.velocity_error(&Exact::new(move |x, _| spiral(x), |_, _| 0.0));
    assert!(error < 1e-5 * current * side * (3.0 * depth).sqrt(), "{error:e}");
    assert!(simulation.steps() < 2000 && simulation.check_multiplier(1e-3).is_ok(), "{}", simulation.steps());
    // The top moves, so its nodes feel the Coriolis force, and its reaction must take that in.
    let stress = |z: f64| {
        let ((sine, cosine), scale) = ((z / depth).sin_cos(), nu * current / depth * (-z / depth).exp());
        [scale * (cosine + sine), scale * (cosine - sine)]
    };
    for (name, expected) in [("zmin", stress(0.0)), ("zmax", stress(3.0 * depth).map(|part| -part))] {
        let force = Surface::new(&simulation, name).unwrap().force(&simulation);
        (0..2).for_each(|c| assert_near(force[c] / (side * side), expected[c], 1e-4));
    }
}

#[test]
fn the_work_of_a_term_is_not_charged_to_the_multiplier_and_its_force_is_per_mass() {
    let phase = Phase::new(1e-3, 0.2, 1e-3).initial(|_| 1.0);
    for flow in [Flow::new(0.1), Flow::of_two_fluids(phase, [10.0, 1.0], [1.0, 0.1])] {
        let flow =
            flow.initial_velocity(|_| [1.0, 0.0, 0.0]).term(Pointwise(|node| node.velocity().map(|u| -u)));
        // The drag takes 0.4 θ out of the one fluid, and 4 θ out of the dense one.
        let start =
            Simulation::new(&periodic_square(1.0), &flow, PDrlm2g, Settings::new(4, 1e-3, 1.0)).unwrap();
        let energy = start.kinetic_energy();
        let simulation = run_to(start, 1.0);
        assert_near(simulation.kinetic_energy() / energy, (-2f64).exp(), 1e-4);
        assert_near(simulation.multiplier(), 1.0, 1e-4);
    }
}

#[test]
fn a_term_reads_the_position_the_scalars_and_the_magnetic_field() {
    let flow = Flow::new(0.1)
        .scalar(Scalar::new("T", 1.0).initial(|_| 300.0))
        .magnetic(Magnetic::new(1.0).initial(|_| [0.5, 0.0, 0.0]));
    let added = flow
        .clone()
        .term(Pointwise(|node| [node.scalar(0) * node.magnetic()[0] * node.position()[1].sin(), 0.0, 0.0]));
    let given = flow.steady_force(|[_, y, _]| [150.0 * y.sin(), 0.0, 0.0]);
    let [added, given] = [added, given].map(|flow| {
        let simulation =
            Simulation::new(&periodic_square(TAU), &flow, PDrlm2g, Settings::new(8, 1e-4, 1e9)).unwrap();
        advance(simulation, 10).field("velocity").unwrap()
    });
    assert!(
        given.iter().any(|&u| u > 0.14) && (added - given).iter().all(|difference| difference.abs() < 1e-9)
    );
}

#[test]
fn a_term_made_with_the_operators_may_read_the_time_only_if_the_step_is_bounded() {
    struct Viscosity(f64);
    impl Term for Viscosity {
        fn name(&self) -> &str {
            "explicit viscosity"
        }

        fn add_to(&self, sum: &mut TermSum) -> Result<()> {
            let laplacian = sum.operators().negative_laplacian(&sum.velocity()).times(-self.0 * sum.time());
            sum.add_field(&laplacian);
            Ok(())
        }
    }
    let flow = Flow::new(0.2).initial_velocity(|[_, y, _]| [y.sin(), 0.0, 0.0]).term(Viscosity(0.05));
    let start = |settings| Simulation::new(&periodic_square(TAU), &flow, PDrlm2g, settings).unwrap();
    let mut automatic = Settings::automatic(10, 1e3);
    let error = start(automatic).step().unwrap_err().to_string();
    assert!(error.contains("`explicit viscosity`") && error.contains("max_step"), "{error}");
    automatic.control.as_mut().unwrap().max_step = 0.005;
    for simulation in [Settings::new(10, 0.005, 1e3), automatic].map(start) {
        let energy = simulation.kinetic_energy();
        assert_near(run_to(simulation, 1.0).kinetic_energy() / energy, f64::exp(-2.0 * (0.2 + 0.025)), 1e-5);
    }
}

#[test]
fn a_term_that_is_not_finite_is_named_with_its_place_and_changes_nothing() {
    let faults: [fn(NodeState) -> Point; 2] =
        [|node| [0.0, (0.75 - node.position()[0]).ln(), 0.0], |node| [node.scalar(0), 0.0, 0.0]];
    for fault in faults {
        let flow = Flow::new(0.1).term(Pointwise(fault));
        let mut simulation =
            Simulation::new(&periodic_square(1.0), &flow, PDrlm2g, Settings::automatic(4, 1.0)).unwrap();
        let error = simulation.step().unwrap_err();
        assert!(matches!(&error, Error::NonFiniteData { what, .. } if what == "pointwise force"), "{error}");
        assert!(simulation.steps() == 0 && simulation.kinetic_energy() == 0.0);
    }
}

#[test]
fn a_case_with_a_term_restarts_to_the_bit_and_its_file_cannot_run_without_the_term() {
    let plain = example("channel", "mesh.elements=[3,2] mesh.degree=4");
    let rotating = plain.clone().with_term(Coriolis { f: 5.0 });
    assert_restarts_exactly(&rotating, &[1, 30], 60);
    let [with, without] = [&rotating, &plain].map(|case| advance(case.simulation().unwrap(), 60));
    assert!(with.pressure() != without.pressure());

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("case.toml");
    std::fs::write(&path, rotating.to_toml()).unwrap();
    let error = Case::read(&path, &[""; 0]).err().unwrap().to_string();
    assert!(error.contains("terms_added_by_a_program"), "{error}");
}
