//! The traits that each type implements, with the auto traits, and its variance. Nothing here runs.

use clap::ValueEnum;
use pdrlm::plot::{Chart, Curve, Picture, Quantity};
use pdrlm::{
    Benchmark, BoxMesh, Case, Classical, CoarseSolver, CommandAllocator, Condition, Convergence,
    ConvergenceTable, Diagnostics, Ending, Error, Errors, Exact, Flow, GStableEnergy, GmshReader, GradDiv,
    Magnetic, MagneticCondition, MagneticReport, Memo, Mesh, Message, Moment, MultiplierLimit, Observer,
    Operators, Order, Outcome, PDrlm1, PDrlm2, PDrlm2g, PDrlm3g, Phase, PhaseReport, Preconditioner,
    Pressure, Probes, Quadratic, Resolutions, Run, RunOptions, Sample, Scalar, ScalarCondition, ScalarReport,
    Schedule, Scheme, Settings, Simulation, Split, Step, StepControl, StepField, Stepper, Surface, Velocity,
    Work,
};
use serde::Serialize;
use std::alloc::GlobalAlloc;
use std::fmt::{Debug, Display};
use std::ops::{Add, Mul, Sub};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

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

implement!(Benchmark, Moment, Operators, Outcome, Run, Simulation, Step => Shareable);
implement!(Stepper => Shareable);
implement!(BoxMesh => Plain + Clone + Debug);
implement!(Case, Condition, Convergence, Exact, Flow, Magnetic, MagneticCondition => Shareable + Clone);
implement!(Mesh, Phase, Scalar, ScalarCondition => Shareable + Clone);
implement!(Chart, Curve, Picture => Plain + Clone);
implement!(Classical, PDrlm1, PDrlm2, PDrlm2g, PDrlm3g => Plain + Clone + Copy + Debug + Scheme);
implement!(CoarseSolver => Plain + Clone + Copy + Debug + Default + Eq + PartialEq);
implement!(CommandAllocator => Plain + GlobalAlloc);
implement!(ConvergenceTable => Plain + Clone + Debug + Display);
implement!(Diagnostics, GradDiv, PhaseReport, Sample, Schedule => Plain + Clone + Copy + Debug + PartialEq);
implement!(Ending, Order, Quantity => Plain + Clone + Copy + Debug + Eq + PartialEq);
implement!(Error => Shareable + Debug + Display + std::error::Error);
implement!(Errors, MagneticReport => Plain + Clone + Copy + Debug + PartialEq + Serialize);
implement!(GStableEnergy => Plain + Default);
implement!(GmshReader, RunOptions => Plain + Clone + Debug + Default);
implement!(Memo => Plain + Clone + Default);
implement!(Message => Plain + Clone + Copy + Debug + Display + Eq + PartialEq);
implement!(MultiplierLimit => Plain + Clone + Copy + Debug + Observer);
implement!(Preconditioner => Plain + Clone + Copy + Debug + Default + Eq + PartialEq + ValueEnum);
implement!(Pressure, Resolutions, Velocity => Plain + Clone + Debug + PartialEq);
implement!(Probes, Surface => Plain);
implement!(Quadratic, StepControl => Plain + Clone + Copy + Debug + Default + PartialEq);
implement!(ScalarReport => Plain + Clone + Debug + PartialEq + Serialize);
implement!(Settings => Plain + Clone + Copy + Debug);
implement!(Split => Plain + Clone + Copy);
implement!(StepField => Shareable + Clone + Copy);
implement!(Work => Plain + Clone + Copy + Debug + Eq + PartialEq + ValueEnum);
implement!(Quadratic => From<f64> + Add<f64, Output = Quadratic> + Sub<f64, Output = Quadratic>);
implement!(Quadratic => Add<Output = Quadratic> + Sub<Output = Quadratic>);
implement!(f64 => Mul<Quadratic, Output = Quadratic>);
implement!(Split => From<&'static Velocity>);
implement!(&dyn Scheme, &PDrlm1, Arc<dyn Scheme>, Arc<PDrlm1> => Scheme);
implement!(Box<dyn Scheme> => Shareable);

/// Each type with a lifetime is covariant in it, so a program may shorten that lifetime.
fn _covariant<'a: 'b, 'b>(
    long: (Step<'a>, StepField<'a>, Split<'a>, Moment<'a>, Run<'a>, Message<'a>),
) -> (Step<'b>, StepField<'b>, Split<'b>, Moment<'b>, Run<'b>, Message<'b>) {
    long
}

/// An observer need be neither `Send`, nor `Sync`, nor `'static`.
fn _local_observer(count: &std::cell::Cell<usize>) -> impl Observer {
    Schedule::EveryStep.call(|_| {
        count.set(count.get() + 1);
        Ok(())
    })
}
