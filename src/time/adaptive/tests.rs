//! The controller on model problems of one equation, `dx/dt = a x* + b x + f(t)`, which are stepped as the equations are.

use super::controller::{Trial, Verdict};
use super::parameters::PARAMETERS as P;
use super::plan::count_steps;
use super::{Controller, ErrorEstimates, FieldError, Report};
use crate::problem::StepControl;
use crate::time::Bdf;
use num_complex::Complex64 as Complex;

/// One mode of a field, with its explicit rate `a` and its implicit rate `b`.
#[derive(Clone, Copy, Default)]
struct Mode {
    initial: f64,
    explicit: Complex,
    implicit: f64,
}

/// One field of orthogonal modes, with what it reports beside its errors.
struct Model {
    modes: Vec<Mode>,
    /// The source of the first mode.
    source: fn(f64) -> f64,
    /// Each step disturbs the last mode by up to this.
    noise: f64,
    order: usize,
    settings: StepControl,
    reference_norm: f64,
    stable_step: f64,
    explicit_rate: f64,
}

struct Outcome {
    last: Vec<Complex>,
    steps: Vec<f64>,
    /// The largest size that the last mode has had.
    peak: f64,
}

/// A mode of size 1 that never changes.
const BACKGROUND: Mode = Mode { initial: 1.0, explicit: Complex::ZERO, implicit: 0.0 };

fn mode(initial: f64, explicit: impl Into<Complex>, implicit: f64) -> Mode {
    Mode { initial, explicit: explicit.into(), implicit }
}

fn distance(a: &[Complex], b: &[Complex]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr()).sum::<f64>().sqrt()
}

impl Model {
    fn new(order: usize, modes: &[Mode]) -> Self {
        Self {
            modes: modes.to_vec(),
            source: |_| 0.0,
            noise: 0.0,
            order,
            settings: StepControl::default(),
            reference_norm: 0.0,
            stable_step: f64::INFINITY,
            explicit_rate: 0.0,
        }
    }

    /// Runs up to an end time, from levels that are a millionth of it apart and solve the problem without a source.
    fn run(&self, end: f64) -> Outcome {
        let (first, order, mut rng) = (1e-6 * end, self.order, fastrand::Rng::with_seed(29));
        let free = |time: f64| {
            Vec::from_iter(self.modes.iter().map(|m| m.initial * ((m.explicit + m.implicit) * time).exp()))
        };
        let mut levels = Vec::from_iter((0..=order).map(|age| free(-first * age as f64)));
        let (mut controller, mut sizes) = (Controller::default().restarted(first), vec![first; order]);
        let (mut time, mut steps, mut peak) = (0.0, Vec::new(), 0.0);
        while time < end * (1.0 - 1e-12) {
            let tau =
                (end - time) / count_steps(end - time, controller.proposal, sizes[0], controller.proposal);
            let all = [&[tau], &sizes[..order]].concat();
            let (bdf, higher) = (Bdf::new(&all[..order]), Bdf::new(&all));
            let sum = |weights: &[f64]| {
                let of_mode = |j: usize| weights.iter().zip(&levels).map(|(w, level)| w * level[j]).sum();
                Vec::<Complex>::from_iter((0..self.modes.len()).map(of_mode))
            };
            let (history, star) = (sum(&bdf.history), sum(&bdf.extrapolation));
            let mut new = Vec::from_iter(self.modes.iter().enumerate().map(|(j, mode)| {
                let source = if j == 0 { (self.source)(time + tau) } else { 0.0 };
                (history[j] + tau * (mode.explicit * star[j] + source)) / (bdf.a - tau * mode.implicit)
            }));
            new[self.modes.len() - 1] += self.noise * (2.0 * rng.f64() - 1.0);

            let norm = distance(&new, &vec![Complex::ZERO; new.len()]);
            let (extrapolation, truncation) =
                (distance(&new, &star), distance(&new, &sum(&higher.extrapolation)));
            let field = FieldError {
                name: "x",
                norm,
                change: distance(&new, &levels[0]),
                estimates: ErrorEstimates { extrapolation, truncation, splitting: 0.0 },
                reference_norm: self.reference_norm,
                round_off: 1e-13 * norm,
            };
            let Self { stable_step, explicit_rate, settings, .. } = *self;
            let report = Report { fields: vec![field], stable_step, explicit_rate, cfl_rate: norm };
            let trial = Trial { tau, order: order as i32, settings, multiplier_change: 0.0 };
            if let Verdict::Accepted = controller.judge(trial, &report) {
                (time, peak) = (time + tau, new[new.len() - 1].norm().max(peak));
                steps.push(tau);
                sizes = all;
                levels.pop();
                levels.insert(0, new);
            }
        }
        Outcome { last: levels.swap_remove(0), steps, peak }
    }
}

