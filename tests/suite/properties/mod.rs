//! What must hold on any mesh, in any units and with any mix of fields.

#[path = "../../../src/mesh/gmsh/numbering.rs"]
mod numbering;
mod specimen;
mod units;
mod zoo;

use crate::solver::public::distance;
use crate::support::*;
use pdrlm::{Condition, FieldFunction, Flow, Point, Probes, Surface, Velocity};
use specimen::{Data, Specimen, for_specimens};
use zoo::{Cut, Frame, Shape};

#[track_caller]
fn assert_small(value: f64, bound: f64) {
    assert!(value.abs() <= bound, "{value:e} is over {bound:e}");
}

/// Fields that vary, and a velocity that has a divergence.
fn stirred(specimen: &Specimen) -> Flow {
    specimen.flow(stirring(specimen))
}

fn stirring(specimen: &Specimen) -> Data<impl Fn(Point) -> Point + Copy + Send + Sync + use<>> {
    Data {
        velocity: random_field(specimen.shape.seed, specimen.shape.dim),
        scalar: |[x, y, z]| (3.0 * x + 2.0 * y - z).sin(),
        phase: |[x, y, z]| (4.0 * (x + 0.5 * y - 0.3 * z - 0.6)).tanh(),
        magnetic: [0.3, 0.2, 0.1],
    }
}

/// The fields of `stirred`, in a flow from `xmin` to an opening at `xmax`, which has this pressure in the plain frame.
fn through(specimen: &Specimen, pressure: f64) -> Flow {
    let inlet = specimen.field(specimen.frame.speed, |[_, y, z]| [1.0 + y * z + (3.0 * y).sin(), 0.1, 0.0]);
    let level = pressure * specimen.frame.speed.powi(2);
    let inlet = Condition::steady_velocity(inlet);
    let outlet = if specimen.has_static_pressure {
        Condition::static_pressure()
    } else {
        Condition::stabilized_outflow()
    };
    let mut flow = specimen.flow_with(stirring(specimen), specimen.has_drag);
    if specimen.has_drag {
        let length = specimen.frame.length;
        flow = flow.dependent_force(FieldFunction::new(move |at| {
            let speed = at.velocity().iter().map(|u| u * u).sum::<f64>().sqrt();
            at.velocity().map(|u| -2.0 * speed * u / length)
        }));
    }
    flow.boundary(
        "xmin",
        if specimen.holds_flow_rate { inlet.steady_flow_rate(1.5 * specimen.rate()) } else { inlet },
    )
    .boundary("xmax", outlet.steady_pressure(move |_| level))
    .default_boundary(specimen.wall())
}

#[test]
fn the_public_solves_invert_the_public_operators() {
    for_specimens(33, 24, |specimen| {
        // The natural conditions of slip walls and of a static pressure are not those of the plain Laplacian.
        let specimen = Specimen { slips: false, has_static_pressure: false, ..specimen };
        let closed = stirred(&specimen).default_boundary(Condition::wall());
        let simulation =
            specimen.simulation(&if specimen.holds_flow_rate { closed } else { through(&specimen, 0.0) });
        let (operators, u, Frame { length, speed, .. }) =
            (simulation.operators(), simulation.velocity(), specimen.frame);
        let (a, nu, size) = (30.0 * speed / length, 0.1 * speed * length, operators.inner(u, u).sqrt());
        let image = |u: &Velocity| operators.negative_laplacian(u).times(nu).plus(a, u);
        let solved = operators.solve_helmholtz(a, nu, &image(u), Some(u)).unwrap();
        assert_small(distance(operators, &solved, u) / size, 100.0 * specimen.round_off());

        let free = operators.constrained(u.clone());
        let p = operators.solve_pressure(&operators.divergence(&free)).unwrap();
        let solenoidal = free.clone().plus(-1.0, &operators.gradient(&p));
        let f = image(&solenoidal).plus(a, &operators.gradient(&p));
        let (flow, _) = operators.solve_stokes(a, nu, &f, None).unwrap();
        assert_small(distance(operators, &flow, &solenoidal) / size, 100.0 * specimen.round_off());
        let both = [operators.convection_of(u, u), operators.convection(u)];
        assert_small(distance(operators, &both[0], &both[1]) * length / (speed * size), specimen.round_off());
    });
}

