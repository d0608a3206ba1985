//! Scalars: their conditions and fluxes, buoyancy, and the published values of natural convection.

use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Flow, Mesh, PDrlm1, PDrlm2g, Point, Preconditioner, Scalar, ScalarCondition,
};
use pdrlm::{Settings, Simulation};
use proptest::prelude::*;
use std::f64::consts::{LN_2, TAU};

const PRECONDITIONERS: [Preconditioner; 3] =
    [Preconditioner::Tensor, Preconditioner::Jacobi, Preconditioner::Schwarz];

fn at_rest(mesh: &Mesh, scalar: Scalar, settings: Settings) -> Simulation {
    Simulation::new(
        mesh,
        &Flow::new(1.0).default_boundary(Condition::wall()).scalar(scalar),
        PDrlm1,
        settings,
    )
    .unwrap()
}

#[test]
fn every_condition_holds_a_harmonic_temperature_and_reports_its_own_flux() {
    // Three of the sides have Dirichlet conditions, and so share edges and a corner.
    let (kappa, exact) = (0.7, |[x, y, z]: Point| 300.0 + x * x - y * y + x * z + 2.0 * z);
    let scalar = Scalar::new("T", kappa)
        .initial(|_| 290.0)
        .exact(move |x, _| exact(x))
        .default_boundary(ScalarCondition::steady_value(exact))
        .boundary("xmax", ScalarCondition::steady_flux(move |[_, _, z]| kappa * (2.0 + z)))
        .boundary("ymax", ScalarCondition::transfer(3.0, move |x, _| exact(x) - 2.0 * kappa / 3.0));
    let ambient = move |h: f64, x: Point| exact(x) + kappa * (x[0] + 2.0) / h;
    let uniform = ScalarCondition::transfer(5.0, move |x, _| ambient(5.0, x));
    let varying = |[x, y, _]: Point, t: f64| 1.0 + 9.0 * x * y + (-t).exp();
    let varying = ScalarCondition::varying_transfer(varying, move |x, t| ambient(varying(x, t), x));
    let mesh = BoxMesh::new(&[0.0; 3], &[1.0; 3], &[2, 3, 2]).stretch(&[0.0, 0.9, 0.0]).build().unwrap();
    for (preconditioner, (top, is_uniform)) in
        PRECONDITIONERS.into_iter().flat_map(|own| [(own, (&uniform, true)), (own, (&varying, false))])
    {
        let mut settings = Settings::new(4, 10.0, 1.0);
        settings.preconditioner = preconditioner;
        let simulation = advance(at_rest(&mesh, scalar.clone().boundary("zmax", top.clone()), settings), 12);
        assert!(error_of(&simulation, "T") < 1e-9, "{preconditioner:?}");
        for (side, derivative) in
            [("xmin", -0.5), ("xmax", 2.5), ("ymin", 0.0), ("ymax", -2.0), ("zmin", -2.5), ("zmax", 2.5)]
        {
            assert!((simulation.scalar_flux("T", side).unwrap() - kappa * derivative).abs() < 1e-8, "{side}");
        }
        let report = simulation.scalar("T").unwrap();
        assert!(
            [report.mean - 301.25, report.min - 299.0, report.max - 304.0]
                .iter()
                .all(|error| error.abs() < 1e-8)
        );
        // Fast diagonalisation is exact with a uniform Robin coefficient, and so converges in one iteration.
        if preconditioner == Preconditioner::Tensor && is_uniform {
            settings.max_iterations = 1;
            advance(at_rest(&mesh, scalar.clone().boundary("zmax", top.clone()), settings), 2);
        }
    }
}

