//! Slip walls and oblique symmetry planes.

use crate::exact_flows::*;
use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Exact, Flow, GradDiv, Mesh, PDrlm1, PDrlm2g, Point, SCHEMES, Settings, Simulation,
    Surface,
};
use proptest::prelude::*;
use std::f64::consts::PI;

#[test]
fn a_tilted_channel_converges_spectrally() {
    let errors = [4, 8].map(|degree| tilted_channel(degree).unwrap());
    assert!(errors[1] < 3e-7 && errors[1] < 1e-4 * errors[0], "{errors:?}");
}

#[test]
fn a_rigid_rotation_does_not_decay_in_a_circle_or_a_sphere() {
    let errors = [slip_circle(5), slip_sphere(4), slip_sphere(6)].map(Result::unwrap);
    assert!(errors[0] < 1e-4 && errors[1] < 1e-2 && errors[2] < 0.1 * errors[1], "{errors:?}");
}

/// A rotation about z, and in 3D then about x.
fn tilt(dim: usize, angle: f64, point: Point) -> Point {
    let [x, y, z] = turn(angle, point);
    let [y, z, _] = turn(2.0 * angle * (dim - 2) as f64, [y, z, 0.0]);
    [x, y, z]
}

/// A flow in a box that is turned by this angle, with all its sides of one kind.
fn turned_box(dim: usize, angle: f64, seed: u64, wall: Condition) -> (Mesh, Flow) {
    let (forth, field) = (move |x| tilt(dim, angle, x), random_field(seed, dim));
    let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(forth);
    let back = move |x: Point| axes.map(|axis| (0..dim).map(|c| axis[c] * x[c]).sum());
    let flat = move |[u, v, w]: Point| [u, v, w * (dim - 2) as f64];
    let mesh = BoxMesh::unit(dim, 2).stretch(&[0.3; 3][..dim]).build().unwrap().mapped(forth);
    (mesh, Flow::new(0.01).initial_velocity(move |x| forth(flat(field(back(x))))).default_boundary(wall))
}

#[test]
fn turning_a_box_turns_its_flow_its_forces_and_its_torques() {
    for (dim, &scheme) in [2, 3].into_iter().cycle().zip(SCHEMES) {
        let [(energy, straight), (turned_energy, turned)] =
            [(0.0, Condition::slip()), (0.4, Condition::symmetry())].map(|(angle, wall)| {
                let (mesh, flow) = turned_box(dim, angle, 5, wall);
                let flow = flow.boundary("xmax", Condition::wall()).grad_div(GradDiv::Auto);
                let simulation =
                    advance(Simulation::new(&mesh, &flow, scheme, Settings::new(5, 0.005, 10.0)).unwrap(), 4);
                let loads = ["xmin", "xmax", "ymax"].map(|name| {
                    let surface = Surface::new(&simulation, name).unwrap();
                    [surface.force(&simulation), surface.torque(&simulation, [0.0; 3])]
                });
                (simulation.kinetic_energy(), loads.concat())
            });
        assert_near(turned_energy, energy, 1e-9);
        for (straight, turned) in straight.into_iter().zip(turned) {
            let expected = tilt(dim, 0.4, straight);
            assert!((0..3).all(|c| (turned[c] - expected[c]).abs() < 1e-7), "{turned:?} and {expected:?}");
        }
    }
}

#[test]
fn p_drlm1_keeps_its_energy_identity_between_plane_slip_walls() {
    proptest!(seeded(12), |(seed: u64, dim in 2..4usize, angle in 0.0..1.5, tau in -3.0..1.0, theta in -2.0..2.0)| {
        let (mesh, flow) = turned_box(dim, angle, seed, Condition::slip());
        let mut settings = Settings::new(4, 10f64.powf(tau), 10f64.powf(theta));
        settings.tolerance = 1e-13;
        let mut simulation = Simulation::new(&mesh, &flow, PDrlm1, settings).unwrap();
        for _ in 0..5 {
            let before = simulation.modified_energy();
            simulation.step().unwrap();
            assert_near(simulation.modified_energy() + dissipated(&simulation, 0.01), before, 1e-10);
        }
    });
}

