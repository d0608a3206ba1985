//! The pressure's halo: ghost copies of nodes in the neighbouring elements of other ranks.

use super::Space;
use super::exchange::Exchange;
use super::ranks::MessageBuffers;
use crate::kernel::{LANES, share};
use std::collections::{BTreeMap, BTreeSet};

/// Extends a pressure vector by copies of nodes that other ranks hold.
pub(crate) struct Halo {
    own: usize,
    /// The length of an extended vector.
    pub len: usize,
    exchange: Exchange,
}

impl Halo {
    /// Returns the halo, and the index in an extended vector of each `wanted` pair of mesh element and point.
    ///
    /// Each wanted element must touch an element of this rank.
    pub fn new(space: &Space, wanted: impl Iterator<Item = (usize, usize)> + Clone) -> (Self, Vec<u32>) {
        let mut owner = vec![(0, 0); space.order.len()];
        for rank in 0..space.ranks.count() {
            let elements = &space.order[share(space.order.len(), space.ranks.count(), rank)];
            elements.iter().enumerate().for_each(|(local, &element)| owner[element] = (rank, local));
        }
        let locate = |(element, point): (usize, usize)| {
            let (rank, local) = owner[element];
            (rank, ((local / LANES * space.element_pressures() + point) * LANES + local % LANES) as u32)
        };
        let this = space.ranks.this();
        let foreign: BTreeSet<(usize, u32)> =
            wanted.clone().map(locate).filter(|&(rank, _)| rank != this).collect();
        let own = space.pressure.len();
        let copies: BTreeMap<(usize, u32), u32> = foreign.into_iter().zip(own as u32..).collect();
        let copies_from = |rank: usize| copies.range((rank, 0)..(rank + 1, 0));

        // Tell each neighbour how many of its nodes are wanted, and then which.
        let count = |rank| MessageBuffers {
            rank,
            outgoing: vec![copies_from(rank).count() as f64],
            incoming: vec![0.0],
        };
        let mut buffers: Vec<MessageBuffers> = space.exchange.neighbours().map(count).collect();
        space.ranks.send_receive(&mut buffers);
        for buffer in &mut buffers {
            buffer.outgoing = copies_from(buffer.rank).map(|(&(_, slot), _)| f64::from(slot)).collect();
            buffer.incoming = vec![0.0; buffer.incoming[0] as usize];
        }
        space.ranks.send_receive(&mut buffers);
        let list = |buffer: &MessageBuffers| {
            let sent: Vec<u32> = buffer.incoming.iter().map(|&slot| slot as u32).collect();
            let received: Vec<u32> = copies_from(buffer.rank).map(|(_, &place)| place).collect();
            (buffer.rank, if this < buffer.rank { [sent, received] } else { [received, sent] }.concat())
        };
        let exchange = Exchange::new(
            &space.ranks,
            buffers.iter().map(list).filter(|(_, list)| !list.is_empty()).collect(),
        );
        let places =
            wanted.map(locate).map(|node| if node.0 == this { node.1 } else { copies[&node] }).collect();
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