#[test]
fn the_error_of_a_wave_follows_the_tolerance_in_any_units() {
    let mut rng = fastrand::Rng::with_seed(28);
    for (order, tolerance) in [(1, 1e-2), (1, 1e-3), (2, 1e-3), (2, 1e-6), (3, 1e-5), (3, 1e-8)] {
        let counts = [(); 4].map(|()| {
            let [size, rate] = [(); 2].map(|()| 10f64.powf(12.0 * rng.f64() - 6.0));
            let wave = Model::new(order, &[mode(size, Complex::I * rate, 0.0)]);
            let Outcome { last, steps, .. } =
                Model { settings: StepControl::new(tolerance), ..wave }.run(1.0 / rate);
            let error = (last[0] / size - Complex::I.exp()).norm() / tolerance;
            assert!((0.2..1.0).contains(&error), "order {order}: {error}");
            steps.len()
        });
        assert!(counts.iter().all(|count| count.abs_diff(counts[0]) <= 1), "{counts:?}");
    }
}

#[test]
fn the_step_settles_where_the_error_is_the_safety_factor_times_the_tolerance() {
    for order in 2..=3 {
        let steps = Model::new(order, &[mode(1.0, Complex::I, 0.0)]).run(10.0).steps;
        let expected = (P.safety_factor * 1e-4).powf(1.0 / order as f64);
        assert!((steps[steps.len() / 2] / expected - 1.0).abs() < 0.02, "order {order}");
        assert!(steps.windows(2).all(|pair| pair[1] <= 1.01 * P.greatest_step_ratio * pair[0]));
    }
}

#[test]
fn the_absolute_tolerance_spares_a_start_from_rest_its_first_decades() {
    let [relative, mixed] = [0.0, 1.0].map(|reference_norm| {
        let outcome =
            Model { source: |t| 3.0 * t * t, reference_norm, ..Model::new(2, &[mode(1e-12, 0.0, 0.0)]) }
                .run(1.0);
        assert!((outcome.last[0] - 1.0).norm() < 1e-4);
        outcome.steps.len()
    });
    assert!(4 * mixed < relative, "{mixed} and {relative}");
}

#[test]
fn a_disturbance_far_below_the_tolerance_grows_at_its_own_rate() {
    // The explicit term feeds it at the rate 1, and the implicit one takes 99% of that away. A transient hides it at first.
    for (order, frequency) in [(2, 0.0), (3, 0.0), (2, 0.3), (3, 0.3)] {
        let growth = |explicit_rate: f64| {
            let modes = [BACKGROUND, mode(1e-3, 0.0, -1.0), mode(1e-10, Complex::new(1.0, frequency), -0.99)];
            let model = Model { explicit_rate, stable_step: 0.3, ..Model::new(order, &modes) };
            (model.run(1000.0).last[2].norm() / 1e-10).ln() / 10.0
        };
        assert!((growth(1.0) - 1.0).abs() < 0.03, "order {order}, frequency {frequency}: {}", growth(1.0));
        assert!((growth(0.0) - 1.0).abs() > 2.0 * (growth(1.0) - 1.0).abs(), "{}", growth(0.0));
    }
}

#[test]
fn a_transient_far_below_the_tolerance_decays_at_about_its_own_rate() {
    let last = Model::new(2, &[BACKGROUND, mode(1e-2, 0.0, -1.0)]).run(20.0).last;
    assert!(((last[1].re / 1e-2).ln() / -20.0 - 1.0).abs() < 0.03, "{last:?}");
}

