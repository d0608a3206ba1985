//! Pressure nodes of neighbouring elements, wherever those elements are kept.

use super::Space;
use super::exchange::Exchange;
use super::ranks::Parcel;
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
    /// Also returns the place in an extended vector of each wanted (mesh element, point).
    ///
    /// Each wanted element must touch an element of this rank.
    pub fn new(space: &Space, wanted: impl Iterator<Item = (usize, usize)> + Clone) -> (Self, Vec<u32>) {
        let mut home = vec![(0, 0); space.order.len()];
        for rank in 0..space.ranks.count() {
            let elements = &space.order[share(space.order.len(), space.ranks.count(), rank)];
            elements.iter().enumerate().for_each(|(local, &element)| home[element] = (rank, local));
        }
        let locate = |(element, point): (usize, usize)| {
            let (rank, local) = home[element];
            (rank, ((local / LANES * space.element_pressures() + point) * LANES + local % LANES) as u32)
        };
        let this = space.ranks.this();
        let foreign: BTreeSet<(usize, u32)> =
            wanted.clone().map(locate).filter(|&(rank, _)| rank != this).collect();
        let own = space.pressure.len();
        let copies: BTreeMap<(usize, u32), u32> = foreign.into_iter().zip(own as u32..).collect();
        let copies_from = |rank: usize| copies.range((rank, 0)..(rank + 1, 0));

        // Tell each neighbour how many of its nodes are wanted, and then which.
        let count = |rank| Parcel { rank, out: vec![copies_from(rank).count() as f64], back: vec![0.0] };
        let mut parcels: Vec<Parcel> = space.exchange.neighbours().map(count).collect();
        space.ranks.swap(&mut parcels);
        for parcel in &mut parcels {
            parcel.out = copies_from(parcel.rank).map(|(&(_, slot), _)| f64::from(slot)).collect();
            parcel.back = vec![0.0; parcel.back[0] as usize];
        }
        space.ranks.swap(&mut parcels);
        let list = |parcel: &Parcel| {
            let lent: Vec<u32> = parcel.back.iter().map(|&slot| slot as u32).collect();
            let borrowed: Vec<u32> = copies_from(parcel.rank).map(|(_, &place)| place).collect();
            (parcel.rank, if this < parcel.rank { [lent, borrowed] } else { [borrowed, lent] }.concat())
        };
        let exchange = Exchange::new(
            &space.ranks,
            parcels.iter().map(list).filter(|(_, list)| !list.is_empty()).collect(),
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
