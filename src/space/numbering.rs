//! Numbers the velocity nodes of this rank, and finds those that it shares.

use super::exchange::Exchange;
use super::ranks::Communicator;
use crate::kernel::plain::split_index;
use crate::kernel::{LANES, share};
use crate::mesh::{Axis, Mesh, Topology, grid_position};
use std::collections::{BTreeMap, HashMap};

pub(super) struct Numbering {
    pub nodes: usize,
    /// The number of nodes that this rank owns. They come first. A shared node belongs to the lowest rank that has it.
    pub owned: usize,
    /// Shape: `[element][point]`.
    pub index: Vec<u32>,
    pub exchange: Exchange,
}

/// A vertex, edge, face or interior that this rank touches: its number of nodes, and the index of the first.
#[derive(Default)]
struct EntityRecord {
    size: u32,
    first: Option<u32>,
    /// The other ranks that touch the entity, ascending.
    others: Vec<usize>,
}

impl Numbering {
    /// Numbers a whole box with the first axis fastest.
    pub fn of_grid(axes: &[Axis], degree: usize) -> Self {
        let points = (degree + 1).pow(axes.len() as u32);
        let node = |k: usize| {
            let (position, local) = (grid_position(axes, k / points), split_index(k % points, degree + 1));
            axes.iter().enumerate().rev().fold(0, |node, (a, axis)| {
                node * axis.nodes(degree) + (position[a] * degree + local[a]) % axis.nodes(degree)
            }) as u32
        };
        let elements: usize = axes.iter().map(Axis::elements).product();
        let nodes = axes.iter().map(|axis| axis.nodes(degree)).product();
        Self {
            nodes,
            owned: nodes,
            index: (0..elements * points).map(node).collect(),
            exchange: Exchange::default(),
        }
    }

    /// Numbers this rank's partition of any mesh, entity by entity.
    pub fn of_entities(mesh: &Mesh, degree: usize, order: &[usize], ranks: &Communicator) -> Self {
        let topology = Topology::new(mesh);
        let elements_of = |rank| &order[share(order.len(), ranks.count(), rank)];
        let entities_of = |rank| elements_of(rank).iter().flat_map(|&element| topology.entities(element));
        let this = ranks.this();
        let mut records: HashMap<u32, EntityRecord> = HashMap::new();
        for entity in entities_of(this) {
            records.entry(entity.id).or_default().size = entity.nodes(degree).len() as u32;
        }
        for rank in (0..ranks.count()).filter(|&rank| rank != this) {
            for entity in entities_of(rank) {
                if let Some(record) =
                    records.get_mut(&entity.id).filter(|record| !record.others.contains(&rank))
                {
                    record.others.push(rank);
                }
            }
        }
        let is_owned = |record: &EntityRecord| record.others.first().is_none_or(|&rank| rank > this);
        let owned: u32 = records.values().filter(|record| is_owned(record)).map(|record| record.size).sum();
        let (mut next_owned, mut next_copy) = (0, owned);
        let points = (degree + 1).pow(mesh.dim() as u32);
        let mut index = vec![0; elements_of(this).len() * points];
        for (&element, index) in elements_of(this).iter().zip(index.chunks_mut(points)) {
            for entity in topology.entities(element) {
                let record = records.get_mut(&entity.id).expect("every part of this rank has a record");
                let next = if is_owned(record) { &mut next_owned } else { &mut next_copy };
                let first = *record.first.get_or_insert_with(|| std::mem::replace(next, *next + record.size));
                entity.nodes(degree).zip(first..).for_each(|(point, node)| index[point] = node);
            }
        }
        let places = order_for_batches(&index, points, owned);
        let place = |node: u32| places.get(node as usize).copied().unwrap_or(node);
        index.iter_mut().for_each(|node| *node = place(*node));
        let mut shared: Vec<u32> =
            records.iter().filter(|(_, record)| !record.others.is_empty()).map(|(&id, _)| id).collect();
        shared.sort_unstable();
        let mut lists: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for record in shared.iter().map(|id| &records[id]) {
            let first = record.first.expect("every part has been numbered");
            record.others.iter().for_each(|&rank| {
                lists.entry(rank).or_default().extend((first..first + record.size).map(place))
            });
        }
        Self {
            nodes: next_copy as usize,
            owned: owned as usize,
            index,
            exchange: Exchange::new(ranks, lists),
        }
    }
}

/// Renumbers the nodes below `owned` in the order that the batches first visit them. Where a point is new in all
/// lanes, its nodes get consecutive numbers, so that one vector load gathers them.
fn order_for_batches(index: &[u32], points: usize, owned: u32) -> Vec<u32> {
    const NEW: u32 = u32::MAX;
    let (mut places, mut next) = (vec![NEW; owned as usize], 0);
    for batch in super::interleave(index, points).chunks(points) {
        for least in [LANES, 1] {
            for nodes in batch {
                let is_new = |places: &[u32], node: u32| places.get(node as usize) == Some(&NEW);
                if nodes.iter().filter(|&&node| is_new(&places, node)).count() < least {
                    continue;
                }
                for &node in nodes {
                    if is_new(&places, node) {
                        (places[node as usize], next) = (next, next + 1);
                    }
                }
            }
        }
    }
    places
}
