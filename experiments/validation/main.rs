//! Published benchmarks and exact solutions. `docs/validation.md` states the results.

mod boundaries;
mod bubble;
mod cavity;
mod channel;
mod coarse;
#[path = "../common/mod.rs"]
mod common;
mod coupled;
mod cylinder;
mod equations;
mod exact_flows;
mod gallery;
mod heat;
mod magnetic;
mod openings;
mod phase;
mod pipe;
#[path = "../common/reference.rs"]
mod reference;
mod series;
mod spinodal;
mod subgrid;
mod taylor_green;
#[path = "../common/timing.rs"]
mod timing;

use clap::{Parser, ValueEnum};
use pdrlm::{Case, Ending, Error, Moment, MultiplierLimit, Result, Schedule, Simulation};
use std::path::Path;
use std::time::Instant;

/// Sets the solver beside published benchmarks.
#[derive(Parser)]
#[command(name = "validation", version)]
struct Cli {
    /// The benchmark to run [default: all of them]
    name: Option<Benchmark>,
    #[command(flatten)]
    options: common::Options,
}

#[derive(Clone, ValueEnum)]
enum Benchmark {
    /// Schaefer and Turek's case 2D-1
    CylinderSteady,
    /// Schaefer and Turek's case 2D-2
    CylinderShedding,
    /// The steady cavity at Re = 1000 and 5000
    CavitySteady,
    /// The 3D Taylor-Green vortex at Re = 1600
    TaylorGreen,
    /// The same on coarse meshes, with and without grad-div or conservative convection
    GradDiv,
    /// What grad-div adds to a step of that flow
    GradDivCost,
    /// That flow on a coarse mesh, with an eddy viscosity, the filter and grad-div
    Subgrid,
    /// The Ekman layer, power-law channels, and Couette flow with an exponential viscosity
    VariableExact,
    /// The orders with a force that reads the velocity and a viscosity that reads a scalar
    VariableOrders,
    /// The iterations of the velocity's solve with a viscosity that varies a hundredfold
    ViscosityContrast,
    /// What a Coriolis force adds to a step
    CoriolisCost,
    /// The wall shear of a flat plate
    Blasius,
    /// Exact solutions with slip, given pressures, a bulk velocity and a torque
    Boundaries,
    /// The turbulent channel of Moser, Kim and Mansour
    Channel,
    /// Poiseuille flow in a curved pipe
    Pipe,
    /// Womersley flow in that pipe, between two pressures
    Womersley,
    /// Gartling's backward-facing step at Re = 800
    BackwardStep,
    /// The orders of all fields on a manufactured solution
    CoupledOrders,
    /// The total energy of p-drlm1 with a scalar and a magnetic field
    CoupledEnergy,
    /// The heated cavity in degrees Celsius and in kelvins
    Kelvin,
    /// The Nusselt numbers of the heated cavity
    HeatedCavity,
    /// The onset of Rayleigh-Benard convection, and its rolls
    RayleighBenard,
    /// Hartmann flow at Ha = 10 and 100
    Hartmann,
    /// Shercliff's and Hunt's ducts in an applied field, up to Ha = 100
    Ducts,
    /// The energies and the current of the Orszag-Tang vortex
    OrszagTang,
    /// What a scalar and a magnetic field add to a step in 3D
    CoupledCost,
    /// The orders of a phase field and its flow, with equal and unequal fluids
    PhaseOrders,
    /// The total energy of p-drlm1 with a phase field, and its mass
    PhaseEnergy,
    /// The iterations of the phase field's solve, as the mesh is refined
    PhaseSolver,
    /// Laplace's law and the currents of a drop
    Drop,
    /// Hysing's rising bubble, at a density ratio of 10
    Bubble,
    /// The same at a density ratio of 1000
    LightBubble,
    /// Automatic and fixed steps in spinodal decomposition
    Spinodal,
    /// Pictures of five examples
    Gallery,
}

/// A built-in case, with overrides that are separated by spaces.
fn example(name: &str, overrides: &str) -> Result<Case> {
    Case::example(name, &Vec::from_iter(overrides.split_whitespace()))
}

