//! The bytes that a base stands for, which several threads read at offsets of their own.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use smallvec::SmallVec;

use crate::error::Error;

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// Bytes of a block, and where their counterpart starts in the base.
#[derive(Clone, Copy)]
pub struct Span {
    pub at: usize,
    pub len: usize,
    pub offset: u64,
}

/// Clones share the file.
#[derive(Clone)]
pub struct Contents {
    file: Arc<Mutex<dyn Seekable>>,
    pub len: u64,
}

impl Contents {
    pub fn new(mut file: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        let len = file.seek(SeekFrom::End(0)).map_err(failure)?;
        Ok(Self {
            file: Arc::new(Mutex::new(file)),
            len,
        })
    }

    fn file(&self) -> MutexGuard<'_, dyn Seekable + 'static> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn reader(&self) -> Reader {
        Reader {
            contents: self.clone(),
            offset: 0,
        }
    }

    /// Fills `out` with the bytes from `offset` on.
    pub fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<(), Error> {
        self.gather(
            &[Span {
                at: 0,
                len: out.len(),
                offset,
            }],
            out,
        )
    }

    /// Fills `out` with the spans, which lie in order within it and within the base, and with zeros
    /// between them.
    pub fn gather(&self, spans: &[Span], out: &mut [u8]) -> Result<(), Error> {
        let mut filled = 0;
        for &Span { at, len, .. } in spans {
            out[filled..at].fill(0);
            filled = at + len;
        }
        out[filled..].fill(0);
        // In the order of the base, so that a compressed one decodes each block once.
        let (mut file, mut spans) = (self.file(), SmallVec::<[Span; 4]>::from_slice(spans));
        spans.sort_unstable_by_key(|span| span.offset);
        for Span { at, len, offset } in spans {
            let read = file
                .seek(SeekFrom::Start(offset))
                .and_then(|_| file.read_exact(&mut out[at..][..len]));
            read.map_err(|error| match failure(error) {
                Error::BaseRead(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    Error::BaseChanged { offset }
                }
                other => other,
            })?;
        }
        Ok(())
    }
}

/// A decoder passes on the errors of its file, and wraps its own.
fn failure(error: io::Error) -> Error {
    match error.downcast::<Error>() {
        Ok(damage) => Error::BaseDamaged(Arc::new(damage)),
        Err(error) => Error::BaseRead(error),
    }
}

pub struct Reader {
    contents: Contents,
    offset: u64,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.contents.file();
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|&len| self.offset += len as u64)
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.offset = target_of(to, self.offset, self.contents.len)?;
        Ok(self.offset)
    }
}

/// Where a seek from `offset` leads in a file of `len` bytes.
pub fn target_of(to: SeekFrom, offset: u64, len: u64) -> io::Result<u64> {
    let target = match to {
        SeekFrom::Start(target) => Some(target),
        SeekFrom::Current(distance) => offset.checked_add_signed(distance),
        SeekFrom::End(distance) => len.checked_add_signed(distance),
    };
    Ok(target.ok_or(io::ErrorKind::InvalidInput)?)
}
