//! A base: another file, which blocks may store their difference from.

mod pairing;
mod reference;
mod tensors;

pub use pairing::Pairing;
pub use reference::{Reference, Span};

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::Error;
use tensors::Tensors;

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// An earlier version of the input, for [`Options::base`](crate::Options::base). **What is
/// compressed with a base cannot be decompressed without it.**
///
/// Between two safetensors files, tensors are paired by name, type and shape, whose first side may
/// differ. Any other files are
/// paired offset by offset. The base is read a block at a time, and clones share it.
///
/// ```
/// use std::io::Cursor;
///
/// let old: Vec<u8> = (0..50_000_u32).flat_map(|n| n.wrapping_pow(5).to_le_bytes()).collect();
/// let mut new = old.clone();
/// new[1234] ^= 1;
///
/// let options = huff::Options::new().base(huff::Base::new(Cursor::new(old))?);
/// let compressed = options.compress_scoped(&new[..], Vec::new())?;
/// assert!(compressed.len() < 1000);
/// assert_eq!(options.decompress_scoped(&compressed[..], Vec::new())?, new);
/// # Ok::<(), huff::Error>(())
/// ```
#[derive(Clone)]
pub struct Base(Arc<Shared>);

struct Shared {
    file: Mutex<Box<dyn Seekable>>,
    len: u64,
    /// Its first bytes, if they could be a safetensors header.
    header: Vec<u8>,
    is_needed: AtomicBool,
}

impl Base {
    /// Takes all of `file`, wherever its cursor stands. It must not change while it is in use.
    ///
    /// # Errors
    /// If it cannot seek or be read.
    pub fn new(mut file: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        let mut measure = || -> io::Result<(u64, Vec<u8>)> {
            let len = file.seek(SeekFrom::End(0))?;
            file.rewind()?;
            let mut header = Vec::new();
            while let wanted @ 1.. = tensors::missing_from(&header)
                && (&mut file).take(wanted as u64).read_to_end(&mut header)? == wanted
            {}
            Ok((len, header))
        };
        let (len, header) = measure().map_err(Error::BaseRead)?;
        let file: Box<dyn Seekable> = Box::new(file);
        Ok(Self(Arc::new(Shared {
            file: Mutex::new(file),
            len,
            header,
            is_needed: AtomicBool::new(false),
        })))
    }

    /// Whether anything that was compressed with this base, or with a clone of it, needs it.
    pub fn is_needed(&self) -> bool {
        self.0.is_needed.load(Ordering::Relaxed)
    }

    pub(crate) fn set_needed(&self) {
        self.0.is_needed.store(true, Ordering::Relaxed);
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.len
    }

    fn tensors(&self) -> Option<Tensors> {
        Tensors::parse(&self.0.header)
    }

    /// Fills `out` with the spans, which lie in order within it and within the base, and with zeros
    /// between them.
    fn gather(&self, spans: &[Span], out: &mut [u8]) -> Result<(), Error> {
        let mut file = self.0.file.lock().unwrap_or_else(PoisonError::into_inner);
        let mut filled = 0;
        for span in spans {
            out[filled..span.at].fill(0);
            filled = span.at + span.len;
            file.seek(SeekFrom::Start(span.offset))
                .and_then(|_| file.read_exact(&mut out[span.at..filled]))
                .map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => Error::BaseChanged {
                        offset: span.offset,
                    },
                    _ => Error::BaseRead(error),
                })?;
        }
        out[filled..].fill(0);
        Ok(())
    }
}

impl fmt::Debug for Base {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Base")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
