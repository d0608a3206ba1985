//! The functions with generic arguments, called with no more than their bounds. Nothing here runs.

use pdrlm::plot::{self, Chart, Curve};
use pdrlm::{
    Case, Condition, Convergence, ConvergenceTable, Error, Exact, Flow, GmshReader, Magnetic,
    MagneticCondition, Memo, Mesh, Message, Moment, Observer, Operators, Outcome, Phase, Point, Pressure,
    Resolutions, Result, Run, RunOptions, Scalar, ScalarCondition, Schedule, Scheme, Settings, Simulation,
    Stepper, Velocity, command_with, launch,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

// Each argument is a function that makes a value, so that the value need not be `Copy` or `Clone`.

fn _vector_data<F, S, C, D>(
    of_time: fn() -> F,
    steady: fn() -> S,
    coupled: fn() -> C,
    steady_coupled: fn() -> D,
) where
    F: Fn(Point, f64) -> Point + Send + Sync + 'static,
    S: Fn(Point) -> Point + Send + Sync + 'static,
    C: Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static,
    D: Fn(Point, &[f64]) -> Point + Send + Sync + 'static,
{
    let _ = |mesh: Mesh| -> Mesh { mesh.mapped(steady()) };
    let _: Flow = Flow::new(1.0).force(of_time()).steady_force(steady()).initial_velocity(steady());
    let _: Flow = Flow::new(1.0).coupled_force(coupled()).steady_coupled_force(steady_coupled());
    let _: [Condition; 2] = [Condition::velocity(of_time()), Condition::steady_velocity(steady())];
    let _: Magnetic = Magnetic::new(1.0).initial(steady()).exact(of_time());
    let _: Magnetic = Magnetic::new(1.0).source(of_time()).steady_source(steady()).coupled_source(coupled());
    let _: [MagneticCondition; 2] =
        [MagneticCondition::field(of_time()), MagneticCondition::steady_field(steady())];
    let _: Exact = Exact::new(of_time(), |_, _| 0.0);
}

fn _scalar_data<F, S, C, D>(
    of_time: fn() -> F,
    steady: fn() -> S,
    coupled: fn() -> C,
    steady_coupled: fn() -> D,
) where
    F: Fn(Point, f64) -> f64 + Send + Sync + 'static,
    S: Fn(Point) -> f64 + Send + Sync + 'static,
    C: Fn(Point, f64, &[f64]) -> f64 + Send + Sync + 'static,
    D: Fn(Point, &[f64]) -> f64 + Send + Sync + 'static,
{
    let _: Exact = Exact::new(|x, _| x, of_time());
    let _: Flow = Flow::new(1.0).initial_pressure(steady());
    let _: Condition = Condition::outflow().pressure(of_time()).steady_pressure(steady());
    let _: Scalar = Scalar::new("", 1.0).initial(steady()).exact(of_time()).source(of_time());
    let _: Scalar = Scalar::new("", 1.0).steady_source(steady()).coupled_source(coupled());
    let _: Scalar = Scalar::new("", 1.0).steady_coupled_source(steady_coupled());
    let _: [ScalarCondition; 6] = [
        ScalarCondition::value(of_time()),
        ScalarCondition::steady_value(steady()),
        ScalarCondition::flux(of_time()),
        ScalarCondition::steady_flux(steady()),
        ScalarCondition::transfer(1.0f64, of_time()),
        ScalarCondition::varying_transfer(of_time(), of_time()),
    ];
    let _: Phase = Phase::new(1.0, 1.0, 1.0).initial(steady()).exact(of_time()).inflow(of_time());
    let _: Phase = Phase::new(1.0, 1.0, 1.0).source(of_time()).coupled_source(coupled());
}

fn _interpolation(operators: &Operators, vector: impl Fn(Point) -> Point, scalar: impl FnMut(Point) -> f64) {
    let _: (Velocity, Pressure) = (operators.velocity(vector), operators.pressure(scalar));
}

fn _files<P: AsRef<Path>>(
    path: fn() -> P,
    folder: impl Into<PathBuf>,
    overrides: &[impl AsRef<str>],
    simulation: &mut Simulation,
) -> Result<()> {
    let _: [Case; 3] = [
        Case::read(path(), overrides)?,
        Case::example("", overrides)?,
        Case::from_inline_table("", "", overrides)?,
    ];
    let _: Vec<(&'static str, &'static str)> = Case::examples().collect();
    let _: [Mesh; 2] =
        [Mesh::read_gmsh(path(), &[["", ""]])?, GmshReader::read(&GmshReader::default(), path())?];
    let _: Result<()> = Simulation::save(&*simulation, path());
    let _: [Vec<String>; 2] = [simulation.restart(path())?, simulation.restart_interpolated(path())?];
    let _: RunOptions = RunOptions::in_folder(folder);
    let _: Result<()> = plot::save(path(), 1usize, &[Chart::new("", "", "")]);
    let _: Result<()> = plot::save_placed(path(), &[([0u16; 2], Chart::new("", "", ""))]);
    let _: Error = Error::io(path().as_ref())(std::io::Error::other(""));
    Ok(())
}

fn _schemes<S: Scheme + 'static, C: Scheme + Clone + 'static>(
    scheme: fn() -> S,
    cloned: fn() -> C,
    case: Case,
    study: &Convergence,
) -> Result<()> {
    let _: Simulation = Simulation::new(case.mesh(), case.flow(), scheme(), Settings::new(3, 1.0, 1.0))?;
    let _: Case = case.with_scheme(scheme())?;
    let _: [ConvergenceTable; 3] = [
        study.in_time(cloned(), &[1.0f64])?,
        study.in_tolerance(cloned(), &[1.0f64])?,
        study.in_degree(cloned(), &[3usize])?,
    ];
    Ok(())
}

fn _printers<P: Fn(Message) + Send + Sync + 'static>(
    printer: fn() -> P,
    borrowing: impl Fn(Message),
    (case, run, outcome): (&Case, &mut Run, Outcome),
    (resolutions, stop): (&Resolutions, Arc<AtomicBool>),
) -> Result<()> {
    let (): () = run.print_with(printer());
    let _: Stepper = Stepper::new(case.clone(), None::<&Path>, false, printer())?;
    let _: Stepper = Stepper::after(case.clone(), outcome, printer());
    let _: ConvergenceTable = case.converge(resolutions, borrowing, stop)?;
    Ok(())
}

