//! What a run reports of what passes its boundaries, and what it says if a budget fails.

use crate::support::*;

/// A channel with a flow rate of 4/3, whose fluid enters at 350 and is cooled by a wall.
const HEATED: &str = "run case.toml boundary.xmin.value=[y*(2-y),0] mesh={degree=6,min=[0,0],max=[4,2],elements=[4,3]} \
    fluid={viscosity=0.1} output={} initial={velocity=['y*(2-y)',0]} \
    scalar.T={diffusivity=0.1,initial=350,boundary={xmin={value=350},ymin={flux=-2}}}";

#[test]
fn the_summary_and_the_history_have_what_passes_each_boundary() {
    let sandbox = Sandbox::with_example("channel");
    let outcome = sandbox.ok(&format!("{HEATED} time={{end=500,steady=1e-9}} --out out"));
    assert!(
        outcome.stdout.contains("flow rate out through xmax: 1.33333333e0")
            && !outcome.stderr.contains("warning")
    );
    let summary = sandbox.summary("out");
    for (boundary, rate) in [("xmin", -4.0 / 3.0), ("xmax", 4.0 / 3.0), ("ymin", 0.0), ("ymax", 0.0)] {
        assert_near(number(&summary, &format!("/flow_rates/{boundary}")), rate, 1e-10);
    }
    assert_near(number(&summary, "/scalars/T/convected/xmin"), 350.0 * 4.0 / 3.0, 1e-12);
    // In a steady state, what diffuses in is carried out.
    let sum = |what: &str| {
        summary["scalars"]["T"][what].as_object().unwrap().values().flat_map(|x| x.as_f64()).sum::<f64>()
    };
    assert!(sum("fluxes") < -7.0);
    assert_near(sum("convected"), -sum("fluxes"), 1e-7);
    for (column, pointer) in
        [("flow_rate_xmax", "/flow_rates/xmax"), ("T_convected_xmax", "/scalars/T/convected/xmax")]
    {
        assert_eq!(sandbox.column("out", column).pop(), Some(number(&summary, pointer)));
    }
}

#[test]
fn a_loose_tolerance_that_loses_fluid_is_warned_of() {
    let sandbox = Sandbox::with_example("channel");
    let loose = "solver={tolerance=0.1,preconditioner='jacobi'} initial={} time={step=0.01,end=1}";
    sandbox
        .run(&format!("{HEATED} {loose}"))
        .expect(0, &["enters the domain, but", "a smaller solver.tolerance"]);
}

#[test]
fn boundary_data_that_come_to_leak_at_the_nodes_are_warned_of() {
    let sandbox = Sandbox::with_example("cavity");
    // The walls take the corner nodes from the plug flow, and nothing from the parabola.
    let ends = "boundary.xmin={type='velocity',value=['step(t-0.05)',0]} boundary.xmax={type='velocity',value=['6*y*(1-y)*step(t-0.05)',0]}";
    let run = format!(
        "run case.toml mesh.degree=4 mesh.elements=[2,2] boundary.ymax={{type='wall'}} {ends} time={{step=0.01,end=0.5,theta=100}} scalar.T={{diffusivity=0.01,initial=1,boundary.ymin.value=0}}"
    );
    sandbox
        .run(&run)
        .expect(0, &["enters the domain, but", "vanish at walls", "the mean of the scalar `T` has moved"]);
}

const DYED: &str = "run case.toml mesh={degree=5,min=[0,0],max=[1,1],elements=[3,3]} fluid={reynolds=100} time={end=5} \
    scalar.calm={diffusivity=0.1,initial='x'} scalar.dye={diffusivity=1e-6,initial='tanh(10*y-5)'}";

#[test]
fn a_scalar_that_leaves_the_range_of_its_data_is_named_once() {
    let sandbox = Sandbox::with_example("cavity");
    let outcome = sandbox.run(DYED).expect(0, &["the scalar `dye` spans"]);
    assert!(outcome.stderr.matches("spans").count() == 1 && !outcome.stderr.contains("`calm`"));
    // A source, a flux, or a boundary value that grows takes a scalar past its initial range by right.
    for more in [
        "source=1",
        "boundary.xmin.flux=1",
        "boundary.xmin.value=t^4",
        "boundary.xmin={transfer=5,ambient='t^4'}",
    ] {
        let outcome = sandbox.ok(&format!("{DYED} time.end=8 scalar.dye.diffusivity=0.1 scalar.dye.{more}"));
        assert!(!outcome.stderr.contains("spans"), "{more}: {}", outcome.stderr);
    }
}

#[test]
fn a_convergence_study_names_the_runs_that_miss_a_budget() {
    let study = format!("{} --degrees 3,4", DYED.replacen("run", "converge", 1));
    let warnings = ["in the run with degree 3 and", "in the run with degree 4 and", "the scalar `dye` spans"];
    Sandbox::with_example("cavity").run(&study).expect(0, &warnings);
}

#[test]
fn a_restart_keeps_the_range_of_the_first_data() {
    let sandbox = Sandbox::with_example("cavity");
    sandbox.ok(&format!("{DYED} --out out"));
    sandbox
        .run(&format!("{DYED} time.end=5.01 --restart out/checkpoint.bin"))
        .expect(0, &["the scalar `dye` spans"]);
}

#[test]
fn a_restart_without_the_source_starts_the_range_anew() {
    let (sandbox, run) = (Sandbox::with_example("cavity"), format!("{DYED} scalar.dye.diffusivity=0.1"));
    sandbox.ok(&format!("{run} scalar.dye.source=1 --out out"));
    assert!(!sandbox.ok(&format!("{run} time.end=6 --restart out/checkpoint.bin")).stderr.contains("spans"));
}

#[test]
fn a_phase_field_that_leaves_its_range_is_named() {
    let phase = "phase={tension=1e-4,width=0.05,mobility=1e-6,initial='tanh((y-0.5)/0.07)'}";
    Sandbox::with_example("cavity")
        .run(&format!("{DYED} scalar={{}} {phase}"))
        .expect(0, &["the phase field `phase` spans"]);
}

#[test]
fn a_scalar_that_makes_a_run_fail_is_named() {
    let (sandbox, blamed) = (Sandbox::with_example("cavity"), "the likely cause is the scalar `dye`");
    // Viscosity holds the velocity at this step, and nothing holds the dye.
    sandbox.run(&format!("{DYED} fluid.reynolds=1 time={{step=0.2,end=100}}")).expect(3, &[blamed]);
    sandbox.run(&format!("{DYED} scalar.dye.source=dye^2 scalar.dye.initial=1+x")).expect(3, &["dye"]);
    let stiff = "scalar.dye.diffusivity=1e3 solver={preconditioner='jacobi',max_iterations=60} boundary.ymax.value=[0,0]";
    sandbox.run(&format!("{DYED} {stiff} time.step=0.01")).expect(3, &["did not converge", blamed]);
    // A flow that fails by itself is not blamed on a scalar that it carries.
    let failed =
        sandbox.run(&format!("{DYED} fluid.reynolds=1e4 scalar.dye.diffusivity=1 time={{step=0.2,end=100}}"));
    assert!(!failed.expect(3, &[]).stderr.contains("likely cause"));
}
