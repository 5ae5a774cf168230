//! Removing the temporary file when a signal ends the process, which then dies of that signal.
//!
//! Nothing is caught until there is a temporary file. From then on a signal is noted, and obeyed
//! before the file takes its name. A job that may be long or blocked also has a thread that obeys
//! at once.

use std::ffi::c_int;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, OnceLock, PoisonError};
use std::{fs, process, thread};

use signal_hook::consts::*;
use signal_hook::flag;
use signal_hook::iterator::Signals;

/// The signals that end a process and can be caught.
const FATAL: [c_int; 12] = [
    SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGABRT, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
    SIGVTALRM, SIGPROF,
];

static TEMPORARY: Mutex<Option<PathBuf>> = Mutex::new(None);

/// The signal that has arrived, or 0. The handler sets it before the waiting thread wakes.
static PENDING: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// The signals that are caught.
static CAUGHT: OnceLock<Vec<c_int>> = OnceLock::new();

/// The path that a fatal signal removes. Hold this while creating the file, and no signal can fall
/// between.
pub fn remove_on_signal() -> MutexGuard<'static, Option<PathBuf>> {
    CAUGHT.get_or_init(|| {
        let ignored = ignored();
        let note = |&signal: &c_int| {
            flag::register_usize(signal, Arc::clone(&PENDING), signal as usize).is_ok()
        };
        FATAL
            .into_iter()
            .filter(|signal| ignored >> (signal - 1) & 1 == 0)
            .filter(note)
            .collect()
    });
    temporary()
}

/// Call this before anything that may take long, so that a signal does not have to wait for its
/// end.
pub fn obey_signals_at_once() {
    static WATCH: Once = Once::new();
    let Some(caught) = CAUGHT.get() else { return };
    WATCH.call_once(|| {
        let watch = |mut signals: Signals| {
            thread::Builder::new().spawn(move || signals.forever().next().map(die_of))
        };
        // Without the thread, a temporary file left behind is better than a process that will not
        // die.
        if Signals::new(caught).and_then(watch).is_err() {
            caught.iter().for_each(|&signal| {
                _ = flag::register_conditional_default(signal, Arc::new(true.into()))
            });
        }
    });
    obey_pending_signal();
}

/// Dies now if a fatal signal has arrived.
pub fn obey_pending_signal() {
    match PENDING.load(Ordering::SeqCst) {
        0 => {}
        signal => die_of(signal as c_int),
    }
}

/// Rust ignores SIGPIPE, and a shell expects a filter to die of it.
pub fn die_of_closed_pipe() -> ! {
    obey_pending_signal();
    die_of(SIGPIPE)
}

fn temporary() -> MutexGuard<'static, Option<PathBuf>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

fn die_of(signal: c_int) -> ! {
    // The lock is never released, so no other file can be created.
    let doomed = temporary();
    doomed.iter().for_each(|path| _ = fs::remove_file(path));
    _ = signal_hook::low_level::emulate_default_handler(signal);
    process::exit(128 + signal)
}

/// The signals that the parent told this process to ignore, as `nohup` does; bit 0 is signal 1.
/// Where the system does not say, the hang-up is left as it is.
fn ignored() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1))
}
