//! The command's allocator.

use super::process::has_stepped;
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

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
    signal_hook::low_level::exit(if has_stepped() { 1 } else { 2 })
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
