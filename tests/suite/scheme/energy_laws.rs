//! The energy laws of the schemes, between no-slip walls and without a force.

use crate::support::*;
use pdrlm::{
    BoxMesh, Classical, Condition, Error, Flow, GStableEnergy, Mesh, Order, PDrlm1, PDrlm2, PDrlm2g,
    Pressure, Scheme, Settings, Simulation, StepControl, Velocity,
};
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

fn enclosed(
    scheme: impl Scheme + 'static,
    (seed, dim, curved): (u64, usize, bool),
    parameters: [f64; 3],
) -> Simulation {
    enclosed_with(scheme, (seed, dim, curved), parameters, |_| ())
}

fn enclosed_with(
    scheme: impl Scheme + 'static,
    (seed, dim, curved): (u64, usize, bool),
    [nu, tau, theta]: [f64; 3],
    adjust: impl Fn(&mut Settings),
) -> Simulation {
    let mesh = BoxMesh::unit(dim, 5 - dim).stretch(&[0.3; 3][..dim]).build().unwrap();
    // This map leaves the walls where they are.
    let mesh = if curved {
        mesh.mapped(move |x| {
            x.map(|own| own + 0.08 * x[..dim].iter().map(|x| (PI * x).sin()).product::<f64>())
        })
    } else {
        mesh
    };
    let flow =
        Flow::new(nu).initial_velocity(random_field(seed, dim)).initial_pressure(|[x, y, _]| x * y * y);
    let mut settings = Settings::new(9 - dim, tau, theta);
    settings.tolerance = 1e-13;
    adjust(&mut settings);
    Simulation::new(&mesh, &flow.default_boundary(Condition::wall()), scheme, settings).unwrap()
}

#[test]
fn p_drlm1_keeps_the_papers_identity_and_a_positive_multiplier() {
    for (dim, curved) in [(2, false), (2, true), (3, false), (3, true)] {
        for (tau, theta) in [1e-3, 1e-2, 0.1, 1.0, 10.0]
            .into_iter()
            .flat_map(|tau| [0.01, 1.0, 100.0].map(|theta| (tau, theta)))
        {
            let mut simulation = enclosed(PDrlm1, (1, dim, curved), [0.01, tau, theta]);
            for _ in 0..8 {
                let before = simulation.modified_energy();
                simulation.step().unwrap();
                assert_near(simulation.modified_energy() + dissipated(&simulation, 0.01), before, 1e-10);
                assert!(simulation.multiplier() > 0.0);
            }
        }
    }
}

/// ν from 1e-3 to 1, τ from 1e-3 to 10 and θ from 0.01 to 100.
fn parameters() -> impl Strategy<Value = [f64; 3]> {
    [-3.0..0.0, -3.0..1.0, -2.0..2.0].prop_map(|powers: [f64; 3]| powers.map(|power| 10f64.powf(power)))
}

#[test]
fn p_drlm2_keeps_the_papers_identity_while_it_has_a_root() {
    let (cases, steps, checked) = (80, 12, std::cell::Cell::new(0));
    proptest!(seeded(cases), |(shape in (any::<u64>(), 2..4usize, any::<bool>()), parameters in parameters())| {
        let simulation = enclosed(PDrlm2, shape, parameters);
        let (mut older, mut simulation) = (simulation.modified_energy(), advance(simulation, 1));
        for _ in 0..steps {
            let old = simulation.modified_energy();
            if let Err(error) = simulation.step() {
                // A root is lost only if there is none: both are complex, or neither is positive.
                let is_rootless = |a: f64, b: f64, c: f64| b * b < 4.0 * a * c || (a * b >= 0.0 && a * c >= 0.0);
                prop_assert!(matches!(error, Error::NoRoot { a, b, c, .. } if is_rootless(a, b, c)), "{error}");
                break;
            }
            let defect = 1.5 * simulation.modified_energy() - 2.0 * old + 0.5 * older + dissipated(&simulation, parameters[0]);
            prop_assert!(defect.abs() < 1e-10 * old, "{defect:e} of {old:e}");
            older = old;
            checked.set(checked.get() + 1);
        }
    });
    assert!(2 * checked.get() > cases * steps, "only {} steps had a root", checked.get());
}

/// `½(‖u‖² + τ²‖∇p‖²) + θQ²` as a function of τ.
fn energy_for(simulation: &Simulation) -> impl Fn(f64) -> f64 + use<> {
    let (operators, theta) = (simulation.operators(), simulation.settings().theta);
    let gradient = operators.gradient(simulation.pressure());
    let (rest, square) = (
        simulation.kinetic_energy() + theta * simulation.multiplier().powi(2),
        operators.inner(&gradient, &gradient),
    );
    move |tau| rest + 0.5 * tau * tau * square
}

