//! Living within a limit on memory, and failing cleanly beyond it.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use nix::libc;
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

use super::signals;

/// The system's allocator. Where that fails, Rust would abort; this fails like any other job.
struct ExitingAllocator;

#[global_allocator]
static ALLOCATOR: ExitingAllocator = ExitingAllocator;

fn or_exit(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        signals::remove_doomed();
        _ = nix::unistd::write(std::io::stderr(), b"huff: out of memory\n");
        // SAFETY: It takes no pointer, and runs nothing that could allocate.
        unsafe { libc::_exit(1) }
    }
    memory
}

// SAFETY: Every call goes to `System` unchanged, under the promises that its caller has made.
unsafe impl GlobalAlloc for ExitingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: As above.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: As above.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: As above.
        or_exit(unsafe { System.realloc(memory, layout, len) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: As above.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Makes the allocator sparing, and returns the limit on this process's address space or data, if it
/// has one.
pub fn limit_memory() -> Option<u64> {
    // By default glibc moves large buffers into its heaps, where those that grow leave holes of
    // 10 MiB in all. The spare memory at a heap's end saves small ones their page faults.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: They take no pointer, and no other thread has started.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 1 << 20);
    }
    let resources = [
        #[cfg(not(any(target_os = "freebsd", target_os = "netbsd", target_os = "openbsd")))]
        Resource::RLIMIT_AS,
        #[cfg(target_os = "freebsd")]
        Resource::RLIMIT_VMEM,
        Resource::RLIMIT_DATA,
    ];
    let limits = resources.map(getrlimit);
    let soft = limits.into_iter().flatten().map(|(soft, _)| soft);
    let limit = soft.filter(|&limit| limit != RLIM_INFINITY).min()?;
    // By default glibc reserves 64 MiB of addresses for each thread.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: It takes no pointer, and no other thread has started.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
    #[allow(clippy::unnecessary_cast)] // A limit has another type on some systems.
    Some(limit as u64)
}
