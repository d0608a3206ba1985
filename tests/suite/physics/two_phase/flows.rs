//! Flows of two fluids against laws of physics and published values.

use crate::support::*;
use pdrlm::{Ending, Probes, Schedule, Simulation, Surface};
use std::f64::consts::{PI, SQRT_2, TAU};

fn pressure_jump(simulation: &Simulation, points: [[f64; 3]; 2]) -> f64 {
    let samples = Probes::new(simulation, &points).unwrap().sample(simulation);
    samples[0].pressure - samples[1].pressure
}

fn force_on(simulation: &Simulation, name: &str) -> [f64; 3] {
    Surface::new(simulation, name).unwrap().force(simulation)
}

#[test]
fn a_drop_settles_to_the_jump_of_laplace_and_its_currents_die_away() {
    let unstructured = "mesh={file='builtin:disc',degree=6} constants.eps=0.03 time.step=0.01 time.end=3";
    let unequal = "fluid={} phase.density=[0.01,1] phase.viscosity=[0.02,0.2] mesh.elements=[6,6] mesh.degree=10 time.end=3";
    for (overrides, fall) in [("", 1e-12), (unstructured, 1e-5), (unequal, 1e-8)] {
        let (case, mut peak) = (example("drop", overrides), 0.0);
        let mut simulation = case.simulation().unwrap();
        let mass = simulation.phase().unwrap().mass;
        let mut watch = Schedule::EveryStep.call(|moment| {
            peak = moment.simulation().kinetic_energy().max(peak);
            Ok(())
        });
        simulation.run(case.end(), &mut [&mut watch]).unwrap();
        drop(watch);
        let report = simulation.phase().unwrap();
        let jump = pressure_jump(&simulation, [[0.5, 0.5, 0.0], [0.5, 0.02, 0.0]]);
        assert_near(jump, (PI / report.volume).sqrt(), 0.01);
        assert!(
            peak > 1e-4 && simulation.kinetic_energy() < fall * peak,
            "{:e} of {peak:e}",
            simulation.kinetic_energy()
        );
        assert!((report.mass - mass).abs() < 1e-12);
    }
}

#[test]
fn a_sphere_has_twice_the_jump_and_pulls_on_a_wall_as_much_as_it_presses() {
    let eighth = "mesh={degree=10,min=[0,0,0],max=[0.6,0.6,0.6],elements=[3,3,3]} constants.eps=0.03 output={} \
                  phase.mobility=0.01 phase.initial=tanh((sqrt(x^2+y^2+z^2)-0.42)/(sqrt(2)*eps)) time.step=0.02";
    let simulation = run_to(example("drop", eighth).simulation().unwrap(), 3.0);
    let radius = (6.0 * simulation.phase().unwrap().volume / PI).cbrt();
    let jump = pressure_jump(&simulation, [[0.02; 3], [0.55; 3]]);
    assert_near(jump, 2.0 / radius, 0.01);
    // The outer fluid presses on the opposite walls alike.
    let [below, above] = ["zmin", "zmax"].map(|name| force_on(&simulation, name)[2]);
    assert!((below + above).abs() < 0.01 * jump * 0.25 * PI * radius * radius, "{below} and {above}");
}

#[test]
fn water_under_air_stays_at_rest_and_its_weight_lies_on_the_floor() {
    let layers = "mesh={degree=8,min=[0,0],max=[0.01,0.02],elements=[2,10]} fluid.force=[0,-9.81] constants.eps=5e-4 \
                  phase={tension=0.07,width='eps',mobility=1e-8,density=[1000,1.2],viscosity=[1e-3,1.8e-5]} \
                  phase.initial=tanh((0.01-y)/(sqrt(2)*eps))";
    let simulation = run_to(example("bubble", layers).simulation().unwrap(), 0.02);
    let weight = 9.81 * 1001.2 * 1e-4;
    assert_near(force_on(&simulation, "ymin")[1] + force_on(&simulation, "ymax")[1], -weight, 1e-3);
    assert!(simulation.field("velocity").unwrap().iter().all(|u| u.abs() < 1e-3 * 9.81 * 0.02));
}

#[test]
fn two_layers_in_shear_carry_one_stress() {
    let sheared = "mesh={degree=10,min=[0,0],max=[1,1],elements=[1,8],periodic=['x']} fluid={} output={} constants.eps=0.05 \
                   phase.density=[1,5] phase.viscosity=[2,20] phase.initial=tanh((y-0.5)/(sqrt(2)*eps)) \
                   boundary.ymax={type='velocity',value=[1,0]} time.step=0.005";
    let simulation = run_to(example("drop", sheared).simulation().unwrap(), 2.0);
    let fluidity = |k: u32| (11.0 - 9.0 * ((f64::from(k) - 499.5) / (50.0 * SQRT_2)).tanh()).recip();
    let stress = 1000.0 / (0..1000).map(fluidity).sum::<f64>();
    assert_near(force_on(&simulation, "ymin")[0], stress, 1e-4);
    assert_near(force_on(&simulation, "ymax")[0], -stress, 1e-4);
    assert_near(simulation.diagnostics().dissipation, stress, 1e-4);
}

