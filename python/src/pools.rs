//! The jobs' thread pools. The child of a fork inherits the pools without their threads, so it never uses them.

use crate::errors::Error;
use crate::job::lock;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::OnceCell;
use std::sync::Mutex;

/// Pools without a job, each with the process that started its threads. A job has a pool to itself, so that one which
/// waits for a callback holds up no other.
static IDLE: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());

/// The largest number of idle pools that are kept.
const KEPT: usize = 4;

pub fn take(threads: usize) -> PyResult<ThreadPool> {
    let mut idle = lock(&IDLE);
    idle.extract_if(.., |(process, _)| *process != std::process::id()).for_each(std::mem::forget);
    match idle.iter().rposition(|(_, pool)| pool.current_num_threads() == threads) {
        Some(found) => Ok(idle.remove(found).1),
        // A scheme in Python runs on these threads, so they get a stack like the interpreter's own.
        None => (ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build())
            .map_err(|error| Error::new_err(format!("cannot start {threads} threads: {error}"))),
    }
}

pub fn give_back(pool: ThreadPool) {
    let mut idle = lock(&IDLE);
    idle.push((std::process::id(), pool));
    if idle.len() > KEPT {
        idle.remove(0);
    }
}

/// The cores that this process may use, which its control group can limit.
#[pyfunction]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The process id and the pool that a Python thread has joined. A job's worker thread has no such pool.
struct Home(u32, Option<ThreadPool>);

impl Drop for Home {
    fn drop(&mut self) {
        if self.0 != std::process::id() {
            std::mem::forget(self.1.take());
        }
    }
}

/// Joins this thread for good to a pool with a thread per core. Returns whether that has at least `threads`.
pub fn join(threads: usize) -> bool {
    thread_local!(static HOME: OnceCell<Home> = const { OnceCell::new() });
    let start = || ThreadPoolBuilder::new().num_threads(cores()).use_current_thread().build().ok();
    HOME.with(|home| {
        let Home(process, pool) = home.get_or_init(|| Home(std::process::id(), start()));
        *process == std::process::id()
            && pool.as_ref().is_some_and(|pool| threads <= pool.current_num_threads())
    })
}
