//! A program that uses every public item of the release at commit 3751979, with the type that it had there.
//!
//! It builds and passes against that commit, and must do so against every later one. So nothing in it is ever
//! changed: a new release gets a file of its own.

#![allow(clippy::type_complexity)]

use clap::ValueEnum;
use pdrlm::plot::{self, Chart, Curve, Picture, Quantity};
use pdrlm::{
    Benchmark, BoxMesh, Case, Classical, Condition, Convergence, ConvergenceTable, DEGREES, Diagnostics,
    Error, Errors, Exact, Flow, GStableEnergy, Mesh, Operators, Order, PDrlm1, PDrlm2, PDrlm2g, Point,
    Preconditioner, Pressure, Probes, Quadratic, Result, SCHEMES, Sample, Scheme, Settings, Simulation,
    Split, Step, Surface, Velocity, Work, command, dominant_frequency, launch, rank,
};
use serde::Serialize;
use std::fmt::{Debug, Display};
use std::ops::{Add, Mul, RangeInclusive, Sub};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

trait Shareable: Send + Sync + Unpin {}
impl<T: Send + Sync + Unpin> Shareable for T {}

trait Plain: Shareable + UnwindSafe + RefUnwindSafe {}
impl<T: Shareable + UnwindSafe + RefUnwindSafe> Plain for T {}

/// Compiles only if each type meets the bounds.
macro_rules! implement {
    ($($kind:ty),* => $($bounds:tt)*) => {
        const _: () = {
            const fn meets<T: $($bounds)*>() {}
            $(meets::<$kind>();)*
        };
    };
}

