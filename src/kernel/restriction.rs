//! From a vector of distinct nodes to batches of elements, and back by summation.

use super::sweep::Shared;
use super::{LANES, Lanes, fork, share, with_scratch};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The nodes of each element, and a schedule for adding to them from several threads.
///
/// The batches are cut into runs, one for each thread. A node belongs to the first run that touches it.
/// The other runs set their contributions aside, and the owner adds them afterwards in a fixed order.
pub(crate) struct Restriction {
    nodes: usize,
    points: usize,
    /// Shape: [batch][point].
    index: Vec<[u32; LANES]>,
    runs: usize,
    owner: Vec<u16>,
    /// For each batch, whether it touches a node of another run.
    trespasses: Vec<bool>,
    /// Shape: [run][owner].
    set_aside: Mutex<Vec<Mutex<Spill>>>,
}

/// For each owner, the positions in the output and what to add there.
type Spill = Vec<Vec<(usize, f64)>>;

/// Adds one batch's values to the output of [`Restriction::assemble`].
pub(crate) struct Scatter<'a> {
    restriction: &'a Restriction,
    output: &'a Shared<'a>,
    run: usize,
    batch: usize,
    spill: &'a mut Spill,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Restriction {
    pub fn new(nodes: usize, points: usize, index: Vec<[u32; LANES]>, runs: usize) -> Self {
        let batches = index.len() / points;
        let mut owner = vec![u16::MAX; nodes];
        let mut trespasses = vec![false; batches];
        for run in 0..runs {
            let name = u16::try_from(run).expect("there are fewer threads than that");
            for batch in share(batches, runs, run) {
                // The checked indexing here is what makes the unchecked indexing below safe.
                for &node in index[batch * points..][..points].as_flattened() {
                    owner[node as usize] = owner[node as usize].min(name);
                    trespasses[batch] |= owner[node as usize] != name;
                }
            }
        }
        let set_aside = Mutex::new((0..runs).map(|_| Mutex::new(vec![Vec::new(); runs])).collect());
        Self { nodes, points, index, runs, owner, trespasses, set_aside }
    }

    pub fn batches(&self) -> usize {
        self.trespasses.len()
    }

    /// The nodes of the element in lane `element % LANES` of batch `element / LANES`.
    pub fn element(&self, element: usize) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        self.batch(element / LANES).iter().map(move |lanes| lanes[element % LANES] as usize)
    }

    fn batch(&self, batch: usize) -> &[[u32; LANES]] {
        &self.index[batch * self.points..][..self.points]
    }

    /// Copies one component of a vector to a batch.
    #[inline]
    pub fn gather(&self, batch: usize, vector: &[f64], component: usize, local: &mut [Lanes]) {
        let values = &vector[component * self.nodes..][..self.nodes];
        for (slot, nodes) in local.iter_mut().zip(self.batch(batch)) {
            // SAFETY: `new` checked every index.
            *slot = nodes.map(|node| unsafe { *values.get_unchecked(node as usize) });
        }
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
        spills.resize_with(self.runs, || Mutex::new(vec![Vec::new(); self.runs]));
        let output = &Shared::new(output);
        let sums = fork(self.runs, |run| {
            let spill = &mut *lock(&spills[run]);
            spill.iter_mut().for_each(Vec::clear);
            with_scratch(sizes, |mut scratch| {
                share(self.batches(), self.runs, run).fold([0.0; K], |sums, batch| {
                    let part = work(
                        batch,
                        &mut scratch,
                        &mut Scatter { restriction: self, output, run, batch, spill },
                    );
                    std::array::from_fn(|k| sums[k] + part[k])
                })
            })
        });
        // The last run owns no node that another one touches.
        if self.runs > 1 {
            fork(self.runs - 1, |owner| {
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
        let width = output.len() / self.batches();
        let output = Shared::new(output);
        fork(self.runs, |run| {
            with_scratch(sizes, |mut scratch| {
                share(self.batches(), self.runs, run).fold([0.0; K], |sums, batch| {
                    // SAFETY: each batch is in one run.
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
        let restriction = self.restriction;
        let first = component * restriction.nodes;
        let values = self.output.start(first..first + restriction.nodes);
        let entries = restriction.batch(self.batch).iter().zip(local);
        // SAFETY: `new` checked every index, and only a node's owner gets here.
        let add = |node: u32, value: f64| unsafe { *values.add(node as usize) += value };
        if !restriction.trespasses[self.batch] {
            return entries.for_each(|(nodes, lanes)| (0..LANES).for_each(|l| add(nodes[l], lanes[l])));
        }
        for (&node, &value) in entries.flat_map(|(nodes, lanes)| nodes.iter().zip(lanes)) {
            match usize::from(restriction.owner[node as usize]) {
                owner if owner == self.run => add(node, value),
                owner => self.spill[owner].push((first + node as usize, value)),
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
        let index: Vec<[u32; LANES]> =
            (0..9 * points).map(|_| [(); LANES].map(|()| rng.u32(..nodes as u32))).collect();
        let input: Vec<f64> = (0..2 * nodes).map(|_| f64::from(rng.i32(-99..99))).collect();
        let mut expected = vec![0.0; 2 * nodes];
        for position in index.as_flattened().iter().flat_map(|&node| [node as usize, nodes + node as usize]) {
            expected[position] += input[position];
        }
        for runs in 1..=5 {
            let restriction = Restriction::new(nodes, points, index.clone(), runs);
            let mut output = vec![0.0; 2 * nodes];
            restriction.assemble(&mut output, [points], |batch, [local], scatter| {
                for component in 0..2 {
                    restriction.gather(batch, &input, component, local);
                    scatter.add(component, local);
                }
                []
            });
            assert_eq!(output, expected, "{runs} runs");
        }
    }
}
