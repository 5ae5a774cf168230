//! The same calls on Windows. Signals are not caught, and only an open file has an identity.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::os::windows::io::AsHandle;
use std::path::{Component, Path, Prefix};
use std::time::Duration;
use std::{io, thread};

fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// The shells here leave it to each program to expand `*` and `?`.
pub fn arguments() -> Vec<OsString> {
    wild::args_os().collect()
}

/// Whether two regular files are one. They are opened only if their metadata cannot tell.
pub fn is_same_file(
    [ours, theirs]: [&Metadata; 2],
    open: impl FnOnce() -> io::Result<[File; 2]>,
) -> bool {
    let handles = || open().map(|files| files.map(same_file::Handle::from_file));
    ours.is_file()
        && theirs.is_file()
        && matches!(handles(), Ok([Ok(ours), Ok(theirs)]) if ours == theirs)
}

/// Whether a name such as `NUL` stands for a device, which has no metadata.
pub fn is_device(path: &Path) -> bool {
    let full = std::path::absolute(path).unwrap_or_default();
    matches!(full.components().next(), Some(Component::Prefix(prefix)) if matches!(prefix.kind(), Prefix::DeviceNS(_)))
}

/// A read-only file must be made writable first.
pub fn remove_file(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|_| {
        let before = fs::metadata(path)?.permissions();
        let mut writable = before.clone();
        #[allow(clippy::permissions_set_readonly_false)] // The lint is about Unix.
        writable.set_readonly(false);
        fs::set_permissions(path, writable)?;
        fs::remove_file(path).inspect_err(|_| _ = fs::set_permissions(path, before))
    })
}

/// The processor time of the child processes that have ended, where the system tells it.
pub fn children_time() -> Option<Duration> {
    None
}

pub fn stdin() -> io::Result<File> {
    duplicate(io::stdin())
}

pub fn stdout() -> io::Result<File> {
    duplicate(io::stdout())
}

pub fn close(_: File) -> io::Result<()> {
    Ok(())
}

pub enum Interest {
    Read,
    Write,
}

/// Nothing tells whether a file is ready, so this waits a moment and says that it may not be.
pub fn wait(_: &File, _: Interest, _: Duration, _: Option<&Stop>) -> io::Result<bool> {
    thread::sleep(Duration::from_millis(1));
    Ok(false)
}

pub fn enlarge_pipe(_: &File, _: i32) {}

pub fn identity(_: &Metadata) -> Option<(u64, u64)> {
    None
}

pub fn changed(_: &Metadata) -> Option<(i64, i64)> {
    None
}

pub fn lists_descriptors(_: &Path) -> bool {
    false
}

pub fn is_seekable(file: &Metadata) -> bool {
    file.is_file()
}

pub fn sync_directory(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

pub fn limit_memory() -> Option<u64> {
    None
}

pub fn obey_closed_pipe() {}

pub struct Stop;

impl Stop {
    pub const IS_CAUGHT: bool = false;

    pub fn catch() -> io::Result<Self> {
        Ok(Self)
    }

    pub fn is_asked(&self) -> bool {
        false
    }
}

pub struct Attributes(Metadata);

impl Attributes {
    pub fn of(_: &File, metadata: Metadata) -> Self {
        Self(metadata)
    }

    pub fn copy_to(&self, file: &File) {
        _ = self.0.modified().and_then(|time| file.set_modified(time));
        _ = file.set_permissions(self.0.permissions());
    }

    pub fn set_usual(_: &File, _: &Path, _: Option<(&Path, Metadata)>) -> Option<Self> {
        None
    }

    pub fn hand_over(&self, _: &File) {}
}

pub struct DraftName(tempfile::TempPath);

impl DraftName {
    pub fn create(directory: &Path, _: Option<&Attributes>) -> io::Result<(File, Self)> {
        let mut names = tempfile::Builder::new();
        let made = names.prefix(".huff-").suffix(".tmp").tempfile_in(directory);
        let (file, path) = made?.into_parts();
        Ok((file, Self(path)))
    }

    pub fn publish(self, _: &File, target: &Path, replace: bool) -> io::Result<()> {
        Ok(if replace {
            self.0.persist(target)
        } else {
            self.0.persist_noclobber(target)
        }?)
    }
}
