//! A base: another file, which blocks may store their difference from.

mod members;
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

trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// An earlier version of the input, for [`Options::base`](crate::Options::base). **What is
/// compressed with a base cannot be decompressed without it.**
///
/// Between two safetensors files, tensors are paired by name, type and shape, whose first side may
/// differ. Between two zip files, members are paired by name. An array in a .npy file is paired with the
/// base's, or with a base without such a header. Any other files are paired offset by offset. The base is read a block at a time, and clones share it.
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
    contents: Contents,
    /// Its own bytes, if it is a huff file and those are its original.
    packed: Option<Contents>,
    is_needed: AtomicBool,
}

/// What a base can be read as.
pub struct Contents {
    file: Mutex<Box<dyn Seekable>>,
    len: u64,
    /// Its first bytes: a few, or a whole safetensors header.
    header: Vec<u8>,
}

impl Base {
    pub(crate) fn of(contents: Contents, packed: Option<Contents>) -> Self {
        Self(Arc::new(Shared {
            contents,
            packed,
            is_needed: AtomicBool::new(false),
        }))
    }

    /// Whether anything that was compressed with this base, or with a clone of it, needs it.
    pub fn is_needed(&self) -> bool {
        self.0.is_needed.load(Ordering::Relaxed)
    }

    pub(crate) fn set_needed(&self) {
        self.0.is_needed.store(true, Ordering::Relaxed);
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.contents.len
    }

    fn contents(&self) -> &Contents {
        &self.0.contents
    }

    /// The ways of reading it that give `len` bytes.
    fn readings(&self, len: u64) -> impl Iterator<Item = &Contents> {
        [&self.0.contents]
            .into_iter()
            .chain(&self.0.packed)
            .filter(move |contents| contents.len == len)
    }
}

impl Contents {
    pub fn new(mut file: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        let mut measure = || -> io::Result<(u64, Vec<u8>)> {
            let len = file.seek(SeekFrom::End(0))?;
            file.rewind()?;
            let mut header = Vec::new();
            while let wanted @ 1.. = pairing::missing_from(&header)
                && (&mut file).take(wanted as u64).read_to_end(&mut header)? == wanted
            {}
            Ok((len, header))
        };
        let (len, header) = measure().map_err(Error::BaseRead)?;
        let file: Box<dyn Seekable> = Box::new(file);
        Ok(Self {
            file: Mutex::new(file),
            len,
            header,
        })
    }

    /// Those of a zip file, as far as it can be read. This takes a pass over all of it.
    fn members(&self) -> Vec<members::Member> {
        const PIECE: usize = 256 << 10;
        let (mut finder, mut found, mut buffer) =
            (members::Finder::default(), Vec::new(), vec![0; PIECE]);
        for offset in (0..self.len).step_by(PIECE) {
            let len = (self.len - offset).min(PIECE as u64) as usize;
            if found.len() > members::MAX_MEMBERS
                || self
                    .gather(&[Span { at: 0, len, offset }], &mut buffer[..len])
                    .is_err()
            {
                break;
            }
            found.extend(finder.next(offset, &buffer[..len]));
        }
        found
    }

    /// Fills `out` with the spans, which lie in order within it and within the base, and with zeros
    /// between them.
    fn gather(&self, spans: &[Span], out: &mut [u8]) -> Result<(), Error> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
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
