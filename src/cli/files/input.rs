//! Reading a file, a pipe or a device until it ends. Its reported size serves only the progress
//! bar.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use huff::draft::Attributes;

use super::Place;
use super::pipe::Traffic;
use crate::cli::os::{self, Interest, Stop};

pub struct Input {
    place: Place,
    file: File,
    /// As it was when opened. Only a regular file has any.
    metadata: Option<Metadata>,
    traffic: Traffic,
}

impl Input {
    pub fn open(place: &Place) -> Result<Self> {
        let opened = if let Place::Path(path) = place {
            File::open(path)
        } else {
            os::stdin()
        };
        let file = opened.with_context(|| format!("{place}: cannot open"))?;
        let metadata = file.metadata().ok();
        metadata
            .iter()
            .try_for_each(|metadata| place.check_not_directory(metadata))?;
        Ok(Self {
            place: place.clone(),
            file,
            metadata: metadata.filter(Metadata::is_file),
            traffic: Traffic::default(),
        })
    }

    pub fn open_compressed(place: &Place, force: bool) -> Result<Self> {
        let input = Self::open(place)?;
        ensure!(
            force || !input.file.is_terminal(),
            "{place} is a terminal; name a file, or use --force to read compressed data from there"
        );
        Ok(input)
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    pub fn metadata(&self) -> Option<&Metadata> {
        self.metadata.as_ref()
    }

    /// What an output should inherit.
    pub fn attributes(&self) -> Option<Attributes> {
        Some(Attributes::of(&self.file, self.metadata.clone()?))
    }

    pub fn expected_len(&self) -> Option<u64> {
        self.metadata().map(Metadata::len).filter(|&len| len > 0)
    }

    /// Whether there is something to read, or the end, within `time` and before `stop`. If that is not known, it says no.
    pub fn is_ready_within(&self, time: Duration, stop: Option<&Stop>) -> io::Result<bool> {
        os::wait(&self.file, Interest::Read, time, stop)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    self.is_ready_within(Duration::MAX, None)?;
                }
                outcome => return outcome.inspect(|&len| self.traffic.add(len, &self.file)),
            }
        }
    }
}

impl Seek for Input {
    /// Some devices accept a seek and ignore it, so only a regular file is asked.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if self.metadata.is_some() {
            self.file.seek(to)
        } else {
            Err(io::ErrorKind::NotSeekable.into())
        }
    }
}
