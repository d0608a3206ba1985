//! The element restriction: gather from global nodes to batches of elements, and scatter-add (assembly) back.

use super::gather_plan::{GROUPS, Plan, Run, plan_starts};
use super::prefetch::{begin_batch, queue_range};
use super::sweep::Shared;
use super::{Block, LANES, Lanes, fork, parallel_map, share, vectorized, with_avx2, with_scratch};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Vectors of fewer nodes stay in the cache, and are not prefetched.
const PREFETCH_FROM_NODES: usize = 20_000;

/// The nodes of each element, and a schedule for adding to them from several threads.
///
/// Each thread takes a fixed share of the batches. A node belongs to the first thread that touches it.
/// The other threads set their contributions aside, and the owner adds them afterwards in a fixed order.
///
/// Only [`Self::new`] makes one, and it checks every index. The unchecked indexing in this file rests on that.
pub(crate) struct Restriction {
    nodes: usize,
    points: usize,
    /// Shape: `[batch][point]`.
    index: Vec<[u32; LANES]>,
    plans: Vec<Plan>,
    threads: usize,
    owner: Vec<u16>,
    /// Contributions to nodes that another thread owns. Shape: `[thread][owner]`.
    set_aside: Mutex<Vec<Mutex<Spill>>>,
}

/// For each owning thread, the positions in the output and the values to add there.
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

// The closures of the loops over batches. A call through `dyn` costs nothing beside the work on a batch.
type Start<'a, const K: usize> = dyn Fn(Block, &mut [f64]) -> [f64; K] + Sync + 'a;
type Assembly<'a, const S: usize, const K: usize> =
    dyn Fn(usize, &mut [&mut [Lanes]; S], &mut Scatter) -> [f64; K] + Sync + 'a;