#[test]
fn a_stream_brings_in_its_inflow_and_carries_a_drop_out() {
    let stream = "mesh={degree=8,min=[0,0],max=[1.5,0.5],elements=[9,3]} output={} constants.eps=0.03 phase.mobility=1e-3 \
                  phase.tension=0.1 initial.velocity=[1,0] boundary={xmin={type='velocity',value=[1,0]},xmax={type='outflow'},default={type='symmetry'}}";
    // A flat front moves with the stream, whatever the densities, and the outflow holds the physical pressure at zero.
    let front = "fluid={} phase.density=[1,20] phase.viscosity=[0.1,0.3] phase.initial=1 phase.inflow=tanh((0.2-t)/(sqrt(2)*eps))";
    let simulation = run_to(example("drop", &format!("{stream} {front}")).simulation().unwrap(), 0.9);
    let report = simulation.phase().unwrap();
    assert_near(report.volume, 0.35, 2e-3);
    assert_near(report.mass, 0.75 - 0.7, 1e-3);

    let drop = "phase.initial=tanh((sqrt((x-0.8)^2+y^2)-0.25)/(sqrt(2)*eps))";
    let simulation = run_to(example("drop", &format!("{stream} {drop}")).simulation().unwrap(), 0.2);
    assert_near(simulation.phase().unwrap().centroid.unwrap()[0], 1.0, 2e-3);
    let jump = pressure_jump(&simulation, [[1.0, 0.0, 0.0], [1.5, 0.25, 0.0]]);
    assert_near(jump, 0.1 / 0.25, 0.1);
    assert!(
        Probes::new(&simulation, &[[1.5, 0.25, 0.0]]).unwrap().sample(&simulation)[0].pressure.abs()
            < 0.01 * jump
    );
    let simulation = run_to(simulation, 2.0);
    assert!(simulation.phase().unwrap().volume == 0.0 && (simulation.multiplier() - 1.0).abs() < 1e-3);
    assert_near(simulation.phase().unwrap().mass, 0.75, 2e-3);
}

/// The least circularity, the last centroid and the largest rise velocity.
fn rise(overrides: &str) -> [f64; 3] {
    let (case, mut found) = (example("bubble", overrides), [1.0, 0.0, 0.0]);
    let mut watch = Schedule::EveryStep.call(|moment| {
        let half = moment.simulation().phase().unwrap();
        let circularity = (TAU * half.volume).sqrt() / half.area;
        found =
            [circularity.min(found[0]), half.centroid.unwrap()[1], half.velocity.unwrap()[1].max(found[2])];
        Ok(())
    });
    case.simulation().unwrap().run(case.end(), &mut [&mut watch]).unwrap();
    drop(watch);
    found
}

#[test]
fn a_rising_bubble_comes_within_a_percent_of_hysing_as_its_interface_narrows() {
    let errors = ["constants.eps=0.04", "constants.eps=0.02", ""].map(|width| {
        let found = rise(width);
        [0, 1, 2].map(|k| (found[k] / [0.9013, 1.0817, 0.2417][k] - 1.0).abs())
    });
    assert!(
        (0..3).all(|k| errors[2][k] < errors[1][k].min(0.01) && errors[1][k] < errors[0][k]),
        "{errors:?}"
    );
}

#[test]
fn a_bubble_a_thousand_times_lighter_rises_as_in_hysings_second_case() {
    let fluids = "phase.density=[1000,1] phase.viscosity=[10,0.1] phase.tension=1.96";
    let [_, centroid, velocity] = rise(&format!("{fluids} constants.eps=0.02 time.end=1.014489"));
    assert_near(centroid, 0.6907144, 0.01);
    assert_near(velocity, 0.2501146, 0.01);
}

#[test]
fn a_creeping_flow_of_unequal_viscosities_is_stable_at_any_step() {
    let creeping = "mesh.degree=6 mesh.elements=[4,4] fluid={force=['y-0.5','0.7-x']} constants.eps=0.05 phase.tension=1e-6 \
                    phase.mobility=1 phase.density=[1,1] boundary.xmax.type=outflow boundary.ymax.type=outflow time.step=1";
    for viscosities in ["[10,1000]", "[1000,10]"] {
        let early = advance(
            example("drop", &format!("{creeping} phase.viscosity={viscosities}")).simulation().unwrap(),
            100,
        );
        let energy = early.kinetic_energy();
        let late = advance(early, 100);
        assert!(late.kinetic_energy() < 1.1 * energy && (late.multiplier() - 1.0).abs() < 1e-4);
    }
}

#[test]
fn coarsening_takes_a_tenth_of_the_fixed_steps_that_keep_to_its_free_energy() {
    // A run stops once it is over a percent from the reference.
    let run = |overrides: &str, reference: &[(f64, f64)]| {
        let case = example("spinodal", &format!("mesh.max=[0.5,0.5] mesh.elements=[4,4] {overrides}"));
        let (mut simulation, mut curve) = (case.simulation().unwrap(), Vec::new());
        let mut watch = Schedule::EveryStep.call(|moment| {
            let (time, energy) =
                (moment.simulation().time(), moment.simulation().phase().unwrap().free_energy);
            curve.push((time, energy));
            let after = reference.partition_point(|point| point.0 < time);
            if let Some(&[(t0, e0), (t1, e1)]) =
                reference.get(after.max(1) - 1..=after).filter(|_| time > 2e-3)
                && (energy / (e0 + (e1 - e0) * (time - t0) / (t1 - t0)) - 1.0).abs() > 0.01
            {
                moment.stop();
            }
            Ok(())
        });
        let ending = simulation.run(case.end(), &mut [&mut watch]).unwrap();
        drop(watch);
        (ending, simulation.steps() + simulation.rejected_steps(), curve)
    };
    let (_, _, reference) = run("time.scheme=p-drlm3g time.tolerance=1e-6", &[]);
    assert!(reference[reference.len() - 1].1 < 0.3 * reference[0].1);
    let (ending, steps, _) = run("", &reference);
    assert_eq!(ending, Ending::Finished);
    assert_eq!(run(&format!("time.step=1/{steps}"), &reference).0, Ending::Stopped);
}
