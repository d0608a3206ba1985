//! The phase field's scheme: its orders, its laws, its solve and its symmetries.

use crate::support::*;
use pdrlm::{
    BoxMesh, Condition, Convergence, Flow, Mesh, PDrlm1, PDrlm2g, PDrlm3g, Phase, Point, Preconditioner,
};
use pdrlm::{SCHEMES, Settings, Simulation};
use proptest::prelude::*;
use std::f64::consts::{PI, SQRT_2};

fn distance(a: &Simulation, b: &Simulation, name: &str, factor: f64) -> f64 {
    (a.field(name).unwrap() * factor - b.field(name).unwrap()).fold(0.0, |largest, x| x.abs().max(largest))
}

/// The unit square or cube, with its inside bent and its sides kept.
fn warped(dim: usize, elements: usize) -> Mesh {
    BoxMesh::unit(dim, elements).build().unwrap().mapped(move |x| warp(dim, 1.0, x))
}

fn warp(dim: usize, side: f64, x: Point) -> Point {
    let bump: f64 = x[..dim].iter().map(|x| (PI * x / side).sin()).product();
    [0, 1, 2].map(|c| if c < dim { x[c] + [0.05, -0.03, 0.04][c] * side * bump } else { 0.0 })
}

fn oval(width: f64) -> impl Fn(Point) -> f64 + Copy {
    move |[x, y, _]| (((x - 0.45).hypot(1.3 * (y - 0.5)) - 0.3) / (SQRT_2 * width)).tanh()
}

#[test]
fn every_scheme_has_its_order_with_equal_and_unequal_fluids_and_on_curved_elements() {
    for (fluids, is_curved) in
        [("constants.rho_b=10 constants.eta_b=2", false), ("", false), ("constants.rho_b=0.01", true)]
    {
        let case = example("mixing", fluids);
        let mesh =
            if is_curved { case.mesh().clone().mapped(|x| warp(2, PI, x)) } else { case.mesh().clone() };
        let study = Convergence::new(&mesh, case.flow(), case.exact(), Settings::new(14, 1.0, 100.0), 0.5);
        for (&scheme, order) in SCHEMES.iter().zip([1.0, 2.0, 2.0, 3.0]) {
            let table = study.in_time(scheme, &[1.0 / 128.0, 1.0 / 256.0]);
            if order == 3.0 && !fluids.contains("eta_b=2") {
                assert!(table.is_err_and(|error| error.to_string().contains("unstable with unequal fluids")));
                continue;
            }
            let table = table.unwrap();
            let [coarse, fine] = [0, 1].map(|run| {
                let errors = table.runs[run].1;
                [errors.velocity_l2, errors.pressure_l2, table.fields[0].1[run], errors.multiplier]
            });
            let rates = [0, 1, 2, 3].map(|k| (coarse[k] / fine[k]).log2());
            let name = scheme.name();
            assert!(rates[..3].iter().all(|rate| (rate - order).abs() < 0.15), "{name} {fluids}: {rates:?}");
            assert!(rates[3] > order - 0.3 || fine[3] < 1e-11, "{name} {fluids}: {rates:?}");
        }
    }
}

#[test]
fn the_error_of_automatic_steps_follows_their_tolerance() {
    for (fluids, tolerance) in
        [("constants.rho_b=10 constants.eta_b=2", 1e-3), ("", 1e-4), ("constants.rho_b=0.1", 1e-5)]
    {
        let case =
            example("mixing", &format!("{fluids} mesh.degree=10 time.step=auto time.tolerance={tolerance}"));
        let simulation = run_to(case.simulation().unwrap(), 1.0);
        // The largest norms of the two fields are 2.7 and 1.26.
        let errors =
            [simulation.velocity_error(case.exact().unwrap()) / 2.7, error_of(&simulation, "phase") / 1.26];
        assert!(errors.iter().all(|error| (0.01..3.0).contains(&(error / tolerance))), "{errors:?}");
    }
}

