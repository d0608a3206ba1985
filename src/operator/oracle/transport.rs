//! The identities of the transport velocity, on which the conservation of totals and of energy rests.

use super::*;
use crate::kernel::{axpy, total};
use crate::operator::{AdvectingField, Convected, Convection, Shifted};
use crate::solver::{PressureSolver, StoppingCriteria};
use crate::{CoarseSolver, Preconditioner};

/// Every kind of mesh at some degrees, with slip walls that have kinks, and with or without an outflow.
fn cases() -> impl Iterator<Item = (Operators, String)> {
    let kinds =
        [vec![BoundaryKind::SLIP], vec![BoundaryKind::SLIP, BoundaryKind::OUTFLOW, BoundaryKind::WALL]];
    [(2, 3), (2, 4), (2, 9), (2, 16), (3, 3), (3, 6)].into_iter().flat_map(move |(dim, degree)| {
        let meshes = meshes(&[4, 3, 2][..dim], &[false; 3][..dim]).into_iter().enumerate();
        Vec::from_iter(meshes.flat_map(|(k, mesh)| {
            kinds.clone().map(|kinds| {
                (
                    operators_with(&mesh, degree, &kinds),
                    format!("{dim}D, degree {degree}, mesh {k}, {}", kinds.len()),
                )
            })
        }))
    })
}

/// A random vector that meets the constraints, with `Dw = 0`.
fn solenoidal(operators: &Operators, rng: &mut fastrand::Rng) -> Vec<f64> {
    let (space, limits) = (operators.space(), StoppingCriteria { tolerance: 1e-13, iterations: 5000 });
    let [mut w, mut work] = [(); 2].map(|()| random(rng, space.velocity.len()));
    let [mut load, mut pressure] = [(); 2].map(|()| vec![0.0; space.pressure.len()]);
    operators.constraints.clear(&mut w);
    operators.geometry.apply_divergence(-1.0, &w, &mut load);
    operators.remove_uniform_divergence(&mut load);
    let choice = (Preconditioner::Schwarz, CoarseSolver::Auto);
    let mut solver = PressureSolver::new("pressure", operators, choice, limits, false).unwrap();
    solver.solve(operators, None, (&load, 0.0), 0.0, &mut pressure, &mut work).unwrap();
    operators.apply_negative_gradient(&pressure, &mut work);
    axpy(1.0, &work, &mut w);
    w
}

/// `c(w̃; x)` for a scalar.
fn transport(operators: &Operators, w: &[f64], x: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; w.len() + x.len()];
    Convected { scalars: &[x], ..Convected::velocity(AdvectingField::new(operators, w)) }
        .apply(&mut output, |_| true);
    output.split_off(w.len())
}

#[track_caller]
fn assert_equal(a: f64, b: f64, what: &str) {
    assert!((a - b).abs() < 1e-11, "{what}: {a:e} and {b:e}");
}

#[test]
fn a_scalar_and_its_square_change_only_through_openings() {
    let mut rng = fastrand::Rng::with_seed(21);
    for (operators, what) in cases() {
        let (w, x) = (solenoidal(&operators, &mut rng), random(&mut rng, operators.space().nodes()));
        let (terms, mut sums) = (transport(&operators, &w, &x), [0.0; 3]);
        operators
            .transport_boundary
            .measure(&w, [&x; 2], |_, own| axpy(1.0, &[own.volume, own.amount, own.product], &mut sums));
        assert_equal(sums[0], 0.0, &what);
        assert_equal(total(&terms), sums[1], &what);
        assert_equal(dot(&terms, &x), 0.5 * sums[2], &what);
        assert_eq!(operators.any_closed(), sums[1].abs().max(sums[2].abs()) < 1e-13, "{what}");
        assert!(
            transport(&operators, &w, &vec![3.0; x.len()]).iter().all(|term| term.abs() < 1e-13),
            "{what}"
        );
    }
}

#[test]
fn forces_do_the_work_that_the_transport_takes_from_the_scalars() {
    let mut rng = fastrand::Rng::with_seed(22);
    for (operators, what) in cases() {
        let (space, w) = (operators.space(), solenoidal(&operators, &mut rng));
        let (force, mut load) = (random(&mut rng, w.len()), vec![0.0; w.len()]);
        operators.apply_force(&force, &mut load);
        let of_axis = |(c, part): (usize, &[f64])| {
            dot(part, &transport(&operators, &w, &Vec::from_iter(space.points.iter().map(|x| x[c]))))
        };
        assert_equal(dot(&load, &w), force.chunks(space.nodes()).enumerate().map(of_axis).sum(), &what);

        let [phase, potential] = [(); 2].map(|()| random(&mut rng, space.nodes()));
        load.fill(0.0);
        operators.add_capillary(2.0, Shifted { values: &phase, origin: 0.3 }, &potential, &mut load);
        assert_equal(dot(&load, &w), -2.0 * dot(&potential, &transport(&operators, &w, &phase)), &what);
    }
}

#[test]
fn the_conservative_form_exchanges_energy_and_makes_none() {
    let mut rng = fastrand::Rng::with_seed(23);
    for (mut operators, what) in cases() {
        operators.convection = Convection::Conservative;
        let [w, b] = [(); 2].map(|()| solenoidal(&operators, &mut rng));
        let [flow, field] = [&w, &b].map(|values| AdvectingField::new(&operators, values));
        let mut terms = vec![0.0; 2 * w.len()];
        Convected { magnetic: Some(field), ..Convected::velocity(flow) }.apply(&mut terms, |_| true);
        let flux = 0.5 * (flow.flux_of_product(&w, &w) + flow.flux_of_product(&b, &b))
            - field.flux_of_product(&w, &b);
        assert_equal(dot(&terms, &[&w[..], &b].concat()), flux, &what);
        let flux = operators.apply_convection(&w, &mut terms[..w.len()]);
        assert_equal(dot(&terms[..w.len()], &w), flux, &what);
    }
}

#[test]
fn the_transport_is_exact_for_a_velocity_in_its_space() {
    let mut rng = fastrand::Rng::with_seed(24);
    for (dim, degree) in DEGREES.flat_map(|degree| [(2, degree), (3, degree)]) {
        let [_, mesh, _] = meshes(&[2, 1, 1][..dim], &[false; 3][..dim]);
        let mut operators = operators_with(&mesh, degree, &[BoundaryKind::OUTFLOW]);
        let power = |x: f64| (0.4 * x).powi(degree as i32 - 2);
        let w = operators.velocity(|[x, y, z]| [power(y + z), 1.0 - power(x), power(x - y)]).0;
        let (mut found, x) = (w.clone(), random(&mut rng, operators.space().nodes()));
        operators.convection = Convection::Conservative;
        operators.apply_convection(&w, &mut found);
        assert_close(&found, &convection(operators.space(), &w), &format!("{dim}D, degree {degree}"));
        // A scalar is carried as a component is.
        let vector = [&x[..], &w[x.len()..]].concat();
        let flow = AdvectingField { values: &vector, ..AdvectingField::new(&operators, &w) };
        Convected::velocity(flow).apply(&mut found, |_| true);
        operators.convection = Convection::Advective;
        assert_close(&transport(&operators, &w, &x), &found[..x.len()], &format!("{dim}D, degree {degree}"));
    }
}
