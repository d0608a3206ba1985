//! Reductions and neighbour exchanges among a set of ranks.

use super::transport::{MessageBuffers, Transport};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The ranks that share a domain. The default is a single rank, on which communication does nothing.
#[derive(Clone, Default)]
pub(crate) struct Communicator {
    transport: Option<Arc<dyn Transport>>,
    messages: Arc<Counter>,
    reductions: Arc<Counter>,
}

#[derive(Default)]
struct Counter {
    calls: AtomicU64,
    bytes: AtomicU64,
}

impl Counter {
    fn add(&self, values: usize) {
        self.calls.fetch_add(1, Relaxed);
        self.bytes.fetch_add(8 * values as u64, Relaxed);
    }
}

/// One rank's counts of messages, their bytes, reductions, and their bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic([u64; 4]);

impl Traffic {
    pub fn since(self, earlier: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] - earlier.0[k]))
    }

    /// Each count by name, averaged over this many steps. Empty on a single rank.
    pub fn per_step(self, steps: usize, ranks: &Communicator) -> impl Iterator<Item = (&'static str, f64)> {
        let counts = self.0.map(|count| count as f64 / steps.max(1) as f64);
        ["messages", "message_bytes", "reductions", "reduction_bytes"]
            .into_iter()
            .zip(counts)
            .filter(|_| ranks.count() > 1)
    }
}

impl Communicator {
    #[cfg(any(test, feature = "mpi"))]
    pub(super) fn over(transport: impl Transport + 'static) -> Self {
        Self { transport: Some(Arc::new(transport)), ..Self::default() }
    }

    pub fn this(&self) -> usize {
        self.transport.as_ref().map_or(0, |transport| transport.this())
    }

    pub fn count(&self) -> usize {
        self.transport.as_ref().map_or(1, |transport| transport.count())
    }

    /// The number of ranks that share this machine's memory.
    pub fn on_this_machine(&self) -> usize {
        self.transport.as_ref().map_or(1, |transport| transport.on_this_machine())
    }

    pub fn is_mpi(&self) -> bool {
        self.transport.as_ref().is_some_and(|transport| transport.is_mpi())
    }

    /// Whether this is the rank that prints, and writes the files that exist once.
    pub fn leads(&self) -> bool {
        self.this() == 0
    }

    pub fn traffic(&self) -> Traffic {
        let (messages, reductions) = (&self.messages, &self.reductions);
        let counters = [&messages.calls, &messages.bytes, &reductions.calls, &reductions.bytes];
        Traffic(counters.map(|counter| counter.load(Relaxed)))
    }

    pub fn sum(&self, values: &mut [f64]) {
        if let Some(transport) = self.transport.as_ref().filter(|_| !values.is_empty()) {
            self.reductions.add(values.len());
            transport.sum(values);
        }
    }

    pub fn max(&self, value: f64) -> f64 {
        self.transport.as_ref().map_or(value, |transport| {
            self.reductions.add(1);
            transport.max(value)
        })
    }

    /// Whether `holds` is true on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.max(f64::from(holds)) > 0.0
    }

    /// Gives every rank the bytes of the sender.
    pub(super) fn broadcast(&self, sender: usize, bytes: &mut Vec<u8>) {
        if let Some(transport) = &self.transport {
            transport.broadcast(sender, bytes);
        }
    }

    /// Sends each outgoing buffer, and fills each incoming one. A message to this rank itself is copied.
    pub(in crate::space) fn send_receive(&self, buffers: &mut [MessageBuffers]) {
        for buffer in buffers.iter_mut() {
            if buffer.rank == self.this() {
                buffer.incoming.copy_from_slice(&buffer.outgoing);
            } else {
                self.messages.add(buffer.outgoing.len());
            }
        }
        if let Some(transport) = &self.transport {
            transport.send_receive(buffers);
        }
    }
}
