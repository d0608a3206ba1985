//! The compiled methods of the Python class `Simulation`.

use crate::case::Case;
use crate::errors::{exception, unknown};
use crate::job::{self, lock};
use crate::operators::{Field, Input, Output, operate, outputs};
use crate::running::{Callback, Shared};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pdrlm::ndarray::Axis;
use pdrlm::{Ending, Point, Probes, RunOptions, Stepper, Surface};
use pyo3::prelude::*;
use std::collections::hash_map::Entry;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "pdrlm._native")]
pub struct Simulation {
    shared: Arc<Shared>,
    threads: usize,
    is_written: bool,
}

/// The flags of `pdrlm run`.
#[derive(FromPyObject)]
struct Flags(Option<PathBuf>, Option<PathBuf>, bool, bool);

/// A NumPy array, which may be read only while the interpreter is held.
type Borrowed<'py> = PyReadonlyArray2<'py, f64>;

impl Simulation {
    /// Copies arrays into the solver's layout: straight, if this thread can work with the simulation's.
    fn fields(&self, py: Python, arrays: &[Borrowed]) -> PyResult<Vec<Field>> {
        let views = arrays.iter().map(Borrowed::as_array);
        if crate::pools::join(self.threads) {
            return self.shared.look(|simulation| Field::all(simulation.operators(), views));
        }
        let copies = Vec::from_iter(views.map(|view| view.to_owned()));
        self.look(py, move |simulation, _| {
            Ok(Field::all(simulation.operators(), copies.iter().map(|own| own.view())))
        })?
    }

    /// Wraps work on the simulation as a closure that any thread can run.
    fn work<T: Send, F: FnOnce(&Shared) -> PyResult<T> + Send>(
        &self,
        work: F,
    ) -> impl FnOnce() -> PyResult<T> + use<T, F> {
        let (shared, is_written) = (self.shared.clone(), self.is_written);
        move || crate::guest::stepping(is_written, || work(&shared))
    }

    fn here<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Shared) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        job::here(py, self.threads, self.work(work))
    }

    /// Runs work on a worker pool. A set-up needs this: it takes its number of threads from the pool, and Ctrl-C may
    /// abandon it.
    fn away<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Shared) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        job::wait(py, self.threads, self.work(work))
    }

    /// Runs read-only work. Ctrl-C waits for it, since an abandoned reader would keep the simulation from stepping.
    fn look<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&pdrlm::Simulation, &Shared) -> pdrlm::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.here(py, |shared| {
            job::commit()?;
            shared.look(|simulation| work(simulation, shared).map_err(exception))
        })
    }
}

#[pymethods]
impl Simulation {
    /// Makes an empty simulation, which `start` or `run_into` then sets up.
    #[new]
    fn new(case: &Case, threads: usize) -> Self {
        Self { shared: Arc::new(Shared::new(case.own.clone())), threads, is_written: case.is_written }
    }

    fn start(&self, py: Python, restart: Option<PathBuf>, interpolate: bool) -> PyResult<()> {
        self.away(py, move |shared| {
            let stepper = Stepper::new((*shared.case).clone(), restart.as_deref(), interpolate, job::tell);
            shared.install(stepper.map_err(exception)?)
        })
    }

    fn run_into(
        &self,
        py: Python,
        flags: Flags,
        initial: Py<PyAny>,
        callback: Option<Callback>,
    ) -> PyResult<PathBuf> {
        let mut options = RunOptions::default();
        Flags(options.folder, options.restart, options.interpolate, options.force) = flags;
        self.away(py, move |shared| shared.run_into(&options, initial, callback))
    }

    fn step(&self, py: Python, length: Option<f64>) -> PyResult<()> {
        self.here(py, move |shared| shared.change(|stepper| stepper.step(length)))
    }

