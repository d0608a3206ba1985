//! Pressures on outflows, the bulk velocity, and torques.

use crate::exact_flows::*;
use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Exact, Flow, GradDiv, PDrlm2g, Phase, Point, SCHEMES, Settings, Simulation, Surface,
};
use std::f64::consts::{PI, TAU};

#[test]
fn steady_flows_have_their_exact_profile_force_and_torque() {
    let errors = [pressure_drop(6), driving_force(6), couette_torque(6)].map(Result::unwrap);
    assert!(errors[0] < 1e-4 && errors[1] < 1e-6 && errors[2] < 1e-6, "{errors:?}");
}

#[test]
fn womersley_flow_has_the_order_of_each_scheme() {
    for (&scheme, order) in SCHEMES.iter().zip([1.0, 2.0, 2.0, 3.0]) {
        let [coarse, fine] = [0.01, 0.005].map(|step| womersley(scheme, 10, step).unwrap());
        assert!(((coarse / fine).log2() - order).abs() < 0.06, "{}: {coarse:e} and {fine:e}", scheme.name());
    }
}

/// The flow has no normal derivative at the outflow, whose pressure is a pulse that travels along it.
#[test]
fn a_pressure_of_any_shape_in_space_and_time_keeps_the_order() {
    let pulse = |y: f64, t: f64| 1.0 / (1.0 + (y - 3.0 * t).powi(2));
    let pressure = move |[x, y, _]: Point, t: f64| 7.0 * t + x * pulse(y, t);
    let exact = Exact::new(|[_, y, _], t| [(y + t).sin(), 0.0, 0.0], pressure);
    let force = move |[x, y, _]: Point, t: f64| {
        [
            (y + t).cos() + 0.1 * (y + t).sin() + pulse(y, t),
            -2.0 * x * (y - 3.0 * t) * pulse(y, t).powi(2),
            0.0,
        ]
    };
    let flow =
        Flow::from_exact(0.1, &exact).force(force).boundary("xmax", Condition::outflow().pressure(pressure));
    for (&scheme, order) in SCHEMES.iter().zip([1.0, 2.0, 2.0, 3.0]) {
        let [coarse, fine] = [0.01, 0.005].map(|step| {
            let settings = Settings::new(10, step, 100.0);
            let simulation = run_to(
                Simulation::new(&BoxMesh::unit(2, 2).build().unwrap(), &flow, scheme, settings).unwrap(),
                0.5,
            );
            // The level is that of the data.
            let sample = pdrlm::Probes::new(&simulation, &[[0.3, 0.6, 0.0]]).unwrap().sample(&simulation)[0];
            assert_near(sample.pressure, pressure([0.3, 0.6, 0.0], 0.5), 0.01);
            simulation.velocity_error(&exact)
        });
        assert!((coarse / fine).log2() > order - 0.25, "{}: {coarse:e} and {fine:e}", scheme.name());
    }
}

fn mean_velocity(simulation: &Simulation) -> Vec<f64> {
    let weights = simulation.weights("velocity").unwrap();
    (weights.dot(&simulation.field("velocity").unwrap()) / weights.sum()).to_vec()
}

#[test]
fn the_mean_is_held_at_every_step_where_the_projection_would_move_it() {
    let wavy = |dim: usize| {
        BoxMesh::unit(dim, 2).periodic(&[true, false, true][..dim]).build().unwrap().mapped(bend)
    };
    let drop =
        Phase::new(0.01, 0.1, 1e-3).initial(|[x, y, _]| (((x - 0.5).hypot(y - 0.5) - 0.25) / 0.14).tanh());
    let flows = [
        Flow::new(0.05),
        Flow::new(0.05).grad_div(GradDiv::Auto),
        Flow::of_two_fluids(drop, [3.0, 1.0], [0.1, 0.05]),
    ];
    for (k, flow) in flows.into_iter().enumerate() {
        for (dim, &scheme) in [2, 3].into_iter().cycle().zip(&SCHEMES[..4 - k / 2]) {
            let flow =
                flow.clone().initial_velocity(random_field(3, dim)).default_boundary(Condition::wall());
            let flow = if dim == 3 { flow.bulk_velocity(2, -0.5) } else { flow }.bulk_velocity(0, 1.0);
            let mut simulation =
                Simulation::new(&wavy(dim), &flow, scheme, Settings::new(5, 0.002, 50.0)).unwrap();
            for _ in 0..6 {
                simulation.step().unwrap();
                let mean = mean_velocity(&simulation);
                assert!(
                    (mean[0] - 1.0).abs() < 1e-10 && (dim == 2 || (mean[2] + 0.5).abs() < 1e-10),
                    "{k}: {mean:?}"
                );
            }
        }
    }
}

/// The same flow results from a given force, and the walls bear that force.
#[test]
fn the_driving_force_is_the_uniform_force_of_the_same_flow() {
    let mesh = BoxMesh::unit(2, 2).periodic(&[true, false]).build().unwrap().mapped(bend);
    let [held, pushed] = [Flow::new(0.5).bulk_velocity(0, 1.0), Flow::new(0.5)]
        .map(|flow| flow.default_boundary(Condition::wall()));
    let mut settings = Settings::new(8, 0.01, 100.0);
    settings.relax = Some(true);
    let steady = |flow: &Flow| settle(Simulation::new(&mesh, flow, PDrlm2g, settings).unwrap(), 1e-8, 3000);
    let held = steady(&held);
    let force = held.driving_force().unwrap();
    let pushed = steady(&pushed.steady_force(move |_| force));
    assert_near(mean_velocity(&pushed)[0], 1.0, 1e-7);
    assert!(
        (held.field("pressure").unwrap() - pushed.field("pressure").unwrap())
            .iter()
            .all(|difference| difference.abs() < 1e-4)
    );
    let drag = ["ymin", "ymax"].map(|name| Surface::new(&held, name).unwrap().force(&held)[0]);
    assert_near(drag[0] + drag[1], force[0], 1e-6);
}

