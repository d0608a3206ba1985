//! Viscosities and diffusivities that are fields.

use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, FieldFunction, Flow, PDrlm1, PDrlm2g, Scalar, ScalarCondition, Settings, Simulation,
    Surface,
};

const CAVITY: &str = "mesh={degree=6,min=[0,0],max=[1,1],elements=[3,3]}, fluid.viscosity=0.01, time.end=1, \
    boundary={default.type='wall',ymax={type='velocity',value=['16*x^2*(1-x)^2',0]}}";

#[test]
fn power_law_channels_and_couette_flow_reach_their_exact_solutions() {
    for (name, overrides, peak) in [
        ("power-law", "", 1.0 / 3.0),
        ("power-law", "constants.n=1.5", 0.6),
        ("power-law", "constants.n=1.5 time.scheme=p-drlm3g", 0.6),
        ("couette", "", 1.0),
    ] {
        let sandbox = Sandbox::with_example(name);
        let outcome = sandbox.ok(&format!("run case.toml {overrides} --out out"));
        let summary = sandbox.summary("out");
        assert!(summary["status"] == "steady" && number(&summary, "/steps") < 1000.0, "{summary}");
        assert!(number(&summary, "/errors/velocity_max") < 1e-3 * peak, "{summary}");
        assert!(overrides.contains("3g") || !outcome.stderr.contains("warning"), "{}", outcome.stderr);
    }
}

/// Without the tangent, a stiff thickening fluid oscillates from step to step at second and third order.
#[test]
fn a_thickening_fluid_settles_with_steps_far_past_its_viscous_time() {
    for scheme in ["p-drlm1", "p-drlm2g", "p-drlm3g"] {
        let keys = format!(
            "constants.n=2 time={{step=0.1,end=99,scheme='{scheme}'}} initial.velocity=['0.6*(1-y^2)',0]"
        );
        let simulation = settle(example("power-law", &keys).simulation().unwrap(), 1e-7, 300);
        assert_near(simulation.integral("u", None).unwrap(), 0.8, 1e-4);
        // The walls carry the whole force.
        assert_near(Surface::new(&simulation, "ymin").unwrap().force(&simulation)[0], 1.0, 1e-5);
    }
}

#[test]
fn manufactured_solutions_keep_their_orders() {
    let keys = "mesh={degree=14,min=[0,0],max=[1,1],elements=[2,2]}, time.end=0.5, boundary.default.type='wall', \
        fluid={viscosity='0.1*exp(-T)',force=['manufactured+2*v-u*sqrt(1+u^2+v^2)','manufactured-2*u+0.1*ddx(u)']}, \
        exact={stream_function='sin(pi*x)^2*sin(pi*y)^2*(2+sin(3*t+x))/9',pressure='cos(pi*x)*sin(pi*y)*cos(t)'}, \
        constants.F='sin(2*x+t)*cos(y-2*t)', scalar.T={diffusivity='0.1*(1+T^2)',exact='F',\
        source='manufactured+0.1*nu*shear_rate^2',boundary={default.value='F',xmax.flux='0.1*(1+F^2)*ddx(F)+F^3-T^3'}}";
    for viscosity in ["", "fluid.viscosity='0.1*(9+shear_rate^2)^0.4'"] {
        for (scheme, order) in [("p-drlm1", 1.0), ("p-drlm2g", 2.0), ("p-drlm3g", 3.0)] {
            let [coarse, fine] = [32, 64].map(|count| {
                let case = case(keys, &format!("time.scheme={scheme} time.step=1/{count} {viscosity}"));
                let simulation = run_to(case.simulation().unwrap(), 0.5);
                [simulation.velocity_error(case.exact().unwrap()), error_of(&simulation, "T")]
            });
            for rate in [0, 1].map(|k| (coarse[k] / fine[k]).log2()) {
                assert!((rate - order).abs() < 0.2, "{scheme} {viscosity}: {coarse:?} and {fine:?}");
            }
        }
    }
}

