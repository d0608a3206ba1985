//! The transport over MPI, and the start and end of an MPI job.

use super::cores::Cores;
use super::transport::{MessageBuffers, Transport};
use super::{Communicator, Launch};
use crate::error::report;
use crate::{Error, Result};
use mpi::collective::SystemOperation;
use mpi::request::{WaitGuard, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, *};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

struct World {
    this: usize,
    count: usize,
    on_this_machine: usize,
}

impl Transport for World {
    fn this(&self) -> usize {
        self.this
    }

    fn count(&self) -> usize {
        self.count
    }

    fn on_this_machine(&self) -> usize {
        self.on_this_machine
    }

    fn is_mpi(&self) -> bool {
        true
    }

    fn sum(&self, values: &mut [f64]) {
        let own = values.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], values, SystemOperation::sum());
    }

    fn max(&self, value: f64) -> f64 {
        let mut largest = value;
        SimpleCommunicator::world().all_reduce_into(&value, &mut largest, SystemOperation::max());
        largest
    }

    fn broadcast(&self, sender: usize, bytes: &mut Vec<u8>) {
        let world = SimpleCommunicator::world();
        let sender = world.process_at_rank(sender as i32);
        let mut len = bytes.len();
        sender.broadcast_into(&mut len);
        bytes.resize(len, 0);
        sender.broadcast_into(&mut bytes[..]);
    }

    fn send_receive(&self, buffers: &mut [MessageBuffers]) {
        let world = SimpleCommunicator::world();
        scope(|scope| {
            let mut pending = Vec::with_capacity(buffers.len());
            for MessageBuffers { rank, outgoing, incoming } in
                buffers.iter_mut().filter(|buffer| buffer.rank != self.this)
            {
                let neighbour = world.process_at_rank(*rank as i32);
                let receive = WaitGuard::from(neighbour.immediate_receive_into(scope, &mut incoming[..]));
                pending.push((receive, WaitGuard::from(neighbour.immediate_send(scope, &outgoing[..]))));
            }
        });
    }
}

/// Runs a program on all ranks. The lowest rank that fails prints its error, and all return its status.
///
/// The solver's own errors reach all ranks together. A rank that fails alone, as in a panic, times out in the final
/// reduction, and aborts the job.
pub(super) fn run(launch: Launch, program: impl FnOnce(Communicator, Cores) -> Result<()>) -> u8 {
    let Some((universe, granted)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
        return report(Err(Error::Other("MPI has been started already".into())));
    };
    let world = universe.world();
    let (this, count) = (world.rank() as usize, world.size() as usize);
    if launch.size.is_some_and(|size| size != count) || launch.rank >= count {
        return launch.refuse(&format!(
            "MPI sees {count}; use the launcher of the MPI that this program was built with"
        ));
    }
    let machine = world.split_shared(0);
    let own = crate::sys::process::allowed_cores().map(u32::from);
    let mut users = own;
    machine.all_reduce_into(&own[..], &mut users[..], SystemOperation::sum());
    let on_this_machine = machine.size() as usize;
    drop(machine);
    let cores = Cores::alone().shared(&own, &users, on_this_machine, granted >= mpi::Threading::Funneled);
    let ranks = Communicator::over(World { this, count, on_this_machine });
    let ending = world.duplicate();

    let result = catch_unwind(AssertUnwindSafe(|| program(ranks, cores)));
    let result = result.unwrap_or_else(|_| Err(Error::Other(format!("rank {this} panicked"))));
    let status = result.as_ref().err().map(Error::exit_status);
    let (own, mut first) = (status.map_or(u64::MAX, |status| (this as u64) << 8 | u64::from(status)), 0);
    // Lower ranks time out sooner, so that only the lowest of those that fail alone prints its error.
    let deadline = Instant::now() + Duration::from_secs_f64(5.0 + (1.0 + this as f64).log2());
    scope(|scope| {
        let mut request = ending.immediate_all_reduce_into(scope, &own, &mut first, SystemOperation::min());
        while let Err(pending) = request.test() {
            request = pending;
            if let (Err(error), true) = (&result, Instant::now() > deadline) {
                crate::text::note(format_args!("error: {error}"));
                world.abort(error.exit_status().into());
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    });
    if first == own {
        report(result);
    }
    if first == u64::MAX { 0 } else { first as u8 }
}
