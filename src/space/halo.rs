//! A halo: ghost copies of nodes in elements of other ranks.

use super::exchange::Exchange;
use super::ranks::MessageBuffers;
use super::{Nodes, Space};
use crate::kernel::{LANES, share};
use std::collections::{BTreeMap, BTreeSet};

/// Extends a pressure, or one component at the velocity's nodes, by copies of nodes that other ranks hold.
pub(crate) struct Halo {
    own: usize,
    /// The length of an extended vector.
    pub len: usize,
    exchange: Exchange,
}

impl Halo {
    /// Returns the halo, and the index in an extended vector of each `wanted` pair of mesh element and point.
    pub fn new(
        space: &Space,
        nodes: Nodes,
        wanted: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> (Self, Vec<u32>) {
        let mut owner = vec![(0, 0); space.order.len()];
        for rank in 0..space.ranks.count() {
            let elements = &space.order[share(space.order.len(), space.ranks.count(), rank)];
            elements.iter().enumerate().for_each(|(local, &element)| owner[element] = (rank, local));
        }
        // A node is known by its rank, its element's index there, and its point.
        let locate = |(element, point): (u32, u32)| {
            let (rank, local) = owner[element as usize];
            (rank, [local, point as usize])
        };
        let place = |[local, point]: [usize; 2]| match nodes {
            Nodes::Velocity => space.restriction.node(local, point) as u32,
            Nodes::Pressure => {
                ((local / LANES * space.element_pressures() + point) * LANES + local % LANES) as u32
            }
        };
        let this = space.ranks.this();
        let foreign = BTreeSet::from_iter(wanted.clone().map(locate).filter(|&(rank, _)| rank != this));
        let own = if nodes == Nodes::Pressure { space.pressure.len() } else { space.nodes() };
        let copies = BTreeMap::from_iter(foreign.into_iter().zip(own as u32..));
        let copies_from = |rank: usize| copies.range((rank, [0; 2])..(rank + 1, [0; 2]));

        // All ranks learn who wants how many nodes from whom. Then each tells its sources which nodes those are.
        let sources = BTreeSet::from_iter(copies.keys().map(|&(rank, _)| rank));
        let orders = sources.iter().map(|&rank| [this, rank, copies_from(rank).count()].map(|x| x as f64));
        let mut asked = BTreeMap::from_iter(sources.iter().map(|&rank| (rank, 0)));
        for [rank, source, count] in space.gather(&Vec::from_iter(orders)) {
            if source as usize == this {
                asked.insert(rank as usize, count as usize);
            }
        }
        let mut buffers = Vec::from_iter(asked.into_iter().map(|(rank, count)| MessageBuffers {
            rank,
            outgoing: copies_from(rank).flat_map(|(&(_, node), _)| node.map(|x| x as f64)).collect(),
            incoming: vec![0.0; 2 * count],
        }));
        space.ranks.send_receive(&mut buffers);
        let list = |buffer: &MessageBuffers| {
            let sent = Vec::from_iter(
                buffer.incoming.as_chunks().0.iter().map(|node| place(node.map(|x| x as usize))),
            );
            let received = Vec::from_iter(copies_from(buffer.rank).map(|(_, &place)| place));
            (buffer.rank, if this < buffer.rank { [sent, received] } else { [received, sent] }.concat())
        };
        let exchange = Exchange::new(&space.ranks, buffers.iter().map(list).collect());
        let places = wanted
            .map(locate)
            .map(|node| if node.0 == this { place(node.1) } else { copies[&node] })
            .collect();
        (Self { own, len: own + copies.len(), exchange }, places)
    }

    /// Fills the copies with their owners' values.
    pub fn fill(&self, extended: &mut [f64]) {
        extended[self.own..].fill(0.0);
        self.exchange.add(extended, self.len);
    }

    /// Adds the copies to their owners' values.
    pub fn fold(&self, extended: &mut [f64]) {
        self.exchange.add(extended, self.len);
    }
}
