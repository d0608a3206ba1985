//! A matrix-free PN-PN-2 spectral-element solver for incompressible flow, built on the energy-stable
//! P-DRLM schemes of Shen, Lan and Wang (arXiv 2603.16032).
//!
//! A [`Simulation`] steps a [`Flow`] on a [`Mesh`] with a [`Scheme`]. This one is the Taylor-Green vortex:
//!
//! ```
//! use pdrlm::{BoxMesh, Exact, Flow, PDrlm2g, Settings, Simulation};
//!
//! let nu = 0.1;
//! let decay = move |t: f64| (-2.0 * nu * t).exp();
//! let exact = Exact::new(
//!     move |[x, y, _], t| [x.sin() * y.cos() * decay(t), -x.cos() * y.sin() * decay(t), 0.0],
//!     move |[x, y, _], t| 0.25 * ((2.0 * x).cos() + (2.0 * y).cos()) * decay(t).powi(2),
//! );
//! let mesh = BoxMesh::new(&[0.0, 0.0], &[2.0, 2.0], &[2, 2]).build()?;
//! let flow = Flow::from_exact(nu, &exact);
//! let (degree, step, theta) = (8, 0.01, 1.0);
//!
//! let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(degree, step, theta))?;
//! for _ in 0..100 {
//!     simulation.step()?;
//! }
//! assert!(simulation.velocity_error(&exact) < 1e-5);
//! assert!((simulation.multiplier() - 1.0).abs() < 1e-5);
//! # Ok::<(), pdrlm::Error>(())
//! ```
//!
//! # A tour
//!
//! The first three topics are all that a simulation needs. Their items, like those of every topic but `plot`, are also
//! at the crate's root.
//!
//! | to | see | and start with |
//! | --- | --- | --- |
//! | build or read a mesh | [`mesh`] | [`BoxMesh`], [`GmshReader`] |
//! | state the equations, boundary conditions and resolution | [`problem`] | [`Flow`], [`Condition`], [`Settings`] |
//! | step in time, watch a run, and restart it | [`simulation`] | [`Simulation`], [`Observer`] |
//! | choose or write a time-stepping scheme | [`scheme`] | [`PDrlm2g`], [`Scheme`] |
//! | read off errors, dissipation and frequencies | [`diagnostics`] | [`Diagnostics`], [`dominant_frequency`] |
//! | measure point values, drag and lift | [`monitors`] | [`Probes`], [`Surface`] |
//! | take discrete derivatives and inner products | [`operator`] | [`Operators`] |
//! | choose the linear solvers | [`solver`] | [`Preconditioner`] |
//! | measure convergence rates and speed | [`study`] | [`Convergence`], [`Benchmark`] |
//! | run a case file as the command does | [`case`] | [`Case`], [`Run`] |
#![cfg_attr(
    feature = "plots",
    doc = "| draw curves and fields | [`plot`] | [`plot::Chart`], [`plot::Picture`] |"
)]
//!
//! # Features
//!
//! The default features `cli` and `plots` hold the command and the plots. In a debug build, optimise this crate with
//! `opt-level = 3` under `[profile.dev.package.pdrlm]`.

#![warn(missing_docs)]
#![deny(unsafe_code)]
// Some helpers serve the command alone. The default build still reports code that nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod basis;
pub mod case;
#[cfg(feature = "cli")]
mod cli;
pub mod diagnostics;
mod error;
mod formula;
#[allow(unsafe_code)]
mod kernel;
pub mod mesh;
pub mod monitors;
pub mod operator;
mod output;
mod physics;
#[cfg(feature = "plots")]
pub mod plot;
pub mod problem;
pub mod scheme;
pub mod simulation;
pub mod solver;
mod space;
mod statistics;
pub mod study;
mod suggest;
#[allow(unsafe_code)]
mod sys;
mod text;
mod time;

pub use basis::DEGREES;
pub use case::{Case, Outcome, Resolutions, Run, RunOptions, Stepper};
#[cfg(feature = "cli")]
pub use cli::{command, command_with};
pub use diagnostics::{
    Diagnostics, Errors, FieldErrors, MagneticReport, PhaseReport, ScalarReport, dominant_frequency,
};
pub use error::{Error, Result};
pub use mesh::{BoxMesh, GmshReader, Mesh};
pub use monitors::{GStableEnergy, MultiplierLimit, Probes, Sample, Surface};
/// The crate that arrays come from, so that a program needs no version of its own.
pub use ndarray;
pub use operator::{Convection, GradDiv, Operators, Pressure, Velocity};

pub use problem::{
    Condition, DataTable, Exact, FieldFunction, FieldValues, Flow, Magnetic, MagneticCondition, NodeState,
    Phase, Scalar, ScalarCondition, Settings, StepControl, Term, TermSum,
};
pub use scheme::{
    Classical, EnergyLaw, Order, PDrlm1, PDrlm2, PDrlm2g, PDrlm3g, Quadratic, SCHEMES, Scheme, Split, Step,
    StepField, named_schemes,
};
pub use simulation::{Ending, Memo, Message, Moment, Observer, Schedule, Simulation, default_theta};
pub use solver::{CoarseSolver, Preconditioner};
pub use space::ranks::job::{launch, rank};
pub use study::{Benchmark, Convergence, ConvergenceTable, Work};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use sys::allocator::CommandAllocator;

/// Runs the manual's programs as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/coupled.md")]
#[doc = include_str!("../docs/equations.md")]
#[doc = include_str!("../docs/extending.md")]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/parallel.md")]
#[doc = include_str!("../docs/two-phase.md")]
struct Manual;

/// A position or a vector. In 2D the third entry is zero in positions and ignored in data.
pub type Point = [f64; 3];
