//! From a vector of distinct nodes to batches of elements, and back by summation.

use super::sweep::Shared;
use super::{LANES, Lanes, fork, share, vectorized, with_scratch};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The nodes of each element, and a schedule for adding to them from several threads.
///
/// Each thread takes a fixed share of the batches. A node belongs to the first thread that touches it.
/// The other threads set their contributions aside, and the owner adds them afterwards in a fixed order.
///
/// Only [`Self::new`] makes one, and it checks every index. The unchecked indexing in this file rests on that.
pub(crate) struct Restriction {
    nodes: usize,
    points: usize,
    /// Shape: [batch][point].
    index: Vec<[u32; LANES]>,
    plans: Vec<Plan>,
    threads: usize,
    owner: Vec<u16>,
    /// Shape: [thread][owner].
    set_aside: Mutex<Vec<Mutex<Spill>>>,
}

/// A point of a batch, with its node in each lane.
type Entry = (u32, [u32; LANES]);

/// The points of one batch, sorted by how they are best moved.
struct Plan {
    /// Points whose nodes are consecutive across the lanes, each with the first of those.
    rows: Vec<(u32, u32)>,
    /// Each stands for four points in a row whose nodes are consecutive too, and move as vectors.
    quads: Vec<Entry>,
    singles: Vec<Entry>,
    /// Points with a node that another thread owns.
    foreign: Vec<Entry>,
}

impl Plan {
    fn new(index: &[[u32; LANES]], is_own: impl Fn(u32) -> bool) -> Self {
        let (mut quads, mut singles, mut foreign) = ([Vec::new(), Vec::new()], Vec::new(), Vec::new());
        let (mut rows, mut point, mut turn) = (Vec::new(), 0, 0);
        while let Some(&nodes) = index.get(point) {
            if (0..LANES).all(|l| nodes[l] == nodes[0] + l as u32 && is_own(nodes[l])) {
                rows.push((point as u32, nodes[0]));
                point += 1;
                continue;
            }
            let follows = |k: usize| {
                index
                    .get(point + k)
                    .is_some_and(|next| (0..LANES).all(|l| next[l] == nodes[l] + k as u32 && is_own(next[l])))
            };
            let is_quad = (0..LANES).all(follows);
            // Successive quads can overlap in another lane, which stalls a load. Two rounds keep them apart.
            turn ^= usize::from(is_quad);
            let list = if is_quad {
                &mut quads[turn]
            } else if follows(0) {
                &mut singles
            } else {
                &mut foreign
            };
            list.push((point as u32, nodes));
            point += if is_quad { LANES } else { 1 };
        }
        rows.shrink_to_fit();
        singles.shrink_to_fit();
        Self { rows, quads: quads.concat(), singles, foreign }
    }
}

/// For each owner, the positions in the output and what to add there.
type Spill = Vec<Vec<(usize, f64)>>;