    fn run(&self, py: Python, until: f64, callback: Option<Callback>) -> PyResult<&'static str> {
        let ending = self.here(py, move |shared| {
            shared.change(|stepper| shared.observed(callback, |observers| stepper.run(until, observers)))
        })?;
        Ok(match ending {
            Ending::Finished => "finished",
            Ending::Steady => "steady",
            _ => "interrupted",
        })
    }

    fn set_field(&self, py: Python, name: String, array: Input) -> PyResult<()> {
        self.here(py, move |shared| shared.change(|stepper| stepper.set_field(&name, array.0.view())))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.look(py, |simulation, _| simulation.save(path))
    }

    fn number(&self, py: Python, name: &str) -> PyResult<f64> {
        // The energies may take a pass over a field, so they need the simulation's threads.
        let measure = match name {
            "kinetic_energy" => pdrlm::Simulation::kinetic_energy,
            "modified_energy" => pdrlm::Simulation::modified_energy,
            _ => {
                return self.shared.look(|simulation| match name {
                    "time" => Ok(simulation.time()),
                    "multiplier" => Ok(simulation.multiplier()),
                    "step_size" => Ok(simulation.step_size()),
                    "steps" => Ok(simulation.steps() as f64),
                    "rejected_steps" => Ok(simulation.rejected_steps() as f64),
                    "theta" => Ok(simulation.settings().theta),
                    "rate_of_change" => Ok(simulation.rate_of_change()),
                    other => Err(unknown(other)),
                });
            }
        };
        self.look(py, move |simulation, _| Ok(measure(simulation)))
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        self.look(py, |simulation, shared| shared.case.summary(simulation))
    }

    /// The force on a boundary, or its torque about a point.
    fn load(&self, py: Python, boundary: String, about: Option<Point>) -> PyResult<Point> {
        self.look(py, move |simulation, shared| {
            let mut surfaces = lock(&shared.surfaces);
            let surface = match surfaces.entry(boundary.clone()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => place.insert(Surface::new(simulation, &boundary)?),
            };
            Ok(about.map_or_else(|| surface.force(simulation), |about| surface.torque(simulation, about)))
        })
    }

    fn field_names(&self) -> PyResult<Vec<String>> {
        self.shared.look(|simulation| Ok(simulation.field_names()))
    }

    fn field<'py>(&self, py: Python<'py>, name: String) -> PyResult<Output<'py>> {
        Ok(self.look(py, move |simulation, _| simulation.field(&name))?.into_pyarray(py))
    }

    fn evaluate<'py>(&self, py: Python<'py>, formula: String) -> PyResult<Output<'py>> {
        Ok(self
            .look(py, move |simulation, _| simulation.evaluate(&formula))?
            .insert_axis(Axis(1))
            .into_pyarray(py))
    }

    fn integral(&self, py: Python, formula: String, over: Option<String>) -> PyResult<f64> {
        self.look(py, move |simulation, _| simulation.integral(&formula, over.as_deref()))
    }

    fn wall<'py>(&self, py: Python<'py>, boundary: String) -> PyResult<(Vec<String>, Output<'py>)> {
        let (names, values) = self.look(py, move |simulation, _| simulation.wall(&boundary))?;
        Ok((names, values.into_pyarray(py)))
    }

    fn nodes<'py>(&self, py: Python<'py>, name: String) -> PyResult<Output<'py>> {
        Ok(self.look(py, move |simulation, _| simulation.nodes(&name))?.into_pyarray(py))
    }

    fn weights<'py>(&self, py: Python<'py>, name: String) -> PyResult<Output<'py>> {
        Ok(self
            .look(py, move |simulation, _| simulation.weights(&name))?
            .insert_axis(Axis(1))
            .into_pyarray(py))
    }

    /// Samples each field at these points.
    fn sample<'py>(&self, py: Python<'py>, points: Input, is_masked: bool) -> PyResult<Vec<Output<'py>>> {
        let rows = points.0.rows().into_iter();
        let points = Vec::from_iter(rows.map(|row| [0, 1, 2].map(|c| row.get(c).copied().unwrap_or(0.0))));
        let arrays: Vec<_> = self.look(py, move |simulation, _| {
            let probes = if is_masked {
                Probes::masked(simulation, &points)
            } else {
                Probes::new(simulation, &points)?
            };
            simulation.field_names().iter().map(|name| probes.field(simulation, name)).collect()
        })?;
        Ok(outputs(py, arrays))
    }

    fn operate<'py>(
        &self,
        py: Python<'py>,
        name: String,
        arrays: Vec<Borrowed>,
        numbers: Vec<f64>,
    ) -> PyResult<Vec<Output<'py>>> {
        let fields = self.fields(py, &arrays)?;
        let results =
            self.look(py, move |simulation, _| Ok(operate(simulation.operators(), &name, fields, &numbers)))?;
        Ok(outputs(py, results?))
    }

    fn set_constant(&self, py: Python, name: String, value: f64) -> PyResult<()> {
        self.look(py, move |simulation, _| simulation.set_constant(&name, value))
    }

    fn scheme_energy(&self, py: Python) -> PyResult<Option<f64>> {
        self.look(py, |simulation, _| Ok(simulation.scheme_energy()))
    }

    fn terms_beside_the_force(&self) -> PyResult<Vec<&'static str>> {
        self.shared.look(|simulation| Ok(simulation.terms_beside_the_force()))
    }

    /// The `force`, the `weak_force`, the `boundary` data, or the `exact` velocity with any pressure.
    fn data_at<'py>(&self, py: Python<'py>, name: String, time: f64) -> PyResult<Vec<Output<'py>>> {
        let arrays = self.look(py, move |simulation, _| {
            let (u, p) = match &name[..] {
                "force" => (simulation.force_at(time)?, None),
                "weak_force" => (simulation.weak_force_at(time)?, None),
                "boundary" => (simulation.boundary_at(time)?, None),
                _ => simulation.exact_at(&exact(simulation)?, time)?,
            };
            let fields = [Field::Vector(u)].into_iter().chain(p.map(Field::Scalar));
            Ok(fields.map(|field| field.array(simulation.operators())).collect())
        })?;
        Ok(outputs(py, arrays))
    }

    /// The errors of a velocity, and of any pressure after it.
    fn errors(&self, py: Python, arrays: Vec<Borrowed>, time: f64) -> PyResult<Vec<(&'static str, f64)>> {
        let fields = self.fields(py, &arrays)?;
        let errors = self.look(py, move |simulation, _| {
            let u = fields.first().and_then(Field::vector).unwrap_or(simulation.velocity());
            simulation.errors_of(&exact(simulation)?, u, fields.get(1).and_then(Field::scalar), time)
        })?;
        let of_velocity = [
            ("velocity_l2", errors.velocity_l2),
            ("velocity_h1", errors.velocity_h1),
            ("velocity_max", errors.velocity_max),
        ];
        Ok(of_velocity.into_iter().chain(errors.pressure_l2.map(|error| ("pressure_l2", error))).collect())
    }

    fn write_vtu(&self, py: Python, path: PathBuf, time: f64, arrays: Vec<(String, Input)>) -> PyResult<()> {
        self.look(py, move |simulation, _| {
            simulation.write_vtu(
                path,
                time,
                &Vec::from_iter(arrays.iter().map(|(name, array)| (&name[..], array.0.view()))),
            )
        })
    }
}

fn exact(simulation: &pdrlm::Simulation) -> pdrlm::Result<pdrlm::Exact> {
    simulation.exact().ok_or_else(|| pdrlm::Error::Input("the case has no [exact] solution".into()))
}
