//! All fields at once: their orders, their energy laws, and what an outside scheme sees of them.

use crate::support::*;
use pdrlm::ndarray::Array2;
use pdrlm::{
    BoxMesh, Condition, Convergence, Exact, Flow, GStableEnergy, Magnetic, MagneticCondition, Order,
};
use pdrlm::{
    PDrlm1, PDrlm2g, Point, Preconditioner, Quadratic, Result, SCHEMES, Scalar, ScalarCondition, Scheme,
};
use pdrlm::{Settings, Simulation, Step};
use proptest::prelude::*;
use std::sync::{Arc, Mutex};

#[test]
fn every_scheme_has_its_order_in_every_field() {
    let study = example("coupled", "mesh.degree=9").convergence().unwrap();
    for (&scheme, order) in SCHEMES.iter().zip([1.0, 2.0, 2.0, 3.0]) {
        let table = study.in_time(scheme, &[1.0 / 128.0, 1.0 / 256.0]).unwrap();
        assert_eq!(Vec::from_iter(table.fields.iter().map(|(name, _)| name)), ["T", "C", "magnetic"]);
        let mut rates = table.field_rates(1).into_iter().chain(table.rates(1).into_iter().take(3));
        assert!(rates.all(|rate| (rate.unwrap() - order).abs() < 0.2), "{}\n{table}", scheme.name());
    }
}

/// A vector function of position and time.
trait Function: Fn(Point, f64) -> Point + Copy + Send + Sync + 'static {
    /// The first and the second derivative along an axis, or in time for axis 3, by differences of fourth order.
    fn derivatives(self, x: Point, t: f64, axis: usize) -> [Point; 2] {
        const H: f64 = 5e-3;
        let [a, b, own, c, d] = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|k| {
            self([0, 1, 2].map(|c| x[c] + f64::from(c == axis) * k * H), t + f64::from(axis == 3) * k * H)
        });
        [
            [0, 1, 2].map(|k| (a[k] - d[k] + 8.0 * (c[k] - b[k])) / (12.0 * H)),
            [0, 1, 2].map(|k| (16.0 * (b[k] + c[k]) - a[k] - d[k] - 30.0 * own[k]) / (12.0 * H * H)),
        ]
    }

    /// `∂x/∂t + u·∇x - κΔx - b·∇y`
    fn residual(self, diffusivity: f64, [u, b]: [Point; 2], other: impl Function, x: Point, t: f64) -> Point {
        (0..3).fold(self.derivatives(x, t, 3)[0], |sum, axis| {
            let ([first, second], [of_other, _]) =
                (self.derivatives(x, t, axis), other.derivatives(x, t, axis));
            [0, 1, 2].map(|c| sum[c] + u[axis] * first[c] - diffusivity * second[c] - b[axis] * of_other[c])
        })
    }
}

impl<F: Fn(Point, f64) -> Point + Copy + Send + Sync + 'static> Function for F {}

#[test]
fn closures_give_second_order_in_3d_on_boxes_and_curved_meshes() {
    let u =
        |[x, y, z]: Point, t: f64| [(y + 3.0 * t).sin() + z.cos(), (z - 2.0 * t).sin(), (x + y + t).cos()];
    let b = |[x, y, z]: Point, t: f64| [(z + 2.0 * t).cos(), (x - 3.0 * t).sin(), 0.5 + (y + t).sin()];
    let heat = |[x, y, z]: Point, t: f64| [(x - z + 3.0 * t).cos() * y.cos(), 0.0, 0.0];
    let exact = Exact::new(u, |_, _| 0.0);
    let scalar = Scalar::new("T", 0.3)
        .exact(move |x, t| heat(x, t)[0])
        .default_boundary(ScalarCondition::value(move |x, t| heat(x, t)[0]))
        .coupled_source(move |x, t, own| {
            heat.residual(0.3, [u(x, t), [0.0; 3]], b, x, t)[0] - own[0] + heat(x, t)[0]
        });
    let magnetic = Magnetic::new(0.4).exact(b).default_boundary(MagneticCondition::field(b)).coupled_source(
        move |x, t, own| {
            b.residual(0.4, [u(x, t), b(x, t)], u, x, t).map(|source| source + own[0] - heat(x, t)[0])
        },
    );
    let flow =
        Flow::from_exact(0.2, &exact).scalar(scalar).magnetic(magnetic).coupled_force(move |x, t, own| {
            let [along, across, up] = u.residual(0.2, [u(x, t), b(x, t)], b, x, t);
            [along, across, up + own[0] - heat(x, t)[0]]
        });
    let cube = BoxMesh::new(&[0.0; 3], &[1.0; 3], &[2, 1, 1]).build().unwrap();
    let curved = cube.clone().mapped(|[x, y, z]| [x + 0.1 * y * y, y + 0.1 * x * z, z + 0.1 * x * x]);
    for (mesh, preconditioner) in
        [(&cube, Preconditioner::Tensor), (&cube, Preconditioner::Jacobi), (&curved, Preconditioner::Schwarz)]
    {
        let mut settings = Settings::new(7, 1.0, 10.0);
        settings.preconditioner = preconditioner;
        let table = Convergence::new(mesh, &flow, Some(&exact), settings, 0.25)
            .in_time(PDrlm2g, &[1.0 / 48.0, 1.0 / 96.0])
            .unwrap();
        let mut rates = table.field_rates(1).into_iter().chain([table.rates(1)[0]]);
        assert!(rates.all(|rate| (rate.unwrap() - 2.0).abs() < 0.25), "{preconditioner:?}\n{table}");
    }
}

