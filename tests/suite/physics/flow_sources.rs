//! Forces, sources and fluxes that read the fields, and the filter.

use crate::support::*;

const PERIODIC: &str =
    "mesh={degree=6,min=[0,0],max=[1,1],elements=[2,2],periodic=['x','y']}, fluid.viscosity=1e-3, time.end=9";

#[test]
fn the_ekman_layer_is_reached_from_rest() {
    let sandbox = Sandbox::with_example("ekman");
    let outcome = sandbox.ok("run case.toml mesh.degree=6 time.steady_tolerance=1e-4 --out out");
    let summary = sandbox.summary("out");
    assert!(summary["status"] == "steady" && number(&summary, "/errors/velocity_max") < 1e-3, "{summary}");
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
}

#[test]
fn the_automatic_step_sees_a_stiff_drag_and_a_fast_rotation() {
    let run = |keys: &str, end: f64| run_to(case(PERIODIC, keys).simulation().unwrap(), end);
    // From rest, the drag has neither a value nor a slope.
    let dragged = run("fluid.force=['1-1e6*u*abs(u)',0]", 1.0);
    assert_near(dragged.integral("u", None).unwrap(), 1e-3, 1e-4);
    assert!(dragged.rejected_steps() < 20 && dragged.steps() < 20_000, "{}", dragged.steps());

    let turned = run("fluid.force=['1e3*v','-1e3*u'] initial.velocity=[1,0]", 0.02);
    let [u, v] = ["u", "v"].map(|name| turned.integral(name, None).unwrap());
    assert!((u - 20f64.cos()).hypot(v + 20f64.sin()) < 5e-3, "{u} {v}");

    // A source that reads a gradient is a wave.
    let wave = run(
        "scalar.T={diffusivity=1e-9,initial='sin(2*pi*x)',source='-50*ddx(T)',exact='sin(2*pi*(x-50*t))'}",
        0.05,
    );
    assert!(error_of(&wave, "T") < 5e-3, "{}", error_of(&wave, "T"));
}

#[test]
fn a_fixed_step_that_is_too_long_for_a_force_or_the_filter_gets_a_warning() {
    let sandbox = Sandbox::with_example("lattice");
    for (keys, warns) in
        [("fluid.force=['-150*u',0]", true), ("fluid.filter=150", true), ("fluid.force=['-u',0]", false)]
    {
        let outcome =
            sandbox.run(&format!("run case.toml mesh.degree=5 time.step=0.01 time.end=0.02 {keys} --force"));
        assert_eq!(outcome.stderr.contains("acts within a time of 6.7e-3"), warns, "{}", outcome.stderr);
    }
}

/// The radiating side is at the root of `κ (1000 - T)/L = σ (T⁴ - 293⁴)`.
#[test]
fn a_slab_radiates_in_si_units_without_a_short_step() {
    let keys = "mesh={degree=4,min=[0,0],max=[0.1,0.1],elements=[3,2]}, fluid.viscosity=1e-5, time.end=5e4, boundary.default.type='wall', \
        scalar.T={diffusivity=1e-6,initial=1000,boundary={xmin.value=1000,xmax.flux='-5.67e-14*(T^4-293^4)'}}";
    for step in ["auto", "500"] {
        let simulation = run_to(case(keys, &format!("time.step={step}")).simulation().unwrap(), 5e4);
        let side = simulation.integral("T", Some("xmax")).unwrap() / 0.1;
        assert_near(1e-5 * (1000.0 - side), 5.67e-14 * (side.powi(4) - 293f64.powi(4)), 1e-5);
        assert_near(simulation.scalar("T").unwrap().fluxes["xmax"], -1e-6 * (1000.0 - side), 1e-5);
        assert!(simulation.steps() < 2000, "{}", simulation.steps());
    }
}

#[test]
fn the_filter_damps_the_highest_mode_at_its_rate_and_leaves_the_others() {
    let keys = "mesh={degree=4,min=[0,-1],max=[1,1],elements=[2,1],periodic=['x']}, fluid={viscosity=1e-12,filter=3}, \
        time={step=1e-3,end=1}, boundary.default.type='slip', constants.P='(35*y^4-30*y^2+3)/8', initial.velocity=['P+y^3',0]";
    let simulation = run_to(case(keys, "").simulation().unwrap(), 0.5);
    simulation
        .evaluate("u-y^3-P*exp(-3*t)")
        .unwrap()
        .for_each(|error| assert!(error.abs() < 1e-5, "{error}"));
    assert!((simulation.multiplier() - 1.0).abs() < 1e-6);
}

/// Viscous heating gives a closed fluid what its motion loses.
#[test]
fn viscous_heating_conserves_the_total_energy() {
    let keys = "fluid.viscosity='0.01*(1+T)' initial.velocity=['sin(2*pi*y)',0] mesh.degree=10 scalar.T={diffusivity=0.01,source='nu*shear_rate^2'}";
    let simulation = run_to(case(PERIODIC, keys).simulation().unwrap(), 1.0);
    assert!(simulation.kinetic_energy() < 0.12);
    assert_near(simulation.integral("T+(u^2+v^2)/2", None).unwrap(), 0.25, 2e-4);
}