implement!(Benchmark, Case, Operators, Simulation, Step => Shareable);
implement!(Convergence, Mesh, Condition, Exact, Flow => Shareable + Clone);
implement!(ConvergenceTable => Plain + Clone + Debug + Display);
implement!(Diagnostics, Sample => Plain + Clone + Copy + Debug + PartialEq);
implement!(Errors => Plain + Clone + Copy + Debug + PartialEq + Serialize);
implement!(GStableEnergy => Plain + Default);
implement!(Probes, Surface => Plain);
implement!(Work => Plain + Clone + Copy + Debug + PartialEq + Eq + ValueEnum);
implement!(Error => Shareable + Debug + std::error::Error + Display);
implement!(BoxMesh => Plain + Clone + Debug);
implement!(Pressure, Velocity => Plain + Clone + Debug + PartialEq);
implement!(Chart, Curve, Picture => Plain + Clone);
implement!(Quantity, Order => Plain + Clone + Copy + Debug + PartialEq + Eq);
implement!(Classical, PDrlm1, PDrlm2, PDrlm2g => Plain + Clone + Copy + Debug + Scheme);
implement!(Quadratic => Plain + Clone + Copy + Debug + Default + PartialEq);
implement!(Settings => Plain + Clone + Copy + Debug);
implement!(Split => Plain + Clone + Copy);
implement!(Preconditioner => Plain + Clone + Copy + Debug + Default + PartialEq + Eq + ValueEnum);
implement!(Quadratic => From<f64> + Add<f64, Output = Quadratic> + Sub<f64, Output = Quadratic>);
implement!(Quadratic => Add<Output = Quadratic> + Sub<Output = Quadratic>);
implement!(f64 => Mul<Quadratic, Output = Quadratic>);
implement!(Split => From<&'static Velocity>);
implement!(&dyn Scheme, &PDrlm1 => Scheme);

const _: fn() = || {
    let _: fn(Work, usize, usize, usize, bool, Preconditioner) -> Result<Benchmark> = Benchmark::new;
    let _: fn(&mut Benchmark) -> Result<()> = Benchmark::run;
    let _: fn(&Benchmark) -> usize = Benchmark::dofs;
    let _: fn(&Mesh, &Flow, Option<&Exact>, Settings, f64) -> Convergence = Convergence::new;
    let _: fn(Convergence, f64) -> Convergence = Convergence::multiplier_limit;
    let _: fn(&ConvergenceTable, usize) -> [Option<f64>; 4] = ConvergenceTable::rates;
    let _: fn(&Errors) -> [Option<f64>; 4] = Errors::values;
    let _: fn(&mut GStableEnergy, &Simulation) -> f64 = GStableEnergy::after_step;
    let _: fn(&Simulation, &[Point]) -> Result<Probes> = Probes::new;
    let _: fn(&Probes, &Simulation) -> Vec<Sample> = Probes::sample;
    let _: fn(&Simulation, &str) -> Result<Surface> = Surface::new;
    let _: fn(&Surface, &Simulation) -> Point = Surface::force;
    let _: fn(&[f64], f64) -> Option<f64> = dominant_frequency;
    let _: fn(&Case) -> &Mesh = Case::mesh;
    let _: fn(&Case) -> &Flow = Case::flow;
    let _: fn(&Case) -> Option<&Exact> = Case::exact;
    let _: fn(&Case) -> f64 = Case::end;
    let _: fn(&Case) -> Result<Simulation> = Case::simulation;
    let _: fn(&Case) -> Result<Convergence> = Case::convergence;
    let _: fn() -> ExitCode = command;
    let _: fn() -> (usize, usize) = rank;
    let _: fn(&Error) -> u8 = Error::exit_status;
    let _: fn(&[f64], &[f64], &[usize]) -> BoxMesh = BoxMesh::new;
    let _: fn(usize, usize) -> BoxMesh = BoxMesh::unit;
    let _: fn(BoxMesh, &[f64]) -> BoxMesh = BoxMesh::stretch;
    let _: fn(BoxMesh, &[bool]) -> BoxMesh = BoxMesh::periodic;
    let _: fn(&BoxMesh) -> Result<Mesh> = BoxMesh::build;
    let _: fn(&[u8], &[[&str; 2]]) -> Result<Mesh> = Mesh::parse_gmsh;
    let _: fn(&Mesh) -> &[String] = Mesh::boundaries;
    let _: fn(&Mesh) -> usize = Mesh::dim;
    let _: fn(&Mesh) -> usize = Mesh::element_count;
    let _: fn(&Operators, &Velocity, &Velocity) -> f64 = Operators::inner;
    let _: fn(&Operators, &Pressure, &Pressure) -> f64 = Operators::pressure_inner;
    let _: fn(&Operators, &Velocity) -> Velocity = Operators::negative_laplacian;
    let _: fn(&Operators, &Velocity) -> Velocity = Operators::convection;
    let _: fn(&Operators, &Pressure) -> Velocity = Operators::gradient;
    let _: fn(&Operators, &Velocity) -> Pressure = Operators::divergence;
    let _: fn(&Operators, Velocity) -> Velocity = Operators::constrained;
    let _: fn(Pressure, f64, &Pressure) -> Pressure = Pressure::plus;
    let _: fn(Pressure, f64) -> Pressure = Pressure::times;
    let _: fn(Velocity, f64, &Velocity) -> Velocity = Velocity::plus;
    let _: fn(Velocity, f64) -> Velocity = Velocity::times;
    let _: fn(&str, &str, &str) -> Chart = Chart::new;
    let _: fn(&str, Picture) -> Chart = Chart::of_picture;
    let _: fn(Chart) -> Chart = Chart::log_x;
    let _: fn(Chart) -> Chart = Chart::log_y;
    let _: fn(Chart, f64, f64) -> Chart = Chart::y_range;
    let _: fn(Curve) -> Curve = Curve::dashed;
    let _: fn(Curve, usize) -> Curve = Curve::style;
    let _: fn(&Simulation, Quantity) -> Picture = Picture::new;
    let _: fn() -> Condition = Condition::wall;
    let _: fn() -> Condition = Condition::outflow;
    let _: fn() -> Condition = Condition::stabilized_outflow;
    let _: fn() -> Condition = Condition::symmetry;
    let _: fn(f64) -> Flow = Flow::new;
    let _: fn(f64, &Exact) -> Flow = Flow::from_exact;
    let _: fn(Flow, &str, Condition) -> Flow = Flow::boundary;
    let _: fn(Flow, Condition) -> Flow = Flow::default_boundary;
    let _: fn(Quadratic, f64) -> f64 = Quadratic::at;
    let _: fn(usize, f64, f64) -> Settings = Settings::new;
    let _: fn(&Simulation) -> f64 = Simulation::modified_energy;
    let _: fn(&Simulation, f64) -> Result<()> = Simulation::check_multiplier;
    let _: fn(&Simulation, &Exact) -> f64 = Simulation::velocity_error;
    let _: fn(&Simulation, &Exact) -> f64 = Simulation::pressure_error;
    let _: fn(&Simulation) -> Diagnostics = Simulation::diagnostics;
    let _: fn(&Simulation) -> Result<Vec<(f64, f64)>> = Simulation::energy_spectrum;
    let _: fn(&Simulation, &Path, &str) -> Result<String> = Simulation::write_vtk;
    let _: fn(&Simulation) -> usize = Simulation::steps;
    let _: fn(&Simulation) -> f64 = Simulation::time;
    let _: fn(&Simulation) -> f64 = Simulation::multiplier;
    let _: fn(&Simulation) -> &Velocity = Simulation::velocity;
    let _: fn(&Simulation) -> &Velocity = Simulation::previous_velocity;
    let _: fn(&Simulation) -> Velocity = Simulation::predicted_velocity;
    let _: fn(&Simulation) -> &Pressure = Simulation::pressure;
    let _: fn(&Simulation) -> f64 = Simulation::kinetic_energy;
    let _: fn(&Simulation) -> f64 = Simulation::rate_of_change;
    let _: fn(&Simulation) -> &Operators = Simulation::operators;
    let _: fn(&Simulation) -> &Settings = Simulation::settings;
    let _: fn(&Simulation) -> [f64; 2] = Simulation::iterations;
    let _: fn(&Simulation) -> f64 = Simulation::seconds_per_step;
    let _: fn(&mut Simulation) -> Result<()> = Simulation::step;
    let _: fn(Preconditioner) -> &'static str = Preconditioner::name;
    let _: (RangeInclusive<usize>, &[&dyn Scheme], [&str; 4]) = (DEGREES, SCHEMES, Errors::NAMES);
    let _: [Quadratic; 3] = [Quadratic::Q, Quadratic::Q_SQUARED, Quadratic { a: 0.0, b: 0.0, c: 0.0 }];
    let _: (Point, std::result::Result<(), Error>) = ([0.0f64; 3], Result::<()>::Ok(()));
    let _: fn(Order) -> Classical = Classical;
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
    let _ = [Quantity::Speed, Quantity::Vorticity];
    let _ = [Order::First, Order::Second];
    let _ = [Preconditioner::Auto, Preconditioner::Jacobi, Preconditioner::Tensor, Preconditioner::Schwarz];
    let _ = |ConvergenceTable { runs, seconds_per_step, reference, .. }| -> (Vec<(Settings, Errors)>, Vec<f64>, Option<Settings>) { (runs, seconds_per_step, reference) };
    let _ = |Diagnostics { dissipation, enstrophy, cfl, .. }| -> (f64, f64, f64) {
        (dissipation, enstrophy, cfl)
    };
    let _ = |Errors { velocity_l2, multiplier, pressure_l2, pressure_l2_time, .. }| -> (f64, f64, f64, Option<f64>) { (velocity_l2, multiplier, pressure_l2, pressure_l2_time) };
    let _ = |Sample { velocity, pressure, .. }| -> (Point, f64) { (velocity, pressure) };
    let _ = |Settings {
                 degree, step, theta, preconditioner, tolerance, max_iterations, projection, ..
             }|
     -> (usize, f64, f64, Preconditioner, f64, usize, bool) {
        (degree, step, theta, preconditioner, tolerance, max_iterations, projection)
    };
    let _: [fn(String) -> Error; 4] = [Error::Mesh, Error::Input, Error::Failed, Error::Other];
    let _: fn(usize) -> Error = Error::UnsupportedDegree;
    let _ = |name: &'static str, text: fn() -> String, count: usize, x: f64| {
        [
            Error::InvalidParameter { name, value: x, requirement: name },
            Error::NonFiniteData { what: text(), point: [x; 3], time: x },
            Error::NotConverged { solve: name, iterations: count, residual: x },
            Error::NoRoot { scheme: text(), step: count, a: x, b: x, c: x },
            Error::Collapsed { step: count },
            Error::Diverged { step: count },
            Error::Io { path: PathBuf::new(), source: std::io::Error::other(name) },
        ]
    };
};

