//! The ranks of a parallel job. Without MPI there is one, and all of this does nothing.

use super::cores::Cores;
use crate::{Error, Result};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The few operations that the solver needs from a message-passing library.
pub(super) trait Transport: Send + Sync {
    fn this(&self) -> usize;
    fn count(&self) -> usize;
    fn on_this_machine(&self) -> usize;
    fn cores(&self) -> Cores;
    fn sum(&self, values: &mut [f64]);
    fn max(&self, value: f64) -> f64;
    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>);
    fn swap(&self, parcels: &mut [Parcel]);
}

pub(super) static TRANSPORT: OnceLock<Box<dyn Transport>> = OnceLock::new();

/// What goes to one rank, and room for what comes back from it.
pub(super) struct Parcel {
    pub rank: usize,
    pub out: Vec<f64>,
    pub back: Vec<f64>,
}

/// This rank's messages to neighbours, their bytes, its reductions and their bytes.
static TRAFFIC: [AtomicU64; 4] = [const { AtomicU64::new(0) }; 4];

pub(crate) fn traffic() -> [u64; 4] {
    TRAFFIC.each_ref().map(|counter| counter.load(Relaxed))
}

fn record(first_counter: usize, values: usize) {
    TRAFFIC[first_counter].fetch_add(1, Relaxed);
    TRAFFIC[first_counter + 1].fetch_add(8 * values as u64, Relaxed);
}

pub(crate) fn this() -> usize {
    TRANSPORT.get().map_or(0, |transport| transport.this())
}

pub(crate) fn count() -> usize {
    TRANSPORT.get().map_or(1, |transport| transport.count())
}

/// The ranks that share this machine's memory.
pub(crate) fn on_this_machine() -> usize {
    TRANSPORT.get().map_or(1, |transport| transport.on_this_machine())
}

pub(crate) fn cores() -> Cores {
    TRANSPORT.get().map_or_else(Cores::alone, |transport| transport.cores())
}

/// Whether this is the rank that prints, and writes the files that exist once.
pub(crate) fn leads() -> bool {
    this() == 0
}

pub(crate) fn sum(values: &mut [f64]) {
    if let Some(transport) = TRANSPORT.get().filter(|_| !values.is_empty()) {
        record(2, values.len());
        transport.sum(values);
    }
}

pub(crate) fn max(value: f64) -> f64 {
    TRANSPORT.get().map_or(value, |transport| {
        record(2, 1);
        transport.max(value)
    })
}

/// Whether something holds on any rank.
pub(crate) fn any(holds: bool) -> bool {
    max(f64::from(holds)) > 0.0
}

/// Gives every rank the error of the lowest rank that has one.
pub(crate) fn agree<T>(result: Result<T>) -> Result<T> {
    let Some(transport) = TRANSPORT.get() else { return result };
    let lowest = -max(if result.is_err() { -(this() as f64) } else { f64::NEG_INFINITY });
    if lowest.is_infinite() {
        return result;
    }
    let encode = |error: &Error| [&[error.exit_status()], error.to_string().as_bytes()].concat();
    let mut bytes = result.as_ref().err().map(encode).unwrap_or_default();
    transport.broadcast(lowest as usize, &mut bytes);
    let kind = match bytes[0] {
        2 => Error::Input,
        3 => Error::Failed,
        _ => Error::Other,
    };
    Err(kind(String::from_utf8_lossy(&bytes[1..]).into_owned()))
}

/// Does `work` on the leading rank while the others wait for its outcome.
pub(crate) fn on_leader(work: impl FnOnce() -> Result<()>) -> Result<()> {
    agree(if leads() { work() } else { Ok(()) })
}

/// Sends and receives all parcels. One addressed to this rank is copied.
pub(super) fn swap(parcels: &mut [Parcel]) {
    for parcel in parcels.iter_mut() {
        if parcel.rank == this() {
            parcel.back.copy_from_slice(&parcel.out);
        } else {
            record(0, parcel.out.len());
        }
    }
    if let Some(transport) = TRANSPORT.get() {
        transport.swap(parcels);
    }
}

/// Prints an error, and returns the exit status.
pub(super) fn report(result: Result<()>) -> u8 {
    result.map_or_else(
        |error| {
            crate::text::note(format_args!("error: {error}"));
            error.exit_status()
        },
        |()| 0,
    )
}
