//! The same calls without Unix. Signals are not caught, and a file has no identity but its name.

use std::fs::{File, Metadata};
use std::path::Path;
use std::time::Duration;
use std::{io, thread};

#[cfg(not(windows))]
use std::os::fd::AsFd;
#[cfg(windows)]
use std::os::windows::io::AsHandle;

#[cfg(windows)]
fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

#[cfg(not(windows))]
fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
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

pub fn is_two_way(file: &Metadata) -> bool {
    !file.is_file()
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
