//! The gather-scatter between ranks: sums over the entries that neighbouring ranks share.

use super::BoundarySums;
use super::ranks::{Communicator, MessageBuffers};
use crate::kernel::axpy;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, PoisonError};

/// For each neighbour, the entries shared with it, in an order that both sides agree on.
#[derive(Default)]
pub(super) struct Exchange {
    ranks: Communicator,
    /// The shared entries, by neighbour rank. This rank is listed too, with every entry that it shares.
    lists: BTreeMap<usize, Vec<u32>>,
    buffers: Mutex<Vec<MessageBuffers>>,
}

impl Exchange {
    pub fn new(ranks: &Communicator, mut lists: BTreeMap<usize, Vec<u32>>) -> Self {
        let mut all: Vec<u32> = lists.values().flatten().copied().collect();
        all.sort_unstable();
        all.dedup();
        if !all.is_empty() {
            lists.insert(ranks.this(), all);
        }
        let buffers = Mutex::new(
            lists
                .keys()
                .map(|&rank| MessageBuffers { rank, outgoing: Vec::new(), incoming: Vec::new() })
                .collect(),
        );
        Self { ranks: ranks.clone(), lists, buffers }
    }

    /// The exchange of the entries to which `place` gives a new index. The ranks must agree on which those are.
    #[cfg(feature = "hypre")]
    pub fn subset(&self, place: impl Fn(usize) -> Option<u32>) -> Self {
        let list = |rank| {
            (rank, Vec::from_iter(self.lists[&rank].iter().filter_map(|&entry| place(entry as usize))))
        };
        Self::new(&self.ranks, self.neighbours().map(list).filter(|(_, list)| !list.is_empty()).collect())
    }

    #[cfg(feature = "hypre")]
    fn neighbours(&self) -> impl Iterator<Item = usize> + '_ {
        self.lists.keys().copied().filter(|&rank| rank != self.ranks.this())
    }

    /// Replaces each shared entry of each component by its sum over the ranks.
    ///
    /// Every rank adds in the order of the ranks, so all copies end up equal to the last bit.
    pub fn add(&self, vector: &mut [f64], nodes: usize) {
        self.reduce(vector, nodes, 0.0, |sum, value| sum + value);
    }

    /// [`Self::add`] for sums that exist only at some pairs of a key and an entry. A rank may gain pairs.
    pub fn add_sparse<const K: usize>(&self, mut sums: BoundarySums<K>) -> BoundarySums<K> {
        let Some(all) = self.lists.get(&self.ranks.this()) else { return sums };
        let shared =
            Vec::from_iter(sums.extract_if(.., |&(_, entry), _| all.binary_search(&(entry as u32)).is_ok()));
        // A message has a row for each pair: the key, the entry's place in the list, and the values.
        let message = |(&rank, list): (&usize, &Vec<u32>)| {
            let places: HashMap<u32, usize> = list.iter().copied().zip(0..).collect();
            let row = |&((key, entry), values): &((usize, usize), [f64; K])| {
                Some([key as f64, *places.get(&(entry as u32))? as f64].into_iter().chain(values))
            };
            MessageBuffers {
                rank,
                outgoing: shared.iter().filter_map(row).flatten().collect(),
                incoming: Vec::new(),
            }
        };
        let mut buffers = Vec::from_iter(self.lists.iter().map(message));
        let length = |own: &MessageBuffers| MessageBuffers {
            rank: own.rank,
            outgoing: vec![own.outgoing.len() as f64],
            incoming: vec![0.0],
        };
        let mut lengths = Vec::from_iter(buffers.iter().map(length));
        self.ranks.send_receive(&mut lengths);
        buffers
            .iter_mut()
            .zip(lengths)
            .for_each(|(buffer, length)| buffer.incoming = vec![0.0; length.incoming[0] as usize]);
        self.ranks.send_receive(&mut buffers);
        for (buffer, list) in buffers.iter().zip(self.lists.values()) {
            for row in buffer.incoming.chunks(K + 2) {
                let pair = (row[0] as usize, list[row[1] as usize] as usize);
                axpy(1.0, &row[2..], sums.entry(pair).or_insert([0.0; K]));
            }
        }
        sums
    }

    /// [`Self::add`] for any operation, whose identity element is `neutral`.
    pub fn reduce(
        &self,
        vector: &mut [f64],
        nodes: usize,
        neutral: f64,
        operation: impl Fn(f64, f64) -> f64,
    ) {
        let Some(all) = self.lists.get(&self.ranks.this()) else { return };
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        for (buffer, list) in buffers.iter_mut().zip(self.lists.values()) {
            buffer.outgoing.clear();
            for component in vector.chunks(nodes) {
                buffer.outgoing.extend(list.iter().map(|&node| component[node as usize]));
            }
            buffer.incoming.resize(buffer.outgoing.len(), 0.0);
        }
        self.ranks.send_receive(&mut buffers);
        for (c, component) in vector.chunks_mut(nodes).enumerate() {
            all.iter().for_each(|&node| component[node as usize] = neutral);
            for (buffer, list) in buffers.iter().zip(self.lists.values()) {
                let values = &buffer.incoming[c * list.len()..];
                for (&node, &value) in list.iter().zip(values) {
                    component[node as usize] = operation(component[node as usize], value);
                }
            }
        }
    }
}
