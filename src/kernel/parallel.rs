//! Parallel loops on the rayon pool.
//!
//! Each passes its closure on as `&dyn Fn`. A rayon iterator would compile its whole splitting and joining machinery again for
//! every closure.

use rayon::prelude::*;
use std::ops::Range;

/// Runs `work(0) .. work(threads - 1)` on the thread pool, and adds their results in a fixed order.
pub(crate) fn fork<const K: usize>(threads: usize, work: impl Fn(usize) -> [f64; K] + Sync) -> [f64; K] {
    fn halves<const K: usize>(threads: Range<usize>, work: &(dyn Fn(usize) -> [f64; K] + Sync)) -> [f64; K] {
        if threads.len() == 1 {
            return work(threads.start);
        }
        let middle = threads.start + threads.len() / 2;
        let (mut low, mut high) = ([0.0; K], [0.0; K]);
        join(&mut || low = halves(threads.start..middle, work), &mut || {
            high = halves(middle..threads.end, work)
        });
        std::array::from_fn(|k| low[k] + high[k])
    }
    assert!(threads > 0);
    halves(0..threads, &work)
}

#[inline(never)]
fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

/// Part `part` of `0..len` cut into `parts` equal parts.
pub(crate) fn share(len: usize, parts: usize, part: usize) -> Range<usize> {
    assert!(part < parts);
    len * part / parts..len * (part + 1) / parts
}

/// Calls `work` once with each index below `len`.
#[inline(never)]
fn for_each_index(len: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..len).into_par_iter().for_each(work);
}

/// The address of an array whose entries several threads write, each its own.
struct Entries<T>(*mut T);

// SAFETY: each entry goes to one thread, which `T: Send` allows.
unsafe impl<T: Send> Sync for Entries<T> {}

impl<T> Entries<T> {
    fn at(&self, index: usize) -> *mut T {
        self.0.wrapping_add(index)
    }
}

/// The results of `work(0) .. work(len - 1)`, computed in parallel.
pub(crate) fn parallel_map<T: Send>(len: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut results = Vec::<T>::with_capacity(len);
    let entries = Entries(results.as_mut_ptr());
    // SAFETY: every index is within the capacity, and comes once. After a panic the length stays 0, which leaks the results.
    unsafe {
        for_each_index(len, &|index| entries.at(index).write(work(index)));
        results.set_len(len);
    }
    results
}

/// Calls `work(k, chunk)` in parallel on each chunk of `values`, of which the last may be shorter than `width`. Returns the
/// results in the order of the chunks.
pub(crate) fn parallel_chunks<T: Send, R: Send>(
    values: &mut [T],
    width: usize,
    work: impl Fn(usize, &mut [T]) -> R + Sync,
) -> Vec<R> {
    let (len, entries) = (values.len(), Entries(values.as_mut_ptr()));
    parallel_map(len.div_ceil(width), |k| {
        // SAFETY: the chunks are disjoint parts of `values`, and each is made once.
        work(k, unsafe { std::slice::from_raw_parts_mut(entries.at(k * width), width.min(len - k * width)) })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parallel_map_keeps_the_order() {
        for len in [0, 1, 1000] {
            assert_eq!(parallel_map(len, |k| k.to_string()), Vec::from_iter((0..len).map(|k| k.to_string())));
        }
    }

    #[test]
    fn parallel_chunks_cover_every_entry_once() {
        let mut values = [10; 7];
        let lengths = parallel_chunks(&mut values, 3, |k, chunk| {
            chunk.iter_mut().for_each(|value| *value += k);
            chunk.len()
        });
        assert_eq!((values, lengths), ([10, 10, 10, 11, 11, 11, 12], vec![3, 3, 1]));
    }
}