#[test]
fn the_torque_of_a_weight_is_right_with_one_fluid_and_with_two() {
    let mesh = BoxMesh::new(&[1.0, 0.0, -1.0], &[3.0, 1.0, 0.0], &[2, 1, 1]).build().unwrap();
    let heavy = Flow::of_two_fluids(Phase::new(0.01, 0.3, 1e-3).initial(|_| 1.0), [5.0, 1.0], [1.0, 1.0]);
    for (flow, density) in [(Flow::new(1.0), 1.0), (heavy, 5.0)] {
        let flow =
            flow.steady_force(|_| [0.0, -PI, 0.0]).initial_pressure(move |[_, y, _]| -PI * density * y);
        let flow = flow.default_boundary(Condition::wall()).boundary("xmin", Condition::slip());
        let simulation =
            advance(Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(4, 0.01, 10.0)).unwrap(), 3);
        let surfaces = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]
            .map(|name| Surface::new(&simulation, name).unwrap());
        let torque =
            |c: usize| surfaces.iter().map(|own| own.torque(&simulation, [0.5, 7.0, 1.0])[c]).sum::<f64>();
        // The weight acts 1.5 along x and -1.5 along z from that point.
        [0, 2].into_iter().for_each(|c| assert_near(torque(c), -1.5 * TAU * density, 1e-8));
    }
}

const OPEN: &str =
    "mesh.degree=4 boundary.xmin={type='outflow',pressure='101325+sin(3*t+y)'} boundary.xmax.pressure=101325";
const HELD: &str =
    "mesh.degree=4 mesh.periodic=[x] boundary={default={type='wall'}} fluid.bulk_velocity={x=1}";

#[test]
fn an_outflow_pressure_and_a_bulk_velocity_restart_to_the_bit() {
    for (drive, solver) in
        [OPEN, HELD].into_iter().flat_map(|drive| ["tensor", "schwarz"].map(|solver| (drive, solver)))
    {
        for more in ["time.step=0.01 time.scheme=p-drlm2", "fluid.grad_div=auto time.scheme=p-drlm3g"] {
            let case = example("channel", &format!("{drive} solver.preconditioner={solver} {more}"));
            assert_restarts_exactly(&case, &[0, 1, 9], 14);
        }
    }
}

#[test]
fn the_automatic_step_finds_a_late_pulse_of_pressure() {
    let pulse =
        "boundary.xmin={type='outflow',pressure='1e5+40*exp(-((t-30)/0.01)^2)'} boundary.xmax.pressure=1e5";
    let case = example("channel", &format!("mesh.degree=4 {pulse}"));
    let simulation = run_to(case.simulation().unwrap(), 30.05);
    // The middle of the channel keeps the impulse.
    let middle = pdrlm::Probes::new(&simulation, &[[2.0, 1.0, 0.0]]).unwrap().sample(&simulation)[0];
    assert_near(middle.velocity[0], 0.1 * PI.sqrt(), 0.005);
}

#[test]
fn the_command_reports_forcing_and_torques_and_refuses_what_it_cannot_honour() {
    let sandbox = Sandbox::with_example("channel");
    let run = format!("run case.toml {HELD} output.torques={{ymin=[0,2]}}");
    sandbox.ok(&format!("{run} --out out"));
    let summary = sandbox.summary("out");
    assert_near(number(&summary, "/driving_force/0"), 1.2, 1e-7);
    assert_near(number(&summary, "/torques/ymin/2"), 4.8, 1e-7);
    assert_eq!(sandbox.column("out", "torque_ymin_z").last(), Some(&number(&summary, "/torques/ymin/2")));
    assert_eq!(sandbox.column("out", "driving_force_x").last(), Some(&number(&summary, "/driving_force/0")));
    let moved = format!("{run} output.torques.ymin=[0,3] time.end=60 --restart out/checkpoint.bin");
    sandbox.run(&moved).expect(0, &["another point", "torque_ymin_2_"]);
    for (set, phrases) in [
        ("fluid.bulk_velocity={x=1}", &["fluid.bulk_velocity.x", "not periodic along x"][..]),
        ("fluid.bulk_velocity={z=1}", &["unknown key `z`"]),
        ("fluid.bulk_velocity=1", &["{ x = 1 }"]),
        ("fluid.grad_div=automatic", &["fluid.grad_div", "\"auto\""]),
        ("fluid.grad_div=-1", &["fluid.grad_div", "auto"]),
        ("boundary.ymin.pressure=1", &["goes with type = \"outflow\""]),
        ("boundary.xmax.pressure=1/(y-1)", &["boundary.xmax.pressure", "not finite"]),
        ("output.torques=[ymin]", &["a point for each boundary"]),
        ("output.torques={ymim=[0,0]}", &["`ymin`"]),
        ("output.torques={ymin=[0,0,0]}", &["expected 2 components"]),
        ("output.average_from=-1", &["output.average_from"]),
    ] {
        sandbox.run(&format!("check case.toml {set}")).expect(2, phrases);
    }
    let walled = Flow::new(1.0).default_boundary(Condition::wall().steady_pressure(|_| 1.0));
    let refused =
        Simulation::new(&BoxMesh::unit(2, 1).build().unwrap(), &walled, PDrlm2g, Settings::new(4, 0.1, 1.0));
    assert!(refused.err().unwrap().to_string().contains("only an outflow"));
}
