//! Opening a base, which may itself be compressed.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use super::decoder::Decoder;
use crate::base::{Base, Contents};
use crate::error::Error;

/// One of two readers of a file, each at its own offset.
struct Handle<F> {
    file: Arc<Mutex<F>>,
    offset: u64,
}

impl<F: Read + Seek> Read for Handle<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|&len| self.offset += len as u64)
    }
}

impl<F: Seek> Seek for Handle<F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        file.seek(to).inspect(|&offset| self.offset = offset)
    }
}

impl Base {
    /// Takes all of `file`, wherever its cursor stands. It must not change while it is in use.
    ///
    /// A huff file that needs no base stands for its original, so either serves to decompress. What was compressed
    /// against that file's own bytes opens too.
    ///
    /// # Errors
    /// If it cannot seek or be read.
    pub fn new(mut file: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        let mut start = Vec::new();
        let read = file.rewind().and_then(|()| {
            (&mut file)
                .take(super::MAGIC.len() as u64)
                .read_to_end(&mut start)
        });
        read.map_err(Error::BaseRead)?;
        if start != super::MAGIC {
            return Ok(Self::of(Contents::new(file)?, None));
        }
        let file = Arc::new(Mutex::new(file));
        let [own, packed] = [file.clone(), file].map(|file| Handle { file, offset: 0 });
        let (own, mut decoder) = (Contents::new(own)?, Decoder::new(packed));
        Ok(
            match decoder.fill_buf().is_ok().then(|| Contents::new(decoder)) {
                Some(Ok(original)) => Self::of(original, Some(own)),
                _ => Self::of(own, None),
            },
        )
    }
}