#[test]
fn a_small_wave_grows_or_decays_at_the_rate_of_the_linear_theory() {
    let (tension, width, mobility) = (2.0, 0.1, 1e-3);
    for wave in [2.0 * PI, 4.0 * PI] {
        let rate =
            mobility * 3.0 * tension * width / 8f64.sqrt() * wave * wave * (width.powi(-2) - wave * wave);
        let phase = Phase::new(tension, width, mobility)
            .exact(move |[x, ..], t| 1e-5 * (rate * t).exp() * (wave * x).cos());
        let flow = Flow::new(1.0).phase(phase).default_boundary(Condition::wall());
        let mesh = BoxMesh::new(&[0.0; 2], &[1.0; 2], &[4, 1]).build().unwrap();
        let simulation = Simulation::new(&mesh, &flow, PDrlm3g, Settings::new(10, 0.005, 1.0)).unwrap();
        assert!(error_of(&run_to(simulation, 1.0), "phase") < 1e-10);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn p_drlm1_keeps_the_mass_and_never_raises_the_total_energy(
        seed: u64, dim in 2..=3usize, is_curved: bool, relax: bool,
        step in -3.0..1.0f64, theta in -2.0..2.0f64, mobility in -5.0..-1.0f64, density in -1.0..3.0f64,
    ) {
        let [step, theta, mobility, density] = [step, theta, mobility, density].map(|power| 10f64.powf(power));
        let mesh = if is_curved { BoxMesh::unit(dim, 2).build().unwrap().mapped(move |x| {
            let [x, y, z] = bend(x);
            [x, y, if dim == 3 { z } else { 0.0 }]
        }) } else { BoxMesh::unit(dim, 2).build().unwrap() };
        let phase = Phase::new(density, 0.1, mobility / density).initial(move |x| 0.2 + 1.5 * random_field(seed + 1, dim)(x)[0]);
        let flow = Flow::of_two_fluids(phase, [density; 2], [0.01 * density; 2]);
        let flow = flow.initial_velocity(random_field(seed, dim)).default_boundary(Condition::wall());
        let mut settings = Settings::new(9 - 2 * (dim - 1), step, theta * density);
        settings.relax = Some(relax);
        // The law starts from a velocity without divergence.
        let mut simulation = advance(Simulation::new(&mesh, &flow, PDrlm1, settings).unwrap(), 1);
        let mass = simulation.phase().unwrap().mass;
        for _ in 0..12 {
            let before = simulation.modified_energy();
            simulation.step().unwrap();
            prop_assert!(simulation.modified_energy() <= before * (1.0 + 1e-12));
        }
        prop_assert!((simulation.phase().unwrap().mass - mass).abs() < 1e-14);
    }
}

#[test]
fn the_iterative_solve_agrees_with_the_exact_one_for_complex_equal_and_real_shifts() {
    // The two shifts meet at a step of ε⁴/(¼mλ).
    let meeting = 4.0 * 0.1f64.powi(4) / (0.01 * 0.3 / 8f64.sqrt());
    let flow = Flow::new(1.0)
        .phase(Phase::new(1.0, 0.1, 0.01).initial(oval(0.07)))
        .default_boundary(Condition::wall());
    for step in [1e-6, 0.01, 1.0 - 1e-5, 1.0 - 1e-9, 1.0, 1.0 + 1e-6, 100.0, 1e9].map(|share| share * meeting)
    {
        let [exact, others @ ..] = [Preconditioner::Tensor, Preconditioner::Schwarz, Preconditioner::Jacobi]
            .map(|chosen| {
                let mut settings = Settings::new(6, step, 1e3);
                (settings.preconditioner, settings.tolerance) = (chosen, 1e-11);
                advance(
                    Simulation::new(&BoxMesh::unit(2, 3).build().unwrap(), &flow, PDrlm1, settings).unwrap(),
                    1,
                )
            });
        assert_eq!(exact.iterations_of("phase"), Some(1.0));
        assert!(others.iter().all(|other| distance(&exact, other, "phase", 1.0) < 1e-9), "{step}");
        // The pressure holds the chemical potential.
        assert!(others.iter().all(|other| distance(&exact, other, "pressure", 1.0) < 1e-8), "{step}");
    }
}

#[test]
fn the_iterations_level_off_as_a_curved_mesh_is_refined() {
    for step in [0.01, 10.0] {
        let flow = Flow::new(1.0)
            .phase(Phase::new(1.0, 0.1, 0.01).initial(oval(0.07)))
            .default_boundary(Condition::wall());
        let counts = [8, 16, 32].map(|side| {
            let simulation =
                Simulation::new(&warped(2, side), &flow, PDrlm1, Settings::new(5, step, 1e3)).unwrap();
            advance(simulation, 1).iterations_of("phase").unwrap()
        });
        assert!(counts[2] <= 1.15 * counts[0] && counts[2] < 70.0, "{counts:?}");
    }
}

#[test]
fn thin_cells_are_solved_to_the_tolerance_too() {
    let run = |solver: &str| {
        let overrides = format!(
            "mesh.elements=[2,40] mesh.stretch=[0,1] mesh.degree=10 constants.eps=0.1 time.step=0.01 {solver}"
        );
        advance(example("drop", &overrides).simulation().unwrap(), 3)
    };
    let (direct, iterated) = (run("solver.tolerance=1e-6"), run("solver.tolerance=1e-12"));
    assert!(direct.iterations_of("phase") == Some(1.0) && iterated.iterations_of("phase") > Some(1.0));
    assert!(distance(&direct, &iterated, "phase", 1.0) < 1e-6);
}

/// An oval of one fluid under gravity, in these units of length, time and mass, and with φ of this sign.
fn falling([length, time, mass]: [f64; 3], sign: f64) -> Simulation {
    let order =
        |[a, b]: [f64; 2], unit: f64| if sign > 0.0 { [a * unit, b * unit] } else { [b * unit, a * unit] };
    let phase = Phase::new(0.5 * mass / time.powi(2), 0.06 * length, 1e-3 * length.powi(3) * time / mass)
        .initial(move |x| sign * oval(0.06)(x.map(|x| x / length)));
    let flow = Flow::of_two_fluids(
        phase,
        order([1.0, 30.0], mass / length.powi(3)),
        order([0.05, 0.3], mass / length / time),
    );
    let flow =
        flow.steady_force(move |_| [0.0, -length / time.powi(2), 0.0]).default_boundary(Condition::wall());
    let mesh = BoxMesh::new(&[0.0; 2], &[length; 2], &[3, 3]).build().unwrap();
    let settings = Settings::new(7, 0.005 * time, mass / time.powi(2) * length);
    advance(Simulation::new(&mesh, &flow, PDrlm2g, settings).unwrap(), 30)
}

#[test]
fn neither_the_units_nor_the_names_of_the_fluids_change_the_flow() {
    let plain = falling([1.0; 3], 1.0);
    assert!(plain.phase().unwrap().velocity.unwrap()[1] < -0.01);
    for (units @ [length, time, mass], sign) in [([1e-3, 1e-2, 1e-6], 1.0), ([1.0; 3], -1.0)] {
        let other = falling(units, sign);
        for (name, unit) in
            [("phase", sign), ("velocity", length / time), ("pressure", mass / length / time.powi(2))]
        {
            assert!(distance(&plain, &other, name, unit) < 1e-7 * unit.abs(), "{name}");
        }
        assert_near(other.multiplier() - 1.0, plain.multiplier() - 1.0, 1e-4);
        assert_near(other.kinetic_energy(), plain.kinetic_energy() * mass * length / time.powi(2), 1e-7);
    }
}

#[test]
fn a_3d_flow_that_is_uniform_along_any_axis_is_the_2d_one() {
    let run = |dim: usize, [a, b]: [usize; 2]| {
        let along = move |value: f64| [0, 1, 2].map(|c| if c == b { value } else { 0.0 });
        let phase = Phase::new(0.5, 0.08, 1e-3).initial(move |x| oval(0.08)([x[a], x[b], 0.0]));
        let flow = Flow::of_two_fluids(phase, [1.0, 30.0], [0.05, 0.3]).steady_force(move |_| along(-1.0));
        let counts = [0, 1, 2].map(|c| if c == a || c == b { 2 } else { 1 });
        let mesh = BoxMesh::new(&[0.0; 3][..dim], &[1.0; 3][..dim], &counts[..dim]).build().unwrap().mapped(
            move |mut x| {
                [x[a], x[b], _] = warp(2, 1.0, [x[a], x[b], 0.0]);
                x
            },
        );
        // First order has no rotational term, which 3D filters.
        let flow = flow.default_boundary(Condition::symmetry());
        let simulation =
            advance(Simulation::new(&mesh, &flow, PDrlm1, Settings::new(6, 0.005, 10.0)).unwrap(), 10);
        let report = simulation.phase().unwrap();
        let exact = [report.free_energy, simulation.kinetic_energy(), simulation.diagnostics().dissipation];
        (exact, [report.volume, report.area, report.centroid.unwrap()[b], report.velocity.unwrap()[b]])
    };
    let (exact, sampled) = run(2, [0, 1]);
    for (found, of_region) in [[0, 1], [1, 2], [2, 0]].map(|axes| run(3, axes)) {
        found.into_iter().zip(exact).for_each(|(found, expected)| assert_near(found, expected, 1e-7));
        of_region.into_iter().zip(sampled).for_each(|(found, expected)| assert_near(found, expected, 1e-2));
    }
}

#[test]
fn the_region_of_a_ball_and_of_a_half_space_has_its_volume_area_centroid_and_velocity() {
    for (dim, elements) in [(2, 6), (3, 4)] {
        let report = |field: fn(Point, usize) -> f64| {
            let flow = Flow::new(1.0).phase(Phase::new(1.0, 0.05, 1.0).initial(move |x| field(x, dim)));
            let flow =
                flow.initial_velocity(|[x, y, _]| [y, 2.0 * x, 0.0]).default_boundary(Condition::wall());
            Simulation::new(&warped(dim, elements), &flow, PDrlm1, Settings::new(8, 1.0, 1.0))
                .unwrap()
                .phase()
                .unwrap()
        };
        let ball = report(|x, dim| {
            ((0..dim).map(|c| (x[c] - [0.4, 0.55, 0.5][c]).powi(2)).sum::<f64>().sqrt() / 0.07 - 0.3 / 0.07)
                .tanh()
        });
        let area = if dim == 2 { 2.0 * PI * 0.3 } else { 4.0 * PI * 0.09 };
        assert_near(ball.area, area, 3e-3);
        assert_near(ball.volume, area * 0.3 / dim as f64, 3e-3);
        let half = report(|[x, ..], _| x - 0.5);
        assert_near(half.area, 1.0, 1e-6);
        assert_near(half.volume, 0.5, 1e-4);
        for (report, [x, y]) in [(ball, [0.4, 0.55]), (half, [0.25, 0.5])] {
            let (centroid, velocity) = (report.centroid.unwrap(), report.velocity.unwrap());
            [(centroid[0], x), (centroid[1], y), (velocity[0], y), (velocity[1], 2.0 * x)]
                .into_iter()
                .for_each(|(found, expected)| assert_near(found, expected, 3e-4));
        }
        let [none, all] = [report(|_, _| 1.0), report(|_, _| -1.0)];
        assert!(none.volume == 0.0 && none.centroid.is_none() && all.area == 0.0 && all.free_energy < 1e-12);
        assert_near(all.volume, 1.0, 1e-9);
    }
}

#[test]
fn arrays_start_the_phase_field_and_the_physical_pressure_in_either_order() {
    let coarse = "constants.eps=0.04 time.step=0.01";
    let (formula, blank) =
        (example("bubble", coarse), example("bubble", &format!("{coarse} phase.initial=1")));
    let (start, mut given) = (formula.simulation().unwrap(), blank.simulation().unwrap());
    let [phase, pressure] = ["phase", "pressure"].map(|name| start.field(name).unwrap());
    given.set_field("phase", phase.view()).unwrap();
    assert!(distance(&start, &given, "pressure", 1.0) < 1e-5);
    assert!(distance(&advance(start, 5), &advance(given, 5), "velocity", 1.0) < 1e-8);

    let doubled = &pressure * 2.0;
    for order in [[("phase", &phase), ("pressure", &doubled)], [("pressure", &doubled), ("phase", &phase)]] {
        let mut simulation = blank.simulation().unwrap();
        order.into_iter().for_each(|(name, values)| simulation.set_field(name, values.view()).unwrap());
        assert!((simulation.field("pressure").unwrap() - &doubled).iter().all(|x| x.abs() < 1e-9));
    }
}

#[test]
fn each_separate_region_keeps_its_own_mass() {
    let phase =
        "phase={tension=0.1,width=0.2,mobility=0.1,initial='sin(3*x)*cos(2*y)-0.3*step(y-1.5)',inflow=1}";
    let mut simulation = pdrlm::Case::read(fixture("regions.toml"), &[phase]).unwrap().simulation().unwrap();
    let (nodes, weights) = (simulation.nodes("phase").unwrap(), simulation.weights("phase").unwrap());
    let in_cavity = nodes.column(1).mapv(|y| f64::from(y > 1.5)) * &weights;
    let masses = |simulation: &Simulation| {
        [&in_cavity, &weights].map(|own| own.dot(&simulation.field("phase").unwrap())[0])
    };
    let before = masses(&simulation);
    simulation.run(0.2, &mut []).unwrap();
    let after = masses(&simulation);
    assert!((after[0] - before[0]).abs() < 1e-13 && after[1] > before[1] + 0.01, "{before:?} and {after:?}");
}

#[test]
fn a_circle_keeps_its_length_as_it_grazes_an_element_between_the_nodes() {
    let mesh = BoxMesh::unit(2, 2).build().unwrap();
    for height in (0..20).map(|k| 0.298 + 5e-4 * f64::from(k)) {
        let phase = Phase::new(1.0, 0.1, 1.0)
            .initial(move |[x, y, _]| (x - 0.25).powi(2) + (y - height).powi(2) - 0.04);
        let flow = Flow::new(1.0).phase(phase).default_boundary(Condition::wall());
        let simulation = Simulation::new(&mesh, &flow, PDrlm1, Settings::new(7, 1.0, 1.0)).unwrap();
        assert_near(simulation.phase().unwrap().area, 0.4 * PI, 5e-3);
    }
}

#[test]
fn every_degree_steps_and_measures_two_fluids() {
    for (dim, degree) in [2, 3].into_iter().flat_map(|dim| pdrlm::DEGREES.map(move |degree| (dim, degree))) {
        let phase = Phase::new(1.0, 0.3, 1e-3).initial(|[x, ..]| (PI * x).cos());
        let flow = Flow::of_two_fluids(phase, [1.0, 2.0], [0.1, 0.2]).default_boundary(Condition::wall());
        let mut settings = Settings::new(degree, 1e-4, 1.0);
        settings.preconditioner = [Preconditioner::Tensor, Preconditioner::Schwarz][degree % 2];
        let simulation =
            Simulation::new(&BoxMesh::unit(dim, 1).build().unwrap(), &flow, PDrlm2g, settings).unwrap();
        let report = advance(simulation, 2).phase().unwrap();
        assert_near(report.volume, 0.5, 1e-4);
        assert_near(report.area, 1.0, 1e-4);
    }
}
