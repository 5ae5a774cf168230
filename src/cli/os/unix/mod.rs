//! Unix. In the command, only this folder has `unsafe` code.

mod attributes;
mod descriptors;
mod draft;
mod files;
mod memory;
mod signals;
mod startup;
mod stop;

pub use attributes::Attributes;
pub use descriptors::{Interest, close, enlarge_pipe, stdin, stdout, wait};
pub use draft::DraftName;
pub use files::{
    changed, identity, is_device, is_same_file, is_seekable, lists_descriptors, sync_directory,
};
pub use memory::limit_memory;
pub use signals::obey_closed_pipe;
pub use stop::Stop;

pub use std::fs::remove_file;

pub fn arguments() -> Vec<std::ffi::OsString> {
    std::env::args_os().collect()
}

/// The processor time of the child processes that have ended, where the system tells it.
pub fn children_time() -> Option<std::time::Duration> {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;

    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).ok()?;
    let microseconds = (usage.user_time() + usage.system_time()).num_microseconds();
    Some(std::time::Duration::from_micros(
        microseconds.try_into().ok()?,
    ))
}
