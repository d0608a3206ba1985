//! The plan of a batch's gather and scatter: which points move by vector loads, and which output nodes it initialises.

use super::{LANES, queue_prefetch};
use std::ops::Range;

/// The groups of four lanes in a batch. Gather and scatter move one group at a time.
pub(super) const GROUPS: usize = LANES / 4;

/// The index of a group in its batch, and the node of each of its lanes.
type Entry = (u32, [u32; 4]);

/// Two to four consecutive points whose nodes are consecutive too. They move by four vector loads and a transpose, so the
/// thread must own four nodes from each first node on.
pub(super) struct Run {
    pub place: u32,
    pub length: u32,
    pub nodes: [u32; 4],
}

/// The number of points after which the deferred runs are moved, while their data are still in the first-level cache.
const ROUND: usize = 64;

/// The most output nodes that are initialised at once.
const START: usize = 2048;

/// The points of one batch, sorted by how they are best moved.
#[derive(Default)]
pub(super) struct Plan {
    /// Groups whose nodes are consecutive across the lanes, each as its index and its first node.
    pub rows: Vec<(u32, u32)>,
    pub runs: Vec<Run>,
    /// Groups that move one lane at a time.
    pub singles: Vec<Entry>,
    /// Groups with a node that another thread owns.
    pub foreign: Vec<Entry>,
    /// The output nodes to initialise before this batch: those of its thread that no earlier batch touches. Over all
    /// batches, they hold every node once.
    pub starts: Vec<Range<usize>>,
}

impl Plan {
    /// Sorts the points of a batch. `is_own` tells whether the thread owns a node, and must be false past the last node.
    pub fn new(index: &[[u32; LANES]], is_own: impl Fn(u32) -> bool) -> Self {
        let (mut this, mut later) = (Self::default(), Vec::new());
        let nodes_of = |point: usize, group: usize| index.get(point).map(|all| all.as_chunks::<4>().0[group]);
        let (mut next, mut turns) = ([0; GROUPS], [0; GROUPS]);
        for (point, group) in (0..index.len()).flat_map(|point| (0..GROUPS).map(move |group| (point, group)))
        {
            if point % ROUND == 0 {
                this.runs.append(&mut later);
            }
            let Some(nodes) = nodes_of(point, group).filter(|_| point >= next[group]) else { continue };
            let place = (point * GROUPS + group) as u32;
            if (0..4).all(|l| nodes[l] == nodes[0] + l as u32 && is_own(nodes[l])) {
                this.rows.push((place, nodes[0]));
                continue;
            }
            let follows = |k: &usize| nodes_of(point + k, group) == Some(nodes.map(|node| node + *k as u32));
            let length = (0..4).take_while(follows).count();
            if length > 1 && nodes.iter().all(|&node| (node..node + 4).all(&is_own)) {
                // Successive runs can overlap in another lane, which stalls a load. Two rounds keep them apart.
                (next[group], turns[group]) = (point + length, turns[group] ^ 1);
                if turns[group] == 1 { &mut this.runs } else { &mut later }.push(Run {
                    place,
                    length: length as u32,
                    nodes,
                });
            } else {
                if nodes.into_iter().all(&is_own) { &mut this.singles } else { &mut this.foreign }
                    .push((place, nodes));
            }
        }
        this.runs.append(&mut later);
        this.rows.shrink_to_fit();
        this.runs.shrink_to_fit();
        this.singles.shrink_to_fit();
        this
    }

    /// Queues a prefetch of the plan's lists.
    #[inline]
    pub fn queue_prefetch(&self) {
        queue_prefetch(&self.rows);
        queue_prefetch(&self.runs);
        queue_prefetch(&self.singles);
    }
}

/// Cuts the nodes into pieces that have one owner, and gives each to the first batch that touches it.
pub(super) fn plan_starts(plans: &mut [Plan], owner: &[u16], first_batch: &[u32]) {
    let mut start = 0;
    for piece in owner.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(START)) {
        let nodes = start..start + piece.len();
        start = nodes.end;
        // A node that no batch touches has no owner, and goes to the last batch.
        let batch =
            first_batch[nodes.clone()].iter().fold(plans.len(), |least, &own| least.min(own as usize));
        if let Some(plan) = plans.get_mut(batch.min(plans.len().saturating_sub(1))) {
            plan.starts.push(nodes);
        }
    }
}