fn _observers<T: Into<String>, V: Serialize + DeserializeOwned, R: DeserializeOwned>(
    text: fn() -> T,
    value: &V,
    callback: impl FnMut(&mut Moment) -> Result<()>,
    (moment, memo): (&mut Moment, &mut Memo),
) -> Result<R> {
    let _: &mut dyn Observer = &mut Schedule::Never.call(callback);
    let ((), ()) = (moment.warn(text()), moment.record(text(), 0.0f64));
    memo.put::<V>("", value)?;
    Memo::get::<R>(&*memo, "")
}

/// The observer of a closure can go to another thread if the closure can.
fn _sent_callback(
    callback: impl FnMut(&mut Moment) -> Result<()> + Send + Sync,
) -> impl Observer + Send + Sync {
    Schedule::Never.call(callback)
}

fn _curves<P: IntoIterator<Item = (f64, f64)>>(points: fn() -> P, curves: impl IntoIterator<Item = Curve>) {
    let _: [Curve; 3] = [Curve::line("", points()), Curve::marked("", points()), Curve::points("", points())];
    let _: Chart = Chart::new("", "", "").with(curves);
}

fn _programs(program: impl FnOnce() -> Result<()> + Send, arguments: impl IntoIterator<Item = OsString>) {
    let _: (ExitCode, u8) = (launch(Some(1usize), program), command_with(arguments));
}
