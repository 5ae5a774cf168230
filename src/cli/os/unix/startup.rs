//! What the process inherited, noted before Rust's runtime hides it: that puts `/dev/null` in the
//! place of a closed descriptor, and ignores SIGPIPE.

#![allow(unsafe_code)]

use std::os::fd::RawFd;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::libc;

// The command has its own copy of the unwinder, since loading the shared one takes a seventh of a small
// job's time. A library that another program loads must not: two unwinders in one process abort it.
#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
#[link(name = "gcc_eh", kind = "static", modifiers = "+whole-archive")]
unsafe extern "C" {}

static WAS_CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
static WAS_SIGPIPE_IGNORED: AtomicBool = AtomicBool::new(false);

/// The loader calls the functions in this section before `main`.
#[used]
#[cfg_attr(
    target_vendor = "apple",
    unsafe(link_section = "__DATA,__mod_init_func")
)]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = take_notes;

extern "C" fn take_notes() {
    for (descriptor, was_closed) in (0..).zip(&WAS_CLOSED) {
        // SAFETY: Neither call takes a pointer, and nothing owns a descriptor yet.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                was_closed.store(true, Ordering::Relaxed);
                // This takes the lowest free number. Unlike `/dev/null`, a socket fails to open by
                // a name such as `/dev/stdin`.
                libc::socket(libc::AF_UNIX, libc::SOCK_STREAM, 0);
            }
        }
    }
    WAS_SIGPIPE_IGNORED.store(is_ignored(libc::SIGPIPE), Ordering::Relaxed);
}

pub fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: Zeros are a valid `sigaction`, and without a new action the call only writes to it.
    unsafe {
        let mut action = std::mem::zeroed::<libc::sigaction>();
        libc::sigaction(signal, std::ptr::null(), &raw mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

/// For stdin or stdout.
pub fn was_closed(descriptor: RawFd) -> bool {
    WAS_CLOSED[descriptor as usize].load(Ordering::Relaxed)
}

pub fn was_sigpipe_ignored() -> bool {
    WAS_SIGPIPE_IGNORED.load(Ordering::Relaxed)
}