/// Random fields between closed walls, with nothing to drive them.
fn closed(
    seed: u64,
    dim: usize,
    is_curved: bool,
    scheme: impl Scheme + 'static,
    settings: Settings,
) -> Simulation {
    let [u, b, scalars] = [0, 1, 2].map(|k| random_field(seed.wrapping_add(k), dim));
    let walls = [
        MagneticCondition::conducting(),
        MagneticCondition::normal(),
        MagneticCondition::steady_field(|_| [0.0; 3]),
    ];
    let magnetic = Magnetic::new(0.02).initial(b).default_boundary(walls[(seed % 3) as usize].clone());
    let flow = Flow::new(0.01)
        .initial_velocity(u)
        .default_boundary(Condition::wall())
        .scalar(Scalar::new("T", 0.003).initial(move |x| 300.0 + scalars(x)[0]))
        .scalar(Scalar::new("C", 0.1).initial(move |x| 1e-6 * scalars(x)[1]))
        .magnetic(magnetic.boundary("xmax", MagneticCondition::conducting()));
    let mesh = BoxMesh::unit(dim, 2).build().unwrap();
    Simulation::new(&if is_curved { mesh.mapped(bend) } else { mesh }, &flow, scheme, settings).unwrap()
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn the_total_energy_of_p_drlm1_never_rises(
        seed: u64, dim in 2..4usize, is_curved: bool, relax: bool, tau in -3..2, theta in -2..3,
    ) {
        let mut settings = Settings::new(8 - dim, 10f64.powi(tau), 10f64.powi(theta));
        (settings.relax, settings.tolerance) = (Some(relax), 1e-12);
        // The first step takes the divergence out of the random fields.
        let mut simulation = advance(closed(seed, dim, is_curved, PDrlm1, settings), 1);
        for _ in 0..10 {
            let before = simulation.modified_energy();
            simulation.step().unwrap();
            prop_assert!(simulation.modified_energy() <= before * (1.0 + 1e-12));
        }
    }

    #[test]
    fn the_total_energy_of_p_drlm2g_never_rises(seed: u64, tau in -3..2, theta in -2..3) {
        let settings = Settings::new(6, 10f64.powi(tau), 10f64.powi(theta));
        let (mut simulation, mut energy, mut last) = (closed(seed, 2, false, PDrlm2g, settings), GStableEnergy::default(), f64::MAX);
        for step in 0..10 {
            simulation.step().unwrap();
            let now = energy.after_step(&simulation);
            prop_assert!(step < 2 || now <= last * (1.0 + 1e-12));
            last = now;
        }
    }
}

/// What a scheme has seen of a field: its name, the change of its energy, and its current and predicted values at Q = 1.
type Seen = (String, f64, [Array2<f64>; 2]);

/// Holds Q at 1, and looks at every field.
struct Onlooker(Arc<Mutex<Vec<Seen>>>);

impl Scheme for Onlooker {
    fn name(&self) -> &str {
        "onlooker"
    }

    fn order(&self) -> Order {
        Order::First
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        assert!(step.field("t").is_err_and(|error| error.to_string().contains("did you mean `T`")));
        let all = [step.field("velocity")?].into_iter().chain(step.other_fields().iter().copied());
        let look = all.map(|field| {
            let (current, predicted) = (field.current(), field.predicted());
            let Quadratic { a, b, c } =
                0.5 * field.weight() * (step.inner(predicted, predicted) - step.inner(current, current));
            (field.name().to_owned(), a + b + c, [current, predicted].map(|term| field.array(term, 1.0)))
        });
        *self.0.lock().unwrap() = look.collect();
        Ok(Quadratic::Q - 1.0)
    }
}

#[test]
fn an_outside_scheme_sees_the_current_and_predicted_values_of_each_field() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let mut simulation =
        advance(closed(1, 2, false, Onlooker(seen.clone()), Settings::new(6, 1e-4, 1.0)), 20);
    let names = ["velocity", "T", "C", "magnetic"];
    let (before, energy) = (names.map(|name| simulation.field(name).unwrap()), simulation.modified_energy());
    simulation.step().unwrap();
    let seen = seen.lock().unwrap();
    for ((name, _, [current, predicted]), (expected, before)) in
        seen.iter().zip(names.into_iter().zip(before))
    {
        // A projection follows for the vectors, which changes little at this step.
        let (after, bound) =
            (simulation.field(name).unwrap(), if predicted.ncols() == 1 { 1e-13 } else { 1e-4 });
        assert!(name == expected && *current == before && *predicted != before);
        assert!((after - predicted).iter().all(|difference| difference.abs() <= bound));
    }
    assert_near(seen.iter().map(|(_, change, _)| change).sum(), simulation.modified_energy() - energy, 1e-3);
}
