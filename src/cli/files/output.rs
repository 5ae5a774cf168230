//! Writing an output. A regular file is a draft until it is complete; anything else is written
//! straight in.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use huff::draft::{self, Access, Draft, check_replaceable, unless_missing};

use super::pipe::Traffic;
use super::place::follow_links;
use super::{Input, Place};
use crate::cli::os::{self, Interest};

pub struct Output {
    place: Place,
    way: Way,
}

enum Way {
    Draft(Box<Draft>),
    Straight(File, Traffic),
}

impl Output {
    /// A regular file takes the attributes of `source`.
    pub fn create(place: &Place, source: Option<&Input>, force: bool) -> Result<Self> {
        let cannot = || format!("{place}: cannot create");
        let with = |way: Way| Self {
            place: place.clone(),
            way,
        };
        let straight = |opened: io::Result<File>| -> Result<Self> {
            let file = opened.with_context(|| format!("{place}: cannot open"))?;
            Ok(with(Way::Straight(file, Traffic::default())))
        };
        let Place::Path(path) = place else {
            return straight(os::stdout());
        };
        if os::is_device(path) {
            return straight(File::options().write(true).open(path));
        }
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
            Some(existing) => check_replaceable(&existing, force)
                .map_err(|failure| anyhow!("{place}{failure}"))?,
            None => {}
        }
        let access = source
            .and_then(Input::attributes)
            .map_or(Access::Usual, |source| Access::Source(Box::new(source)));
        let draft = Draft::create(target, access, force, os::GUARD);
        Ok(with(Way::Draft(Box::new(draft.with_context(cannot)?))))
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    pub fn is_terminal(&self) -> bool {
        matches!(&self.way, Way::Straight(file, _) if file.is_terminal())
    }

    /// Whether this becomes a regular file of its own.
    pub fn is_regular(&self) -> bool {
        matches!(self.way, Way::Draft(_))
    }

    /// Closes the output and gives it its name. If `durable`, both are on the disk afterwards.
    pub fn finish(self, durable: bool) -> Result<()> {
        let Self { place, way } = self;
        match way {
            Way::Draft(draft) => draft
                .finish(durable)
                .map_err(|failure| anyhow!("{place}{failure}")),
            Way::Straight(file, _) => {
                draft::close(file).with_context(|| format!("{place}: cannot write"))
            }
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (file, traffic) = match &mut self.way {
            Way::Draft(draft) => return draft.write(bytes),
            Way::Straight(file, traffic) => (file, traffic),
        };
        loop {
            match file.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    os::wait(file, Interest::Write, Duration::MAX, None)?;
                }
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                    os::obey_closed_pipe();
                    return Err(error);
                }
                outcome => return outcome.inspect(|&len| traffic.add(len, file)),
            }
        }
    }

    /// Nothing is held back.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Opens a name like `/dev/stdout` without losing what was written there before.
fn open_descriptor(path: &Path, existing: Option<Metadata>) -> io::Result<File> {
    let identity = existing.as_ref().and_then(os::identity);
    match os::stdout() {
        Ok(stdout) if identity == os::identity(&stdout.metadata()?) => Ok(stdout),
        _ => File::options().append(true).open(path),
    }
}