#[test]
fn conduction_across_an_unstructured_ring_has_the_exact_flux() {
    let mesh = Mesh::read_gmsh(fixture("annulus-5.msh"), &[]).unwrap();
    let scalar = Scalar::new("T", 2.0)
        .boundary("inner wall", ScalarCondition::steady_value(|_| 1.0))
        .default_boundary(ScalarCondition::transfer(4.0, |_, _| 0.0));
    let simulation = advance(at_rest(&mesh, scalar, Settings::new(7, 10.0, 1.0)), 8);
    let flux = TAU / (LN_2 / 2.0 + 1.0 / 4.0);
    assert_near(simulation.scalar_flux("T", "inner wall").unwrap(), flux, 1e-7);
    assert_near(simulation.scalar_flux("T", "12").unwrap(), -flux, 1e-7);
    assert!(simulation.scalar_flux("T", "all").unwrap().abs() < 1e-9);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_fluxes_and_the_source_balance_each_step_exactly(seed: u64, dim in 2..4usize, tau in 1e-3..10.0) {
        let field = random_field(seed, dim);
        let scalar = Scalar::new("T", 0.3)
            .initial(move |x| field(x)[0])
            .steady_source(|_| 2.0)
            .boundary("xmin", ScalarCondition::value(|[_, y, _], t| y * t.cos()))
            .boundary("ymin", ScalarCondition::steady_value(|[x, ..]| x))
            .boundary("xmax", ScalarCondition::flux(|[_, y, _], t| y - t.sin()))
            .boundary("ymax", ScalarCondition::transfer(2.0, |[x, ..], t| x * t.sin()));
        let mut settings = Settings::new(4, tau, 1.0);
        settings.tolerance = 1e-13;
        let mut simulation = at_rest(&BoxMesh::unit(dim, 2).build().unwrap().mapped(bend), scalar, settings);
        let volume = simulation.weights("T").unwrap().sum();
        for _ in 0..3 {
            let before = simulation.scalar("T").unwrap().mean;
            simulation.step().unwrap();
            let after = simulation.scalar("T").unwrap();
            let supplied = after.fluxes.values().sum::<f64>() + 2.0 * volume;
            prop_assert!((volume * (after.mean - before) / tau - supplied).abs() < 1e-9);
        }
    }
}

#[test]
fn the_heated_cavity_has_the_published_nusselt_numbers() {
    for row in table(include_str!("../../../experiments/reference/heated_cavity.csv")) {
        let case = example("heated-cavity", &format!("constants.Ra={} time.tolerance=1e-2", row[0]));
        let simulation = settle(case.simulation().unwrap(), 1e-2, 8000);
        assert_near(simulation.scalar_flux("T", "xmin").unwrap(), row[1].parse().unwrap(), 2e-4);
    }
}

#[test]
fn rolls_set_in_at_the_critical_rayleigh_number_and_carry_the_known_heat() {
    let growth = |factor: f64| {
        let start = "scalar.T.initial=0.5-y+1e-6*sin(pi*y)*cos(2*pi*x/L) mesh.elements=[3,2] time.step=0.005";
        let case = example("rayleigh-benard", &format!("constants.Ra={} {start}", 1707.762 * factor));
        let early = run_to(case.simulation().unwrap(), 1.0);
        -early.kinetic_energy() + run_to(early, 1.5).kinetic_energy()
    };
    assert!(growth(1.0 - 5e-4) < 0.0 && growth(1.0 + 5e-4) > 0.0);
    for row in table(include_str!("../../../experiments/reference/rayleigh_benard.csv")) {
        let case = example("rayleigh-benard", &format!("constants.Ra={} time.tolerance=1e-2", row[0]));
        let simulation = settle(case.simulation().unwrap(), 1e-3, 3000);
        assert_near(
            simulation.scalar_flux("T", "ymin").unwrap() * 3.117 / TAU,
            row[2].parse().unwrap(),
            5e-4,
        );
    }
}

#[test]
fn kelvins_give_the_flow_of_degrees_celsius() {
    for (overrides, excess) in [
        ("time.step=2e-4", "T-zero"),
        ("time.step=2e-4 time.scheme=p-drlm1 time.theta=1000 solver.preconditioner=schwarz", "T-zero"),
        ("time.tolerance=1e-3", "T-zero"),
        ("time.step=2e-4", "T"),
    ] {
        let [celsius, kelvin] = [0.0, 273.15].map(|zero| {
            let walls = "scalar.T.boundary={xmin={value='zero+1'},xmax={transfer=30,ambient='zero'}}";
            let data =
                format!("constants.zero={zero} fluid.force=[0,Ra*Pr*({excess})] scalar.T.initial=zero+1-x");
            let case = example(
                "heated-cavity",
                &format!("mesh.elements=[3,3] mesh.degree=7 {data} {walls} {overrides}"),
            );
            run_to(case.simulation().unwrap(), 0.02)
        });
        let difference = kelvin.velocity().clone().plus(-1.0, celsius.velocity());
        let share =
            (0.5 * celsius.operators().inner(&difference, &difference) / celsius.kinetic_energy()).sqrt();
        assert!(
            share < 1e-10 && kelvin.settings().theta == celsius.settings().theta,
            "{overrides}: {share:e}"
        );
        assert!((kelvin.multiplier() - celsius.multiplier()).abs() < 1e-12);
    }
}

