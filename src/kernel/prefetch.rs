//! Software prefetching of the next batch's data.
//!
//! While a thread works on one batch, it queues the address ranges that the next will read. The contractions prefetch a few
//! cache lines of them in each iteration, at the rate that would just have emptied the previous batch's queue.

use std::cell::RefCell;

/// The bytes in a cache line.
const LINE: usize = 64;

/// The most ranges in the queue. Any others are left to the hardware prefetcher.
const CAPACITY: usize = 48;

/// An address range that is being prefetched.
#[derive(Clone, Copy)]
pub(super) struct Prefetcher {
    next: *const u8,
    end: *const u8,
    /// The cache lines to prefetch in each iteration.
    rate: usize,
}

struct Queue {
    ranges: [Prefetcher; CAPACITY],
    /// The indices of the ranges that are not yet prefetched.
    left: std::ops::Range<usize>,
    rate: usize,
    /// The cache lines queued during this batch, and the kernel iterations run so far.
    lines: usize,
    iterations: usize,
}

const EMPTY: Prefetcher = Prefetcher { next: std::ptr::null(), end: std::ptr::null(), rate: 0 };

thread_local!(static QUEUE: RefCell<Queue> = const {
    RefCell::new(Queue { ranges: [EMPTY; CAPACITY], left: 0..0, rate: 0, lines: 0, iterations: 0 })
});

/// Empties the queue, and sets the prefetch rate from the previous batch.
#[inline]
pub(super) fn begin_batch() {
    QUEUE.with_borrow_mut(|queue| {
        queue.rate = queue.lines.div_ceil(queue.iterations.max(1)).clamp(1, 16);
        (queue.left, queue.lines, queue.iterations) = (0..0, 0, 0);
    });
}

/// Queues a prefetch of data that this thread will read soon, such as the metric terms of its next batch.
#[inline]
pub(crate) fn queue_prefetch<T>(data: &[T]) {
    queue_range(data.as_ptr(), data.len());
}

/// Queues a prefetch of `len` values from an address, which need not be valid.
#[inline]
pub(super) fn queue_range<T>(start: *const T, len: usize) {
    QUEUE.with_borrow_mut(|queue| {
        if let Some(slot) = queue.ranges.get_mut(queue.left.end).filter(|_| len > 0) {
            *slot = Prefetcher { next: start.cast(), end: start.wrapping_add(len).cast(), rate: queue.rate };
            queue.left.end += 1;
            queue.lines += len * size_of::<T>() / LINE;
        }
    });
}

impl Prefetcher {
    /// Takes from the queue what a kernel with this many iterations is to prefetch.
    #[inline]
    pub fn take(iterations: usize) -> Self {
        QUEUE.with_borrow_mut(|queue| {
            queue.iterations += iterations;
            let Some(first) = queue.ranges[queue.left.clone()].first_mut() else { return EMPTY };
            let taken = *first;
            first.next = first.next.wrapping_add(LINE * first.rate * iterations);
            queue.left.start += usize::from(first.next >= first.end);
            taken
        })
    }

    /// Issues the prefetches of one iteration.
    #[inline(always)]
    pub fn fetch(&mut self) {
        if self.next < self.end {
            for _ in 0..self.rate {
                prefetch(self.next);
                self.next = self.next.wrapping_add(LINE);
            }
        }
    }
}

/// Prefetches the cache line at an address. It does nothing on processors other than x86-64.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, so any address will do.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}