#[test]
fn a_uniform_flow_stays_uniform() {
    for_specimens(1, 48, |specimen| {
        // A conducting wall would short-circuit the electric field of the flow.
        let specimen = Specimen { conducts: false, ..specimen };
        let (velocity, speed) = (|_| [1.0, 0.3, -0.2], specimen.frame.speed);
        let flow = specimen
            .flow(Data { velocity, scalar: |_| 0.7, phase: |_| 1.0, magnetic: [0.2, -0.5, 0.4] })
            .boundary("xmax", Condition::outflow())
            .default_boundary(Condition::steady_velocity(specimen.field(speed, velocity)));
        let (before, after) = (specimen.simulation(&flow), specimen.run(&flow));
        for name in before.field_names().iter().filter(|&name| name != "pressure") {
            let scale = match &name[..] {
                "T" => specimen.scalar.unwrap()[1],
                "phase" => 1.0,
                _ => speed,
            };
            assert_small(largest_difference(&before, &after, name) / scale, specimen.round_off());
        }
        assert_small(after.multiplier() - 1.0, 1e-10);
        assert_eq!(after.budget_warnings(), [""; 0]);
    });
}

#[test]
fn inflow_equals_outflow_and_the_pressure_level_moves_nothing() {
    for_specimens(2, 24, |specimen| {
        let [low, high] = [0.0, 1e5].map(|level| specimen.run(&through(&specimen, level)));
        for simulation in [&low, &high] {
            let rates = simulation.flow_rates();
            assert!(rates["xmin"] < -0.5 * specimen.rate());
            if specimen.holds_flow_rate {
                assert_small(rates["xmin"] / specimen.rate() + 1.5, 1e-12);
            }
            assert_small(rates.values().sum::<f64>() / specimen.rate(), 1e-8);
            assert!(specimen.slips || rates["ymin"] == 0.0);
            assert!(simulation.budget_warnings().iter().all(|warning| warning.contains("spans")));
        }
        assert_small(largest_difference(&low, &high, "velocity") / specimen.frame.speed, 1e-8);

        // A constant pressure pushes on nothing but an outflow.
        let closed = specimen.simulation(&stirred(&specimen).default_boundary(specimen.wall()));
        let operators = closed.operators();
        let [of_level, of_slope] = [0.0, 1.0].map(|slope| {
            let gradient =
                operators.gradient(&operators.pressure(|x| 1.0 + slope * specimen.frame.plain_point(x)[0]));
            operators.inner(&gradient, &gradient).sqrt()
        });
        assert_small(of_level / of_slope, 1e-8);
    });
}

#[test]
fn the_automatic_tolerance_keeps_the_flow_rates_and_moves_the_flow_by_far_less_than_a_step_does() {
    for_specimens(32, 24, |specimen| {
        let flow = through(&specimen, 0.0);
        let [auto, strict] =
            [true, false].map(|is_auto| advance(specimen.simulation_with(&flow, is_auto), 7));
        let norm = |first: &Velocity, second: &Velocity| {
            let difference = first.clone().plus(-1.0, second);
            strict.operators().inner(&difference, &difference).sqrt()
        };
        let step = norm(strict.velocity(), strict.previous_velocity());
        assert_small(norm(strict.velocity(), auto.velocity()) / step, 0.03);
        assert_small(auto.flow_rates().values().sum::<f64>() / specimen.rate(), specimen.round_off());
    });
}

#[test]
fn a_fluid_stays_at_rest_under_its_weight() {
    for_specimens(3, 48, |specimen| {
        // Only a uniform phase is in equilibrium, and diffusion bends a stratification at insulated walls.
        let specimen = Specimen { has_magnetic: false, scalar: None, ..specimen };
        let Frame { length, speed, .. } = specimen.frame;
        let flow = specimen.flow(Data {
            velocity: |_| [0.0; 3],
            scalar: |_| 0.0,
            phase: |_| 1.0,
            magnetic: [0.0; 3],
        });
        let gravity = specimen.field(speed * speed / length, |_| [0.0, -100.0, 0.0]);
        let height = move |x| specimen.frame.plain_point(x)[1];
        let stratified = pdrlm::Scalar::new("T", 1e-16 * length * speed).initial(height);
        let flow = match specimen.phase {
            Some(_) => flow.steady_force(gravity),
            None => flow
                .scalar(stratified)
                .steady_coupled_force(move |x, t| gravity(x).map(|g| g * (1.0 - 0.5 * t[0]))),
        };
        let flow = flow.default_boundary(specimen.wall());
        assert_small(
            largest_difference(&specimen.simulation(&flow), &specimen.run(&flow), "velocity") / speed,
            specimen.round_off().min(1e-8),
        );
    });
}

#[test]
fn a_fluid_stays_at_rest_under_its_weight_between_hydrostatic_openings() {
    for_specimens(7, 24, |specimen| {
        let Frame { length, speed, .. } = specimen.frame;
        let still =
            Data { velocity: |_| [0.0; 3], scalar: |_| 0.5, phase: |_| 1.0, magnetic: [0.3, 0.2, 0.1] };
        let inlet =
            if specimen.has_static_pressure { Condition::static_pressure() } else { Condition::outflow() };
        let flow = (specimen
            .flow(still)
            .steady_force(specimen.field(speed * speed / length, |_| [30.0, -100.0, 20.0])))
        .boundary("xmin", inlet.hydrostatic())
        .boundary("xmax", Condition::stabilized_outflow().hydrostatic())
        .default_boundary(specimen.wall());
        let stirred = largest_difference(&specimen.simulation(&flow), &specimen.run(&flow), "velocity");
        assert_small(stirred / speed, 1e-8);
    });
}

