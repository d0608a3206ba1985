//! Parallel passes over whole vectors, with sums that do not depend on the threads' timing.

use super::{fork, share, with_avx2};
use std::marker::PhantomData;
use std::ops::Range;

/// A slice that several threads write to, each at its own indices.
pub(super) struct Shared<'a> {
    start: *mut f64,
    len: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: access goes through `slice` and `start`, whose callers keep the threads apart.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    pub fn new(values: &'a mut [f64]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// # Safety
    /// Nothing else may touch `range` while the result lives.
    #[inline(always)]
    pub unsafe fn slice(&self, range: Range<usize>) -> &'a mut [f64] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range is in bounds, and the caller has it alone.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }

    /// The address of `range`, after a check of its bounds.
    #[inline(always)]
    pub fn start(&self, range: Range<usize>) -> *mut f64 {
        assert!(range.start <= range.end && range.end <= self.len);
        self.start.wrapping_add(range.start)
    }
}

/// The shape of a vector, `[component][node]`, and how a pass over it is shared out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub components: usize,
    pub nodes: usize,
    /// The leading nodes, which alone count in sums. The others are ghost nodes, which another rank owns.
    pub owned: usize,
    /// The number of threads that share a pass.
    pub threads: usize,
}

/// A piece of one component that is short enough to stay in the second-level cache.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    first_node: usize,
    start: usize,
    len: usize,
}

impl Block {
    /// The block of `nodes` in the component that starts at `offset`.
    #[inline(always)]
    pub(super) fn new(nodes: Range<usize>, offset: usize) -> Self {
        Self { first_node: nodes.start, start: offset + nodes.start, len: nodes.len() }
    }

    /// The block's indices in a vector.
    #[inline(always)]
    pub fn entries(self) -> Range<usize> {
        self.start..self.start + self.len
    }

    /// The part of the block whose nodes lie below `end`.
    #[inline(always)]
    pub fn below(self, end: usize) -> Self {
        Self { len: self.len.min(end.saturating_sub(self.first_node)), ..self }
    }

    /// The block's entries in a vector of the same layout.
    #[inline(always)]
    pub fn of(self, vector: &[f64]) -> &[f64] {
        &vector[self.start..][..self.len]
    }

    /// The block's entries in a vector with one value per node.
    #[inline(always)]
    pub fn of_nodes<T>(self, vector: &[T]) -> &[T] {
        &vector[self.first_node..][..self.len]
    }
}

type BlockWork<'a, const M: usize, const K: usize> = dyn Fn(Block, [&mut [f64]; M]) -> [f64; K] + Sync + 'a;

impl Layout {
    /// The nodes in a block. Shorter blocks would stay in the first-level cache, but defeat the hardware prefetcher.
    const BLOCK: usize = 2048;

    pub fn len(&self) -> usize {
        self.components * self.nodes
    }

    pub fn with_components(self, components: usize) -> Self {
        Self { components, ..self }
    }

    /// Calls `work` on every block with that piece of each output, and sums its results.
    pub fn sweep<const M: usize, const K: usize>(
        &self,
        outputs: [&mut [f64]; M],
        work: impl Fn(Block, [&mut [f64]; M]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.sweep_blocks(outputs, &|block, pieces| {
            with_avx2(
                #[inline(always)]
                || work(block, pieces),
            )
        })
    }

    /// The loop of [`Self::sweep`], compiled once for all closures of one signature.
    #[inline(never)]
    fn sweep_blocks<const M: usize, const K: usize>(
        &self,
        outputs: [&mut [f64]; M],
        work: &BlockWork<M, K>,
    ) -> [f64; K] {
        let outputs = outputs.map(Shared::new);
        fork(self.threads, |thread| {
            let nodes = share(self.nodes, self.threads, thread);
            let mut sums = [0.0; K];
            let mut first_node = nodes.start;
            while first_node < nodes.end {
                let counts = first_node < self.owned;
                let len =
                    Self::BLOCK.min(if counts { nodes.end.min(self.owned) } else { nodes.end } - first_node);
                for start in (0..self.components).map(|c| c * self.nodes + first_node) {
                    // SAFETY: the threads have disjoint nodes, and the pieces die with the call.
                    let pieces = outputs.each_ref().map(|output| unsafe { output.slice(start..start + len) });
                    let part = work(Block { first_node, start, len }, pieces);
                    if counts {
                        sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
                    }
                }
                first_node += len;
            }
            sums
        })
    }

    /// A [`Self::sweep`] that writes one vector and sums nothing.
    pub fn update(&self, output: &mut [f64], work: impl Fn(Block, &mut [f64]) + Sync) {
        self.sweep(
            [output],
            #[inline(always)]
            |block, [piece]| {
                work(block, piece);
                []
            },
        );
    }

    pub fn clear(&self, output: &mut [f64]) {
        self.update(output, |_, piece| piece.fill(0.0));
    }

    pub fn copy(&self, input: &[f64], output: &mut [f64]) {
        self.update(output, |block, piece| piece.copy_from_slice(block.of(input)));
    }
}
