//! The adaptive step and the test for a steady state, with fields beside the velocity.

use crate::support::*;
use pdrlm::Simulation;

/// The heated cavity on a small mesh, with these overrides.
fn small(overrides: &str) -> Simulation {
    example("heated-cavity", &format!("mesh.elements=[2,2] mesh.degree=8 {overrides}")).simulation().unwrap()
}

const STILL: &str = "fluid.force=[0,0]";

#[test]
fn the_error_of_every_field_follows_the_tolerance() {
    let study = example("coupled", "mesh.degree=10 time.step=auto time.end=0.5").convergence().unwrap();
    let table = study.in_tolerance(pdrlm::PDrlm2g, &[1e-4, 1e-5]).unwrap();
    for (name, errors) in &table.fields {
        assert!(errors[0] < 2e-4 && (errors[0] / errors[1] - 10.0).abs() < 3.0, "{name}\n{table}");
    }
}

#[test]
fn a_field_in_a_fluid_at_rest_is_followed_whatever_its_size() {
    for size in [1e-12, 1.0, 1e12] {
        let mode = format!("{size:e}*sin(pi*x)*exp(-pi^2*t)");
        let scalar =
            format!("scalar.T={{diffusivity=1,exact='{mode}',boundary={{default={{value='exact'}}}}}}");
        let simulation = run_to(small(&format!("{STILL} {scalar}")), 0.1);
        assert!(error_of(&simulation, "T") < 1e-4 * size && simulation.steps() < 400, "{size}");
    }
    let field = "magnetic={diffusivity=1,exact=[0,'1e-9*cos(pi*x)*exp(-pi^2*t)'],boundary={default={type='conducting'},\
                 ymin={type='normal'},ymax={type='normal'}}}";
    let simulation = run_to(small(&format!("{STILL} scalar={{}} {field}")), 0.1);
    assert!(error_of(&simulation, "magnetic") < 1e-13 && simulation.steps() < 400);
}

#[test]
fn a_reaction_is_followed_from_a_seed_and_stays_stable_once_it_has_ended() {
    let scalar = "scalar.T={diffusivity=1,source='1000*T*(1-T)',exact='1/(1+1e5*exp(-1000*t))'}";
    let rising = run_to(small(&format!("{STILL} {scalar}")), 0.012);
    assert!(error_of(&rising, "T") < 5e-4);
    assert!(error_of(&settle(rising, 1e-9, 3000), "T") < 1e-11);
}

#[test]
fn a_reaction_far_faster_than_the_run_is_followed_to_the_tolerance() {
    let scalar = "scalar.T={diffusivity=1e-6,source='1e6*(1-T)',exact='1-exp(-1e6*t)'}";
    let mut simulation = small(&format!("{STILL} {scalar} time.end=1e3"));
    while simulation.time() < 5e-6 {
        simulation.step().unwrap();
        assert!(error_of(&simulation, "T") < 2e-4 && simulation.steps() < 2000, "{}", simulation.time());
    }
}

#[test]
fn a_late_pulse_in_any_data_of_a_scalar_is_found_and_keeps_a_run_from_ending_as_steady() {
    let (sandbox, pulse) = (Sandbox::with_example("heated-cavity"), "100*exp(-((t-3)/0.01)^2)");
    let heat = std::f64::consts::PI.sqrt();
    for (data, mean) in [
        (format!("source='{pulse}'"), heat),
        (format!("boundary={{xmin={{flux='{pulse}'}}}}"), heat),
        (format!("initial=1,source='-T*{pulse}'"), (-heat).exp()),
    ] {
        sandbox.ok(&format!("run case.toml --out out --force mesh.elements=[2,2] time.end=20 {STILL} scalar.T={{diffusivity=1,{data}}}"));
        let summary = sandbox.summary("out");
        assert!(summary["status"] == "steady" && number(&summary, "/time") > 3.0);
        assert_near(number(&summary, "/scalars/T/mean"), mean, 2e-3);
    }
}

#[test]
fn a_run_is_steady_only_once_every_field_is_in_any_units() {
    for size in [1e-9, 1.0] {
        let walls = format!(
            "scalar.T={{diffusivity=1,exact='{size:e}*x',initial=0,boundary={{default={{value='exact'}}}}}}"
        );
        let lid = "boundary.ymax={type='velocity',value=['1e-3*x*(1-x)',0]} fluid.viscosity=1000";
        let simulation = settle(small(&format!("{STILL} {lid} {walls} time.step=0.01")), 1e-9, 500);
        assert!(error_of(&simulation, "T") < 1e-5 * size, "{size}");
    }
    let sandbox = Sandbox::with_example("heated-cavity");
    sandbox
        .run(&format!("run case.toml {STILL} scalar.T.initial=0 time.end=0.01"))
        .expect(0, &["the rate of change of `T` is"]);
}

#[test]
fn a_layer_that_is_heated_from_above_comes_to_rest_in_few_steps() {
    // The pressure balances all of the force, so the velocity is all error.
    let layer =
        "scalar.T.initial=y+0.3*sin(pi*y) scalar.T.boundary={ymin={value=0},ymax={value=1}} constants.Ra=1e4";
    for preconditioner in ["tensor", "schwarz"] {
        let simulation =
            settle(small(&format!("{layer} solver.preconditioner={preconditioner}")), 1e-7, 6000);
        assert!(simulation.kinetic_energy() < 1e-15);
    }
}

#[test]
fn a_faint_gravity_wave_is_followed_as_closely_as_a_strong_one() {
    let layer =
        "scalar.T.initial=y+1e-6*sin(pi*y)*cos(pi*x) scalar.T.boundary={ymin={value=0},ymax={value=1}}";
    let [automatic, fine] =
        ["auto", "1e-5"].map(|step| run_to(small(&format!("{layer} time.step={step}")), 0.025));
    assert_near(automatic.kinetic_energy(), fine.kinetic_energy(), 5e-3);
}
