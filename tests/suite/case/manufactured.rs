//! Manufactured forces and sources, stream functions, and constants that are fields.

use crate::support::*;
use pdrlm::{Case, Resolutions, Stepper};
use std::sync::{Arc, Mutex};

/// The errors of the velocity and the pressure, and then of each other field, at the case's end.
fn errors(case: &Case) -> Vec<f64> {
    let (simulation, exact) = (run_to(case.simulation().unwrap(), case.end()), case.exact().unwrap());
    let others = simulation.field_names().into_iter().skip(2).map(|name| error_of(&simulation, &name));
    [simulation.velocity_error(exact), simulation.pressure_error(exact)].into_iter().chain(others).collect()
}

/// The warnings of a case's set-up, or its refusal.
fn set_up(name: &str, overrides: &str) -> Result<String, String> {
    let warnings = Arc::new(Mutex::new(String::new()));
    let (printed, overrides) = (warnings.clone(), Vec::from_iter(overrides.split_whitespace()));
    let print = move |message: pdrlm::Message| *printed.lock().unwrap() += &format!("{message}\n");
    let stepper = Case::example(name, &overrides).and_then(|case| Stepper::new(case, None, false, print));
    stepper.map(|_| warnings.lock().unwrap().clone()).map_err(|error| {
        assert_eq!(error.exit_status(), 2);
        error.to_string()
    })
}

#[test]
fn derived_sources_equal_those_that_the_examples_write_out() {
    let (force, short) = ("fluid.force=manufactured", "mesh.degree=7 time.step=1/64 time.end=1/8");
    let simulation =
        |overrides: &str| example("forced", &format!("{short} {overrides}")).simulation().unwrap();
    let difference =
        simulation("").force_at(0.7).unwrap().plus(-1.0, &simulation(force).force_at(0.7).unwrap());
    assert!(simulation("").operators().velocity_array(&difference).iter().all(|x| x.abs() < 1e-13));

    // The examples' sources read the scalars, which gives another error in time. A missing term would give one of order 1.
    for (name, sources) in [
        (
            "coupled",
            "scalar.T.source=manufactured scalar.C.source=manufactured-T*C magnetic.source=manufactured",
        ),
        ("mixing", "phase.source=manufactured"),
        ("mixing", "phase.source=manufactured constants.rho_b=10 constants.eta_b=2"),
    ] {
        let [coarse, fine] = [128, 256].map(|steps| {
            let overrides = format!("mesh.degree=13 time.end=1/8 time.step=1/{steps} {force} {sources}");
            assert_eq!(
                set_up(name, &overrides).unwrap().lines().filter(|line| line.contains("exact")).count(),
                0
            );
            errors(&example(name, &overrides))
        });
        for (k, (coarse, fine)) in coarse.into_iter().zip(fine).enumerate() {
            assert!(
                coarse / fine > if k == 1 { 2.8 } else { 3.6 },
                "{name}, field {k}: {coarse:e}, {fine:e}"
            );
        }
    }
}

#[test]
fn what_is_added_to_the_word_acts_on_the_computed_scalars_and_keeps_the_solution() {
    let keys = "mesh.degree=10 time.step=1/128 time.end=1/4 constants.lift=20*T \
                scalar.T={diffusivity=0.1,exact='cos(pi*x)*cos(pi*y)*exp(t)',source='manufactured'}";
    let [plain, buoyant, off] = [
        "fluid.force=manufactured",
        "fluid.force=[manufactured,manufactured+lift]",
        "fluid.force=[manufactured,manufactured+lift] scalar.T.initial=0",
    ]
    .map(|force| errors(&example("manufactured", &format!("{keys} {force}")))[0]);
    assert!(plain < 1e-4 && buoyant < 3e-4 && off > 1e-2, "{plain:e}, {buoyant:e}, {off:e}");
}

#[test]
fn a_manufactured_flow_converges_on_a_curved_mesh_in_si_units_and_in_3d() {
    let disc = "constants={R=1,r='sqrt(x^2+y^2)'}, mesh={file='builtin:disc',degree=8}, time={end=0.25}, \
                fluid={viscosity=0.1,force='manufactured'}, boundary={default={type='velocity'}}, \
                exact={stream_function='(1-(r/R)^2)^2*(1+x)*cos(3*t)/4',pressure='erf(x*y)*t'}";
    let water = "constants={L=1e-3,U=1e-2,s='t*U/L'}, mesh={min=[0,0],max=['L','L'],elements=[2,2],degree=12}, \
                 time={end=0.025}, fluid={viscosity=1e-6,force='manufactured'}, boundary={default={type='velocity'}}, \
                 exact={stream_function='U*L*besselj(1,2*x/L+s)*besseli(0,y/L)'}";
    let cube = "mesh={min=[0,0,0],max=[1,1,1],elements=[1,1,2],degree=9}, time={end=0.25}, \
                fluid={viscosity=0.1,force='manufactured'}, boundary={default={type='velocity'}}, \
                exact={velocity=['sin(y+z+t)','cos(x*z-t)','exp(x-y)*cos(3*t)/3'],pressure='x*y*z*t'}";
    for keys in [disc, water, cube] {
        let case = case(keys, "");
        let steps = Resolutions::Steps([64.0, 128.0].map(|count| case.end() / count).into());
        let table = case.converge(&steps, |message| panic!("{message}"), Arc::default()).unwrap();
        assert!((table.rates(1)[0].unwrap() - 2.0).abs() < 0.1, "{table}");
        assert_eq!(table.rates(1)[2].is_some(), keys != water, "{table}");
    }
}

