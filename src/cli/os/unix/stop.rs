//! Putting off a request to stop, so that a live stream can end its frame first.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, Ordering};

use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

use super::{signals, startup};

/// The signal that has come, or 0.
static ASKED: AtomicI32 = AtomicI32::new(0);

/// A pipe that the handler writes to, so that no wait can miss a signal. It is never closed.
static BELL: OnceLock<(PipeReader, PipeWriter)> = OnceLock::new();

/// While this lives, SIGINT, SIGTERM and SIGHUP are only noted. The process dies of one when this is
/// dropped, or at once if the same signal comes again.
pub struct Stop {
    bell: BorrowedFd<'static>,
    before: Vec<(Signal, SigAction)>,
}

extern "C" fn note(signal: c_int) {
    let errno = Errno::last_raw();
    ASKED.store(signal, Ordering::SeqCst);
    if let Some((_, bell)) = BELL.get() {
        // SAFETY: the pointer has one byte behind it, and `write` may be called in a handler.
        unsafe { libc::write(bell.as_raw_fd(), [0_u8].as_ptr().cast(), 1) };
    }
    Errno::set_raw(errno);
}

impl Stop {
    pub const IS_CAUGHT: bool = true;

    pub fn catch() -> io::Result<Self> {
        let pipe = io::pipe()?;
        let mut stop = Self {
            bell: BELL.get_or_init(|| pipe).0.as_fd(),
            before: Vec::new(),
        };
        let action = SigAction::new(
            SigHandler::Handler(note),
            SaFlags::SA_RESETHAND | SaFlags::SA_RESTART,
            SigSet::empty(),
        );
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
            if !startup::is_ignored(signal as c_int) {
                // SAFETY: the handler is safe to run at any moment.
                stop.before
                    .push((signal, unsafe { sigaction(signal, &action) }?));
            }
        }
        Ok(stop)
    }

    pub fn is_asked(&self) -> bool {
        ASKED.load(Ordering::SeqCst) != 0
    }

    /// It can be read once a signal has come.
    pub(super) fn bell(&self) -> BorrowedFd<'_> {
        self.bell
    }
}

impl Drop for Stop {
    fn drop(&mut self) {
        for (signal, action) in &self.before {
            // SAFETY: this action was in place before.
            _ = unsafe { sigaction(*signal, action) };
        }
        if self.is_asked() {
            signals::die_of(ASKED.load(Ordering::SeqCst));
        }
    }
}