proptest! {
    #![proptest_config(seeded(80))]

    /// Where Q stays below 1, relaxation has spent exactly half of the dissipation.
    #[test]
    fn relaxed_p_drlm1_loses_half_of_the_dissipation_or_more_at_every_step(
        shape in (any::<u64>(), 2..4usize, any::<bool>()), parameters in parameters(), is_automatic in any::<bool>(),
    ) {
        let mut simulation = enclosed_with(PDrlm1, shape, parameters, |settings| {
            (settings.relax, settings.control) = (Some(true), is_automatic.then(|| StepControl::new(0.1)));
        });
        for _ in 0..if is_automatic { 60 } else { 15 } {
            let before = energy_for(&simulation);
            simulation.step().unwrap();
            let before = before(simulation.step_size());
            let slack = before - simulation.modified_energy() - 0.5 * dissipated(&simulation, parameters[0]);
            prop_assert!(slack > -1e-10 * before && simulation.multiplier() <= 1.0, "{slack:e} of {before:e}");
            prop_assert!(simulation.multiplier() == 1.0 || slack < 1e-10 * before, "{slack:e} of {before:e}");
        }
    }

    #[test]
    fn the_energy_of_p_drlm2g_never_rises(shape in (any::<u64>(), 2..4usize, any::<bool>()), parameters in parameters()) {
        let (mut simulation, mut meter, mut before) = (enclosed(PDrlm2g, shape, parameters), GStableEnergy::default(), f64::INFINITY);
        for _ in 0..25 {
            simulation.step().unwrap();
            let energy = meter.after_step(&simulation);
            prop_assert!(energy <= before * (1.0 + 1e-13), "{energy:e} after {before:e}");
            before = energy;
        }
    }
}

fn vortex(scheme: impl Scheme + 'static) -> Simulation {
    vortex_with(scheme, 0.1, 1.0)
}

fn vortex_with(scheme: impl Scheme + 'static, step: f64, theta: f64) -> Simulation {
    let velocity = |[x, y, _]: [f64; 3]| {
        [(PI * x).sin().powi(2) * (TAU * y).sin(), -(TAU * x).sin() * (PI * y).sin().powi(2), 0.0]
    };
    let flow = Flow::new(1e-3).initial_velocity(velocity).default_boundary(Condition::wall());
    Simulation::new(&BoxMesh::unit(2, 4).build().unwrap(), &flow, scheme, Settings::new(8, step, theta))
        .unwrap()
}

#[test]
fn p_drlm2_loses_its_root_where_p_drlm2g_goes_on_and_the_classical_scheme_blows_up() {
    let mut simulation = advance(vortex(PDrlm2), 11);
    let (multiplier, error) = (simulation.multiplier(), simulation.step().unwrap_err());
    assert!(matches!(error, Error::NoRoot { step: 12, a, b, c, .. } if b * b < 4.0 * a * c), "{error}");
    assert!(error.exit_status() == 3 && error.to_string().contains("p-drlm2g"));
    assert_eq!((simulation.steps(), simulation.multiplier()), (11, multiplier));
    assert!(advance(vortex(PDrlm2g), 100).kinetic_energy() < 2.0);
    let mut classical = vortex(Classical(Order::Second));
    assert!(matches!((0..100).try_for_each(|_| classical.step()), Err(Error::Diverged { .. })));
}

#[test]
fn a_multiplier_that_underflows_is_a_collapse_and_not_a_lost_root() {
    let mut simulation = vortex_with(PDrlm2g, 1.0 / 64.0, 1e6);
    let error = (0..2000).try_for_each(|_| simulation.step()).unwrap_err();
    assert!(matches!(error, Error::Collapsed { .. }) && error.exit_status() == 3, "{error}");
    assert!(simulation.multiplier() > 0.0 && simulation.kinetic_energy().is_finite());
}

/// Conjugate gradients without a preconditioner, on either kind of field.
fn solve<T: Clone>(
    apply: impl Fn(&T) -> T,
    inner: impl Fn(&T, &T) -> f64,
    plus: fn(T, f64, &T) -> T,
    rhs: T,
) -> T {
    let (mut solution, mut residual, mut direction) =
        (plus(rhs.clone(), -1.0, &rhs), rhs.clone(), rhs.clone());
    while inner(&residual, &residual) > 1e-26 * inner(&rhs, &rhs) {
        let (image, square) = (apply(&direction), inner(&residual, &residual));
        let step = square / inner(&direction, &image);
        (solution, residual) = (plus(solution, step, &direction), plus(residual, -step, &image));
        direction = plus(residual.clone(), inner(&residual, &residual) / square, &direction);
    }
    solution
}

