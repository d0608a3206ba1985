//! The detector on closures, which it can only sample.

use super::EventDetector;
use crate::BoxMesh;
use crate::problem::{Input, InputKind, VectorData};
use crate::space::Space;

fn detector(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> (EventDetector, Space) {
    let space = Space::new(&BoxMesh::unit(2, 2).build().unwrap(), 3, Default::default()).unwrap();
    let data = VectorData::new(false, move |[x, ..], t| [x * function(t), 0.0, 0.0]);
    let input = Input {
        name: "the input".into(),
        data,
        kind: InputKind::Source,
        nodes: (0..space.nodes()).collect(),
    };
    let mut detector = EventDetector::new(&space, vec![Vec::new(), vec![input]]);
    detector.bound_inputs(&space, 3.0);
    (detector, space)
}

#[test]
fn a_smooth_input_is_bounded_and_has_no_event() {
    let (mut detector, space) = detector(|t| 7.0 * (2.0 * t).sin());
    let bound = detector.bounds(1).next().unwrap();
    assert!(detector.bounds(0).next().is_none() && bound.size == 8.0);
    // The input goes through 14x, whose L² norm is 14/√3, at a rate of up to 14x.
    assert!((bound.variation * 3f64.sqrt() / 14.0 - 1.0).abs() < 0.01 && (bound.duration - 1.0).abs() < 0.01);
    for start in (1..30).map(|k| 0.1 * f64::from(k)) {
        let span = [start, start + 0.1];
        assert!(
            !detector.hides_pulse(&space, start - 0.1, span, 1e-4) && detector.jump(&space, span).is_none()
        );
        assert!(!detector.has_pole(&space, start) && detector.singular_input(&space, start).is_none());
    }
}

#[test]
fn a_jump_and_a_pulse_are_found_anywhere_in_a_step() {
    let mut rng = fastrand::Rng::with_seed(28);
    for at in (0..20).map(|_| 1.05 + 0.9 * rng.f64()) {
        let (jumping, space) = detector(move |t| t + f64::from(t >= at));
        assert!(jumping.jump(&space, [1.0, 2.0]).is_some_and(|time| time < at && at - time < 1e-10));
        let (mut pulsing, space) = detector(move |t| (-((t - at) / 0.003).powi(2)).exp());
        assert!(pulsing.hides_pulse(&space, 0.0, [1.0, 2.0], 1e-4));
        assert!(!pulsing.hides_pulse(&space, 2.0, [2.5, 3.0], 1e-4));
    }
}

#[test]
fn a_pole_is_named_only_once_it_is_near() {
    let (detector, space) = detector(|t| 1.0 / (2.1 - t));
    assert!(!detector.has_pole(&space, 2.0) && detector.has_pole(&space, 2.1 - 1e-11));
    assert_eq!([2.0, 2.1 - 1e-11].map(|t| detector.singular_input(&space, t)), [None, Some("the input")]);
}
