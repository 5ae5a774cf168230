//! The same calls on Windows. Signals are not caught, and only an open file has an identity.

use std::fs::{File, Metadata};
use std::os::windows::io::AsHandle;
use std::path::{Component, Path, PathBuf, Prefix};
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{io, thread};

fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// The shells here leave it to each program to expand `*` and `?`, which no name can have. Brackets are ordinary
/// letters. A pattern that matches nothing stays as it is.
pub fn expand(operand: &Path) -> Vec<PathBuf> {
    let options = glob::MatchOptions {
        case_sensitive: false,
        ..Default::default()
    };
    let pattern = operand
        .to_str()
        .filter(|text| text.trim_start_matches(r"\\?\").contains(['*', '?']));
    let matches =
        pattern.and_then(|pattern| glob::glob_with(&pattern.replace('[', "[[]"), options).ok());
    let found: Vec<PathBuf> = matches.into_iter().flatten().flatten().collect();
    if found.is_empty() {
        vec![operand.into()]
    } else {
        found
    }
}

/// Splits a command at spaces outside quotes. A backslash is part of a path here, and escapes nothing.
pub fn split_command(text: &str) -> Option<Vec<String>> {
    let words = shlex::split(&text.replace('\\', "\0"))?;
    Some(words.iter().map(|word| word.replace('\0', "\\")).collect())
}

pub const GUARD: huff::draft::Guard = ();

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

/// Whether a name such as `NUL` or `\\.\pipe\name` stands for a device, which has no metadata. A name below a drive, as
/// in `\\.\C:\folder\name`, is an ordinary file's.
pub fn is_device(path: &Path) -> bool {
    let full = std::path::absolute(path).unwrap_or_default();
    let Some(Component::Prefix(prefix)) = full.components().next() else {
        return false;
    };
    let (Prefix::DeviceNS(device) | Prefix::Verbatim(device)) = prefix.kind() else {
        return false;
    };
    full.file_name().is_none()
        || ["pipe", "mailslot"]
            .iter()
            .any(|kind| device.eq_ignore_ascii_case(kind))
}

/// Times that compare: here they are all by the clock.
pub fn own_time() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

pub fn children_time() -> Duration {
    own_time()
}

pub fn keep_children() {}

pub fn stdin() -> io::Result<File> {
    duplicate(io::stdin())
}

pub fn stdout() -> io::Result<File> {
    duplicate(io::stdout())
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
