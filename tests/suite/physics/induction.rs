//! The magnetic field: exact solutions beside each kind of wall, and the Orszag-Tang vortex.

use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Flow, Magnetic, MagneticCondition, Mesh, PDrlm2g, Point, Preconditioner, Settings,
};
use pdrlm::{Simulation, Surface};
use std::f64::consts::{PI, TAU};

#[test]
fn hartmann_flow_is_exact_and_leaves_q_at_1() {
    for (number, step, bound) in [(10.0, 1e-3, 1e-7), (100.0, 5e-5, 1e-4)] {
        let case = example("hartmann", &format!("constants.Ha={number} time.step={step}"));
        let simulation = settle(case.simulation().unwrap(), 1e-8, 2000);
        assert!(
            simulation.velocity_error(case.exact().unwrap()) < bound
                && error_of(&simulation, "magnetic") < bound
        );
        assert!((simulation.multiplier() - 1.0).abs() < 1e-7);
        assert_near(Surface::new(&simulation, "ymin").unwrap().force(&simulation)[0], 2.0 * number, 1e-8);
    }
}

#[test]
fn q_stays_at_1_where_a_steady_flow_carries_energy_in_and_pulls_at_the_field() {
    // The walls slide across the field, and the channel is open at both ends.
    let flow =
        "exact.velocity=[1+(cosh(Ha)-cosh(Ha*y))/sinh(Ha),0] initial={} boundary.default.type=velocity";
    let field =
        "magnetic={diffusivity=1,exact=['3+sinh(Ha*y)/sinh(Ha)-y','Ha'],boundary={default={type='field'}}}";
    let case = example("hartmann", &format!("mesh.periodic=[] time.step=5e-4 time.theta=10 {flow} {field}"));
    let simulation = advance(case.simulation().unwrap(), 300);
    assert!((simulation.multiplier() - 1.0).abs() < 1e-7 && error_of(&simulation, "magnetic") < 1e-7);

    // Here the walls work on the field, as they move in opposite directions.
    let shear =
        "exact.velocity=[sinh(Ha*y)/sinh(Ha),0] initial={} boundary.default.type=velocity fluid.force=[0,0]";
    let field =
        "magnetic={diffusivity=1,exact=['-cosh(Ha*y)/sinh(Ha)','Ha'],boundary={default={type='field'}}}";
    let simulation = advance(
        example("hartmann", &format!("time.step=5e-4 time.theta=1 {shear} {field}")).simulation().unwrap(),
        300,
    );
    assert!((simulation.multiplier() - 1.0).abs() < 1e-7 && error_of(&simulation, "magnetic") < 1e-7);
}

#[test]
fn hartmann_flow_between_normal_walls_is_exact() {
    // A normal wall holds the induced field at zero, as an insulating one does.
    let case = example("hartmann", "time.step=1e-3 magnetic.boundary.default={type='normal'}");
    assert!(error_of(&settle(case.simulation().unwrap(), 1e-8, 2000), "magnetic") < 1e-7);
}

#[test]
fn the_orszag_tang_vortex_has_the_energies_of_a_fourier_code() {
    let mut simulation =
        example("orszag-tang", "mesh.elements=[10,10] time.scheme=p-drlm3g").simulation().unwrap();
    for row in table(include_str!("../../../experiments/reference/orszag_tang.csv")) {
        let [time, kinetic, magnetic] = [0, 1, 2].map(|k| row[k].parse::<f64>().unwrap());
        simulation = run_to(simulation, time);
        assert_near(simulation.kinetic_energy() / (TAU * TAU), kinetic, 1e-4);
        assert_near(simulation.magnetic().unwrap().energy / (TAU * TAU), magnetic, 1e-4);
        assert!(simulation.magnetic().unwrap().divergence_l2 < 1e-12);
    }
}

/// A field so weak that it moves nothing, and so only diffuses. Returns its relative error at t = 0.1.
fn diffused(mesh: &Mesh, magnetic: Magnetic, degree: usize, preconditioner: Preconditioner) -> f64 {
    let mut settings = Settings::new(degree, 0.005, 1.0);
    settings.preconditioner = preconditioner;
    let flow = Flow::new(1.0).default_boundary(Condition::wall()).magnetic(magnetic);
    let simulation = run_to(Simulation::new(mesh, &flow, PDrlm2g, settings).unwrap(), 0.1);
    error_of(&simulation, "magnetic") / (2.0 * simulation.magnetic().unwrap().energy).sqrt()
}

