//! Integrals, probes, spectra, the CFL number and wall forces, against closed forms.

use crate::support::*;
use pdrlm::{BoxMesh, Condition, Exact, Flow, PDrlm1, PDrlm2g, Probes, Settings, Simulation, Surface};
use std::f64::consts::{PI, TAU};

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