/// With `κ = 1 + 9T`, Kirchhoff's `∫κ dT` is linear across a slab.
#[test]
fn a_conductivity_that_rises_with_the_temperature_gives_kirchhoffs_flux() {
    for (dim, sides) in [
        (2, "min=[0,0],max=[1,1],elements=[6,1],stretch=[0.9,0]"),
        (3, "min=[0,0,0],max=[1,1,1],elements=[6,1,1],stretch=[0.9,0,0]"),
    ] {
        let keys = format!(
            "mesh={{degree=7,{sides}}}, fluid.viscosity=1, time.end=9, boundary.default.type='wall', \
             scalar.T={{diffusivity='1+9*T',initial='x',boundary={{xmin.value=0,xmax.value=1}}}}"
        );
        let simulation = run_to(case(&keys, "").simulation().unwrap(), 1.5);
        let fluxes = simulation.scalar("T").unwrap().fluxes;
        assert_near(fluxes["xmax"], 5.5, 1e-5);
        assert_near(fluxes["xmin"], -5.5, 1e-5);
        let (names, rows) = simulation.wall("xmax").unwrap();
        assert_eq!(names.last().unwrap(), "T_flux");
        rows.column(names.len() - 1).for_each(|&flux| assert_near(flux, 5.5, 1e-4));
        assert_eq!(rows.nrows(), 8usize.pow(dim - 1));
    }
}

/// A rigid rotation has no strain. `∇·(ν∇u)` alone would act on it.
#[test]
fn the_whole_stress_leaves_a_rigid_rotation_alone() {
    let keys = "mesh={file='builtin:disc',degree=6}, fluid.viscosity='0.01*100^x', time={step=0.01,end=1}, \
        boundary.default.type='velocity', exact={velocity=['0.5-y','x-0.5'],pressure='((x-0.5)^2+(y-0.5)^2)/2'}";
    let case = case(keys, "");
    let simulation = advance(case.simulation().unwrap(), 20);
    assert!(simulation.velocity_error(case.exact().unwrap()) < 1e-7);
    assert!(simulation.integral("shear_rate", None).unwrap() < 1e-5);
}

#[test]
fn a_contrast_of_a_hundred_keeps_the_fast_preconditioners() {
    for viscosity in ["0.01*100^y", "0.01*100^(y>0.5)", "0.1*3^y"] {
        let iterations = |elements: usize, preconditioner: &str| {
            let keys = format!(
                "fluid.viscosity={viscosity} mesh.elements=[{elements},{elements}] time.step=0.05 solver.preconditioner={preconditioner}"
            );
            advance(case(CAVITY, &keys).simulation().unwrap(), 3).iterations()[0]
        };
        let [coarse, fine, jacobi] =
            [iterations(8, "auto"), iterations(16, "auto"), iterations(16, "jacobi")];
        assert!(fine < 1.3 * coarse && 5.0 * fine < jacobi, "{viscosity}: {coarse}, {fine} and {jacobi}");
    }
}

/// Schwarz with scales that follow such a spike takes hundreds of iterations.
#[test]
fn a_spike_of_the_viscosity_at_one_node_takes_a_few_times_the_iterations_of_jacobi_at_most() {
    let [auto, jacobi] = ["auto", "jacobi"].map(|solver| {
        let keys = format!("fluid.viscosity=0.01+1e3*exp(-1e4*((x-0.5)^2+(y-1)^2)) time.step=1e-3 solver.preconditioner={solver}");
        advance(case(CAVITY, &keys).simulation().unwrap(), 3).iterations()[0]
    });
    assert!(auto < 4.0 * jacobi, "{auto} and {jacobi}");
}

#[test]
fn a_bad_value_stops_the_run_and_names_its_place() {
    let sandbox = Sandbox::with_example("couette");
    for (fault, status, phrases) in [
        ("fluid.viscosity=0.5-t*y", 3, &["fluid.viscosity", "is negative", ", 1), t = 0.5"][..]),
        ("fluid.viscosity=0.5-y", 2, &["is negative"]),
        ("fluid.viscosity=shear_rate^(-0.5)", 2, &["not finite at (", "shear_rate = 0", "needs a floor"]),
        ("scalar.T.diffusivity=0.9-T", 3, &["scalar.T.diffusivity", "is negative", "where T = "]),
        (
            "scalar.T.boundary.ymin={flux='1+sqrt(0.9-T)'}",
            3,
            &["flux of T on `ymin` is not finite", "where T = 0.9"],
        ),
        ("fluid.force=[1/u,0]", 2, &["force is not finite", "u = 0"]),
    ] {
        sandbox.run(&format!("run case.toml {fault} --force")).expect(status, phrases);
    }
}

