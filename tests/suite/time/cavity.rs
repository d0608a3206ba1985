//! The small cavity that the tests of the adaptive step share.

use crate::support::*;
use pdrlm::{Case, Simulation};

/// A small cavity that names neither a step nor a scheme.
const BOX: &str = "[mesh]
degree = 5
min = [0, 0]
max = [1, 1]
elements = [2, 2]
[fluid]
viscosity = 0.01
[time]
end = 2
[boundary.ymax]
type = \"velocity\"
value = [0, 0]
[boundary.default]
type = \"wall\"
";

pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_example("lattice");
    sandbox.write("case.toml", BOX);
    sandbox
}

/// The cavity [`BOX`] at its end time, with overrides that are separated by spaces.
pub fn finished(overrides: &str) -> Simulation {
    let case =
        Case::read(sandbox().path("case.toml"), &Vec::from_iter(overrides.split_whitespace())).unwrap();
    let mut simulation = case.simulation().unwrap();
    simulation.run(case.end(), &mut []).unwrap();
    simulation
}

pub fn distance(a: &Simulation, b: &Simulation) -> f64 {
    let difference = a.velocity().clone().plus(-1.0, b.velocity());
    a.operators().inner(&difference, &difference).sqrt()
}

pub fn size(simulation: &Simulation) -> f64 {
    (2.0 * simulation.kinetic_energy()).sqrt()
}
