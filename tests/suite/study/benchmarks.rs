//! Published and exact flows: the paper's cavity, and short versions of the validation runs.

use crate::support::*;
use pdrlm::{
    Benchmark, BoxMesh, Condition, Flow, PDrlm2g, Preconditioner, Probes, Settings, Simulation, Surface, Work,
};

/// The largest distance from a table of the cavity's centre-line velocities.
fn distance_from(simulation: &Simulation, published: &str) -> f64 {
    let distance = |row: &Vec<&str>| {
        let (position, value, c): (f64, f64, _) =
            (row[1].parse().unwrap(), row[2].parse().unwrap(), usize::from(row[0] == "v"));
        let point = if c == 0 { [0.5, position, 0.0] } else { [position, 0.5, 0.0] };
        (Probes::new(simulation, &[point]).unwrap().sample(simulation)[0].velocity[c] - value).abs()
    };
    table(published).iter().map(distance).fold(0.0, f64::max)
}

#[test]
fn the_papers_cavity_holds_to_its_end() {
    let simulation = advance(example("cavity", "").simulation().unwrap(), 40_000);
    assert!(distance_from(&simulation, include_str!("../../../experiments/reference/ghia.csv")) <= 0.045);
    assert!((simulation.multiplier() - 1.0).abs() < 1e-3);
    assert_near(simulation.kinetic_energy(), 0.04134, 0.01);
}

#[test]
fn a_coarse_cavity_at_re_1000_comes_close_to_botella_and_peyret() {
    let case = example(
        "cavity",
        "fluid.reynolds=1000 mesh.elements=[6,6] mesh.degree=8 time.scheme=p-drlm2g time.step=0.005 time.theta=1e4",
    );
    let distance = distance_from(
        &advance(case.simulation().unwrap(), 24_000),
        include_str!("../../../experiments/reference/botella.csv"),
    );
    assert!(distance < 1e-3, "{distance}");
}

#[test]
fn a_coarse_steady_cylinder_has_the_published_drag() {
    let simulation = advance(
        example("cylinder", "time.scheme=p-drlm2g constants.peak=0.3 mesh.degree=5 time.step=0.005")
            .simulation()
            .unwrap(),
        1600,
    );
    let [drag, lift, _] = Surface::new(&simulation, "cylinder").unwrap().force(&simulation);
    assert_near(500.0 * drag, 5.579_535_2, 1e-4);
    assert_near(500.0 * lift, 0.010_618_9, 5e-3);
}

#[test]
fn schwarz_needs_few_iterations_on_the_cylinder_and_no_more_on_finer_meshes() {
    let from_zero = "solver.projection=false solver.tolerance=1e-8";
    assert!(advance(example("cylinder", from_zero).simulation().unwrap(), 3).iterations()[1] <= 40.0);
    let [coarse, fine] = [6, 24].map(|elements| {
        let flow = Flow::new(0.01).initial_velocity(random_field(3, 2)).default_boundary(Condition::wall());
        let mut settings = Settings::new(7, 1e-4, 1.0);
        (settings.projection, settings.tolerance) = (false, 1e-8);
        advance(
            Simulation::new(
                &BoxMesh::unit(2, elements).build().unwrap().mapped(bend),
                &flow,
                PDrlm2g,
                settings,
            )
            .unwrap(),
            2,
        )
        .iterations()[1]
    });
    assert!(fine <= 1.25 * coarse, "{coarse} and {fine}");
}

#[test]
fn the_projection_onto_earlier_solutions_saves_iterations_and_keeps_the_flow() {
    let [plain, projected] = [false, true].map(|on| {
        advance(
            example(
                "through",
                &format!(
                    "mesh.degree=6 time.step=0.002 solver.preconditioner=schwarz solver.projection={on}"
                ),
            )
            .simulation()
            .unwrap(),
            100,
        )
    });
    assert!(
        projected.iterations()[1] < 0.6 * plain.iterations()[1],
        "{:?} and {:?}",
        projected.iterations(),
        plain.iterations()
    );
    assert_near(projected.kinetic_energy(), plain.kinetic_energy(), 1e-10);
}

#[test]
fn the_taylor_green_vortex_starts_as_published() {
    let simulation =
        advance(example("taylor-green", "mesh.elements=[4,4,4] time.step=0.02").simulation().unwrap(), 50);
    let volume = std::f64::consts::TAU.powi(3);
    assert_near(simulation.kinetic_energy() / volume, 0.124_515_267, 1e-4);
    assert_near(simulation.diagnostics().enstrophy / volume, 0.415_054_96, 1e-3);
}

#[test]
fn pipe_flow_converges_to_poiseuille() {
    let errors = [4, 7].map(|degree| {
        let case = example("pipe", &format!("mesh.degree={degree} solver.tolerance=1e-6 time.step=0.01"));
        let simulation = advance(case.simulation().unwrap(), 200);
        let force = Surface::new(&simulation, "wall").unwrap().force(&simulation)[2];
        [simulation.velocity_error(case.exact().unwrap()), (force / (0.4 * std::f64::consts::PI) - 1.0).abs()]
    });
    // The force is soon as exact as the mesh's circle, to 3e-9.
    let [[coarse, coarse_force], [fine, fine_force]] = errors;
    assert!(coarse < 1e-5 && fine < 0.02 * coarse && coarse_force < 1e-6 && fine_force < 1e-8, "{errors:?}");
}

#[test]
fn the_stabilized_outflow_keeps_energy_from_entering_with_backflow() {
    // A vortex that straddles the outflow, at a high Reynolds number.
    let vortex = |[x, y, _]: [f64; 3]| {
        [0.5 - y, x - 1.0, 0.0].map(|u| 15.0 * u * (-40.0 * ((x - 1.0).powi(2) + (y - 0.5).powi(2))).exp())
    };
    let [natural, guarded] = [Condition::outflow(), Condition::stabilized_outflow()].map(|outflow| {
        let flow = Flow::new(1e-4)
            .initial_velocity(vortex)
            .default_boundary(Condition::wall())
            .boundary("xmax", outflow);
        let mut simulation = Simulation::new(
            &BoxMesh::unit(2, 5).build().unwrap(),
            &flow,
            PDrlm2g,
            Settings::new(7, 1e-3, 100.0),
        )
        .unwrap();
        let start = simulation.kinetic_energy();
        let growth =
            (0..2000).map_while(|_| simulation.step().ok().map(|()| simulation.kinetic_energy() / start));
        growth.fold(0.0, f64::max)
    });
    assert!(natural > 10.0 && guarded < 1.001, "{natural} and {guarded}");
}

#[test]
fn every_benchmark_runs_and_counts_its_unknowns() {
    for &work in <Work as clap::ValueEnum>::value_variants() {
        let mut benchmark = Benchmark::new(work, 2, 4, 5, true, Preconditioner::Auto).unwrap();
        benchmark.run().unwrap();
        // Four elements of degree 5 have 16 pressure nodes and 21 velocity nodes along an axis.
        let expected = match work {
            Work::Pressure | Work::PressureSolve => 16 * 16,
            Work::Poisson => 21 * 21,
            Work::PoissonIteration => 20 * 21 * 21,
            _ => 2 * 21 * 21,
        };
        assert_eq!(benchmark.dofs(), expected, "{work:?}");
    }
}
