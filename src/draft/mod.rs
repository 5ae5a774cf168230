//! A regular file while it is written. It takes its name only when it is complete, and has holes where it is all
//! zeros. The command and the Python package share this, but it is not part of the stable API.

#[cfg(unix)]
#[path = "unix/mod.rs"]
mod os;
#[cfg(windows)]
#[path = "windows.rs"]
mod os;

pub use os::{Attributes, Guard, close, remove_file};

use std::fs::{self, File, Metadata};
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use thiserror::Error;

use os::DraftName;

/// The size of a file system's block. A hole starts and ends at a multiple of it.
const PAGE: usize = 4 << 10;

/// Where a new file's owner, mode and access list come from.
pub enum Access {
    /// From the file that it is made of, with that one's time.
    Source(Box<Attributes>),
    /// The usual ones for its folder, but no more open than the file that it replaces.
    Usual,
    /// Those of the file that it replaces, or else the usual ones.
    Kept,
}

/// Why a draft has not taken its name, or may lose it. A message goes on after the file's name.
#[derive(Debug, Error)]
#[allow(missing_docs)] // Each message is its variant's documentation.
pub enum Failure {
    #[error(": cannot write: {0}")]
    Write(io::Error),
    #[error(": cannot create: {0}")]
    Create(io::Error),
    #[error(": cannot sync its name, so the input is kept: {0}")]
    SyncName(io::Error),
    #[error(" has become something other than a file; name another output")]
    NoFile,
    #[error(" already exists; use --force to replace it")]
    Exists,
}

/// Dropping this leaves nothing behind.
pub struct Draft {
    file: File,
    name: DraftName,
    target: PathBuf,
    access: Access,
    force: bool,
    len: u64,
    /// Where the last write ended. The rest is a hole.
    written: u64,
}

impl Draft {
    /// Starts the file for a `target` that is no link. Only with `force` may it replace one that has any bytes.
    pub fn create(target: PathBuf, access: Access, force: bool, guard: Guard) -> io::Result<Self> {
        let source = if let Access::Source(source) = &access {
            Some(&**source)
        } else {
            None
        };
        let (file, name) = DraftName::create(directory_of(&target), source, guard)?;
        Ok(Self {
            file,
            name,
            target,
            access,
            force,
            len: 0,
            written: 0,
        })
    }

    /// Gives the file its attributes and its name. If `durable`, all is on the disk afterwards.
    pub fn finish(self, durable: bool) -> Result<(), Failure> {
        let (file, target) = (&self.file, &self.target);
        if self.written < self.len {
            file.set_len(self.len).map_err(Failure::Write)?;
        }
        // The target is looked at again, since a long job gives others time to create or fill it.
        let existing = unless_missing(fs::symlink_metadata(target)).map_err(Failure::Write)?;
        if let Some(existing) = &existing {
            existing.is_file().then_some(()).ok_or(Failure::NoFile)?;
            check_replaceable(existing, self.force)?;
        }
        let replaces = existing.is_some();
        let model = match self.access {
            Access::Source(source) => Some(*source).inspect(|source| source.copy_to(file)),
            other => Attributes::set_usual(file, target, existing, matches!(other, Access::Kept)),
        };
        if durable || replaces {
            unless_unsupported(file.sync_all()).map_err(Failure::Write)?;
        }
        // Closing any descriptor reports a late failure, and a file without a name needs its last.
        file.try_clone().and_then(close).map_err(Failure::Write)?;
        self.name
            .publish(file, target, replaces)
            .map_err(Failure::Create)?;
        model.inspect(|model| model.hand_over(file));
        if durable {
            // The file's own count of names has changed too.
            unless_unsupported(file.sync_all())
                .and_then(|()| unless_unsupported(os::sync_directory(directory_of(target), file)))
                .map_err(Failure::SyncName)?;
        }
        Ok(())
    }
}

impl Write for Draft {
    /// Takes the first run of `bytes`, which is either all data or all hole.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        static ZEROS: [u8; PAGE] = [0; PAGE];
        let is_hole = |page: &[u8]| *page == ZEROS[..page.len()];
        let (first, rest) = bytes.split_at(bytes.len().min(PAGE - self.len as usize % PAGE));
        let is_skipped = is_hole(first);
        let alike = rest
            .chunks(PAGE)
            .take_while(|page| is_hole(page) == is_skipped);
        let mut len = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if !is_skipped {
            if self.written < self.len {
                self.file.seek(SeekFrom::Start(self.len))?;
            }
            len = self.file.write(&bytes[..len])?;
            self.written = self.len + len as u64;
        }
        self.len += len as u64;
        Ok(len)
    }

    /// Nothing is held back.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The directory that holds `path`.
pub fn directory_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// `None` in place of the error for a missing file.
pub fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// An empty file, as `mktemp` leaves, has nothing to lose.
pub fn check_replaceable(existing: &Metadata, force: bool) -> Result<(), Failure> {
    (force || existing.len() == 0)
        .then_some(())
        .ok_or(Failure::Exists)
}

/// The path stays relative if `directory` is, since the directories above may be closed to us.
fn temporary_path(directory: &Path) -> PathBuf {
    directory.join(format!(
        ".huff-{:016x}.tmp",
        RandomState::new().hash_one(directory)
    ))
}

/// A file system that cannot sync at all does not fail the job. One that tries and fails does.
fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    synced.or_else(|error| match error.kind() {
        io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput => Ok(()),
        _ => Err(error),
    })
}
