//! Writing an output. A regular file takes its name only when complete; anything else is written
//! straight in.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempPath;

use super::Place;
use super::place::{directory_of, follow_links};
use crate::cli::os;

/// The sizes of a regular input that is done in a moment. One that reports 0 bytes may be anything.
const BRIEF_JOB: RangeInclusive<u64> = 1..=8 << 10;

pub struct Output {
    place: Place,
    file: File,
    draft: Option<Draft>,
}

/// A regular file under its temporary name. Dropping this removes the file, as a fatal signal does.
struct Draft {
    temporary: TempPath,
    target: PathBuf,
    /// The file whose mode and time the output takes.
    source: Option<Metadata>,
    force: bool,
}

impl Output {
    pub fn create(place: &Place, source: Option<Metadata>, force: bool) -> Result<Self> {
        let cannot = || format!("{place}: cannot create");
        let straight = |opened: io::Result<File>| -> Result<Self> {
            let file = opened.with_context(|| format!("{place}: cannot open"))?;
            os::enlarge_pipe(&file);
            Ok(Self {
                place: place.clone(),
                file,
                draft: None,
            })
        };
        let Place::Path(path) = place else {
            return straight(os::stdout());
        };
        let existing = unless_missing(fs::metadata(path)).with_context(cannot)?;
        let Some(target) = follow_links(path) else {
            return straight(open_descriptor(path, existing));
        };
        match existing {
            Some(existing) if existing.is_dir() => {
                bail!("{place} is a directory; name a file in it")
            }
            Some(existing) if !existing.is_file() => {
                return straight(File::options().write(true).open(path));
            }
            Some(existing) => check_replaceable(place, &existing, force)?,
            None => {}
        }

        let mut doomed = os::remove_on_signal();
        let mut names = tempfile::Builder::new();
        let made = names
            .prefix(".huff-")
            .suffix(".tmp")
            .make_in(directory_of(&target), |path| {
                os::create_private(path, source.as_ref())
            });
        let (file, temporary) = made.with_context(cannot)?.into_parts();
        *doomed = Some(temporary.to_path_buf());
        drop(doomed);
        if !source
            .as_ref()
            .is_some_and(|source| BRIEF_JOB.contains(&source.len()))
        {
            os::obey_signals_at_once();
        }
        Ok(Self {
            place: place.clone(),
            file,
            draft: Some(Draft {
                temporary,
                target,
                source,
                force,
            }),
        })
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Whether this becomes a regular file of its own.
    pub fn is_regular(&self) -> bool {
        self.draft.is_some()
    }

    /// Closes the output and gives it its name. If `durable`, both are on the disk afterwards.
    pub fn finish(self, durable: bool) -> Result<()> {
        let Self { place, file, draft } = self;
        let cannot = || format!("{place}: cannot write");
        let Some(Draft {
            temporary,
            target,
            source,
            force,
        }) = draft
        else {
            return os::close(file).with_context(cannot);
        };

        os::take_attributes(&file, source.as_ref());
        // The target is looked at again, since a long job gives others time to create or fill it.
        let existing = unless_missing(fs::symlink_metadata(&target)).with_context(cannot)?;
        if let Some(existing) = &existing {
            ensure!(
                existing.is_file(),
                "{place} has become something other than a file; name another output"
            );
            check_replaceable(&place, existing, force)?;
        }
        if durable || existing.is_some() {
            sync(&file).with_context(cannot)?;
        }
        os::close(file).with_context(cannot)?;

        // The signal that is meant for this process may also have ended its input early.
        os::obey_pending_signal();
        rename(temporary, &target, existing.is_some())
            .with_context(|| format!("{place}: cannot create"))?;
        if durable {
            os::open_directory(directory_of(&target))
                .and_then(|directory| directory.as_ref().map_or(Ok(()), sync))
                .with_context(cannot)?;
        }
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.file.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    os::wait_to_write(&self.file)?
                }
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => os::die_of_closed_pipe(),
                outcome => return outcome,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// An empty file, as `mktemp` leaves, has nothing to lose.
fn check_replaceable(place: &Place, existing: &Metadata, force: bool) -> Result<()> {
    ensure!(
        force || existing.len() == 0,
        "{place} already exists; use --force to replace it"
    );
    Ok(())
}

/// Opens a name like `/dev/stdout` without losing what was written there before.
fn open_descriptor(path: &Path, existing: Option<Metadata>) -> io::Result<File> {
    let stdout = os::stdout()?;
    if existing.as_ref().and_then(os::identity) == os::identity(&stdout.metadata()?) {
        Ok(stdout)
    } else {
        File::options().append(true).open(path)
    }
}

/// A file system that cannot sync at all does not fail the job. One that tries and fails does.
fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput
            ) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}

fn rename(temporary: TempPath, target: &Path, replace: bool) -> io::Result<()> {
    if replace {
        return Ok(temporary.persist(target)?);
    }
    match temporary.persist_noclobber(target) {
        // Some file systems can neither link nor rename on a condition.
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => {
            rename(failure.path, target, true)
        }
        outcome => Ok(outcome?),
    }
}
