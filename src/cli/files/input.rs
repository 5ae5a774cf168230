//! Reading a file, a pipe or a device until it ends. Its reported size serves only the progress
//! bar.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};

use super::Place;
use crate::cli::os;

pub struct Input {
    place: Place,
    file: File,
    /// As it was when opened. Only a regular file has any.
    attributes: Option<Metadata>,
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
        os::enlarge_pipe(&file);
        Ok(Self {
            place: place.clone(),
            file,
            attributes: metadata.filter(Metadata::is_file),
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

    pub fn attributes(&self) -> Option<Metadata> {
        self.attributes.clone()
    }

    pub fn expected_len(&self) -> Option<u64> {
        self.attributes
            .as_ref()
            .map(Metadata::len)
            .filter(|&len| len > 0)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    os::wait_to_read(&self.file)?
                }
                outcome => return outcome,
            }
        }
    }
}

impl Seek for Input {
    /// Some devices accept a seek and ignore it, so only a regular file is asked.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if self.attributes.is_some() {
            self.file.seek(to)
        } else {
            Err(io::ErrorKind::NotSeekable.into())
        }
    }
}