/// Adds one batch's values to the output of [`Restriction::assemble`], which alone makes one, on the thread
/// that has the batch.
pub(crate) struct Scatter<'a> {
    restriction: &'a Restriction,
    output: &'a Shared<'a>,
    thread: usize,
    batch: usize,
    spill: &'a mut Spill,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Restriction {
    pub fn new(nodes: usize, points: usize, index: Vec<[u32; LANES]>, threads: usize) -> Self {
        assert!(nodes.max(points) <= u32::MAX as usize - LANES && index.len().is_multiple_of(points));
        assert!((1..=u16::MAX as usize).contains(&threads));
        let batches = index.len() / points;
        let mut owner = vec![u16::MAX; nodes];
        let mut plans = Vec::with_capacity(batches);
        for thread in 0..threads {
            let name = thread as u16;
            for index in share(batches, threads, thread).map(|batch| &index[batch * points..][..points]) {
                // This indexing checks every node.
                index
                    .as_flattened()
                    .iter()
                    .for_each(|&node| owner[node as usize] = owner[node as usize].min(name));
                plans.push(Plan::new(index, |node| owner[node as usize] == name));
            }
        }
        let set_aside = Mutex::new((0..threads).map(|_| Mutex::new(vec![Vec::new(); threads])).collect());
        Self { nodes, points, index, plans, threads, owner, set_aside }
    }

    pub fn batches(&self) -> usize {
        self.plans.len()
    }

    /// The nodes of the element in lane `element % LANES` of batch `element / LANES`.
    pub fn element(&self, element: usize) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        let batch = &self.index[element / LANES * self.points..][..self.points];
        batch.iter().map(move |lanes| lanes[element % LANES] as usize)
    }

    /// Copies one component of a vector to a batch.
    #[inline]
    pub fn gather(&self, batch: usize, vector: &[f64], component: usize, local: &mut [Lanes]) {
        gather(self, batch, &vector[component * self.nodes..], local);
    }

    /// Calls `work` on every batch in parallel, with scratch arrays of the given sizes and a way to add
    /// to `output`. Returns the sum of its results.
    pub fn assemble<const S: usize, const K: usize>(
        &self,
        output: &mut [f64],
        sizes: [usize; S],
        work: impl Fn(usize, &mut [&mut [Lanes]; S], &mut Scatter) -> [f64; K] + Sync,
    ) -> [f64; K] {
        // Taking the buffers, not holding their lock, lets two simulations share a space.
        let mut spills = std::mem::take(&mut *lock(&self.set_aside));
        spills.resize_with(self.threads, || Mutex::new(vec![Vec::new(); self.threads]));
        let output = &Shared::new(output);
        let sums = fork(self.threads, |thread| {
            let spill = &mut *lock(&spills[thread]);
            spill.iter_mut().for_each(Vec::clear);
            with_scratch(sizes, |mut scratch| {
                share(self.batches(), self.threads, thread).fold([0.0; K], |sums, batch| {
                    let part = work(
                        batch,
                        &mut scratch,
                        &mut Scatter { restriction: self, output, thread, batch, spill },
                    );
                    std::array::from_fn(|k| sums[k] + part[k])
                })
            })
        });
        // The last thread owns no node that another one touches.
        if self.threads > 1 {
            fork(self.threads - 1, |owner| {
                for spill in &spills[owner + 1..] {
                    for &(position, value) in &lock(spill)[owner] {
                        // SAFETY: each node has one owner.
                        unsafe { output.slice(position..position + 1)[0] += value };
                    }
                }
                []
            });
        }
        *lock(&self.set_aside) = spills;
        sums
    }

    /// Calls `work` on every batch in parallel, with scratch arrays and the batch's equal share of
    /// `output`. Returns the sum of its results.
    pub fn for_batches<const S: usize, const K: usize>(
        &self,
        output: &mut [f64],
        sizes: [usize; S],
        work: impl Fn(usize, &mut [&mut [Lanes]; S], &mut [Lanes]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let width = output.len() / self.batches().max(1);
        assert!(width.is_multiple_of(LANES) && width * self.batches() == output.len());
        let output = Shared::new(output);
        fork(self.threads, |thread| {
            with_scratch(sizes, |mut scratch| {
                share(self.batches(), self.threads, thread).fold([0.0; K], |sums, batch| {
                    // SAFETY: each batch has one thread.
                    let own = unsafe { output.slice(batch * width..(batch + 1) * width) };
                    let part = work(batch, &mut scratch, own.as_chunks_mut().0);
                    std::array::from_fn(|k| sums[k] + part[k])
                })
            })
        })
    }
}

impl Scatter<'_> {
    /// Adds the batch's values to one component.
    #[inline]
    pub fn add(&mut self, component: usize, local: &[Lanes]) {
        scatter(self, component, local);
    }
}

