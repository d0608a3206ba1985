//! Forces against exact flows, published values and the balance of momentum.

use crate::support::*;
use pdrlm::{BoxMesh, Case, Condition, Exact, Flow, Mesh, PDrlm2g, Point, Settings, Simulation, Surface};
use std::f64::consts::{PI, TAU};

fn force(simulation: &Simulation, name: &str) -> Point {
    Surface::new(simulation, name).unwrap().force(simulation)
}

/// Pulsating flow through a channel of height 1 and length 2, at 100 steps a period.
fn pulsating(mesh: &Mesh, degree: usize, steps: usize) -> Simulation {
    let pulse = |t: f64| 1.0 + 0.5 * (TAU * t).sin();
    let exact = Exact::new(
        move |[_, y, _], t| [4.0 * y * (1.0 - y) * pulse(t), 0.0, 0.0],
        move |[x, _, _], t| 0.8 * (2.0 - x) * pulse(t),
    );
    let mut flow = Flow::from_exact(0.1, &exact)
        .force(|[_, y, _], t| [4.0 * y * (1.0 - y) * PI * (TAU * t).cos(), 0.0, 0.0])
        .boundary("xmax", Condition::outflow())
        .boundary("ymin", Condition::wall());
    if mesh.dim() == 3 {
        flow = flow.boundary("zmin", Condition::symmetry());
    }
    advance(Simulation::new(mesh, &flow, PDrlm2g, Settings::new(degree, 0.01, 100.0)).unwrap(), steps)
}

#[test]
fn the_shear_on_a_wall_is_right_however_thin_its_cells_are() {
    let channel = |elements: &[usize]| {
        let dim = elements.len();
        BoxMesh::new(&[0.0; 3][..dim], &[2.0, 1.0, 1.0][..dim], elements)
            .stretch(&[0.0, 1.0, 0.0][..dim])
            .build()
            .unwrap()
    };
    for (elements, degree) in
        [(&[2, 2][..], 8), (&[2, 32], 8), (&[2, 128], 8), (&[2, 390], 5), (&[2, 64, 1], 5)]
    {
        for (steps, pulse) in [(50, 1.0), (75, 0.5)] {
            let simulation = pulsating(&channel(elements), degree, steps);
            assert_near(force(&simulation, "ymin")[0], 0.8 * pulse, 0.002);
            assert_near(force(&simulation, "ymax")[0], 0.8 * pulse, 0.002);
        }
    }
}

#[test]
fn an_oscillating_wall_feels_the_shear_of_the_stokes_layer_to_second_order() {
    let k = (PI / 0.1).sqrt();
    let exact =
        Exact::new(move |[_, y, _], t| [(-k * y).exp() * (TAU * t - k * y).cos(), 0.0, 0.0], |_, _| 0.0);
    let mesh = BoxMesh::new(&[0.0; 2], &[1.0; 2], &[1, 2]).periodic(&[true, false]).build().unwrap();
    let [coarse, fine] = [100, 200].map(|steps| {
        let settings = Settings::new(8, 1.0 / steps as f64, 1.0);
        let simulation = advance(
            Simulation::new(&mesh, &Flow::from_exact(0.1, &exact), PDrlm2g, settings).unwrap(),
            steps,
        );
        (force(&simulation, "ymin")[0] / (-0.1 * k) - 1.0).abs()
    });
    assert!(coarse < 0.002 && fine < 0.3 * coarse, "{coarse} and {fine}");
}

#[test]
fn boundaries_that_meet_each_get_their_own_force() {
    // Kovasznay's flow has a traction at every corner, and a velocity that varies along every side.
    let case =
        example("kovasznay", "mesh.degree=10 time.scheme=p-drlm2g mesh.min=[-0.5,-0.3] mesh.max=[1,0.4]");
    let start = case.simulation().unwrap();
    let before = ["xmin", "xmax", "ymin", "ymax"].map(|name| (name, force(&start, name)));
    let simulation = advance(start, 20);
    for (name, integral) in before {
        assert!(force(&simulation, name).iter().zip(integral).all(|(a, b)| (a - b).abs() < 1e-6), "{name}");
    }
    // In half a channel, the inflow's pressure balances the wall's shear, and the wall's pressure that on the plane.
    let simulation = advance(example("channel", "mesh.degree=3 time.step=0.01").simulation().unwrap(), 2500);
    let [inflow, outflow, wall, plane] =
        ["xmin", "xmax", "ymin", "ymax"].map(|name| force(&simulation, name));
    for (ours, exact) in
        [(inflow, [-0.8, 0.1]), (outflow, [0.0, -0.1]), (wall, [0.8, -1.6]), (plane, [0.0, 1.6])]
    {
        assert!((0..2).all(|c| (ours[c] - exact[c]).abs() < 1e-6), "{ours:?} and {exact:?}");
    }
}

#[test]
fn the_cylinder_has_its_published_lift_on_an_unstructured_mesh() {
    let file = format!("mesh.file={}", fixture("cylinder-free.msh").display());
    let case = Case::example(
        "cylinder",
        &[&file, "constants.peak=0.3", "mesh.degree=5", "time.step=0.002", "time.scheme=p-drlm2g"],
    );
    let [drag, lift, _] = force(&advance(case.unwrap().simulation().unwrap(), 4000), "cylinder");
    assert_near(500.0 * drag, 5.579_535_2, 1e-4);
    assert_near(500.0 * lift, 0.010_618_9, 0.005);
}

#[test]
fn the_predicted_velocity_and_the_force_survive_a_failed_step_and_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("checkpoint.bin");
    for (scheme, preconditioner, steps) in
        [("p-drlm1", "tensor", 3), ("p-drlm2", "schwarz", 3), ("p-drlm2g", "tensor", 1)]
    {
        // The flux goes wrong only once the next prediction has been made.
        let leak = format!(
            "boundary.xmin.type=velocity boundary.xmin.value=[y*(1-y)*step(1e-6-(t-{steps}/500-0.002)^2),0]"
        );
        let case = example(
            "cavity",
            &format!(
                "mesh.elements=[3,3] time.scheme={scheme} solver.preconditioner={preconditioner} {leak}"
            ),
        );
        let mut simulation = advance(case.simulation().unwrap(), steps);
        let state = |simulation: &Simulation| (simulation.predicted_velocity(), force(simulation, "ymax"));
        let before = state(&simulation);
        assert!(before.0 != *simulation.velocity());
        assert!(simulation.step().is_err() && state(&simulation) == before);
        simulation.save(&path).unwrap();
        let mut restarted = case.simulation().unwrap();
        restarted.restart(&path).unwrap();
        assert!(state(&restarted) == before);
    }
    // A checkpoint of the first release does not hold the increment, which is found from its two pressures.
    let case = Case::read(fixture("format-1.toml"), &[""; 0]).unwrap();
    let (mut restarted, unbroken) = (case.simulation().unwrap(), advance(case.simulation().unwrap(), 3));
    restarted.restart(fixture("format-1.bin")).unwrap();
    let distance = |a: pdrlm::Velocity| {
        let difference = a.plus(-1.0, &unbroken.predicted_velocity());
        unbroken.operators().inner(&difference, &difference).sqrt()
    };
    assert!(distance(restarted.predicted_velocity()) < 1e-7 * distance(unbroken.velocity().clone()));
    assert_near(force(&restarted, "ymax")[0], force(&unbroken, "ymax")[0], 1e-9);
}
