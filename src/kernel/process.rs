//! What the system has set for this process: ignored signals, limits on memory, and the cores that it may use.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether a signal is ignored, as `nohup` has it for the hang-up.
#[cfg(unix)]
pub(crate) fn ignores(signal: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads the current one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// The bytes that `ulimit -v` and `ulimit -d` allow, where they are set.
pub(crate) fn memory_limits() -> [Option<u64>; 2] {
    #[cfg(target_os = "linux")]
    return [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit64 { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the call writes one `rlimit64`.
        let known = unsafe { libc::getrlimit64(resource, &mut limit) } == 0;
        (known && limit.rlim_cur != u64::MAX).then_some(limit.rlim_cur)
    });
    #[cfg(not(target_os = "linux"))]
    [None; 2]
}

/// Whether this process may run on each core of the machine, where the system tells.
#[cfg(feature = "mpi")]
pub(crate) fn allowed_cores() -> [bool; 1024] {
    #[cfg(target_os = "linux")]
    // SAFETY: zeros are a valid set, the call writes no more than its size, and a set has 1024 bits.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0 {
            return std::array::from_fn(|core| libc::CPU_ISSET(core, &set));
        }
    }
    [true; 1024]
}

/// Whether a run has begun to step, after which a lack of memory is no longer bad input.
static HAS_STEPPED: AtomicBool = AtomicBool::new(false);

pub(crate) fn note_stepping() {
    HAS_STEPPED.store(true, Relaxed);
}

/// The system's allocator, except that running out of memory ends the process with a message and the exit
/// status of the command, and not with an abort.
#[doc(hidden)]
pub struct CommandAllocator;

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { out_of_memory() } else { memory }
}

#[cold]
fn out_of_memory() -> ! {
    let _ = std::io::stderr().write_all(
        b"error: the mesh is too large: this process has run out of memory; use fewer elements or a lower degree, or raise its limit\n",
    );
    signal_hook::low_level::exit(if HAS_STEPPED.load(Relaxed) { 1 } else { 2 })
}

// SAFETY: it passes every call on to the system's allocator, and does not unwind.
unsafe impl GlobalAlloc for CommandAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
