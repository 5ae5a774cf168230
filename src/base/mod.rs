//! A base: another file, which blocks may store their difference from.

mod anchors;
mod contents;
mod likeness;
mod members;
mod moved;
mod pages;
mod pairing;
mod reference;
mod tensors;

pub use contents::{Contents, Reader, target_of};
pub use moved::Passage;
pub use pages::Paged;
pub use pairing::Pairing;
pub use reference::{Reference, Spans};

use std::fmt;
use std::io::{Read, Seek};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::error::Error;

/// An earlier version of the input, for [`Options::base`](crate::Options::base). **What is
/// compressed with a base cannot be decompressed without it.**
///
/// Between two safetensors files, tensors are paired by name, type and shape, whose first side may
/// differ. Between two zip files, members are paired by name. An array in a .npy file is paired with the
/// base's, or with a base without such a header. Any other files are paired offset by offset, and where bytes have
/// moved, they are looked for in the whole base. The base is read a block at a time, and clones share it.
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
pub struct Base(pub(crate) Arc<Shared>);

pub struct Shared {
    /// The file's own bytes.
    pub own: Contents,
    /// If those are a huff file: its original, or why the length of that is not known.
    pub original: Option<Result<Contents, Arc<Error>>>,
    /// Other bytes to try when decompressing, such as what salvage has found of a damaged original.
    spare: Option<Contents>,
    /// Why the original cannot be had without another base, once compressing has looked.
    pub obstacle: OnceLock<Option<Arc<Error>>>,
    is_needed: AtomicBool,
}

impl Base {
    pub(crate) fn of(
        own: Contents,
        original: Option<Result<Contents, Arc<Error>>>,
        spare: Option<Contents>,
    ) -> Self {
        Self(Arc::new(Shared {
            own,
            original,
            spare,
            obstacle: OnceLock::new(),
            is_needed: AtomicBool::new(false),
        }))
    }

    /// For the Python package, and not part of the stable API: decompressing also tries the bytes of this file.
    #[doc(hidden)]
    pub fn or(self, file: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        Ok(Self::of(
            self.0.own.clone(),
            self.0.original.clone(),
            Some(Contents::new(file)?),
        ))
    }

    /// Whether anything that was compressed with this base, or with a clone of it, needs it.
    pub fn is_needed(&self) -> bool {
        self.0.is_needed.load(Ordering::Relaxed)
    }

    pub(crate) fn set_needed(&self) {
        self.0.is_needed.store(true, Ordering::Relaxed);
    }

    fn len(&self) -> u64 {
        self.0
            .original
            .iter()
            .flatten()
            .next()
            .unwrap_or(&self.0.own)
            .len
    }

    /// Fills the counterpart that a block's reference describes, from whichever reading of the file gives it.
    pub(crate) fn gather(
        &self,
        reference: &Reference,
        counterpart: &mut [u8],
    ) -> Result<(), Error> {
        let (
            Shared {
                own,
                original,
                spare,
                ..
            },
            needed,
        ) = (&*self.0, reference.base_len);
        let whole = original.iter().flatten().chain([own]);
        // What is left of a damaged file has no known length.
        let spare = spare
            .iter()
            .filter(|spare| spare.len == needed || matches!(original, Some(Err(_))));
        let mut failure = None;
        for contents in whole.filter(|contents| contents.len == needed).chain(spare) {
            match reference.gather(contents, counterpart) {
                Err(error @ (Error::BaseChanged { .. } | Error::BaseDamaged(_))) => {
                    failure = Some(error)
                }
                outcome => return outcome,
            }
        }
        Err(failure.unwrap_or_else(|| match original {
            Some(Err(damage)) => Error::BaseDamaged(Arc::clone(damage)),
            _ => Error::BaseWrong {
                needed,
                len: self.len(),
            },
        }))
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
