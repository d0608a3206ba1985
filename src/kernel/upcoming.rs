//! Hints that keep the memory system ahead of the kernels.
//!
//! While a thread works on one batch, it announces what the next will read. The contractions fetch that bit by bit as they
//! compute, at the pace that would just have finished the last batch's list.

use std::cell::RefCell;

const LINE: usize = 64;

/// More stretches than this are left to the processor.
const CAPACITY: usize = 48;

/// A stretch of memory that is being fetched.
#[derive(Clone, Copy)]
pub(super) struct Upcoming {
    next: *const u8,
    end: *const u8,
    /// The cache lines to ask for at each turn.
    pace: usize,
}

struct Queue {
    stretches: [Upcoming; CAPACITY],
    /// The stretches that remain.
    left: std::ops::Range<usize>,
    pace: usize,
    /// The cache lines that this batch has announced, and the turns that it has had.
    lines: usize,
    turns: usize,
}

const NOTHING: Upcoming = Upcoming { next: std::ptr::null(), end: std::ptr::null(), pace: 0 };

thread_local!(static QUEUE: RefCell<Queue> = const {
    RefCell::new(Queue { stretches: [NOTHING; CAPACITY], left: 0..0, pace: 0, lines: 0, turns: 0 })
});

/// Forgets what the last batch has announced.
#[inline]
pub(super) fn begin_batch() {
    QUEUE.with_borrow_mut(|queue| {
        queue.pace = queue.lines.div_ceil(queue.turns.max(1)).clamp(1, 16);
        (queue.left, queue.lines, queue.turns) = (0..0, 0, 0);
    });
}

/// Announces data that this thread will read soon, such as the metric terms of its next batch.
#[inline]
pub(crate) fn look_ahead<T>(data: &[T]) {
    announce(data.as_ptr(), data.len());
}

/// The same from an address, which need not be valid.
#[inline]
pub(super) fn announce<T>(start: *const T, len: usize) {
    QUEUE.with_borrow_mut(|queue| {
        if let Some(slot) = queue.stretches.get_mut(queue.left.end).filter(|_| len > 0) {
            *slot = Upcoming { next: start.cast(), end: start.wrapping_add(len).cast(), pace: queue.pace };
            queue.left.end += 1;
            queue.lines += len * size_of::<T>() / LINE;
        }
    });
}

impl Upcoming {
    /// What a kernel is to fetch in this many turns.
    #[inline]
    pub fn take(turns: usize) -> Self {
        QUEUE.with_borrow_mut(|queue| {
            queue.turns += turns;
            let Some(first) = queue.stretches[queue.left.clone()].first_mut() else { return NOTHING };
            let taken = *first;
            first.next = first.next.wrapping_add(LINE * first.pace * turns);
            queue.left.start += usize::from(first.next >= first.end);
            taken
        })
    }

    /// Takes one turn.
    #[inline(always)]
    pub fn fetch(&mut self) {
        if self.next < self.end {
            for _ in 0..self.pace {
                prefetch(self.next);
                self.next = self.next.wrapping_add(LINE);
            }
        }
    }
}

/// Asks for the cache line at an address, on processors that take such hints.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, so any address will do.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}