/// What a step shows outlives the borrow of the step.
fn _terms<'a: 'b, 'b>(_: &'b Step<'a>) {
    let _: fn(Split<'a>, f64) -> Velocity = Split::at;
    let _: fn(&'b Step<'a>) -> f64 = Step::tau;
    let _: fn(&'b Step<'a>) -> f64 = Step::theta;
    let _: fn(&'b Step<'a>) -> f64 = Step::viscosity;
    let _: fn(&'b Step<'a>) -> f64 = Step::multiplier;
    let _: fn(&'b Step<'a>) -> f64 = Step::previous_multiplier;
    let _: fn(&'b Step<'a>) -> Split<'a> = Step::predicted;
    let _: fn(&'b Step<'a>) -> Split<'a> = Step::current;
    let _: fn(&'b Step<'a>) -> Split<'a> = Step::previous;
    let _: fn(&'b Step<'a>) -> &'a Pressure = Step::pressure;
    let _: fn(&'b Step<'a>) -> &'a Operators = Step::operators;
    let _: fn(&'b Step<'a>) -> Quadratic = Step::multiplier_growth;
    let _: fn(&'b Step<'a>, Split, Split) -> Quadratic = Step::inner;
    let _: fn(&'b Step<'a>, Split, Split) -> Quadratic = Step::distance_squared;
    let _: fn(&'b Step<'a>) -> Quadratic = Step::convection_work;
    let _: fn(&'b mut Step<'a>) -> Quadratic = Step::pressure_work;
    let _: fn(&'b mut Step<'a>) -> f64 = Step::energy;
    let _: fn(&'b mut Step<'a>) -> f64 = Step::previous_energy;
    let _: fn(&'b mut Step<'a>) -> Result<Quadratic> = Step::next_energy;
    let _: fn(&'b mut Step<'a>) -> Result<Quadratic> = Step::boundary_work;
}

