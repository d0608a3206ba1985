//! Aligned arrays, scratch memory, and hints that keep the memory system ahead of the kernels.

use super::{LANES, Lanes};
use std::cell::Cell;
use std::ops::{Deref, DerefMut};

/// A vector of zeros, on large pages where it is large and the system offers them.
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

/// Memory that this thread will read soon. The contractions fetch it bit by bit while they compute.
#[derive(Clone, Copy)]
pub(super) struct Upcoming {
    next: *const u8,
    end: *const u8,
}

thread_local!(static UPCOMING: Cell<Upcoming> = const { Cell::new(Upcoming { next: std::ptr::null(), end: std::ptr::null() }) });

/// Announces data that this thread will read soon, such as the metric terms of its next batch.
#[inline]
pub(crate) fn look_ahead(data: &[Lanes]) {
    let range = data.as_ptr_range();
    UPCOMING.set(Upcoming { next: range.start.cast(), end: range.end.cast() });
}

impl Upcoming {
    #[inline(always)]
    pub fn load() -> Self {
        UPCOMING.get()
    }

    #[inline(always)]
    pub fn save(self) {
        UPCOMING.set(self);
    }

    /// Asks for the next cache lines.
    #[inline(always)]
    pub fn fetch(&mut self, lines: usize) {
        if self.next < self.end {
            #[cfg(target_arch = "x86_64")]
            for line in 0..lines {
                use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
                // SAFETY: a prefetch reads nothing, so any address will do.
                unsafe { _mm_prefetch::<_MM_HINT_T1>(self.next.wrapping_add(64 * line).cast()) };
            }
            self.next = self.next.wrapping_add(64 * lines);
        }
    }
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

/// Lends arrays of the given sizes, with arbitrary contents, from memory that the thread keeps.
pub(crate) fn with_scratch<const K: usize, R>(
    sizes: [usize; K],
    work: impl FnOnce([&mut [Lanes]; K]) -> R,
) -> R {
    thread_local!(static MEMORY: Cell<Aligned> = Cell::default());
    // The gap keeps arrays with power-of-two sizes out of each other's cache sets.
    let padded = |size: usize| size.next_multiple_of(2) + 10;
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