#[test]
fn a_developed_profile_on_a_plane_side_is_poiseuille_flow_in_any_frame() {
    for_specimens(8, 12, |specimen| {
        let specimen = Specimen { shape: Shape { is_curved: false, ..specimen.shape }, ..specimen };
        let mut flow = Flow::new(specimen.frame.length * specimen.frame.speed)
            .boundary("xmin", Condition::developed().steady_flow_rate(specimen.rate()))
            .boundary("xmax", Condition::outflow())
            .default_boundary(Condition::slip());
        flow = ["ymin", "ymax"].into_iter().fold(flow, |flow, name| flow.boundary(name, Condition::wall()));
        let point = specimen.frame.point([0.0, 0.4, if specimen.shape.dim == 3 { 0.3 } else { 0.0 }]);
        let [u, v, w] =
            specimen.frame.plain_vector(specimen.frame.speed, velocity_at(&specimen.run(&flow), point));
        // At degree 3, the nodal quadrature of a skewed face is not exact for the parabola.
        assert_small(
            (u - 6.0 * 0.4 * 0.6).abs() + v.abs() + w.abs(),
            if specimen.degree == 3 { 1e-3 } else { 1e-8 },
        );
    });
}

/// The Couette flow `u = y` has the shear rate 1, and Gauss's theorem holds for its integrals.
#[test]
fn a_linear_flow_has_its_derivatives_its_integrals_and_its_wall_stress() {
    for_specimens(34, 48, |specimen| {
        let (Frame { length, speed, .. }, time) = (specimen.frame, specimen.frame.time());
        let velocity = specimen.field(speed, |[_, y, _]| [y, 0.0, 0.0]);
        let viscosity = FieldFunction::new(move |at| length * length * at.shear_rate()).with_gradients();
        let flow = Flow::new(1.0).variable_viscosity(viscosity).initial_velocity(velocity);
        let simulation = specimen.simulation(&flow.default_boundary(Condition::steady_velocity(velocity)));
        let bound = 100.0 * specimen.round_off();
        simulation.evaluate("shear_rate").unwrap().for_each(|rate| assert_small(rate * time - 1.0, bound));
        let volume = simulation.integral("1", None).unwrap();
        assert_near(volume, simulation.weights("velocity").unwrap().sum(), 1e-12);

        let flux = FieldFunction::new(|at| at.velocity().iter().zip(at.normal()).map(|(u, n)| u * n).sum());
        for (name, rate) in simulation.flow_rates().iter().filter(|_| !specimen.shape.is_curved) {
            assert_small(
                (simulation.integral_of(&flux, Some(name)).unwrap() - rate) / specimen.rate(),
                bound,
            );
        }
        let ((names, rows), dim) = (simulation.wall("ymin").unwrap(), specimen.shape.dim);
        let vector = |row: usize, first: &str| {
            let column = names.iter().position(|name| name == first).unwrap();
            [0, 1, 2].map(|c| if c < dim { rows[[row, column + c]] } else { 0.0 })
        };
        for row in 0..rows.nrows() {
            let [nx, ny, nz] = specimen.frame.plain_vector(1.0, vector(row, "nx"));
            let stress = specimen.frame.plain_vector(speed * speed, vector(row, "shear_stress_x"));
            let exact = [2.0 * nx * ny * nx - ny, 2.0 * nx * ny * ny - nx, 2.0 * nx * ny * nz];
            // Where two faces meet at an angle, the mean of their stresses is not the stress of their mean normal.
            let angle = (nx * nx + ny * ny + nz * nz - 1.0).abs();
            (0..dim).for_each(|c| assert_small(stress[c] - exact[c], bound + 10.0 * angle));
        }
    });
}

#[test]
fn totals_hold_in_a_closed_domain() {
    for_specimens(4, 48, |specimen| {
        let flow = stirred(&specimen).default_boundary(specimen.wall());
        let (before, after) = (specimen.simulation(&flow), specimen.run(&flow));
        if let Some([_, unit]) = specimen.scalar {
            assert!(largest_difference(&before, &after, "T") > 1e-5 * unit);
            assert_small((after.scalar("T").unwrap().mean - before.scalar("T").unwrap().mean) / unit, 1e-9);
        }
        if let Some((before, after)) = before.phase().zip(after.phase()) {
            assert_small((after.mass - before.mass) / specimen.volume(specimen.frame.length), 1e-12);
        }
        assert_small(after.flow_rates().values().sum::<f64>() / specimen.rate(), 1e-10);
    });
}

