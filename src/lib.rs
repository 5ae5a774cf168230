//! A very fast Huffman compressor. It finds no repeats: it codes each byte by its frequency, with
//! exactly optimal codes, in independent and checksummed blocks.
//!
//! ```
//! let original = b"abracadabra".repeat(100);
//! let compressed = huff::compress(&original);
//! assert!(compressed.len() < original.len() / 3);
//! assert_eq!(huff::decompress(&compressed, 1 << 20)?, original);
//! # Ok::<(), huff::Error>(())
//! ```
//!
//! | To work on | use |
//! |---|---|
//! | slices | [`compress`] and [`decompress`], or a [`Coder`] for options and for many calls |
//! | a `Write` or a `Read` | [`Encoder`] and [`Decoder`] |
//! | whole streams, on several threads | [`Options::compress_stream`] and [`Options::decompress_stream`] |
//! | a slice of the original | [`Options::decompress_range`] |

mod bytes;
mod error;
mod frame;
pub mod huffman;
mod kernel;
mod level;
mod model;
mod options;
mod part;
mod share;

pub use error::{Damage, Error};
pub use frame::{Coder, Decoder, Encoder};
pub use kernel::Kernel;
pub use level::Level;
pub use options::Options;

/// What `huff info` and `huff explain` need from the library. Not part of its API: it may change in
/// any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::frame::{BlockInfo, Inspector};
    pub use crate::model::{BodyInfo, Model};
    pub use crate::part::{Kind, PartInfo};
}

/// Compresses `input` into one frame, with the default options.
pub fn compress(input: &[u8]) -> Vec<u8> {
    let mut output = Vec::new();
    Coder::new(&Options::new()).compress(input, &mut output);
    output
}

/// Decompresses every frame of `input`, whose original may be at most `limit` bytes.
///
/// A few bytes can stand for a mebibyte, so pass `usize::MAX` only for input that you trust.
///
/// # Errors
/// If the input is damaged, cut or foreign, or its original is too long.
pub fn decompress(input: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    Coder::new(&Options::new()).decompress(input, limit, &mut output)?;
    Ok(output)
}
