//! A subset of this rank's velocity nodes, and sums over those that ranks share.

use super::Space;
use super::exchange::Exchange;

/// The nodes that any rank has listed. Those that this rank owns come first.
pub(crate) struct Subset {
    pub count: usize,
    pub owned: usize,
    /// The index in the subset of each entry of this rank's list.
    pub places: Vec<Option<u32>>,
    exchange: Exchange,
}

impl Subset {
    pub fn new(space: &Space, listed: &[Option<usize>]) -> Self {
        let mut marks = vec![0.0; space.nodes()];
        listed.iter().flatten().for_each(|&node| marks[node] = 1.0);
        space.sum_shared(&mut marks);
        let nodes = Vec::from_iter((0..marks.len()).filter(|&node| marks[node] > 0.0));
        let place = |node: usize| nodes.binary_search(&node).ok().map(|place| place as u32);
        Self {
            count: nodes.len(),
            owned: nodes.partition_point(|&node| node < space.velocity.owned),
            places: listed.iter().map(|&node| place(node?)).collect(),
            exchange: space.exchange.subset(place),
        }
    }

    /// Replaces the value at each shared node by its sum over the ranks.
    pub fn join(&self, values: &mut [f64]) {
        self.exchange.add(values, self.count);
    }

    /// Gives every node the value that its owner has.
    pub fn share(&self, values: &mut [f64]) {
        values[self.owned..].fill(0.0);
        self.join(values);
    }
}
