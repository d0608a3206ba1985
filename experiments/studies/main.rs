//! Studies of the three schemes that the paper leaves open. `docs/studies.md` states the findings.

mod accuracy;
#[path = "../common/mod.rs"]
mod common;
mod cost;
mod stability;

use clap::{Parser, ValueEnum};
use pdrlm::{BoxMesh, Condition, Flow, Mesh, Result};
use std::f64::consts::PI;

/// Studies the order, stability and cost of the P-DRLM schemes.
#[derive(Parser)]
#[command(name = "studies", version)]
struct Cli {
    /// The study to run [default: all of them]
    name: Option<Study>,
    #[command(flatten)]
    options: common::Options,
}

#[derive(Clone, ValueEnum)]
enum Study {
    /// Convergence in time, on three 2D flows and a 3D one
    Order,
    /// Convergence in space, on a straight and a curved mesh
    Degree,
    /// Each scheme's discrete energy, beside the classical scheme's
    Energy,
    /// The errors against theta
    Theta,
    /// Where each scheme is accurate, collapses or loses its root
    Solvability,
    /// Error against run time
    Cost,
}

/// A vortex that decays between no-slip walls, without a force.
fn vortex(elements: usize, viscosity: f64) -> Result<(Mesh, Flow)> {
    let velocity = |[x, y, _]: [f64; 3]| {
        [(PI * x).sin().powi(2) * (2.0 * PI * y).sin(), -(2.0 * PI * x).sin() * (PI * y).sin().powi(2), 0.0]
    };
    Ok((
        BoxMesh::unit(2, elements).build()?,
        Flow::new(viscosity).initial_velocity(velocity).default_boundary(Condition::wall()),
    ))
}

fn main() -> std::process::ExitCode {
    let cli = Cli::parse();
    cli.options.run(cli.name.as_ref(), |study, out| match study {
        Study::Order => accuracy::order(out),
        Study::Degree => accuracy::degree(out),
        Study::Energy => stability::energy(out),
        Study::Theta => accuracy::theta(out),
        Study::Solvability => stability::solvability(out),
        Study::Cost => cost::cost(out),
    })
}