#[test]
fn an_exact_solution_that_no_source_can_make_one_is_refused_with_the_place() {
    let divergent = "exact={velocity=['x*step(t-0.4)','0']} boundary.default.type=velocity";
    for (name, overrides, phrases) in [
        ("manufactured", divergent, &["exact.velocity", "a divergence of 1.000e0 at (", "t = 0.611"][..]),
        (
            "coupled",
            "magnetic.source=manufactured magnetic.exact=[x,y]",
            &["magnetic.exact", "divergence of 2.000e0"],
        ),
        (
            "cavity",
            "fluid.force=manufactured",
            &["fluid.force", "needs exact.velocity or exact.stream_function"],
        ),
        (
            "manufactured",
            "scalar.T={diffusivity=1,source='manufactured'}",
            &["scalar.T.source", "needs scalar.T.exact"],
        ),
        (
            "manufactured",
            "magnetic={diffusivity=1,boundary={default={type='normal'}}}",
            &["needs magnetic.exact"],
        ),
        ("manufactured", "fluid.force=[manufactured,0]", &["every component"]),
        ("manufactured", "fluid.force=[manufactured,manufactured-9.81]", &["fluid.force", "would cancel"]),
        ("manufactured", "fluid.force=manufacture", &["or \"manufactured\""]),
        ("manufactured", "exact.pressure=random()", &["exact.pressure has `random`"]),
        ("manufactured", "exact.velocity=[0,0]", &["exact.stream_function", "give one of them"]),
        ("beltrami", "exact={stream_function='x'}", &["a 3D flow has none"]),
        ("manufactured", "constants.r=x+y fluid.filter=r", &["fluid.filter", "`r` is a field"]),
        ("manufactured", "fluid.viscosity=spacing", &["spacing"]),
        ("channel", "constants.r=x fluid.bulk_velocity={x='r'}", &["at each time, but `r` is a field"]),
        ("heated-cavity", "constants.a=2*T scalar.T.initial=a", &["`a` reads a scalar"]),
        ("manufactured", "constants.a=x+b constants.b=a*y", &["in a circle"]),
    ] {
        let message = set_up(name, overrides).unwrap_err();
        assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{overrides}: {message}");
    }
}

#[test]
fn an_exact_solution_that_may_solve_nothing_gets_a_warning() {
    assert_eq!(set_up("manufactured", "").unwrap(), "");
    for (overrides, phrase) in [
        ("fluid.force=[0,0] exact={velocity=['x','0']}", "a divergence of"),
        ("exact.stream_function=sin(pi*x)*sin(pi*y)", "the condition on `xmin` makes the field zero"),
        ("exact.stream_function=y boundary.default.type=slip", "makes the normal component zero"),
        ("boundary.xmax.type=outflow", "the condition on `xmax` makes the traction zero"),
        ("scalar.T={diffusivity=1,exact='x',source='manufactured'}", "makes the normal derivative zero"),
        ("exact.pressure=if(x<0.5,0,1)", "exact.pressure is differentiated piece by piece"),
        ("exact.pressure=cos(sqrt((x-1e-12)^2+y^2))", "vanishes at the node (0, 0)"),
    ] {
        let warnings = set_up("manufactured", overrides).unwrap();
        assert!(warnings.contains(phrase), "{overrides}: {warnings}");
    }
}

#[test]
fn names_of_released_cases_keep_their_meaning() {
    let keys = "constants.manufactured=2 scalar.erf={diffusivity=1,source='manufactured+0*erf(erf)'} scalar.if.diffusivity=1 \
                scalar.stream_function={diffusivity=1,initial=3} mesh.elements=[2,2] mesh.degree=4 time.step=0.01";
    let simulation = advance(example("cavity", keys).simulation().unwrap(), 1);
    assert_near(simulation.scalar("erf").unwrap().mean, 0.02, 1e-9);
    assert_near(simulation.field("stream_function").unwrap()[[7, 0]], 3.0, 1e-9);
}
