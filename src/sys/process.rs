//! What the system has set for this process: ignored signals, limits on memory, and the cores that it may use.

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

pub(super) fn has_stepped() -> bool {
    HAS_STEPPED.load(Relaxed)
}