#[test]
fn a_buoyant_layer_at_rest_stays_so_and_weighs_on_its_floor() {
    let sandbox = Sandbox::with_example("rayleigh-benard");
    sandbox.ok("run case.toml --out out constants.Ra=1000 scalar.T.initial=0.5-y fluid.force=[0,Ra*(T-3)] time.step=0.01 time.end=0.05 output.forces=[ymin,ymax]");
    let summary = sandbox.summary("out");
    assert!(sandbox.column("out", "kinetic_energy").iter().all(|&energy| energy < 1e-20));
    assert_near(
        number(&summary, "/forces/ymin/1") + number(&summary, "/forces/ymax/1"),
        -3000.0 * TAU / 3.117,
        1e-10,
    );
}

/// A scalar in a cavity with a smooth lid, at Re = 10.
fn stirred(scalar: Scalar, step: f64) -> Simulation {
    let lid = Condition::steady_velocity(|[x, ..]| [16.0 * (x * (1.0 - x)).powi(2), 0.0, 0.0]);
    let flow = Flow::new(0.1).default_boundary(Condition::wall()).boundary("ymax", lid).scalar(scalar);
    Simulation::new(&BoxMesh::unit(2, 3).build().unwrap(), &flow, PDrlm2g, Settings::new(7, step, 50.0))
        .unwrap()
}

#[test]
fn a_scalar_that_outgrows_its_data_leaves_q_alone_and_an_unstable_one_does_not() {
    let seed = Scalar::new("C", 0.01).initial(|[x, y, _]| 1e-8 * x * y);
    let grown =
        advance(stirred(seed.steady_coupled_source(|_, own| 5.0 * own[0] * (1.0 - own[0])), 0.01), 700);
    assert!(grown.scalar("C").unwrap().min > 0.99 && (grown.multiplier() - 1.0).abs() < 1e-3);

    let late = Scalar::new("C", 0.01)
        .boundary("xmin", ScalarCondition::value(|_, t| if t > 6.0 { 1e6 } else { 0.0 }));
    let late = advance(stirred(late, 0.01), 700);
    assert!(late.scalar("C").unwrap().mean > 1e4 && (late.multiplier() - 1.0).abs() < 1e-3);

    let mut unstable = stirred(Scalar::new("C", 1e-4).initial(|[x, ..]| x).steady_source(|_| 0.01), 0.1);
    while unstable.check_multiplier(0.05).is_ok() {
        unstable.step().unwrap();
        assert!(unstable.steps() < 30 && unstable.scalar("C").unwrap().max < 1e3);
    }
}

#[test]
fn the_library_refuses_a_scalar_that_cannot_be() {
    let (mesh, flow) =
        (BoxMesh::unit(2, 2).build().unwrap(), Flow::new(1.0).default_boundary(Condition::wall()));
    let warm = || Scalar::new("T", 1.0);
    for (scalars, phrase) in [
        (vec![Scalar::new("pressure", 1.0)], "cannot be called `pressure`"),
        (vec![Scalar::new("a\"b", 1.0)], "letters, digits"),
        (vec![warm(), warm()], "another scalar"),
        (vec![Scalar::new("T", -1.0)], "`T`: its diffusivity must be positive"),
        (vec![warm().boundary("xmni", ScalarCondition::insulated())], "did you mean `xmin`"),
        (vec![warm().default_boundary(ScalarCondition::transfer(-1.0, |_, _| 0.0))], "is negative at"),
        (
            vec![warm().default_boundary(ScalarCondition::flux(|_, _| f64::NAN))],
            "flux of T on `xmin` is not finite",
        ),
        (vec![warm().initial(|_| 1e200)], "overflows"),
    ] {
        let flow = scalars.into_iter().fold(flow.clone(), Flow::scalar);
        let error = Simulation::new(&mesh, &flow, PDrlm1, Settings::new(4, 0.1, 1.0)).err().unwrap();
        assert!(error.exit_status() == 2 && error.to_string().contains(phrase), "{error}");
    }
}
