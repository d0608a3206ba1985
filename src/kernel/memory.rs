//! Large, aligned and scratch arrays.

use super::{LANES, Lanes};
use std::cell::Cell;
use std::ops::{Deref, DerefMut};

/// A vector of zeros, on huge pages where it is large and the system offers them.
pub(crate) fn zeros(len: usize) -> Vec<f64> {
    let vector = vec![0.0; len];
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 2 << 20;
        let range = vector.as_ptr_range();
        let (start, end) = ((range.start as usize).next_multiple_of(PAGE), range.end as usize / PAGE * PAGE);
        if start < end {
            // SAFETY: the range lies inside the vector, and the advice does not change what it holds.
            unsafe { libc::madvise(start as *mut libc::c_void, end - start, libc::MADV_HUGEPAGE) };
        }
    }
    vector
}

/// A zeroed array of [`Lanes`] that starts on a cache line.
#[derive(Default)]
pub(crate) struct Aligned {
    values: Vec<f64>,
    range: std::ops::Range<usize>,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let values: Vec<f64> = zeros(LANES * len + 8);
        let start = (values.as_ptr() as usize).wrapping_neg() % 64 / size_of::<f64>();
        Self { values, range: start..start + LANES * len }
    }
}

impl Deref for Aligned {
    type Target = [Lanes];

    #[inline]
    fn deref(&self) -> &[Lanes] {
        self.values[self.range.clone()].as_chunks().0
    }
}

impl DerefMut for Aligned {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Lanes] {
        self.values[self.range.clone()].as_chunks_mut().0
    }
}

/// Calls `work` with scratch arrays of the given sizes and arbitrary contents, from a thread-local workspace.
pub(crate) fn with_scratch<const K: usize, R>(
    sizes: [usize; K],
    work: impl FnOnce([&mut [Lanes]; K]) -> R,
) -> R {
    thread_local!(static MEMORY: Cell<Aligned> = Cell::default());
    // The gap keeps arrays with power-of-two sizes out of each other's cache sets.
    let padded = |size: usize| size.next_multiple_of(2) + 40 / LANES;
    let needed = sizes.into_iter().map(padded).sum();
    let mut memory = MEMORY.take();
    if memory.len() < needed {
        memory = Aligned::zeros(needed);
    }
    let mut rest = &mut memory[..];
    let result =
        work(sizes.map(|size| &mut rest.split_off_mut(..padded(size)).expect("it was counted")[..size]));
    MEMORY.set(memory);
    result
}