/// Steps until `end`, with a look at each state, and reports now and then.
fn advance(simulation: &mut Simulation, end: f64, mut look: impl FnMut(&mut Moment)) -> Result<Ending> {
    let mut shown = Instant::now();
    let mut observer = Schedule::EveryStep.call(|moment| {
        let simulation = moment.simulation();
        if shown.elapsed().as_secs() >= 15 {
            shown = Instant::now();
            eprintln!(
                "t = {:.2}, Q = {:.7}, |du/dt| = {:.2e}",
                simulation.time(),
                simulation.multiplier(),
                simulation.rate_of_change()
            );
        }
        look(moment);
        Ok(())
    });
    simulation.run(end, &mut [&mut MultiplierLimit(0.05), &mut observer])
}

/// Steps until the norm of `du/dt` is below `limit`, and fails if that has not happened by `end`.
fn settle(simulation: &mut Simulation, limit: f64, end: f64) -> Result<()> {
    let stop_when_steady = |moment: &mut Moment| {
        if moment.simulation().rate_of_change() < limit {
            moment.stop();
        }
    };
    if advance(simulation, end, stop_when_steady)? == Ending::Finished {
        return Err(Error::Failed(format!(
            "the flow is not steady by t = {end}: |du/dt| is {:.2e}",
            simulation.rate_of_change()
        )));
    }
    println!("steady at t = {:.1}, with Q - 1 = {:.1e}", simulation.time(), simulation.multiplier() - 1.0);
    Ok(())
}

/// A curve with ascending abscissae, between its two nearest points.
fn interpolate(curve: &[(f64, f64)], x: f64) -> f64 {
    let after = curve.partition_point(|point| point.0 < x).clamp(1, curve.len() - 1);
    let [(x0, y0), (x1, y1)] = [curve[after - 1], curve[after]];
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}

/// Prints and writes quantities, each with our value and the published one.
fn compare(path: &Path, rows: &[(impl std::fmt::Display, f64, f64)]) -> Result<()> {
    println!("{:<28}{:>14}{:>14}{:>21}", "quantity", "computed", "published", "relative difference");
    for (name, ours, theirs) in rows {
        println!("{name:<28}{ours:>14.8}{theirs:>14.8}{:>21.1e}", ours / theirs - 1.0);
    }
    let lines = rows
        .iter()
        .map(|(name, ours, theirs)| format!("{name},{ours:.9},{theirs},{:.2e}", ours / theirs - 1.0));
    common::write_csv(path, "quantity,computed,published,relative_difference", lines)
}

fn main() -> std::process::ExitCode {
    let cli = Cli::parse();
    cli.options.run(cli.name.as_ref(), |benchmark, out| match benchmark {
        Benchmark::CylinderSteady => cylinder::steady(out),
        Benchmark::CylinderShedding => cylinder::shedding(out),
        Benchmark::CavitySteady => cavity::run(out),
        Benchmark::TaylorGreen => taylor_green::run(out),
        Benchmark::GradDiv => coarse::accuracy(out),
        Benchmark::GradDivCost => coarse::cost(out),
        Benchmark::Subgrid => subgrid::run(out),
        Benchmark::VariableExact => equations::exact(out),
        Benchmark::VariableOrders => equations::orders(out),
        Benchmark::ViscosityContrast => equations::contrast(out),
        Benchmark::CoriolisCost => equations::cost(out),
        Benchmark::Blasius => equations::blasius(out),
        Benchmark::Boundaries => boundaries::run(out),
        Benchmark::Channel => channel::run(out),
        Benchmark::Pipe => pipe::run(out),
        Benchmark::Womersley => openings::pulsatile_pipe(out),
        Benchmark::BackwardStep => openings::backward_step(out),
        Benchmark::CoupledOrders => coupled::orders(out),
        Benchmark::CoupledEnergy => coupled::energy(out),
        Benchmark::Kelvin => heat::kelvin(out),
        Benchmark::HeatedCavity => heat::cavity(out),
        Benchmark::RayleighBenard => heat::rayleigh_benard(out),
        Benchmark::Hartmann => magnetic::hartmann(out),
        Benchmark::Ducts => magnetic::ducts(out),
        Benchmark::OrszagTang => magnetic::orszag_tang(out),
        Benchmark::CoupledCost => coupled::cost(out),
        Benchmark::PhaseOrders => phase::orders(out),
        Benchmark::PhaseEnergy => phase::energy(out),
        Benchmark::PhaseSolver => phase::solver(out),
        Benchmark::Drop => phase::drop(out),
        Benchmark::Bubble => bubble::heavy(out),
        Benchmark::LightBubble => bubble::light(out),
        Benchmark::Spinodal => spinodal::run(out),
        Benchmark::Gallery => gallery::run(out),
    })
}