/// The functions with generic arguments, called with no more than their bounds.
fn _generic(
    (path, text): (impl AsRef<Path> + Copy, impl AsRef<str> + Copy),
    (of_time, steady): (
        impl Fn(Point, f64) -> Point + Send + Sync + Copy + 'static,
        impl Fn(Point) -> Point + Send + Sync + Copy + 'static,
    ),
    (scalar, steady_scalar): (
        impl Fn(Point, f64) -> f64 + Send + Sync + 'static,
        impl Fn(Point) -> f64 + Send + Sync + 'static,
    ),
    (borrowing, counting, program): (
        impl Fn(Point) -> Point,
        impl FnMut(Point) -> f64,
        impl FnOnce() -> Result<()> + Send,
    ),
    (scheme, cloned): (impl Scheme + 'static, impl Scheme + Clone + 'static),
    (points, curves): (impl IntoIterator<Item = (f64, f64)> + Copy, impl IntoIterator<Item = Curve>),
) -> Result<ExitCode> {
    let [case, _]: [Case; 2] = [Case::read(path, &[text])?, Case::example("", &[text])?];
    let mesh: Mesh = Mesh::read_gmsh(path, &[["", ""]])?.mapped(steady);
    let flow: Flow = Flow::from_exact(1.0, &Exact::new(of_time, scalar)).force(of_time).steady_force(steady);
    let flow: Flow = flow.initial_velocity(steady).initial_pressure(steady_scalar);
    let _: [Condition; 2] = [Condition::velocity(of_time), Condition::steady_velocity(steady)];
    let mut simulation: Simulation = Simulation::new(&mesh, &flow, scheme, Settings::new(3, 1.0, 1.0))?;
    let _: ((), Vec<String>) = (simulation.save(path)?, simulation.restart(path)?);
    let _: (Velocity, Pressure) =
        (simulation.operators().velocity(borrowing), simulation.operators().pressure(counting));
    let driver = case.convergence()?;
    let _: [ConvergenceTable; 2] = [driver.in_time(cloned.clone(), &[1.0])?, driver.in_degree(cloned, &[3])?];
    let _: [Curve; 3] = [Curve::line("", points), Curve::marked("", points), Curve::points("", points)];
    plot::save(path, 1, &[Chart::new("", "", "").with(curves)])?;
    std::fs::read(path).map_err(Error::io(path.as_ref()))?;
    Ok(launch(Some(1), program))
}

