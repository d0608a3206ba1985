//! Every public item of the release at commit 6e0df1c, with the type that it had there, and short runs of every kind of
//! physics.
//!
//! This module builds and passes against that commit, and must do so against every later one. So no use of an item is ever
//! changed. The controller may choose other steps, so the numbers of runs with automatic steps hold to their error in time.

#![allow(clippy::type_complexity)]

mod checkpoints;
mod exact_solutions;
mod generic_functions;
mod observers;
mod results;
mod schemes;
mod signatures;
mod studies;
mod traits;
mod types;

use pdrlm::{Case, Simulation};

/// A built-in case, with overrides that are separated by spaces.
fn example(name: &str, overrides: &str) -> Case {
    Case::example(name, &Vec::from_iter(overrides.split_whitespace())).unwrap()
}

fn run_to(mut simulation: Simulation, time: f64) -> Simulation {
    simulation.run(time, &mut []).unwrap();
    simulation
}

/// The L² norm of a field, by the quadrature of its nodes.
fn norm(simulation: &Simulation, name: &str) -> f64 {
    let squares = simulation.field(name).unwrap().mapv(|value| value * value);
    simulation.weights(name).unwrap().dot(&squares).sum().sqrt()
}

/// The L² norm of each field, in the order of `Simulation::field_names`.
fn norms(simulation: &Simulation) -> Vec<f64> {
    simulation.field_names().iter().map(|name| norm(simulation, name)).collect()
}

/// Asserts that each number is within a relative tolerance of the expected one.
#[track_caller]
fn assert_near(what: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(found, expected): (&f64, &f64)| (found - expected).abs() <= tolerance * expected.abs();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{what}: {found:?} is not within {tolerance:e} of {expected:?}"
    );
}
