//! The compiled methods of the Python class `Simulation`.

use crate::case::Case;
use crate::errors::{exception, unknown};
use crate::job::{self, lock};
use crate::operators::{Input, Output, operate};
use crate::running::{Callback, Shared};
use numpy::IntoPyArray;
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

impl Simulation {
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
        Ok(arrays.into_iter().map(|array| array.into_pyarray(py)).collect())
    }

    fn operate<'py>(&self, py: Python<'py>, name: String, arrays: Vec<Input>) -> PyResult<Output<'py>> {
        let result =
            self.look(py, move |simulation, _| Ok(operate(simulation.operators(), &name, &arrays)))?;
        Ok(result?.into_pyarray(py))
    }
}