/// A scheme with only the required methods, and with the BDF2 weights written into it.
struct Bdf2;

impl Scheme for Bdf2 {
    fn name(&self) -> &str {
        "bdf2"
    }

    fn order(&self) -> Order {
        Order::Second
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        let (u, now, before) = (step.predicted(), step.current(), step.previous());
        let growth = 1.5 * step.next_energy()? - 2.0 * step.energy() + 0.5 * step.previous_energy();
        let inertia = 1.5 * step.inner(u, u) - 2.0 * step.inner(now, u) + 0.5 * step.inner(before, u);
        let work = step.convection_work() + step.pressure_work() + step.boundary_work()?;
        Ok(growth + step.multiplier_growth() - inertia - work)
    }
}

/// It overrides the one optional method too.
struct SelfStarting;

impl Scheme for SelfStarting {
    fn name(&self) -> &str {
        "self-starting"
    }

    fn order(&self) -> Order {
        Order::Second
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        PDrlm2g.equation(step)
    }

    fn starting_equation(&self, step: &mut Step) -> Result<Quadratic> {
        Ok(Quadratic::Q - 0.5 * step.multiplier())
    }
}

/// The kinetic energy, the multiplier and `‖p‖²` after 20 steps are those that the release computed. On the
/// curved meshes they are those of the flux form, which tend to the same values as the degree rises.
#[test]
fn the_results_are_those_of_the_release() {
    let runs: [(&str, &dyn Scheme, [f64; 3]); 7] = [
        ("through", &Bdf2, [1.0223518142701788, 1.0000002320765862, 0.14590861812158462]),
        ("forced", &SelfStarting, [7.498984185380169e-5, 0.9999999999999228, 9.997971667644958e-5]),
        ("lattice", &Classical(Order::Second), [0.18229145750549147, 1.0, 0.03240839152718226]),
        ("cavity", &PDrlm1, [0.0007212985747635186, 1.0032232701365713, 0.0002999250752306073]),
        ("beltrami", &PDrlm2, [12.552576779223461, 0.9997387954002743, 13.459573995556795]),
        ("cylinder", &PDrlm2g, [0.4709295133814698, 0.9993183459652824, 0.45704621788880473]),
        ("pipe", &PDrlm2, [0.11210509809031195, 1.3975148598770555, 2.691664607599079]),
    ];
    for (name, scheme, expected) in runs {
        let case = Case::example(name, &["mesh.degree=4"]).unwrap();
        let mut settings = Settings::new(4, 1e-3, 0.1);
        settings.tolerance = 1e-13;
        let mut simulation = Simulation::new(case.mesh(), case.flow(), scheme, settings).unwrap();
        (0..20).for_each(|_| simulation.step().unwrap());
        let pressure = simulation.operators().pressure_inner(simulation.pressure(), simulation.pressure());
        let found = [simulation.kinetic_energy(), simulation.multiplier(), pressure];
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-10),
            "{name}: {found:?}"
        );
    }
}
