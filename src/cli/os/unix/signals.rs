//! Removing temporary names when the process ends early. After a signal it then dies of that signal.
//!
//! Nothing is caught until there is such a name.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int};
use std::sync::{Mutex, Once, PoisonError, TryLockError};
use std::{io, mem, ptr};

use nix::libc::{self, *};
use nix::sys::signal::{SigSet, SigmaskHow};

use super::startup;

/// One for each job that can run at once.
const SLOTS: usize = 256;

type Names = [Option<CString>; SLOTS];

/// A handler waits for this lock. So whoever holds it has signals blocked, and does not allocate:
/// the interrupted thread could be inside the allocator.
static DOOMED: Mutex<Names> = Mutex::new([const { None }; SLOTS]);

/// The signals that end a process and can be caught, but for SIGPIPE.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    let everywhere = [
        SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGUSR1, SIGSEGV,
        SIGUSR2, SIGALRM, SIGTERM, SIGXCPU, SIGXFSZ, SIGVTALRM, SIGPROF, SIGSYS,
    ];
    #[cfg(target_os = "linux")]
    let here = [SIGIO, SIGPWR, SIGSTKFLT]
        .into_iter()
        .chain(SIGRTMIN()..=SIGRTMAX());
    #[cfg(not(target_os = "linux"))]
    let here = [];
    everywhere.into_iter().chain(here)
}

fn set_action(signal: c_int, handler: sighandler_t) {
    // SAFETY: Zeros are a valid `sigaction`, and each handler here is safe to run at any moment.
    unsafe {
        let mut action = mem::zeroed::<libc::sigaction>();
        (action.sa_sigaction, action.sa_flags) = (handler, SA_ONSTACK);
        action.sa_mask = *SigSet::all().as_ref();
        libc::sigaction(signal, &raw const action, ptr::null_mut());
    }
}

fn with_names<T>(work: impl FnOnce(&mut Names) -> T) -> T {
    let before = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK);
    let result = work(&mut DOOMED.lock().unwrap_or_else(PoisonError::into_inner));
    _ = before.and_then(|mask| mask.thread_set_mask());
    result
}

/// A name that a fatal signal removes, until this is dropped.
struct Doomed(usize);

pub const GUARD: huff::draft::Guard = |name, create| Ok(Box::new(Doomed::new(name, create)?));

impl Doomed {
    /// `create` makes the name, without allocating. No signal can fall between that and this.
    fn new(name: &CStr, create: impl FnOnce() -> nix::Result<()>) -> io::Result<Self> {
        static CATCH: Once = Once::new();
        CATCH.call_once(|| {
            let caught = fatal_signals().filter(|&signal| !startup::is_ignored(signal));
            let handler: extern "C" fn(c_int) -> ! = die_of;
            caught.for_each(|signal| set_action(signal, handler as sighandler_t));
        });
        let mut name = Some(name.to_owned());
        let made = with_names(|names| -> nix::Result<_> {
            let slot = names.iter().position(Option::is_none);
            let slot = slot.ok_or(nix::Error::EMFILE)?;
            create()?;
            names[slot] = name.take();
            Ok(Self(slot))
        });
        Ok(made?)
    }
}

impl Drop for Doomed {
    fn drop(&mut self) {
        with_names(|names| names[self.0].take());
    }
}

/// Removes every doomed name, and keeps others from being made. The process must end next.
pub fn remove_doomed() {
    _ = SigSet::all().thread_block();
    let names = loop {
        match DOOMED.try_lock() {
            Ok(names) => break names,
            Err(TryLockError::Poisoned(names)) => break names.into_inner(),
            Err(TryLockError::WouldBlock) => std::thread::yield_now(),
        }
    };
    for name in names.iter().flatten() {
        _ = nix::unistd::unlink(name.as_c_str());
    }
    mem::forget(names);
}

pub(super) extern "C" fn die_of(signal: c_int) -> ! {
    remove_doomed();
    set_action(signal, SIG_DFL);
    // SAFETY: The set is initialised before it is used, and all these may be called in a handler.
    unsafe {
        let mut only = *SigSet::empty().as_ref();
        sigaddset(&raw mut only, signal);
        pthread_sigmask(SIG_UNBLOCK, &raw const only, ptr::null_mut());
        raise(signal);
        _exit(128 + signal)
    }
}

/// Rust ignores SIGPIPE, and a shell expects a filter to die of it. This returns only if the parent
/// had it ignored too.
pub fn obey_closed_pipe() {
    if !startup::was_sigpipe_ignored() {
        die_of(SIGPIPE);
    }
}

/// If SIGCHLD is ignored, the system discards a child's exit code and its times.
pub fn keep_children() {
    set_action(SIGCHLD, SIG_DFL);
}
