//! The one error type of the crate.

use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a set-up was refused or a computation stopped.
///
/// After a step has failed with [`NoRoot`](Self::NoRoot), [`Collapsed`](Self::Collapsed) or
/// [`Diverged`](Self::Diverged), [`advice`](crate::Simulation::advice) says what to change.
///
/// ```
/// use pdrlm::{BoxMesh, Error};
///
/// let Err(error) = BoxMesh::unit(2, 4).stretch(&[1.5, 0.0]).build() else { panic!("1.5 is out of range") };
/// assert!(matches!(error, Error::InvalidParameter { name: "stretch", .. }));
/// assert_eq!(error.to_string(), "stretch must be from 0 to 1, but it is 1.5");
/// assert_eq!(error.exit_status(), 2);
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{name} must be {requirement}, but it is {value}")]
    InvalidParameter {
        /// What the number stands for, such as `viscosity`.
        name: &'static str,
        /// The refused value.
        value: f64,
        /// The range that it must lie in.
        requirement: &'static str,
    },
    /// The polynomial degree is outside [`DEGREES`](crate::DEGREES).
    #[error("degree {0} is not supported: choose a degree from 3 to 16")]
    UnsupportedDegree(usize),
    /// Initial data, boundary data or a force gave NaN or an infinity.
    #[error("the {what} is not finite at {point:?}, t = {time}")]
    NonFiniteData {
        /// The name of the data.
        what: String,
        /// The first node where it happened.
        point: crate::Point,
        /// The time of the evaluation.
        time: f64,
    },
    /// The mesh cannot be used.
    #[error("{0}")]
    Mesh(String),
    /// Any other bad input. The text names the cause and the place.
    #[error("{0}")]
    Input(String),
    /// A linear solve missed its tolerance.
    #[error(
        "the {solve} solve did not converge: the relative residual is {residual:.2e} after {iterations} iterations"
    )]
    NotConverged {
        /// The name of the solve, such as `velocity` or `pressure`.
        solve: &'static str,
        /// The iterations done.
        iterations: usize,
        /// The relative residual reached.
        residual: f64,
    },
    /// The multiplier equation `a Q² + b Q + c = 0` has no positive root.
    #[error(
        "the multiplier equation of {scheme} has no positive root at step {step}: a Q^2 + b Q + c = 0 with \
         a = {a:.6e}, b = {b:.6e}, c = {c:.6e}{}",
        if matches!(&scheme[..], "p-drlm2g" | "p-drlm3g") { "" } else { "; the scheme p-drlm2g always has one" }
    )]
    NoRoot {
        /// The scheme's name.
        scheme: String,
        /// The step that could not be taken, counted from 1.
        step: usize,
        /// The coefficient of `Q²`.
        a: f64,
        /// The coefficient of `Q`.
        b: f64,
        /// The constant term.
        c: f64,
    },
    /// The multiplier has fallen so far that its next value is below the smallest floating-point number.
    #[error("the multiplier has collapsed, and underflows at step {step}")]
    Collapsed {
        /// The step that could not be taken, counted from 1.
        step: usize,
    },
    /// The solution overflowed or became NaN.
    #[error("the solution is not finite at step {step}")]
    Diverged {
        /// The step that could not be taken, counted from 1.
        step: usize,
    },
    /// The automatic time step has become too small to advance the time.
    #[error("the automatic step has shrunk to {tau:.1e} at step {step}, t = {}: {cause}", crate::text::number(*time))]
    Stalled {
        /// The step that could not be taken, counted from 1.
        step: usize,
        /// The time reached.
        time: f64,
        /// The step size that was to be tried next.
        tau: f64,
        /// The likely cause, and what to change.
        cause: String,
    },
    /// A step of a [`Run`](crate::Run) failed, and its last state shows what to change.
    #[error("{error}; {advice}")]
    Advised {
        /// The error that [`Simulation::step`](crate::Simulation::step) returned.
        error: Box<Error>,
        /// What to change.
        advice: String,
    },
    /// Any other failure of a computation. The text says what to change.
    #[error("{0}")]
    Failed(String),
    /// A file could not be written, or an output folder could not be made.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The operating system's error.
        source: std::io::Error,
    },
    /// Anything else, such as a plot that could not be drawn.
    #[error("{0}")]
    Other(String),
}

/// The class of an error, which decides the exit status.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    Input,
    Computation,
    System,
}

impl Error {
    /// The command's exit status for this error: 2 for bad input, 3 for a failed computation, else 1.
    pub fn exit_status(&self) -> u8 {
        match self.cause() {
            Cause::Input => 2,
            Cause::Computation => 3,
            Cause::System => 1,
        }
    }

    pub(crate) fn cause(&self) -> Cause {
        match self {
            Self::InvalidParameter { .. }
            | Self::UnsupportedDegree(_)
            | Self::NonFiniteData { .. }
            | Self::Mesh(_)
            | Self::Input(_) => Cause::Input,
            Self::NotConverged { .. }
            | Self::NoRoot { .. }
            | Self::Collapsed { .. }
            | Self::Diverged { .. }
            | Self::Stalled { .. }
            | Self::Advised { .. }
            | Self::Failed(_) => Cause::Computation,
            Self::Io { .. } | Self::Other(_) => Cause::System,
        }
    }

    /// Sets the step number of a [`Self::NoRoot`], [`Self::Collapsed`] or [`Self::Diverged`].
    pub(crate) fn at_step(mut self, number: usize) -> Self {
        if let Self::NoRoot { step, .. } | Self::Collapsed { step } | Self::Diverged { step } = &mut self {
            *step = number;
        }
        self
    }

    /// Attaches a path to a system error: `write(path, text).map_err(Error::io(path))`.
    pub fn io(path: &Path) -> impl Fn(std::io::Error) -> Self + '_ {
        move |source| Self::Io { path: path.to_owned(), source }
    }
}

/// Refuses zero, negative and non-finite values.
pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::InvalidParameter { name, value, requirement: "positive and finite" })
}

/// Prints an error, and returns the exit status.
pub(crate) fn report(result: Result<()>) -> u8 {
    let Err(error) = result else { return 0 };
    crate::text::note(format_args!("error: {error}"));
    error.exit_status()
}
