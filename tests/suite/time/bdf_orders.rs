//! Third order, steps of unequal length, and how a scheme opts into both.

use crate::support::*;
use pdrlm::{
    BoxMesh, Classical, Condition, Error, Flow, Order, PDrlm2, PDrlm2g, PDrlm3g, Quadratic, Result, SCHEMES,
    Scheme, Settings, Simulation, Split, Step,
};
use std::f64::consts::TAU;

#[test]
fn p_drlm3g_is_of_third_order_on_every_flow_with_an_exact_solution() {
    for (flow, degree) in [("lattice", 12), ("forced", 12), ("through", 9), ("beltrami", 11)] {
        let study = example(flow, &format!("mesh.degree={degree}")).convergence().unwrap();
        let table = study.in_time(PDrlm3g, &[1.0 / 64.0, 1.0 / 128.0]).unwrap();
        let [velocity, _, pressure, _] = table.rates(1).map(Option::unwrap);
        assert!(velocity >= 2.9 && pressure >= 2.8, "{flow}\n{table}");
    }
}

#[test]
fn the_start_of_third_order_is_one_step_that_succeeds_or_fails_as_a_whole() {
    let mut simulation =
        advance(example("through", "time.scheme=p-drlm3g mesh.degree=5").simulation().unwrap(), 1);
    assert_eq!((simulation.steps(), simulation.time(), simulation.step_size()), (1, 1.0 / 64.0, 1.0 / 64.0));
    simulation.run(1.0, &mut []).unwrap();
    assert_eq!((simulation.steps(), simulation.time()), (64, 1.0));

    let flow = Flow::new(1.0).default_boundary(Condition::wall());
    let flow = flow.force(|[_, y, _], t| [if (0.5..0.9).contains(&t) { 1e200 * y } else { y }, 0.0, 0.0]);
    let mesh = BoxMesh::unit(2, 2).build().unwrap();
    let mut simulation = Simulation::new(&mesh, &flow, PDrlm3g, Settings::new(4, 1.0, 1.0)).unwrap();
    assert!(matches!(simulation.step(), Err(Error::Diverged { step: 1 })));
    assert_eq!((simulation.steps(), simulation.time(), simulation.kinetic_energy()), (0, 0.0, 0.0));
}

#[test]
fn every_order_holds_on_steps_that_vary_threefold_and_alternate_by_30_percent() {
    for (flow, (scheme, order)) in ["forced", "through"]
        .into_iter()
        .flat_map(|flow| SCHEMES.iter().zip([1.0, 2.0, 2.0, 3.0]).map(move |pair| (flow, pair)))
    {
        let case =
            example(flow, &format!("mesh.degree=12 mesh.elements=[3,3] time.scheme={}", scheme.name()));
        let [coarse, fine] = [256, 512].map(|count| {
            let shape = |k: usize| (2.0 + (TAU * k as f64 / count as f64).sin()) * [0.7, 1.3][k % 2];
            let (whole, mut simulation) = ((0..count).map(shape).sum::<f64>(), case.simulation().unwrap());
            (0..count).for_each(|k| simulation.step_by(shape(k) / whole).unwrap());
            assert!((simulation.time() - 1.0).abs() < 1e-13);
            simulation.velocity_error(case.exact().unwrap())
        });
        assert!(
            ((coarse / fine).log2() - order).abs() < 0.1,
            "{flow}, {}: {coarse:e}, {fine:e}",
            scheme.name()
        );
    }
}

/// With the whole rotational term, such a flow grows by up to a factor of 2 a step.
#[test]
fn a_stokes_flow_decays_at_third_order_whatever_the_step() {
    for (dim, curved, open) in (0..8).map(|k| (2 + k / 4, k % 4 > 1, k % 2 == 1)) {
        let mesh = BoxMesh::unit(dim, 2).build().unwrap();
        let mesh = if curved { mesh.mapped(bend) } else { mesh };
        // The flow is so weak that it has no convection. Its noise stirs up every mode.
        let noise = |[x, y, z]: [f64; 3], k: f64| 1e-12 * (1e4 * k * (x + 2.0 * y * y + 3.0 * z * x)).sin();
        let flow = Flow::new(1.0).initial_velocity(move |x| [1.0, 2.0, 3.0].map(|k| noise(x, k)));
        let flow = flow.initial_pressure(move |x| noise(x, 4.0)).default_boundary(Condition::wall());
        let flow = if open { flow.boundary("xmax", Condition::outflow()) } else { flow };
        for power in -5..=2 {
            let (tau, degree) = (10f64.powi(power), 9 - 2 * dim + power.rem_euclid(3) as usize);
            let mut settings = Settings::new(degree, tau, 1.0);
            settings.tolerance = 1e-6;
            let mut simulation = Simulation::new(&mesh, &flow, PDrlm3g, settings).unwrap();
            // The largest sizes of the velocity and the pressure in each of three spans of steps.
            let sizes = [(); 3].map(|()| {
                (0..30).fold([0.0f64; 2], |[u, p], _| {
                    simulation.step().unwrap();
                    let pressure =
                        simulation.operators().pressure_inner(simulation.pressure(), simulation.pressure());
                    [u.max(simulation.kinetic_energy()), p.max(pressure)]
                })
            });
            assert!(
                (0..2).all(|k| sizes[2][k] < sizes[1][k] && sizes[1][k] < sizes[0][k]),
                "{dim}D, curved: {curved}, open: {open}, τ = {tau}: {sizes:?}"
            );
        }
    }
}