#[test]
fn the_step_finds_an_edge_of_stability_that_lies_beyond_the_reported_one() {
    // With `dx/dt = -x*`, a mode that alternates in sign grows from these steps on.
    for (order, edge) in [(1, 2.0), (2, 4.0 / 3.0), (3, 20.0 / 21.0)] {
        let model = Model {
            noise: 1e-16,
            stable_step: 0.1,
            ..Model::new(order, &[BACKGROUND, mode(0.0, -1.0, 0.0)])
        };
        let Outcome { steps, peak, .. } = model.run(5000.0);
        let mean = 5000.0 / steps.len() as f64;
        assert!((0.8 * edge..1.01 * edge).contains(&mean) && peak < 1e-9, "order {order}: {mean}, {peak:e}");
    }
}

#[test]
fn noise_that_no_step_cures_never_takes_the_step_below_the_reported_one() {
    for noise in [1e-12, 1e-9, 1e-6] {
        let model = Model { noise, stable_step: 0.1, ..Model::new(2, &[BACKGROUND, mode(0.0, 0.0, -1e3)]) };
        let count = model.run(100.0).steps.len();
        assert!(count < 1050, "{noise:e}: {count}");
    }
}

#[test]
fn steps_follow_a_cfl_number_while_the_flow_speeds_up() {
    // The CFL number of a step of length 1 is x, which is 10 + t.
    let settings = StepControl::with_cfl(0.5);
    let steps = Model { source: |_| 1.0, settings, ..Model::new(2, &[mode(10.0, 0.0, 0.0)]) }.run(50.0).steps;
    let mut time = 0.0;
    for (k, tau) in steps.iter().enumerate() {
        time += tau;
        let cfl = tau * (10.0 + time);
        assert!(cfl < 0.501 && (cfl > 0.47 || k < 30 || time > 49.0), "{cfl} at {time}");
    }
}

#[test]
fn the_field_that_asks_most_sets_the_step_whatever_its_size_and_place() {
    let proposal = |fields: &[(&'static str, f64, f64)]| {
        let field = |&(name, norm, share): &(&'static str, f64, f64)| {
            let estimates = ErrorEstimates { extrapolation: share * norm, ..ErrorEstimates::default() };
            FieldError { name, norm, estimates, ..FieldError::default() }
        };
        let fields = fields.iter().map(field).collect();
        let report = Report { fields, stable_step: f64::INFINITY, explicit_rate: 0.0, cfl_rate: 0.0 };
        let mut controller = Controller::default().restarted(1.0);
        controller.judge(
            Trial { tau: 1.0, order: 2, settings: StepControl::default(), multiplier_change: 0.0 },
            &report,
        );
        controller.proposal
    };
    for share in [3e-5, 1.5e-4, 1e-2] {
        let (alone, small, large) = (proposal(&[("x", 1.0, share)]), ("x", 1e-9, share), ("y", 1e9, 1e-5));
        assert!(
            [[small, large], [large, small]].iter().all(|both| (proposal(both) / alone - 1.0).abs() < 1e-12)
        );
    }
    assert_eq!(proposal(&[("x", 0.0, 0.0)]), P.greatest_step_ratio);
}

#[test]
fn equal_steps_cover_a_span_near_the_proposal_and_within_the_longest_step() {
    let mut rng = fastrand::Rng::with_seed(29);
    for _ in 0..10_000 {
        let [span, proposal, last, max_step] = [(); 4].map(|()| 10f64.powf(2.0 * rng.f64() - 1.0));
        let count = count_steps(span, proposal.min(max_step), last, max_step);
        assert!(count >= 1.0 && count.fract() == 0.0);
        assert!(span / count <= max_step.min(proposal / 0.95) * (1.0 + 1e-11));
        assert!(count < span / proposal.min(max_step) + 1.5);
    }
    // A step that nearly fits is kept.
    assert_eq!(count_steps(1.0, 0.0101, 0.01, f64::INFINITY), 100.0);
    assert_eq!(count_steps(1.0, 0.00995, 0.01, f64::INFINITY), 100.0);
}