#[test]
fn a_drop_has_its_centroid_on_either_side_of_a_periodic_cut_in_any_frame() {
    for_specimens(9, 16, |specimen| {
        let (frame, dim) = (specimen.frame, specimen.shape.dim);
        let mut rng = fastrand::Rng::with_seed(specimen.shape.seed);
        let centre = [
            rng.f64() * 0.2 + [0.03, 0.77][rng.usize(..2)],
            0.97 - 0.94 * rng.f64().round(),
            if dim == 3 { 0.5 } else { 0.0 },
        ];
        let square = pdrlm::BoxMesh::unit(dim, 3).periodic(&[true, true, false][..dim]).build().unwrap();
        let mesh = square.mapped(move |x| frame.point(if specimen.shape.is_curved { bend(x) } else { x }));
        let drop = move |x: Point| {
            let x = frame.plain_point(x);
            (0..dim).map(|c| (std::f64::consts::PI * (x[c] - centre[c])).sin().powi(2)).sum::<f64>() - 0.6
        };
        let phase = pdrlm::Phase::new(1.0, 0.1 * frame.length, 1e-3).initial(drop);
        let flow = Flow::new(1.0).phase(phase).default_boundary(Condition::wall());
        let simulation =
            pdrlm::Simulation::new(&mesh, &flow, pdrlm::PDrlm2g, pdrlm::Settings::new(7, 0.01, 1.0)).unwrap();
        let found = frame.plain_point(simulation.phase().unwrap().centroid.unwrap());
        (0..dim).for_each(|c| assert_small(found[c] - centre[c], 2e-3));
    });
}

/// What a run has found, in the plain frame.
fn answer(specimen: Specimen) -> Vec<f64> {
    let (frame @ Frame { length, speed, .. }, simulation) =
        (specimen.frame, specimen.run(&through(&specimen, 3.0)));
    let point: Point =
        frame.point(specimen.shape.place([0.43, 0.57, if specimen.shape.dim == 3 { 0.31 } else { 0.0 }]));
    let sample = Probes::new(&simulation, &[point]).unwrap().sample(&simulation)[0];
    let (energy, force) = (
        speed * speed * specimen.volume(length),
        Surface::new(&simulation, "ymin").unwrap().force(&simulation),
    );
    let mut numbers = vec![simulation.multiplier(), simulation.kinetic_energy() / energy];
    numbers.extend(frame.plain_vector(speed, sample.velocity));
    numbers.extend(simulation.flow_rates().values().map(|rate| rate / specimen.rate()));
    // A pressure is a change of the velocity over a step, so its round-off is larger by the steps in a unit of time.
    let impulse = simulation.step_size() / frame.time();
    numbers.extend(frame.plain_vector(energy / length / impulse, force));
    numbers.push(impulse * sample.pressure / (speed * speed));
    if let Some([zero, unit]) = specimen.scalar {
        let report = simulation.scalar("T").unwrap();
        numbers.extend([report.mean, report.min, report.max].map(|value| (value - zero) / unit));
        numbers.push(
            (report.convected["xmax"] + zero * simulation.flow_rates()["xmax"]) / (unit * specimen.rate()),
        );
    }
    let work = FieldFunction::new(|at| at.shear_rate().powi(2)).with_gradients();
    numbers
        .push(simulation.integral_of(&work, None).unwrap() * frame.time().powi(2) / specimen.volume(length));
    numbers.extend(simulation.magnetic().map(|report| report.energy / energy));
    numbers.extend(simulation.phase().map(|report| report.free_energy / energy));
    numbers
}

fn assert_same_as_in_the_plain_frame(specimen: Specimen) {
    let plain = Specimen { frame: Frame::PLAIN, scalar: specimen.scalar.map(|_| [0.0, 1.0]), ..specimen };
    for (k, (found, expected)) in answer(specimen).into_iter().zip(answer(plain)).enumerate() {
        assert!(
            (found - expected).abs() < 1e-7 * expected.abs().max(1.0),
            "number {k}: {found} and {expected}"
        );
    }
}

#[test]
fn turning_or_rescaling_a_case_turns_or_rescales_its_answer() {
    for_specimens(5, 24, assert_same_as_in_the_plain_frame);
}

/// Unequal densities take the gradient of the chemical potential, which magnifies any noise of the phase field's solve.
#[test]
fn unequal_fluids_on_thin_cells_have_the_same_answer_in_any_frame() {
    for_specimens(6, 4, |specimen| {
        assert_same_as_in_the_plain_frame(Specimen {
            shape: Shape { cut: Cut::Layered, ..specimen.shape },
            phase: Some(10.0),
            slips: false,
            has_magnetic: false,
            is_third_order: false,
            ..specimen
        })
    });
}
