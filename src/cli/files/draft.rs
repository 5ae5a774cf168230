//! A regular output while it is written. It takes its name only when it is complete, and has holes
//! where it is all zeros.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::Place;
use super::place::directory_of;
use crate::cli::os::{self, Attributes, DraftName};

/// The size of a file system's block. A hole starts and ends at a multiple of it.
const PAGE: usize = 4 << 10;

/// Dropping this leaves nothing behind.
pub struct Draft {
    file: File,
    name: DraftName,
    target: PathBuf,
    /// Those of the input, if it is a regular file.
    source: Option<Attributes>,
    force: bool,
    len: u64,
    /// Where the last write ended. The rest is a hole.
    written: u64,
}

impl Draft {
    pub fn create(target: PathBuf, source: Option<Attributes>, force: bool) -> io::Result<Self> {
        let (file, name) = DraftName::create(directory_of(&target), source.as_ref())?;
        Ok(Self {
            file,
            name,
            target,
            source,
            force,
            len: 0,
            written: 0,
        })
    }

    /// Takes the first run of `bytes`, which is either all data or all hole.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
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

    /// Gives the file its attributes and its name. If `durable`, all is on the disk afterwards.
    pub fn finish(self, place: &Place, durable: bool) -> Result<()> {
        let (file, target) = (&self.file, &self.target);
        let cannot = || format!("{place}: cannot write");
        if self.written < self.len {
            file.set_len(self.len).with_context(cannot)?;
        }
        // The target is looked at again, since a long job gives others time to create or fill it.
        let existing = unless_missing(fs::symlink_metadata(target)).with_context(cannot)?;
        if let Some(existing) = &existing {
            ensure!(
                existing.is_file(),
                "{place} has become something other than a file; name another output"
            );
            check_replaceable(place, existing, self.force)?;
        }
        let replaces = existing.is_some();
        let model = match self.source {
            Some(source) => Some(source).inspect(|source| source.copy_to(file)),
            None => Attributes::set_usual(
                file,
                directory_of(target),
                existing.map(|existing| (&**target, existing)),
            ),
        };
        if durable || replaces {
            unless_unsupported(file.sync_all()).with_context(cannot)?;
        }
        // Closing any descriptor reports a late failure, and a file without a name needs its last.
        file.try_clone().and_then(os::close).with_context(cannot)?;
        (self.name.publish(file, target, replaces))
            .with_context(|| format!("{place}: cannot create"))?;
        model.inspect(|model| model.hand_over(file));
        if durable {
            // The file's own count of names has changed too.
            unless_unsupported(file.sync_all())
                .and_then(|()| unless_unsupported(os::sync_directory(directory_of(target), file)))
                .with_context(|| format!("{place}: cannot sync its name, so the input is kept"))?;
        }
        Ok(())
    }
}

pub fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// An empty file, as `mktemp` leaves, has nothing to lose.
pub fn check_replaceable(place: &Place, existing: &Metadata, force: bool) -> Result<()> {
    ensure!(
        force || existing.len() == 0,
        "{place} already exists; use --force to replace it"
    );
    Ok(())
}

/// A file system that cannot sync at all does not fail the job. One that tries and fails does.
fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    synced.or_else(|error| match error.kind() {
        io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput => Ok(()),
        _ => Err(error),
    })
}
