//! The controller on error estimates that are given as functions of the step.

use super::controller::{Trial, Verdict};
use super::parameters::PARAMETERS as P;
use super::plan::count_steps;
use super::{Controller, ErrorEstimates, ErrorScale, FieldError, Stability};

const TOLERANCE: f64 = 1e-4;

/// A field of this norm whose k-th derivative is `rateᵏ` times that, in a step of order k.
fn smooth(name: &str, norm: f64, rate: f64, tau: f64, order: i32) -> FieldError<'_> {
    let difference = |k: i32| norm * (rate * tau).powi(k);
    FieldError {
        name,
        norm,
        change: difference(1),
        estimates: ErrorEstimates {
            extrapolation: difference(order),
            truncation: difference(order + 1),
            splitting: 0.0,
        },
        scale: ErrorScale { norm, ..ErrorScale::default() },
        noise_floor: 0.0,
        holds_step_near_steady: false,
    }
}

/// Makes so many tries from a first step, long after a start. Returns the steps that were accepted.
fn accepted_steps(
    first: f64,
    order: i32,
    tries: usize,
    cfl_rate: f64,
    mut fields: impl FnMut(f64) -> Vec<FieldError<'static>>,
) -> Vec<f64> {
    let (mut controller, mut steps) = (Controller::default().restarted(0.0, first), Vec::new());
    for _ in 0..tries {
        let (tau, stability) =
            (controller.proposal, Stability { explicit_norm: 1.0, ..Stability::default() });
        let trial = Trial { tau, order, time: 1e9, tolerance: TOLERANCE, multiplier_change: 0.0, stability };
        if let Verdict::Accepted = controller.judge(trial, &fields(tau), || tau * cfl_rate) {
            steps.push(tau);
        }
    }
    steps
}

#[test]
fn the_step_settles_where_the_error_is_the_safety_factor_times_the_tolerance() {
    let mut rng = fastrand::Rng::with_seed(28);
    for order in (1..=3).cycle().take(60) {
        let [norm, rate, offset] = [(); 3].map(|()| 10f64.powf(6.0 * rng.f64() - 3.0));
        let expected = (P.safety_factor * TOLERANCE).powf(f64::from(order).recip()) / rate;
        let steps = accepted_steps(offset * expected, order, 400, 0.0, |tau| {
            vec![smooth("x", norm, rate, tau, order)]
        });
        assert!((steps[steps.len() - 1] / expected - 1.0).abs() < 1e-6, "order {order}");
        let largest_error = steps.iter().map(|tau| (rate * tau).powi(order) / TOLERANCE).fold(0.0, f64::max);
        assert!(largest_error <= P.rejection_threshold);
        assert!(steps.windows(2).all(|pair| pair[1] <= P.step_ratios[1] * pair[0] * (1.0 + 1e-15)));
    }
}

#[test]
fn the_fastest_field_sets_the_step_whatever_its_size_and_place() {
    let alone = accepted_steps(1e-6, 2, 200, 0.0, |tau| vec![smooth("x", 1.0, 5.0, tau, 2)]);
    for first in [0, 1] {
        let together = accepted_steps(1e-6, 2, 200, 0.0, |tau| {
            let mut fields = vec![smooth("x", 1e-9, 5.0, tau, 2), smooth("y", 1e9, 1.0, tau, 2)];
            fields.swap(0, first);
            fields
        });
        assert!(together.iter().zip(&alone).all(|(a, b)| (a / b - 1.0).abs() < 1e-12));
    }
}

#[test]
fn a_state_at_rest_is_never_rejected_and_its_step_does_not_overflow() {
    let steps = accepted_steps(1.0, 2, 2000, 0.0, |tau| vec![smooth("x", 0.0, 0.0, tau, 2)]);
    assert!(steps.len() == 2000 && steps[1999] == P.longest_step);
}

#[test]
fn the_step_stays_below_the_edge_of_an_instability_that_the_tolerance_does_not_see() {
    // A mode that alternates in sign, and that each step multiplies by τ over the edge. Round-off feeds it.
    let (edge, mut amplitude, mut largest) = (1e-3, 1e-16, 0.0);
    let steps = accepted_steps(1e-5, 2, 5000, 1.0 / edge, |tau| {
        amplitude = f64::max(amplitude * tau / edge, 1e-16);
        largest = f64::max(largest, amplitude);
        let mut field = smooth("x", 1.0, 1e-3, tau, 2);
        field.estimates.extrapolation += 4.0 * amplitude;
        field.estimates.truncation += 8.0 * amplitude;
        vec![field]
    });
    let late = &steps[steps.len() / 2..];
    let mean = late.iter().sum::<f64>() / late.len() as f64;
    assert!((0.5 * edge..edge).contains(&mean), "{mean}");
    assert!(largest < 0.1 * TOLERANCE, "{largest}");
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
