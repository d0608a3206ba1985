//! Bad settings and data get typed errors, at the set-up or at the step that meets them.

use crate::support::*;
use pdrlm::{BoxMesh, Condition, Error, Flow, PDrlm1, Settings, Simulation};
use std::f64::consts::TAU;

#[test]
fn bad_settings_and_data_get_typed_errors() {
    let mesh = BoxMesh::unit(2, 2).build().unwrap();
    let walled = |viscosity| Flow::new(viscosity).default_boundary(Condition::wall());
    let refusal = |flow: &Flow, degree, step, theta| {
        Simulation::new(&mesh, flow, PDrlm1, Settings::new(degree, step, theta)).err().unwrap()
    };
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        for error in [
            refusal(&walled(bad), 4, 0.1, 1.0),
            refusal(&walled(1.0), 4, bad, 1.0),
            refusal(&walled(1.0), 4, 0.1, bad),
        ] {
            assert!(matches!(error, Error::InvalidParameter { .. }), "{error}");
        }
    }
    assert!(
        [0, 2, 17]
            .iter()
            .all(|&degree| matches!(refusal(&walled(1.0), degree, 0.1, 1.0), Error::UnsupportedDegree(_)))
    );
    let singular = |[x, _, _]: [f64; 3]| [1.0 / (x - 0.5), 0.0, 0.0];
    let lid = Condition::steady_velocity(singular);
    for flow in [
        walled(1.0).initial_velocity(singular),
        walled(1.0).steady_force(singular),
        walled(1.0).boundary("ymax", lid),
        walled(1.0).initial_pressure(|_| f64::NAN),
    ] {
        assert!(matches!(refusal(&flow, 4, 0.1, 1.0), Error::NonFiniteData { .. }));
    }
    let folded = mesh.clone().mapped(|[x, y, _]| [x + 0.3 * (TAU * x).sin(), y, 0.0]);
    let error = Simulation::new(&folded, &walled(1.0), PDrlm1, Settings::new(6, 0.1, 1.0)).err().unwrap();
    assert!(error.to_string().starts_with("4 elements are tangled"), "{error}");
}

#[test]
fn a_failed_step_names_its_cause_and_leaves_the_state() {
    let mut simulation =
        example("lattice", "solver.preconditioner=jacobi solver.max_iterations=3").simulation().unwrap();
    let before = simulation.velocity().clone();
    let error = simulation.step().unwrap_err();
    assert!(
        matches!(error, Error::NotConverged { solve: "velocity", iterations: 3, residual } if residual > 1e-10),
        "{error}"
    );
    assert!(simulation.steps() == 0 && *simulation.velocity() == before);

    let leak = Condition::velocity(|[_, y, _], t| [(t - 0.25).max(0.0) * y * (1.0 - y), 0.0, 0.0]);
    let flow = Flow::new(1.0).default_boundary(Condition::wall()).boundary("xmin", leak);
    let simulation =
        Simulation::new(&BoxMesh::unit(2, 2).build().unwrap(), &flow, PDrlm1, Settings::new(4, 0.1, 1.0))
            .unwrap();
    assert!(advance(simulation, 2).step().unwrap_err().to_string().contains("net flux of 8.3333e-3 into"));
}