type Visit<'a, const S: usize, const K: usize> =
    dyn Fn(usize, &mut [&mut [Lanes]; S], &mut [Lanes]) -> [f64; K] + Sync + 'a;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Restriction {
    pub fn new(nodes: usize, points: usize, index: Vec<[u32; LANES]>, threads: usize) -> Self {
        assert!(
            nodes.max(points * GROUPS) <= u32::MAX as usize - LANES && index.len().is_multiple_of(points)
        );
        assert!((1..=u16::MAX as usize).contains(&threads));
        let batches = index.len() / points;
        let (mut owner, mut first_batch) = (vec![u16::MAX; nodes], vec![u32::MAX; nodes]);
        let mut threads_of = Vec::with_capacity(batches);
        for (thread, batch) in
            (0..threads).flat_map(|k| share(batches, threads, k).map(move |batch| (k as u16, batch)))
        {
            for &node in index[batch * points..][..points].as_flattened() {
                // This indexing checks every node.
                if owner[node as usize] == u16::MAX {
                    (owner[node as usize], first_batch[node as usize]) = (thread, batch as u32);
                }
            }
            threads_of.push(thread);
        }
        let mut plans = parallel_map(batches, |batch| {
            Plan::new(&index[batch * points..][..points], |node| {
                owner.get(node as usize) == Some(&threads_of[batch])
            })
        });
        plan_starts(&mut plans, &owner, &first_batch);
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

    /// The node at one point of an element.
    pub fn node(&self, element: usize, point: usize) -> usize {
        self.index[element / LANES * self.points..][..self.points][point][element % LANES] as usize
    }

    #[inline]
    fn begin(&self, batch: usize) {
        begin_batch();
        self.plans
            .get(batch + 1)
            .filter(|_| self.nodes > PREFETCH_FROM_NODES)
            .inspect(|next| next.queue_prefetch());
    }

    /// Queues a prefetch of the nodes that the next batch is the first to touch.
    #[inline]
    fn queue_prefetch(&self, batch: usize, vector: *const f64, component: usize) {
        if let Some(next) = self.plans.get(batch + 1).filter(|_| self.nodes > PREFETCH_FROM_NODES) {
            let start = vector.wrapping_add(component.wrapping_mul(self.nodes));
            next.starts.iter().for_each(|nodes| queue_range(start.wrapping_add(nodes.start), nodes.len()));
        }
    }

    /// Copies one component of a vector to a batch.
    #[inline]
    pub fn gather(&self, batch: usize, vector: &[f64], component: usize, local: &mut [Lanes]) {
        self.queue_prefetch(batch, vector.as_ptr(), component);
        gather::<false>(self, batch, &vector[component * self.nodes..], &[], local);
    }

    /// As [`Self::gather`], with each entry times its factor.
    #[inline]
    pub fn gather_scaled(
        &self,
        batch: usize,
        vector: &[f64],
        component: usize,
        factors: &[Lanes],
        local: &mut [Lanes],
    ) {
        self.queue_prefetch(batch, vector.as_ptr(), component);
        gather::<true>(self, batch, &vector[component * self.nodes..], factors, local);
    }

    /// Calls `work` on every batch in parallel, with scratch arrays of the given sizes and a way to add
    /// to `output`. Returns the sum of its results.
    pub fn assemble<const S: usize, const K: usize>(
        &self,
        output: &mut [f64],
        sizes: [usize; S],
        work: impl Fn(usize, &mut [&mut [Lanes]; S], &mut Scatter) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.assemble_batches(output, None, sizes, &work)
    }

    /// As [`Self::assemble`]. `start` initialises each block of the output just before the first addition to it, so that
    /// both take one pass over memory. Its results are added to the sums.
    pub fn assemble_onto<const S: usize, const K: usize>(
        &self,
        output: &mut [f64],
        start: Option<impl Fn(Block, &mut [f64]) -> [f64; K] + Sync>,
        sizes: [usize; S],
        work: impl Fn(usize, &mut [&mut [Lanes]; S], &mut Scatter) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let start = start.map(|start| {
            move |block: Block, piece: &mut [f64]| {
                with_avx2(
                    #[inline(always)]
                    || start(block, piece),
                )
            }
        });
        self.assemble_batches(output, start.as_ref().map(|start| start as _), sizes, &work)
    }

    /// The loop of [`Self::assemble_onto`], compiled once for all closures of one signature.
    #[inline(never)]
    fn assemble_batches<const S: usize, const K: usize>(
        &self,
        output: &mut [f64],
        start: Option<&Start<K>>,
        sizes: [usize; S],
        work: &Assembly<S, K>,
    ) -> [f64; K] {
        let components = output.len() / self.nodes.max(1);
        // Taking the buffers, not holding their lock, lets two simulations share a space.
        let mut spills = std::mem::take(&mut *lock(&self.set_aside));
        spills.resize_with(self.threads, || Mutex::new(vec![Vec::new(); self.threads]));
        let output = &Shared::new(output);
        let sums = fork(self.threads, |thread| {
            let spill = &mut *lock(&spills[thread]);
            spill.iter_mut().for_each(Vec::clear);
            with_scratch(sizes, |mut scratch| {
                share(self.batches(), self.threads, thread).fold([0.0; K], |mut sums, batch| {
                    self.begin(batch);
                    (0..components).for_each(|c| self.queue_prefetch(batch, output.start(0..0), c));
                    if let Some(start) = start {
                        for c in 0..components {
                            for nodes in &self.plans[batch].starts {
                                let block = Block::new(nodes.clone(), c * self.nodes);
                                // SAFETY: no other thread owns these nodes, and the piece dies with the call.
                                let piece = unsafe { output.slice(block.entries()) };
                                let part = start(block, piece);
                                sums = std::array::from_fn(|k| sums[k] + part[k]);
                            }
                        }
                    }
                    let part = work(
                        batch,
                        &mut scratch,
                        &mut Scatter { restriction: self, output, thread, batch, spill },
                    );
                    std::array::from_fn(|k| sums[k] + part[k])
                })
            })
        });
        self.add_spills(&spills, output);
        *lock(&self.set_aside) = spills;
        sums
    }

    /// Lets each thread add what the others have set aside for its nodes.
    fn add_spills(&self, spills: &[Mutex<Spill>], output: &Shared) {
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
    }

    /// Calls `work` on every batch in parallel, with scratch arrays and the batch's equal share of
    /// `output`. Returns the sum of its results.
    pub fn for_batches<const S: usize, const K: usize>(
        &self,
        output: &mut [f64],
        sizes: [usize; S],
        work: impl Fn(usize, &mut [&mut [Lanes]; S], &mut [Lanes]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.visit_batches(output, sizes, &work)
    }

    /// The loop of [`Self::for_batches`], compiled once for all closures of one signature.
    #[inline(never)]
    fn visit_batches<const S: usize, const K: usize>(
        &self,
        output: &mut [f64],
        sizes: [usize; S],
        work: &Visit<S, K>,
    ) -> [f64; K] {
        let width = output.len() / self.batches().max(1);
        assert!(width.is_multiple_of(LANES) && width * self.batches() == output.len());
        let output = Shared::new(output);
        fork(self.threads, |thread| {
            with_scratch(sizes, |mut scratch| {
                share(self.batches(), self.threads, thread).fold([0.0; K], |sums, batch| {
                    self.begin(batch);
                    if self.nodes > PREFETCH_FROM_NODES {
                        queue_range(output.start(0..0).wrapping_add((batch + 1) * width), width);
                    }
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
    fn gather<const SCALED: bool>(restriction: &Restriction, batch: usize, values: &[f64], factors: &[Lanes], local: &mut [Lanes]) {
        let plan = &restriction.plans[batch];
        let (values, local) = (values[..restriction.nodes].as_ptr(), local[..restriction.points].as_mut_ptr().cast::<[f64; 4]>());
        let factors = factors[..if SCALED { restriction.points } else { 0 }].as_ptr().cast::<[f64; 4]>();
        // SAFETY: the arrays have the lengths that `Restriction::new` checked every index against.
        unsafe {
            let read = |node: u32| Four::load(*values.add(node as usize).cast());
            let write = |place: usize, value: Four| {
                *local.add(place) = if SCALED { value * Four::load(*factors.add(place)) } else { value }.store()
            };
            for &(place, first) in &plan.rows {
                write(place as usize, read(first));
            }
            for &Run { place, length, nodes: [a, b, c, d] } in &plan.runs {
                let transposed = Four::transpose([read(a), read(b), read(c), read(d)]);
                for k in 0..4 {
                    if k < 2 || k < length as usize {
                        write(place as usize + k * GROUPS, transposed[k]);
                    }
                }
            }
            for list in [&plan.singles, &plan.foreign] {
                for &(place, nodes) in list {
                    let value = |l: usize| *values.add(nodes[l] as usize);
                    write(place as usize, Four::load([value(0), value(1), value(2), value(3)]));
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
        let (plan, local) = (&restriction.plans[scatter.batch], local[..restriction.points].as_flattened().as_chunks::<4>().0);
        // SAFETY: both arrays have the lengths that `Restriction::new` checked every index against, and this
        // thread owns the nodes in these three lists.
        unsafe {
            let read = |place: usize| Four::load(*local.get_unchecked(place));
            let add = |node: u32, value: Four| {
                let target = values.add(node as usize).cast::<[f64; 4]>();
                *target = (Four::load(*target) + value).store();
            };
            for &(place, first) in &plan.rows {
                add(first, read(place as usize));
            }
            for &Run { place, length, nodes } in &plan.runs {
                let row = |k: usize| if k < 2 || k < length as usize { read(place as usize + k * GROUPS) } else { Four::splat(0.0) };
                let transposed = Four::transpose([row(0), row(1), row(2), row(3)]);
                for l in 0..4 {
                    add(nodes[l], transposed[l]);
                }
            }
            for &(place, nodes) in &plan.singles {
                let lanes = local.get_unchecked(place as usize);
                for l in 0..4 {
                    *values.add(nodes[l] as usize) += lanes[l];
                }
            }
        }
        for &(place, nodes) in &plan.foreign {
            for l in 0..4 {
                let (node, value) = (nodes[l] as usize, local[place as usize][l]);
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
        let (nodes, points) = (150, 6);
        let mut index: Vec<[u32; LANES]> =
            (0..9 * points).map(|_| [(); LANES].map(|()| rng.u32(..nodes as u32))).collect();
        // Every other batch gets nodes that are consecutive along its points, and across its lanes.
        for batch in index.chunks_mut(points).step_by(2) {
            let first = batch[0].map(|node| node / 2);
            (0..5).for_each(|k| batch[k] = first.map(|node| node + k as u32));
            batch[5] = std::array::from_fn(|l| first[0] + l as u32);
        }
        let input: Vec<f64> = (0..2 * nodes).map(|_| f64::from(rng.i32(-99..99))).collect();
        let mut expected = input.clone();
        for position in index.as_flattened().iter().flat_map(|&node| [node as usize, nodes + node as usize]) {
            expected[position] += input[position];
        }
        for threads in 1..=5 {
            let restriction = Restriction::new(nodes, points, index.clone(), threads);
            let mut output = vec![f64::NAN; 2 * nodes];
            let start = |block: Block, piece: &mut [f64]| {
                piece.copy_from_slice(block.of(&input));
                [piece.len() as f64]
            };
            let started =
                restriction.assemble_onto(&mut output, Some(start), [points], |batch, [local], scatter| {
                    for component in 0..2 {
                        restriction.gather(batch, &input, component, local);
                        scatter.add(component, local);
                    }
                    [0.0]
                });
            assert_eq!((output, started), (expected.clone(), [input.len() as f64]), "{threads} threads");
        }
    }
}
