//! Ranks that are threads of this process, so that unit tests can run on several ranks without MPI.

use super::Communicator;
use super::transport::{MessageBuffers, Transport};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

/// A channel to each rank, and one from it. A rank that panics closes its own, which ends the others too.
struct Channels {
    this: usize,
    to: Vec<Sender<Vec<f64>>>,
    from: Mutex<Vec<Receiver<Vec<f64>>>>,
}

impl Channels {
    fn receive(&self, rank: usize) -> Vec<f64> {
        self.from.lock().unwrap()[rank].recv().expect("the ranks make the same calls")
    }

    /// An all-gather: the values of every rank, in rank order.
    fn gather(&self, values: &[f64]) -> Vec<Vec<f64>> {
        self.to.iter().for_each(|to| to.send(values.to_vec()).unwrap());
        (0..self.count()).map(|rank| self.receive(rank)).collect()
    }
}

impl Transport for Channels {
    fn this(&self) -> usize {
        self.this
    }

    fn count(&self) -> usize {
        self.to.len()
    }

    fn on_this_machine(&self) -> usize {
        self.count()
    }

    fn sum(&self, values: &mut [f64]) {
        let all = self.gather(values);
        values.iter_mut().enumerate().for_each(|(k, sum)| *sum = all.iter().map(|own| own[k]).sum());
    }

    fn max(&self, value: f64) -> f64 {
        self.gather(&[value]).concat().into_iter().fold(value, f64::max)
    }

    fn broadcast(&self, sender: usize, bytes: &mut Vec<u8>) {
        let all = self.gather(&bytes.iter().copied().map(f64::from).collect::<Vec<_>>());
        *bytes = all[sender].iter().map(|&byte| byte as u8).collect();
    }

    fn send_receive(&self, buffers: &mut [MessageBuffers]) {
        let others: Vec<_> = buffers.iter_mut().filter(|buffer| buffer.rank != self.this).collect();
        others.iter().for_each(|buffer| self.to[buffer.rank].send(buffer.outgoing.clone()).unwrap());
        others.into_iter().for_each(|buffer| buffer.incoming.copy_from_slice(&self.receive(buffer.rank)));
    }
}

/// Runs a program on each of `count` ranks, and returns their results. Each has a pool of one thread.
pub(crate) fn on_ranks<T: Send>(count: usize, program: impl Fn(Communicator) -> T + Sync) -> Vec<T> {
    let mut ranks: Vec<_> = (0..count).map(|_| (Vec::new(), Vec::new())).collect();
    for (sender, receiver) in (0..count).flat_map(|a| (0..count).map(move |b| (a, b))) {
        let (to, from) = channel();
        ranks[sender].0.push(to);
        ranks[receiver].1.push(from);
    }
    std::thread::scope(|scope| {
        let start = |(this, (to, from))| {
            let (ranks, program) =
                (Communicator::over(Channels { this, to, from: Mutex::new(from) }), &program);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
            scope.spawn(move || pool.install(|| program(ranks)))
        };
        let started: Vec<_> = ranks.into_iter().enumerate().map(start).collect();
        started.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}