#[test]
fn third_order_warns_where_it_can_be_unstable() {
    let sandbox = Sandbox::with_example("cavity");
    let run =
        "run case.toml mesh.degree=6 mesh.elements=[3,3] mesh.stretch=0 time={step=0.01,end=0.3} --force";
    for (viscosity, cause) in [
        ("0.05*(1e-4+shear_rate^2)^(-0.4)", "falls faster"),
        ("0.01*100^((x-0.5)^2+(y-0.5)^2<0.01)", "varies by a factor"),
        ("0.01*100^y", ""),
    ] {
        for scheme in ["p-drlm2g", "p-drlm3g"] {
            let text =
                sandbox.ok(&format!("{run} fluid={{viscosity='{viscosity}'}} time.scheme={scheme}")).stderr;
            let is_due = scheme == "p-drlm3g" && !cause.is_empty();
            assert!(
                text.contains("third order can be unstable") == is_due && (!is_due || text.contains(cause)),
                "{text}"
            );
        }
    }
}

#[test]
fn p_drlm1_never_gains_energy_with_any_viscosity_or_filter() {
    for (seed, tau) in [(1, 1e-3), (2, 0.1), (3, 10.0)] {
        for dim in [2, 3] {
            let mesh = BoxMesh::unit(dim, 2).build().unwrap().mapped(bend);
            let viscosity =
                FieldFunction::new(|at| 0.01 * at.position()[0].powi(2) / (1.0 + at.shear_rate()).sqrt());
            let flow = Flow::new(1.0).variable_viscosity(viscosity.with_gradients()).filter(20.0);
            let flow = flow.initial_velocity(random_field(seed, dim)).default_boundary(Condition::wall());
            let mut simulation =
                advance(Simulation::new(&mesh, &flow, PDrlm1, Settings::new(5, tau, 1.0)).unwrap(), 1);
            for _ in 0..20 {
                let before = simulation.scheme_energy().unwrap();
                simulation.step().unwrap();
                assert!(simulation.scheme_energy().unwrap() < before && simulation.multiplier() > 0.0);
            }
        }
    }
}

#[test]
fn closures_give_what_formulas_do_and_both_restart_to_the_bit() {
    let keys = "fluid={viscosity='0.01*exp(T)+spacing^2*shear_rate',force=['3*v+t*T*ddx(T)','-3*u'],filter=2} \
        scalar.T={diffusivity='0.01+0.01*u^2',source='0.01*shear_rate^2',boundary.xmin.flux='1-(1+T)^4'} time.theta=100";
    let viscosity =
        FieldFunction::new(|at| 0.01 * at.scalar(0).exp() + at.spacing().powi(2) * at.shear_rate());
    let force = FieldFunction::new(|at| {
        let [u, v, _] = at.velocity();
        [3.0 * v + at.time() * at.scalar(0) * at.scalar_gradient(0)[0], -3.0 * u, 0.0]
    });
    let scalar = Scalar::new("T", 1.0)
        .variable_diffusivity(FieldFunction::new(|at| 0.01 + 0.01 * at.velocity()[0].powi(2)))
        .dependent_source(FieldFunction::new(|at| 0.01 * at.shear_rate().powi(2)).with_gradients())
        .boundary("xmin", ScalarCondition::steady_coupled_flux(|_, own| 1.0 - (1.0 + own[0]).powi(4)));
    let flow = Flow::new(1.0)
        .variable_viscosity(viscosity.with_gradients())
        .filter(2.0)
        .scalar(scalar)
        .boundary("ymax", Condition::steady_velocity(|[x, ..]| [16.0 * (x * (1.0 - x)).powi(2), 0.0, 0.0]))
        .default_boundary(Condition::wall());
    let set_up = |flow: &Flow| {
        Simulation::new(&BoxMesh::unit(2, 3).build().unwrap(), flow, PDrlm2g, Settings::new(6, 1e-3, 100.0))
    };
    let of_closures = advance(
        set_up(&flow.clone().dependent_force(force.clone().with_gradients().with_time())).unwrap(),
        10,
    );
    let of_formulas = advance(case(CAVITY, &format!("{keys} time.step=1e-3")).simulation().unwrap(), 10);
    for name in ["velocity", "T"] {
        assert!(
            largest_difference(&of_closures, &of_formulas, name) < 1e-7,
            "{name}: {}",
            largest_difference(&of_closures, &of_formulas, name)
        );
    }
    let fault = set_up(&flow.dependent_force(force)).and_then(|mut own| own.step()).unwrap_err();
    assert!(fault.to_string().contains("`with_gradients` or `with_time`"), "{fault}");

    for time in
        ["time.step=1e-3", "time.scheme=p-drlm3g", "time.scheme=p-drlm2 solver.preconditioner=schwarz"]
    {
        assert_restarts_exactly(&case(CAVITY, &format!("{keys} {time}")), &[0, 1, 9], 14);
    }
}