vectorized! {
    fn gather(restriction: &Restriction, batch: usize, values: &[f64], local: &mut [Lanes]) {
        let plan = &restriction.plans[batch];
        let (values, local) = (values[..restriction.nodes].as_ptr(), local[..restriction.points].as_mut_ptr());
        // SAFETY: both arrays have the lengths that `Restriction::new` checked every index against.
        unsafe {
            for &(point, first) in &plan.rows {
                *local.add(point as usize) = *values.add(first as usize).cast();
            }
            for &(point, nodes) in &plan.quads {
                let row = |l: usize| V::load(*values.add(nodes[l] as usize).cast());
                let turned = V::transpose([row(0), row(1), row(2), row(3)]);
                for k in 0..LANES {
                    *local.add(point as usize + k) = turned[k].store();
                }
            }
            for list in [&plan.singles, &plan.foreign] {
                for &(point, nodes) in list {
                    let value = |l: usize| *values.add(nodes[l] as usize);
                    *local.add(point as usize) = V::load([value(0), value(1), value(2), value(3)]).store();
                }
            }
        }
    }
}

vectorized! {
    fn scatter(scatter: &mut Scatter, component: usize, local: &[Lanes]) {
        let restriction = scatter.restriction;
        let first = component.strict_mul(restriction.nodes);
        let values = scatter.output.start(first..first + restriction.nodes);
        let (plan, local) = (&restriction.plans[scatter.batch], &local[..restriction.points]);
        // SAFETY: both arrays have the lengths that `Restriction::new` checked every index against, and this
        // thread owns the nodes in these three lists.
        unsafe {
            for &(point, first) in &plan.rows {
                let target = values.add(first as usize).cast::<Lanes>();
                *target = (V::load(*target) + V::load(*local.get_unchecked(point as usize))).store();
            }
            for &(point, nodes) in &plan.quads {
                let row = |k: usize| V::load(*local.get_unchecked(point as usize + k));
                let turned = V::transpose([row(0), row(1), row(2), row(3)]);
                for l in 0..LANES {
                    let target = values.add(nodes[l] as usize).cast::<Lanes>();
                    *target = (V::load(*target) + turned[l]).store();
                }
            }
            for &(point, nodes) in &plan.singles {
                let lanes = *local.get_unchecked(point as usize);
                for l in 0..LANES {
                    *values.add(nodes[l] as usize) += lanes[l];
                }
            }
        }
        for &(point, nodes) in &plan.foreign {
            for (node, value) in nodes.map(|node| node as usize).into_iter().zip(local[point as usize]) {
                match usize::from(restriction.owner[node]) {
                    // SAFETY: `owner` is as long as `values`, and this thread owns the node.
                    owner if owner == scatter.thread => unsafe { *values.add(node) += value },
                    owner => scatter.spill[owner].push((first + node, value)),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_assembly_matches_a_plain_loop() {
        let mut rng = fastrand::Rng::with_seed(3);
        let (nodes, points) = (50, 6);
        let mut index: Vec<[u32; LANES]> =
            (0..9 * points).map(|_| [(); LANES].map(|()| rng.u32(..nodes as u32))).collect();
        // Every other batch gets nodes that are consecutive along its points, and across its lanes.
        for batch in index.chunks_mut(points).step_by(2) {
            let first = batch[0].map(|node| node / 2);
            (0..5).for_each(|k| batch[k] = first.map(|node| node + k as u32));
            batch[5] = std::array::from_fn(|l| first[0] + l as u32);
        }
        let input: Vec<f64> = (0..2 * nodes).map(|_| f64::from(rng.i32(-99..99))).collect();
        let mut expected = vec![0.0; 2 * nodes];
        for position in index.as_flattened().iter().flat_map(|&node| [node as usize, nodes + node as usize]) {
            expected[position] += input[position];
        }
        for threads in 1..=5 {
            let restriction = Restriction::new(nodes, points, index.clone(), threads);
            let mut output = vec![0.0; 2 * nodes];
            restriction.assemble(&mut output, [points], |batch, [local], scatter| {
                for component in 0..2 {
                    restriction.gather(batch, &input, component, local);
                    scatter.add(component, local);
                }
                []
            });
            assert_eq!(output, expected, "{threads} threads");
        }
    }
}