/// Faces of unequal size meet at kinks, and one side ends in a cusp. A weight would leak through either.
#[test]
fn no_fluid_passes_between_unequal_facets_or_at_a_cusp() {
    let roof = |x: f64| 1.0 + 0.2 * x.min(0.3) + 0.05 * x;
    let kinked = BoxMesh::new(&[0.0; 2], &[0.6, 1.0], &[2, 2]).build().unwrap();
    let kinked = kinked.mapped(move |[x, y, z]| [x + 3.0 * (x - 0.3).max(0.0), y * roof(x), z]);
    let cusp = BoxMesh::unit(2, 2).build().unwrap().mapped(|[x, y, z]| [x + y, 0.1 * (y - x), z]);
    for mesh in [kinked, cusp] {
        let flow = Flow::new(0.1).default_boundary(Condition::slip());
        let simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(5, 0.01, 1.0)).unwrap();
        let operators = simulation.operators();
        let u = operators.constrained(operators.velocity(|[x, y, _]| [1.0 + y, 2.0 - x * x, 0.0]));
        assert!(
            operators.pressure_inner(&operators.divergence(&u), &operators.pressure(|_| 1.0)).abs() < 1e-13
        );
    }
}

/// Between a cylinder that turns and a slip wall around it, the fluid comes to turn with the cylinder. The slip wall bears
/// no torque at any time.
#[test]
fn a_curved_slip_wall_bears_no_shear_with_any_scheme() {
    let sector = BoxMesh::new(&[1.0, 0.0], &[2.0, 0.5 * PI], &[1, 2]).build().unwrap();
    let mesh = sector.mapped(|[r, angle, _]| turn(angle, [r, 0.0, 0.0]));
    let exact = Exact::new(|[x, y, _], _| [-y, x, 0.0], |[x, y, _], _| 0.5 * (x * x + y * y));
    let flow =
        Flow::from_exact(2.0, &exact).initial_velocity(|_| [0.0; 3]).boundary("xmax", Condition::slip());
    for &scheme in SCHEMES {
        let mut settings = Settings::new(8, 0.02, 1e4);
        settings.relax = Some(true);
        let mut simulation = advance(Simulation::new(&mesh, &flow, scheme, settings).unwrap(), 10);
        let wall = Surface::new(&simulation, "xmax").unwrap();
        assert!(
            wall.torque(&simulation, [0.0; 3])[2].abs() < 2e-2,
            "{:?}",
            wall.torque(&simulation, [0.0; 3])
        );
        simulation = advance(simulation, 190);
        assert!(
            simulation.velocity_error(&exact) < 1e-4,
            "{}: {:e}",
            scheme.name(),
            simulation.velocity_error(&exact)
        );
        // The pressure there is 2, less its mean of 1.25.
        assert_near(wall.force(&simulation)[0], 1.5, 1e-3);
    }
}

#[test]
fn the_command_takes_slip_and_says_what_is_wrong_with_a_shape() {
    let sandbox = Sandbox::with_example("drop");
    let disc = "mesh={degree=4,file='builtin:disc'}";
    sandbox
        .run(&format!("check case.toml {disc} boundary.default.type=symmetry"))
        .expect(2, &["is curved at", "`slip`"]);
    let smooth = sandbox.ok(&format!("check case.toml {disc} boundary.default.type=slip"));
    assert!(smooth.stdout.contains("wall: slip") && !smooth.stderr.contains("flat faces"));
    let nodes = "6\n1 0 0 0\n2 1 0 0\n3 2 0.1 0\n4 2 1 0\n5 1 1 0\n6 0 1 0";
    let cells = "2\n1 3 2 1 1 1 2 5 6\n2 3 2 1 1 2 3 4 5";
    let head = "$MeshFormat\n2.2 0 8\n$EndMeshFormat";
    sandbox
        .write("ramp.msh", format!("{head}\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n{cells}\n$EndElements\n"));
    let ramp = "check case.toml mesh={degree=4,file='ramp.msh'} boundary.default.type=slip";
    sandbox.run(ramp).expect(0, &["flat faces", "ElementOrder"]);
}

/// In these flows the constrained part of a right-hand side dwarfs the free part, or the residual is all round-off.
#[test]
fn the_solves_converge_at_rest_under_a_weight_and_from_rest_with_a_bulk_velocity() {
    let (wavy, up) = (
        BoxMesh::unit(2, 2).periodic(&[true, false]).build().unwrap().mapped(bend),
        turn(0.3, [0.0, 1.0, 0.0]),
    );
    let heavy = Flow::new(0.1).steady_force(move |_| up.map(|part| -1e6 * part));
    let heavy = heavy.initial_pressure(move |[x, y, _]| -1e6 * (up[0] * x + up[1] * y));
    let tilted = BoxMesh::unit(2, 2).build().unwrap().mapped(|x| turn(0.5, x));
    for (mesh, flow, energy) in
        [(tilted, heavy, 0.0..1e-18), (wavy, Flow::new(1e-6).bulk_velocity(0, 1.0), 0.5..0.6)]
    {
        let flow = flow.default_boundary(Condition::slip());
        let simulation =
            advance(Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(6, 1e-6, 1.0)).unwrap(), 5);
        assert!(energy.contains(&simulation.kinetic_energy()), "{:e}", simulation.kinetic_energy());
    }
}