/// The equation of `p-drlm2`, as a program would write it. Its pressure terms are of second order, so at third order it
/// has the kinetic energy alone.
#[derive(Clone)]
struct Outside {
    order: Order,
    opts_in: bool,
}

impl Scheme for Outside {
    fn name(&self) -> &str {
        "outside"
    }

    fn order(&self) -> Order {
        self.order
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        let ([a, b, c, d], theta, u) = (step.derivative_weights(), step.theta(), step.predicted());
        let [now, before, oldest] = [step.multiplier(), step.previous_multiplier(), step.oldest_multiplier()];
        let growth =
            theta * (a * Quadratic::Q_SQUARED + b * now * now + c * before * before + d * oldest * oldest);
        let levels = [(a, u), (b, step.current()), (c, step.previous()), (d, step.oldest())];
        let sum = |term: &dyn Fn(Split) -> Quadratic| {
            levels.into_iter().fold(Quadratic::default(), |sum, (weight, level)| sum + weight * term(level))
        };
        let (inertia, kinetic) = (sum(&|v| step.inner(v, u)), sum(&|v| 0.5 * step.inner(v, v)));
        let balance = growth - inertia - step.convection_work();
        if self.order == Order::Third {
            let pressure_part = step.oldest_energy() - 0.5 * step.inner(step.oldest(), step.oldest()).c;
            assert!((-1e-15..3.0 * step.tau().powi(2)).contains(&pressure_part), "{pressure_part:e}");
            return Ok(balance + kinetic);
        }
        let energy = a * step.next_energy()? + b * step.energy() + c * step.previous_energy();
        Ok(balance + energy - step.pressure_work() - step.boundary_work()?)
    }

    fn takes_variable_steps(&self) -> bool {
        self.opts_in
    }
}

#[test]
fn an_outside_scheme_that_opts_in_takes_automatic_steps_and_third_order() {
    let study = example("forced", "mesh.degree=11").convergence().unwrap();
    let outside = |order| Outside { order, opts_in: true };
    let [ours, theirs] =
        [study.in_tolerance(PDrlm2, &[1e-4]), study.in_tolerance(outside(Order::Second), &[1e-4])]
            .map(Result::unwrap);
    assert_near(theirs.runs[0].1.velocity_l2, ours.runs[0].1.velocity_l2, 1e-6);
    let steps = [1.0 / 32.0, 1.0 / 64.0];
    let table = study.in_time(outside(Order::Third), &steps).unwrap();
    assert!(table.rates(1)[0].unwrap() > 2.9 && table.rates(1)[1].unwrap() > 2.7, "{table}");
    assert!(study.in_time(Classical(Order::Third), &steps).unwrap().rates(1)[0].unwrap() > 2.9);
}

#[test]
fn an_outside_scheme_that_has_not_opted_in_is_refused_what_needs_it() {
    let case = example("forced", "mesh.degree=4");
    let set_up = |order, settings| {
        Simulation::new(case.mesh(), case.flow(), Outside { order, opts_in: false }, settings)
    };
    let mut fixed = advance(set_up(Order::Second, Settings::new(4, 0.01, 1.0)).unwrap(), 3);
    for error in [
        set_up(Order::Second, Settings::automatic(4, 1.0)).err(),
        set_up(Order::Third, Settings::new(4, 0.01, 1.0)).err(),
        fixed.step_by(0.02).err(),
    ] {
        let error = error.unwrap();
        let message = error.to_string();
        assert!(
            error.exit_status() == 2
                && message.contains("`outside`")
                && message.contains("takes_variable_steps")
        );
    }
    let mut built_in =
        Simulation::new(case.mesh(), case.flow(), PDrlm2g, Settings::new(4, 0.01, 1.0)).unwrap();
    assert!(
        [0.0, -1.0, f64::NAN].into_iter().all(|tau| built_in.step_by(tau).is_err()) && fixed.steps() == 3
    );
}
