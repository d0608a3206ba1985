//! The logic of a problem's statement, which needs no flow to be solved.

use super::*;
use crate::BoxMesh;
use crate::space::Space;
use std::sync::Arc;

#[test]
fn a_named_condition_beats_the_default_and_a_later_name_an_earlier_one() {
    let mesh = BoxMesh::unit(2, 1).build().unwrap();
    let named =
        [("ymax", 1), ("XMIN", 2), ("ymax", 3)].map(|(name, value)| (name.to_owned(), value)).to_vec();
    let mut conditions = Conditions { named, default: None };
    assert_eq!(conditions.resolve(&mesh).unwrap(), [Some(2), None, None, Some(3)]);
    conditions.default = Some(0);
    assert_eq!(conditions.resolve(&mesh).unwrap(), [2, 0, 0, 3].map(Some));
    conditions.named.push(("top".into(), 4));
    assert!(conditions.resolve(&mesh).unwrap_err().to_string().contains("`top`"));
}

#[test]
fn a_fitted_step_divides_the_span_and_is_as_long_as_it_can_be() {
    let mut rng = fastrand::Rng::with_seed(28);
    for _ in 0..1000 {
        let [asked, span] = [(); 2].map(|()| 10f64.powf(4.0 * rng.f64() - 2.0));
        let mut settings = Settings::new(4, asked, 1.0);
        settings.fit(span).unwrap();
        let count = (span / settings.step).round();
        assert!((count * settings.step / span - 1.0).abs() < 1e-12);
        assert!(settings.step <= asked && (count - 1.0) * asked < span);
    }
    // A step that divides the span but for round-off is kept to the bit.
    let mut settings = Settings::new(4, 0.1, 1.0);
    assert!(settings.fit(0.3).is_ok() && settings.step == 0.1 && settings.fit(1e12).is_err());
}

#[test]
fn a_flat_interface_holds_the_surface_tension_and_the_well_has_its_derivative() {
    let material = Material { tension: 0.07, width: 3e-4, mobility: 1.0 };
    let (h, scale) = (1e-2 * material.width, 2f64.sqrt() * material.width);
    let energy_density = |k: i32| {
        let phase = (f64::from(k) * h / scale).tanh();
        0.5 * ((1.0 - phase * phase) / scale).powi(2) + material.well(phase)
    };
    let energy = material.mixing_energy() * h * (-3000..=3000).map(energy_density).sum::<f64>();
    assert!((energy / material.tension - 1.0).abs() < 1e-12);
    for phase in [-1.7, -0.9, 0.3, 1.2] {
        let difference = (material.well(phase + 1e-6) - material.well(phase - 1e-6)) / 2e-6;
        assert!((difference / material.well_derivative(phase) - 1.0).abs() < 1e-8);
    }
}

#[test]
fn a_mixture_has_each_fluids_properties_at_and_past_its_value_of_the_phase() {
    let fluids = Fluids { density: [1000.0, 2.0], viscosity: [1.0, 3.0] };
    for (phase, fluid) in [(1.0, 0), (1.3, 0), (-1.0, 1), (-1.3, 1)] {
        assert!(
            (fluids.mean_density() * fluids.relative_density(phase) - fluids.density[fluid]).abs() < 1e-12
        );
        assert_eq!(2.0 * fluids.relative_viscosity(phase), fluids.viscosity[fluid]);
    }
    // At the neutral phase, `(φ - φ₀)²/ρ` is the same in both fluids.
    let [plus, minus] = [0, 1].map(|k| ([1.0, -1.0][k] - fluids.neutral_phase()).powi(2) / fluids.density[k]);
    assert!((plus / minus - 1.0).abs() < 1e-14);
}

#[test]
fn bounded_data_count_with_their_extremes_however_late_and_endless_growth_is_told_apart() {
    let space = Space::new(&BoxMesh::unit(2, 1).build().unwrap(), 3, Default::default()).unwrap();
    // Each function is monotone in time, so its values at the ends of a span bound it.
    let input = |function: fn(f64) -> f64| {
        let mut data = VectorData::of_scalar(false, move |_, t| function(t));
        data.bounds = Some(Arc::new(move |c, _, span| if c == 0 { span.map(function) } else { [0.0; 2] }));
        Input { name: String::new(), data, kind: InputKind::Value, nodes: [0, 5].into_iter().collect() }
    };
    let (late, growing) = (input(|t| if t > 100.0 { 50.0 } else { 2.0 }), input(|t| 3.0 * t));
    assert_eq!((late.size(&space, &late.sample_times(&space)), late.range(&space)), (50.0, [2.0, 50.0]));
    assert!(growing.may_grow(&space) && !late.may_grow(&space) && growing.sample_times(&space) == [0.0]);
}