const WEAK: f64 = 1e-10;

#[test]
fn a_mode_decays_at_its_rate_between_conducting_and_normal_sides_with_every_preconditioner() {
    let mode = |[x, y, _]: Point, t: f64| {
        let (size, half) = (WEAK * (-0.125 * PI * PI * t).exp(), 0.5 * PI * y);
        [0.5 * size * (PI * x).sin() * half.cos(), -size * (PI * x).cos() * half.sin(), 0.0]
    };
    let magnetic = Magnetic::new(0.1).exact(mode).default_boundary(MagneticCondition::conducting());
    let (magnetic, mesh) =
        (magnetic.boundary("ymax", MagneticCondition::normal()), BoxMesh::unit(2, 2).build().unwrap());
    for preconditioner in [Preconditioner::Tensor, Preconditioner::Jacobi, Preconditioner::Schwarz] {
        let error = diffused(&mesh, magnetic.clone(), 9, preconditioner);
        assert!(error < 5e-5, "{preconditioner:?}: {error:e}");
    }
}

/// These fields carry no current, so they last. With the natural conditions of the Laplacian they would decay at once.
#[test]
fn potential_fields_last_between_curved_walls() {
    let around =
        Magnetic::new(1.0).exact(|[x, y, _], _| [-y, x, 0.0].map(|own| WEAK * own / (x * x + y * y)));
    let outward =
        Magnetic::new(1.0).exact(|[x, y, _], _| [x, y, 0.0].map(|own| WEAK * own / (x * x + y * y)));
    let fields = [
        around.default_boundary(MagneticCondition::conducting()),
        outward.default_boundary(MagneticCondition::normal()),
    ];
    for magnetic in fields {
        let errors = ["annulus-5.msh", "annulus-2.msh"].map(|name| {
            diffused(&Mesh::read_gmsh(fixture(name), &[]).unwrap(), magnetic.clone(), 7, Preconditioner::Auto)
        });
        assert!(errors[0] < 1e-5 && errors[1] < 5e-3, "{errors:?}");
    }

    // A piece of a spherical shell, between two cones and two planes.
    let shell = BoxMesh::new(&[1.0, 0.6, 0.0], &[2.0, 1.4, 1.0], &[1, 2, 2]).build().unwrap();
    let shell = shell.mapped(|[r, down, round]| {
        [r * down.sin() * round.cos(), r * down.sin() * round.sin(), r * down.cos()]
    });
    let radial = Magnetic::new(1.0)
        .exact(|x, _| x.map(|own| WEAK * own / x.iter().map(|x| x * x).sum::<f64>().powf(1.5)));
    let radial = radial.default_boundary(MagneticCondition::conducting());
    let radial =
        radial.boundary("xmin", MagneticCondition::normal()).boundary("xmax", MagneticCondition::normal());
    let error = diffused(&shell, radial, 8, Preconditioner::Auto);
    assert!(error < 1e-5, "{error:e}");
}

#[test]
fn a_weak_field_is_carried_as_exactly_as_a_stronger_one() {
    let [strong, weak] = [1e-7, 1e-20].map(|size| {
        let overrides =
            format!("mesh.elements=[3,3] mesh.degree=6 time.step=0.01 magnetic.initial=[0,{size:e}*sin(x)]");
        advance(example("orszag-tang", &overrides).simulation().unwrap(), 20).magnetic().unwrap().energy
            / (size * size)
    });
    assert_near(weak, strong, 1e-10);
}

#[test]
fn alfven_waves_count_in_the_cfl_number_and_in_theta() {
    let set_up = |velocity: &str, field: &str| {
        let overrides = format!("time.step=0.01 initial.velocity={velocity} magnetic.initial={field}");
        example("orszag-tang", &overrides).simulation().unwrap()
    };
    let [flow, field, both] =
        [set_up("[3,4]", "[0,0]"), set_up("[0,0]", "[-3,4]"), set_up("[3,4]", "[3,-4]")];
    assert_near(field.diagnostics().cfl, flow.diagnostics().cfl, 1e-12);
    assert_near(both.diagnostics().cfl, 2.0 * flow.diagnostics().cfl, 1e-12);
    assert_eq!(field.settings().theta, flow.settings().theta);
}
