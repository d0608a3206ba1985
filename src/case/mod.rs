//! Case files: a whole simulation described in TOML. `docs/case-files.md` lists the keys.
//!
//! - [`Case`] reads and checks a file, and sets up its [`Simulation`].
//! - [`Run`] runs a case and writes the files that `pdrlm run` writes. It takes [`RunOptions`], and gives an [`Outcome`].
//! - [`Stepper`] leaves the time loop to your program.
//! - [`Resolutions`] chooses the runs of a case's convergence study.

// `document` parses the TOML and its formulas, and `tables` reads each table into a `Case`. `prepare` sets up the
// simulation, with the `checks` that need the nodes, and `run` steps it and writes the results.

mod checks;
mod convergence;
mod document;
mod equations;
pub(crate) mod examples;
mod export;
pub(crate) mod memory;
mod prepare;
mod restate;
mod run;
mod tables;

pub use convergence::Resolutions;
pub(crate) use document::split_outside_quotes;
pub(crate) use export::AS_RUN;
pub(crate) use prepare::Prepared;
pub use run::{Outcome, Run, RunOptions, Stepper};

use crate::output::folder::Inputs;
use crate::problem::{Parameters, Term};
use crate::space::ranks::job;
use crate::space::{BoundaryKind, Communicator};
use crate::{Convergence, Error, Exact, Flow, GradDiv, Mesh, Result, Scheme, Settings, Simulation, text};
use document::{Node, Origin, Scope, Value};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tables::measured::{self, Measured};
use tables::output::{self, Output};
use tables::physics::{Physics, Role};
use tables::root::Tables;
use tables::time::{self, Time};
use tables::{mesh, solver};

/// The newest version of the case format.
const FORMAT: usize = 1;

/// A case file that has been read and checked as far as it can be without setting up the solver.
///
/// ```
/// use pdrlm::Case;
///
/// // `Case::read` takes a file's path in place of the example's name.
/// let overrides = ["mesh.elements=[2,2]", "mesh.degree=6", "time.step=0.001", "time.end=0.004"];
/// let case = Case::example("cavity", &overrides)?;
/// assert_eq!(case.mesh().element_count(), 4);
///
/// let mut simulation = case.simulation()?;
/// simulation.run(case.end(), &mut [])?;
/// assert_eq!(simulation.steps(), 4);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[derive(Clone)]
pub struct Case {
    document: Node,
    /// The ranks that the case was checked for, and that its simulations are spread over.
    pub(crate) ranks: Communicator,
    stem: String,
    /// The paths of the case file, of the mesh file and of the tables' files, where those exist.
    files: Vec<PathBuf>,
    measured: Vec<Measured>,
    scope: Scope,
    physics: Physics,
    pub(crate) scheme: Arc<dyn Scheme>,
    /// Whether [`Self::with_scheme`] has replaced the document's scheme.
    has_given_scheme: bool,
    /// The numerical settings. If `theta` is `None`, their θ is the default for a fluid at rest.
    pub(crate) settings: Settings,
    /// `time.theta`, if the case gives it. Otherwise the set-up takes θ from the data or from a checkpoint.
    pub(crate) theta: Option<f64>,
    pub(crate) end: f64,
    /// The limits below which a run ends as steady, if it may.
    pub(crate) steady: Option<time::SteadyLimits>,
    /// `time.multiplier_limit`: a run fails once `|Q - 1|` exceeds this.
    pub(crate) multiplier_limit: f64,
    pub(crate) output: Output,
}

