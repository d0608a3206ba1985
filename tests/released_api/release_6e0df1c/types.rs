//! Each constant, public field, constructor and enum variant, with its type. Nothing here runs.

use pdrlm::plot::Quantity;
use pdrlm::{
    Classical, CoarseSolver, CommandAllocator, ConvergenceTable, DEGREES, Diagnostics, Ending, Error, Errors,
    GradDiv, MagneticReport, Message, MultiplierLimit, Order, Outcome, PDrlm1, PDrlm2, PDrlm2g, PDrlm3g,
    PhaseReport, Point, Preconditioner, Quadratic, Resolutions, Result, RunOptions, SCHEMES, Sample,
    ScalarReport, Schedule, Scheme, Settings, Simulation, StepControl, Work,
};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::PathBuf;

fn _items() {
    let _: fn(Order) -> Classical = Classical;
    let _ = [CoarseSolver::Auto, CoarseSolver::Direct, CoarseSolver::Amg];
    let _: CommandAllocator = CommandAllocator;
    let _ = |ConvergenceTable { runs, seconds_per_step, steps, reference, fields, .. }| {
        let _: Vec<(Settings, Errors)> = runs;
        let _: Vec<f64> = seconds_per_step;
        let _: Vec<[usize; 2]> = steps;
        let _: Option<Settings> = reference;
        let _: Vec<(String, Vec<f64>)> = fields;
    };
    let _: RangeInclusive<usize> = DEGREES;
    let _ = |Diagnostics { dissipation, enstrophy, cfl, underresolution, .. }| {
        let _: f64 = dissipation;
        let _: f64 = enstrophy;
        let _: f64 = cfl;
        let _: f64 = underresolution;
    };
    let _ = [Ending::Finished, Ending::Steady, Ending::Stopped];
    let _ = |name: &'static str, value: f64, requirement: &'static str| Error::InvalidParameter {
        name,
        value,
        requirement,
    };
    let _: fn(usize) -> Error = Error::UnsupportedDegree;
    let _ = |what: String, point: Point, time: f64| Error::NonFiniteData { what, point, time };
    let _: fn(String) -> Error = Error::Mesh;
    let _: fn(String) -> Error = Error::Input;
    let _ = |solve: &'static str, iterations: usize, residual: f64| Error::NotConverged {
        solve,
        iterations,
        residual,
    };
    let _ = |scheme: String, step: usize, a: f64, b: f64, c: f64| Error::NoRoot { scheme, step, a, b, c };
    let _ = |step: usize| Error::Collapsed { step };
    let _ = |step: usize| Error::Diverged { step };
    let _ = |step: usize, time: f64, tau: f64, cause: String| Error::Stalled { step, time, tau, cause };
    let _ = |error: Box<Error>, advice: String| Error::Advised { error, advice };
    let _: fn(String) -> Error = Error::Failed;
    let _ = |path: PathBuf, source: std::io::Error| Error::Io { path, source };
    let _: fn(String) -> Error = Error::Other;
    let _ = |Errors { velocity_l2, multiplier, pressure_l2, pressure_l2_time, .. }| {
        let _: f64 = velocity_l2;
        let _: f64 = multiplier;
        let _: f64 = pressure_l2;
        let _: Option<f64> = pressure_l2_time;
    };
    let _: [&str; 4] = Errors::NAMES;
    let _: fn(f64) -> GradDiv = GradDiv::Fixed;
    let _ = [GradDiv::Auto];
    let _ = |MagneticReport { energy, dissipation, divergence_l2, .. }| {
        let _: f64 = energy;
        let _: f64 = dissipation;
        let _: f64 = divergence_l2;
    };
    let _: fn(&'static str) -> Message<'static> = Message::Warning;
    let _: fn(&'static str) -> Message<'static> = Message::Note;
    let _: fn(f64) -> MultiplierLimit = MultiplierLimit;
    let _ = [Order::First, Order::Second, Order::Third];
    let _ = |Outcome { ending, simulation, warnings, .. }| {
        let _: Ending = ending;
        let _: Simulation = simulation;
        let _: Vec<String> = warnings;
    };
    let _: PDrlm1 = PDrlm1;
    let _: PDrlm2 = PDrlm2;
    let _: PDrlm2g = PDrlm2g;
    let _: PDrlm3g = PDrlm3g;
    let _ = |PhaseReport { free_energy, mass, volume, area, centroid, velocity, .. }| {
        let _: f64 = free_energy;
        let _: f64 = mass;
        let _: f64 = volume;
        let _: f64 = area;
        let _: Option<Point> = centroid;
        let _: Option<Point> = velocity;
    };
    let _ = [Preconditioner::Auto, Preconditioner::Jacobi, Preconditioner::Tensor, Preconditioner::Schwarz];
    let _ = |Quadratic { a, b, c }| {
        let _: f64 = a;
        let _: f64 = b;
        let _: f64 = c;
    };
    let _: Quadratic = Quadratic::Q;
    let _: Quadratic = Quadratic::Q_SQUARED;
    let _ = [
        Quantity::Speed,
        Quantity::Vorticity,
        Quantity::FieldStrength,
        Quantity::Current,
        Quantity::Pressure,
        Quantity::Phase,
    ];
    let _: fn(Vec<f64>) -> Resolutions = Resolutions::Steps;
    let _: fn(Vec<f64>) -> Resolutions = Resolutions::Tolerances;
    let _: fn(Vec<usize>) -> Resolutions = Resolutions::Degrees;
    let _ = |RunOptions { folder, restart, force, interpolate, .. }| {
        let _: Option<PathBuf> = folder;
        let _: Option<PathBuf> = restart;
        let _: bool = force;
        let _: bool = interpolate;
    };
    let _: &[&dyn Scheme] = SCHEMES;
    let _ = |Sample { velocity, pressure, .. }| {
        let _: Point = velocity;
        let _: f64 = pressure;
    };
    let _ = |ScalarReport { mean, min, max, fluxes, .. }| {
        let _: f64 = mean;
        let _: f64 = min;
        let _: f64 = max;
        let _: BTreeMap<String, f64> = fluxes;
    };
    let _: fn(usize) -> Schedule = Schedule::Steps;
    let _: fn(f64) -> Schedule = Schedule::Interval;
    let _ = [Schedule::EveryStep, Schedule::Never];
    let _ = |Settings {
                 degree,
                 step,
                 theta,
                 preconditioner,
                 coarse,
                 tolerance,
                 max_iterations,
                 projection,
                 control,
                 relax,
                 ..
             }| {
        let _: usize = degree;
        let _: f64 = step;
        let _: f64 = theta;
        let _: Preconditioner = preconditioner;
        let _: CoarseSolver = coarse;
        let _: f64 = tolerance;
        let _: usize = max_iterations;
        let _: bool = projection;
        let _: Option<StepControl> = control;
        let _: Option<bool> = relax;
    };
    let _ = |StepControl { tolerance, max_step, .. }| {
        let _: f64 = tolerance;
        let _: f64 = max_step;
    };
    let _ = [
        Work::Poisson,
        Work::PoissonIteration,
        Work::Helmholtz,
        Work::Divergence,
        Work::Gradient,
        Work::Pressure,
        Work::Convection,
        Work::VelocitySolve,
        Work::PressureSolve,
        Work::Step,
    ];
    let _: (Point, std::result::Result<(), Error>) = ([0.0f64; 3], Result::<()>::Ok(()));
}

/// `Message` is the one enum that a program may match without a wildcard.
fn _text(message: Message<'_>) -> &str {
    match message {
        Message::Warning(text) | Message::Note(text) => text,
    }
}
