//! What a file is, and directories.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// What two names of one file have in common.
pub fn identity(file: &Metadata) -> Option<(u64, u64)> {
    Some((file.dev(), file.ino()))
}

/// When anything about the file last changed. Unlike the modification time, this cannot be set
/// back.
pub fn changed(file: &Metadata) -> Option<(i64, i64)> {
    Some((file.ctime(), file.ctime_nsec()))
}

/// Whether writing leaves alone what is read, as with a terminal, a socket or `/dev/null`.
fn is_two_way(file: &Metadata) -> bool {
    file.file_type().is_char_device() || file.file_type().is_socket()
}

/// Whether it is a regular file or a disk.
pub fn is_seekable(file: &Metadata) -> bool {
    file.is_file() || file.file_type().is_block_device()
}

/// Whether the entries of `directory` are a process's open descriptors.
pub fn lists_descriptors(directory: &Path) -> bool {
    fs::canonicalize(directory).is_ok_and(|real| {
        real == Path::new("/dev/fd") || (real.starts_with("/proc") && real.ends_with("fd"))
    })
}

/// Whether writing to one would change what is read from the other.
pub fn is_same_file(
    [ours, theirs]: [&Metadata; 2],
    _: impl FnOnce() -> io::Result<[File; 2]>,
) -> bool {
    identity(ours) == identity(theirs) && !is_two_way(ours)
}

/// A device has metadata like any other file, so its name need not tell.
pub fn is_device(_: &Path) -> bool {
    false
}

/// The shell has expanded any pattern.
pub fn expand(operand: &Path) -> Vec<PathBuf> {
    vec![operand.into()]
}