impl Case {
    /// Reads a case file, and applies overrides of the form `KEY=VALUE`.
    pub fn read(path: impl AsRef<Path>, overrides: &[impl AsRef<str>]) -> Result<Self> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            let hint = examples::case(&name).map_or(String::new(), |_| {
                format!("; `pdrlm example {name} > {name}.toml` writes the built-in one")
            });
            Error::Input(format!("cannot read the case file {}: {error}{hint}", path.display()))
        })?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let name = path.display().to_string();
        let mut case = Self::parse(&name, Node::parse(&name, &text::decode(&bytes))?, folder, overrides)?;
        case.files.push(path.to_owned());
        Ok(case)
    }

    /// The built-in case that `pdrlm example NAME` prints, with overrides of the form `KEY=VALUE`.
    pub fn example(name: &str, overrides: &[impl AsRef<str>]) -> Result<Self> {
        Self::parse(name, Node::parse(name, examples::case(name)?)?, Path::new(""), overrides)
    }

    /// The name of each built-in case, with a one-line description.
    pub fn examples() -> impl Iterator<Item = (&'static str, &'static str)> {
        examples::CASES
            .iter()
            .map(|&(name, text)| (name, text.lines().next().unwrap_or_default().trim_start_matches("# ")))
    }

    /// A case that a program has written as one inline table of TOML, `{ mesh = { degree = 8, ... }, ... }`.
    ///
    /// The name stands for it in messages, and in the name of its results.
    pub fn from_inline_table(name: &str, table: &str, overrides: &[impl AsRef<str>]) -> Result<Self> {
        let case = Self::parse(name, Node::parse_inline(name, table)?, Path::new(""), overrides)?;
        Ok(Self { stem: name.to_owned(), ..case })
    }

    /// The same case with this scheme in place of `time.scheme`.
    pub fn with_scheme(self, scheme: impl Scheme + 'static) -> Result<Self> {
        self.flow().fluids().check_scheme(&scheme)?;
        let case = Self { scheme: Arc::new(scheme), has_given_scheme: true, ..self };
        memory::require(case.size(&case.settings), &case.ranks)?;
        Ok(case)
    }

    /// The same case with one more explicit [`Term`] in its momentum equation.
    ///
    /// A case file cannot hold the term. So [`to_toml`](Self::to_toml) names it under a key that reading refuses, and the
    /// file cannot silently run without it.
    pub fn with_term(mut self, term: impl Term + 'static) -> Self {
        self.physics.problem.flow.terms.push(Arc::new(term));
        self
    }

    fn parse(name: &str, mut document: Node, folder: &Path, overrides: &[impl AsRef<str>]) -> Result<Self> {
        overrides.iter().try_for_each(|assignment| document.assign(assignment.as_ref()))?;
        let tables @ Tables { mesh, time, solver, output, scalars, magnetic, .. } = &Tables::of(&document)?;
        let measured = measured::read(tables.measured, folder)?;
        let mut scope = tables.scope(&measured, &Parameters::new())?;
        let Time { scheme, mut settings, theta, end, steady, multiplier_limit } = time::read(time, &scope)?;
        solver.map_or(Ok(()), |table| solver::read(table, &scope, &mut settings))?;

        let (ranks, fluids) = (job::ranks(), tables.fluids(&scope)?);
        let load =
            memory::Workload::new(&settings, scheme.order(), scalars.len(), magnetic.is_some(), fluids);
        let (mesh, degree, mesh_file) = mesh::read(mesh, &scope, folder, load, &ranks)?;
        settings.degree = degree;
        scope.set_fields(mesh.dim(), magnetic.is_some());
        let mut physics = tables.physics(&scope, mesh)?;
        let place = &time.find(&["scheme"]).unwrap_or(time).origin;
        fluids.map_or(Ok(()), |fluids| fluids.check_scheme(scheme)).map_err(|error| place.blame(error))?;
        let output = output::read(*output, &scope, &physics.problem.mesh, &ranks)?;
        physics.warnings.extend(scope.take_warnings());
        for Measured { name, path, warning, .. } in &measured {
            physics.warnings.extend(warning.clone());
            document.record(&["tables", name, "file"], Value::Text(path.display().to_string()));
        }
        if let Some(file) = &mesh_file {
            document.record(&["mesh", "file"], Value::Text(file.display().to_string()));
        }
        let case = Self {
            document,
            ranks,
            stem: Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            files: mesh_file.into_iter().chain(measured.iter().map(|own| own.path.clone())).collect(),
            measured,
            scope,
            physics,
            scheme: Arc::new(scheme),
            has_given_scheme: false,
            settings,
            theta,
            end,
            steady,
            multiplier_limit,
            output,
        };
        // The first memory check knew only the mesh and the number of fields. This one knows the whole case.
        memory::require(case.size(&case.settings), &case.ranks)
            .map_err(|error| case.origin(&["mesh"]).blame(error))?;
        Ok(case)
    }

    /// The mesh. A face inside the domain that the case gives a condition is a boundary on both sides.
    pub fn mesh(&self) -> &Mesh {
        &self.physics.problem.mesh
    }

    /// The viscosity, force, initial data and boundary conditions, with any other fields.
    pub fn flow(&self) -> &Flow {
        &self.physics.problem.flow
    }

    /// The exact solution, if the case has one.
    pub fn exact(&self) -> Option<&Exact> {
        self.physics.exact.as_ref()
    }

    /// Warnings about input that may not say what was meant, such as a condition that misses some faces of its name.
    pub fn warnings(&self) -> &[String] {
        &self.physics.warnings
    }

    /// The file's name without its extension, or the example's name.
    pub fn name(&self) -> &str {
        &self.stem
    }

    /// The time-stepping scheme.
    pub fn scheme(&self) -> &dyn Scheme {
        &*self.scheme
    }

    /// The end time.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// Sets up the simulation as `pdrlm run` does. A fixed step is shortened, if need be, to divide the end time.
    pub fn simulation(&self) -> Result<Simulation> {
        Ok(self.prepare(None)?.simulation)
    }

    /// The convergence driver for this case, as `pdrlm converge` uses it.
    pub fn convergence(&self) -> Result<Convergence> {
        let (theta, follows_data) = match self.theta {
            Some(theta) => (theta, false),
            None => self.simulation().map(|own| (own.settings().theta, own.theta_follows_data()))?,
        };
        let driver = Convergence::new(
            self.mesh(),
            self.flow(),
            self.exact(),
            Settings { theta, ..self.settings },
            self.end,
        );
        Ok(driver.multiplier_limit(self.multiplier_limit).following_data(follows_data))
    }

    /// The sizes that determine the case's memory with these settings.
    pub(crate) fn size(&self, settings: &Settings) -> memory::Size {
        let flow @ Flow { scalars, magnetic, phase, .. } = self.flow();
        let fluids = phase.as_ref().map(|_| flow.fluids());
        let mut load =
            memory::Workload::new(settings, self.scheme.order(), scalars.len(), magnetic.is_some(), fluids);
        let conditions = &self.physics.problem.conditions;
        let has = |kind: BoundaryKind| conditions.iter().any(|condition| condition.kind == kind);
        load.extras = memory::Extras {
            penalty: flow.grad_div != GradDiv::Fixed(0.0)
                || has(BoundaryKind::PRESSURE)
                || (has(BoundaryKind::SLIP) && self.mesh().axes().is_none()),
            vectors: 4 * usize::from(magnetic.as_ref().is_some_and(|field| field.applied.is_some()))
                + 3 * usize::from(conditions.iter().any(|condition| condition.is_hydrostatic))
                + self.mesh().dim()
                    * usize::from(
                        self.physics
                            .fields
                            .iter()
                            .any(|(field, _, role)| *role == Role::Source && field.reads_flow()),
                    ),
            properties: self.physics.properties.len(),
            bulk_velocity_axes: flow.bulk_velocity.len(),
            averages: self.output.average_from.is_some(),
        };
        memory::Size::of(self.mesh(), settings.degree, load)
    }

    /// The files that the case was read from, which no output may overwrite.
    pub(crate) fn inputs(&self) -> Inputs {
        Inputs::new(self.files.iter().map(PathBuf::as_path))
    }

    /// The case's name with a suffix, for an output file or folder.
    pub(crate) fn named(&self, suffix: &str) -> String {
        format!("{}{suffix}", self.stem)
    }

    /// A positive number from a formula that may use the case's constants.
    pub(crate) fn positive_number(&self, source: &str) -> Result<f64> {
        self.scope.positive(&Node::argument(source))
    }

    /// The value of a key in the input. For a missing key, the nearest table around it.
    fn node(&self, path: &[&str]) -> &Node {
        (0..=path.len()).rev().find_map(|len| self.document.find(&path[..len])).unwrap_or(&self.document)
    }

    /// Where that value stands.
    fn origin(&self, path: &[&str]) -> &Origin {
        &self.node(path).origin
    }

    /// [`Self::node`] for the keys of one table, which may have thousands.
    fn entries_of<'a>(&'a self, path: &[&str]) -> impl Fn(&str) -> &'a Node + use<'a> {
        let table = self.node(path);
        let entries: HashMap<_, _> =
            table.entries().into_iter().flatten().map(|(name, node)| (&name[..], node)).collect();
        move |name| entries.get(name).copied().unwrap_or(table)
    }
}
