//! Work that runs on threads of its own, while the thread that asked for it waits without the interpreter.
//!
//! Only that thread sees Ctrl-C, and callbacks and warnings belong on it. So the work sends those back to it.

use crate::errors::{self, Error};
use pdrlm::Message;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use rayon::ThreadPool;
use std::cell::RefCell;
use std::ffi::c_ulong;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How often the waiting thread looks for signals.
const POLL: Duration = Duration::from_millis(50);

type Request = Box<dyn FnOnce(Python) + Send>;

struct Job {
    /// `None` says that the work is done.
    requests: Sender<Option<Request>>,
    stop: Arc<AtomicBool>,
    /// Whether it has begun to change a simulation or files, so that Ctrl-C must wait for it to stop.
    is_committed: AtomicBool,
    /// The first exception from Python, which is raised in place of any result.
    raised: Mutex<Option<PyErr>>,
    /// The number by which the interpreter knows its thread, while that may run Python code.
    guest: Mutex<Option<c_ulong>>,
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<Job>>> = const { RefCell::new(None) };
}

/// Pools without a job, each with the process that started its threads. A job has a pool to itself, so that one which
/// waits for a callback holds up no other.
static IDLE: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());

/// The most pools that are kept.
const KEPT: usize = 4;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn take_pool(threads: usize) -> PyResult<ThreadPool> {
    let mut idle = lock(&IDLE);
    // The child of a fork has the pools, but not their threads.
    idle.extract_if(.., |(process, _)| *process != std::process::id()).for_each(std::mem::forget);
    match idle.iter().rposition(|(_, pool)| pool.current_num_threads() == threads) {
        Some(found) => Ok(idle.remove(found).1),
        // A scheme in Python runs on these threads, so they get a stack like the interpreter's own.
        None => (rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build())
            .map_err(|error| Error::new_err(format!("cannot start {threads} threads: {error}"))),
    }
}

fn return_pool(pool: ThreadPool) {
    let mut idle = lock(&IDLE);
    idle.push((std::process::id(), pool));
    if idle.len() > KEPT {
        idle.remove(0);
    }
}

/// Runs work on this many threads, and returns its result.
///
/// Ctrl-C asks it to stop, and returns at once unless it has [committed](commit). A second one always returns.
pub fn wait<T: Send + 'static>(
    py: Python,
    threads: usize,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let (pool, (requests, mut inbox), (answer, result)) = (take_pool(threads)?, channel(), channel());
    let job = Arc::new(Job {
        requests,
        stop: Arc::default(),
        is_committed: false.into(),
        raised: None.into(),
        guest: None.into(),
    });
    let own = job.clone();
    pool.spawn(move || {
        CURRENT.set(Some(own.clone()));
        let _ = answer.send(catch_unwind(AssertUnwindSafe(work)).ok());
        CURRENT.set(None);
        let _ = own.requests.send(None);
    });
    loop {
        let inbox = &mut inbox;
        match py.detach(move || inbox.recv_timeout(POLL)) {
            Ok(None) => break,
            Ok(Some(request)) => request(py),
            Err(_) => {}
        }
        if let Err(interrupt) = py.check_signals() {
            if job.stop.swap(true, SeqCst) || !job.is_committed.load(SeqCst) {
                lock(&job.guest).iter().for_each(|&thread| crate::guest::interrupt(py, thread));
                return Err(interrupt);
            }
            lock(&job.raised).get_or_insert(interrupt);
        }
    }
    return_pool(pool);
    let fault =
        || Err(Error::new_err("a fault in pdrlm itself has ended this call; standard error has its place"));
    let raised = lock(&job.raised).take();
    raised.map_or_else(|| result.recv().ok().flatten().unwrap_or_else(fault), Err)
}

fn current() -> Arc<Job> {
    CURRENT.with_borrow(Clone::clone).expect("the solver is only called within a job")
}

pub fn set_guest(thread: Option<c_ulong>) {
    *lock(&current().guest) = thread;
}

/// The flag that is raised when the job should end.
pub fn stop_flag() -> Arc<AtomicBool> {
    current().stop.clone()
}

/// From now on, Ctrl-C waits for the job. It fails if Ctrl-C has come already.
pub fn commit() -> PyResult<()> {
    let job = current();
    job.is_committed.store(true, SeqCst);
    if job.stop.load(SeqCst) { Err(PyKeyboardInterrupt::new_err(())) } else { Ok(()) }
}

/// Keeps an exception for the waiting thread, and asks the job to end.
pub fn raise(exception: PyErr) {
    let job = current();
    lock(&job.raised).get_or_insert(exception);
    job.stop.store(true, SeqCst);
}

/// Runs Python code on the waiting thread.
pub fn ask<T: Send + 'static>(call: impl FnOnce(Python) -> PyResult<T> + Send + 'static) -> PyResult<T> {
    let (answer, result) = channel();
    let _ = current().requests.send(Some(Box::new(move |py| drop(answer.send(call(py))))));
    result.recv().unwrap_or_else(|_| Err(PyKeyboardInterrupt::new_err(())))
}

/// Shows a message of the solver. A warning that Python turns into an exception ends the job.
pub fn tell(message: Message) {
    let (function, text) = match message {
        Message::Warning(text) => ("warn", text.to_owned()),
        Message::Note(text) => ("note", text.to_owned()),
    };
    ask(move |py| py.import("pdrlm._messages")?.call_method1(function, (text,)).map(drop))
        .unwrap_or_else(raise);
}

/// Like [`wait`], for work that needs nothing but the solver.
pub fn solve<T: Send + 'static>(
    py: Python,
    threads: usize,
    work: impl FnOnce() -> pdrlm::Result<T> + Send + 'static,
) -> PyResult<T> {
    wait(py, threads, || work().map_err(errors::exception))
}