#[test]
fn the_papers_two_projections_give_the_same_step() {
    for (dim, tau, theta) in [(2, 0.01, 1.0), (2, 1.0, 0.01), (3, 0.1, 100.0), (3, 10.0, 1.0)] {
        let nu = 0.02;
        let (mut simulation, spare) = (
            enclosed(PDrlm1, (2, dim, false), [nu, tau, theta]),
            enclosed(PDrlm1, (2, dim, false), [nu, tau, theta]),
        );
        let op = spare.operators();
        let (dot, pressure_dot) = (
            |a: &Velocity, b: &Velocity| op.inner(a, b),
            |p: &Pressure, q: &Pressure| op.pressure_inner(p, q),
        );
        let gradients = |p: &Pressure, q: &Pressure| dot(&op.gradient(p), &op.gradient(q));
        let (mut u, mut p, mut q) = (simulation.velocity().clone(), simulation.pressure().clone(), 1.0);
        for _ in 0..4 {
            let helmholtz =
                |v: &Velocity| op.constrained(op.negative_laplacian(v).times(nu).plus(1.0 / tau, v));
            let loads =
                [u.clone().times(1.0 / tau).plus(-1.0, &op.gradient(&p)), op.convection(&u).times(-1.0)];
            let hats = loads.map(|load| solve(helmholtz, dot, Velocity::plus, op.constrained(load)));
            let [(u1, p1), (u2, p2)] = hats.each_ref().map(|hat| {
                let increment = solve(
                    |p| op.divergence(&op.gradient(p)).times(-1.0),
                    pressure_dot,
                    Pressure::plus,
                    op.divergence(hat).times(-1.0 / tau),
                );
                (hat.clone().plus(-tau, &op.gradient(&increment)), increment)
            });
            let (p1, viscous) =
                (p1.plus(1.0, &p), |i: usize, j: usize| dot(&op.negative_laplacian(&hats[i]), &hats[j]));
            let a = dot(&u2, &u2)
                + 2.0 * theta
                + tau * tau * gradients(&p2, &p2)
                + 2.0 * tau * nu * viscous(1, 1);
            let b =
                2.0 * dot(&u1, &u2) + 2.0 * tau * tau * gradients(&p1, &p2) + 4.0 * nu * tau * viscous(0, 1);
            let c = dot(&u1, &u1) - dot(&u, &u) + tau * tau * (gradients(&p1, &p1) - gradients(&p, &p))
                - 2.0 * theta * q * q
                + 2.0 * tau * nu * viscous(0, 0);
            q = (-b + (b * b - 4.0 * a * c).sqrt()) / (2.0 * a);
            (u, p) = (u1.plus(q, &u2), p1.plus(q, &p2));

            simulation.step().unwrap();
            assert_near(simulation.multiplier(), q, 1e-10);
            let (du, dp) =
                (u.clone().plus(-1.0, simulation.velocity()), p.clone().plus(-1.0, simulation.pressure()));
            assert!(
                dot(&du, &du) < 1e-20 * dot(&u, &u) && pressure_dot(&dp, &dp) < 1e-20 * pressure_dot(&p, &p)
            );
        }
    }
}

/// With `Mp⁻¹` itself as the rotational operator, the pressure of the 3D cases here grows without bound.
#[test]
fn the_rotational_update_is_stable_where_viscosity_dominates() {
    let sheared = |[x, y, z]: [f64; 3]| [x + 1.5 * y, y + 0.5 * z, z];
    let mut meshes = vec![
        Mesh::read_gmsh(fixture("annulus-2.msh"), &[]).unwrap(),
        Mesh::read_gmsh(fixture("periodic-22.msh"), &[]).unwrap(),
    ];
    meshes.push(Mesh::read_gmsh(fixture("pipe-5.msh"), &[]).unwrap());
    for (dim, periodic) in [(2, false), (2, true), (3, false), (3, true)] {
        let mesh = BoxMesh::unit(dim, 2).periodic(&[periodic; 3][..dim]).build().unwrap();
        meshes.extend([mesh.clone().mapped(bend), mesh.clone().mapped(sheared), mesh]);
    }
    for (k, mesh) in meshes.iter().enumerate() {
        for (degree, open) in
            [3, 17 - 3 * mesh.dim()].into_iter().flat_map(|degree| [(degree, false), (degree, true)])
        {
            let mut flow = Flow::new(1.0)
                .initial_pressure(|[x, y, z]| 1e-6 * (1e4 * (x + 2.0 * y * y + 3.0 * z * x)).sin());
            flow = flow.default_boundary(if open { Condition::outflow() } else { Condition::wall() });
            let mut settings = Settings::new(degree, 1.0, 1.0);
            settings.tolerance = 1e-5;
            let size = |simulation: &Simulation| {
                simulation.operators().pressure_inner(simulation.pressure(), simulation.pressure())
            };
            let early = advance(Simulation::new(mesh, &flow, PDrlm2g, settings).unwrap(), 20);
            let (before, after) = (size(&early), size(&advance(early, 60)));
            assert!(after < before, "mesh {k}, degree {degree}, open: {open}: {before:e} grows to {after:e}");
        }
    }
}
