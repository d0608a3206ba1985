//! A scheme that a program writes, which reads every field of a step.

use super::{assert_near, example, run_to};
use pdrlm::ndarray::Array2;
use pdrlm::{Order, PDrlm3g, Quadratic, Result, SCHEMES, Scheme, Step, StepField};
use std::sync::{Arc, Mutex};

/// What a step has shown of one field.
struct Seen {
    name: String,
    /// `xⁿ`, `xⁿ⁻¹` and `xⁿ⁻²`.
    levels: [Array2<f64>; 3],
    /// `‖xⁿ - origin‖²`
    square: f64,
    origin: f64,
    weight: f64,
}

/// The equation of `p-drlm3g`, with every optional method. It records the fields of its last step.
#[derive(Default)]
struct Recording(Mutex<Vec<Seen>>);

impl Scheme for Recording {
    fn name(&self) -> &str {
        "recording"
    }

    fn order(&self) -> Order {
        Order::Third
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        let look_at = |field: &StepField| Seen {
            name: field.name().to_owned(),
            levels: [field.current(), field.previous(), field.oldest()].map(|level| field.array(level, 1.0)),
            square: step.inner(field.current(), field.current()).at(1.0),
            origin: field.origin(),
            weight: field.weight(),
        };
        let velocity = step.field("velocity")?;
        assert!(velocity.predicted().at(1.0) == step.predicted().at(1.0) && step.field("pressure").is_err());
        assert!(velocity.oldest().at(1.0) == step.oldest().at(1.0));
        assert!(step.derivative_weights().iter().sum::<f64>().abs() < 1e-10);
        *self.0.lock().unwrap() = [velocity].iter().chain(step.other_fields()).map(look_at).collect();
        assert!(step.oldest_energy() > 0.0 && step.oldest_multiplier() > 0.0);
        Ok(step.multiplier_growth() - step.convection_work())
    }

    fn starting_equation(&self, step: &mut Step) -> Result<Quadratic> {
        PDrlm3g.starting_equation(step)
    }

    fn takes_variable_steps(&self) -> bool {
        true
    }

    fn allows_one_solve(&self) -> bool {
        true
    }
}

#[test]
fn a_scheme_sees_the_last_three_levels_of_every_field() {
    let scheme = Arc::new(Recording::default());
    let case = example("coupled", "mesh.degree=5").with_scheme(scheme.clone()).unwrap();
    assert_eq!(case.scheme().name(), "recording");
    let (mut simulation, names) = (case.simulation().unwrap(), ["velocity", "T", "C", "magnetic"]);
    let mut history = Vec::new();
    for tau in [0.01, 0.012, 0.009, 0.011, 0.01, 0.008] {
        history.insert(0, names.map(|name| simulation.field(name).unwrap()));
        simulation.step_by(tau).unwrap();
    }
    let (seen, weights) = (scheme.0.lock().unwrap(), simulation.weights("velocity").unwrap());
    assert!(seen.iter().map(|field| &field.name).eq(names));
    for (index, field) in seen.iter().enumerate() {
        for (level, fields) in field.levels.iter().zip(&history) {
            assert!((level - &fields[index]).iter().all(|error| error.abs() < 1e-13), "{}", field.name);
        }
        let squares = history[0][index].mapv(|value| (value - field.origin).powi(2));
        assert_near(&field.name, &[field.square], &[weights.dot(&squares).sum()], 1e-12);
        let is_vector = squares.ncols() == 2;
        assert!(if is_vector { (field.weight, field.origin) == (1.0, 0.0) } else { field.weight > 0.0 });
    }
}

#[test]
fn a_scheme_takes_the_automatic_steps_of_the_built_in_one_with_its_equation() {
    let case = example("coupled", "mesh.degree=5 time.step=auto time.scheme=p-drlm3g");
    let own = case.clone().with_scheme(Recording::default()).unwrap();
    let [built_in, own] = [case, own].map(|case| run_to(case.simulation().unwrap(), 0.2));
    assert_eq!((own.steps(), own.rejected_steps()), (built_in.steps(), built_in.rejected_steps()));
    assert!(own.velocity() == built_in.velocity() && own.field("T").unwrap() == built_in.field("T").unwrap());
}

#[test]
fn the_built_in_schemes_keep_their_names_and_orders() {
    let expected = [
        ("p-drlm1", Order::First),
        ("p-drlm2", Order::Second),
        ("p-drlm2g", Order::Second),
        ("p-drlm3g", Order::Third),
    ];
    for (scheme, (name, order)) in SCHEMES[..4].iter().zip(expected) {
        assert_eq!((scheme.name(), scheme.order()), (name, order));
        assert!(scheme.takes_variable_steps() && scheme.allows_one_solve());
    }
}
