//! A very fast Huffman compressor, at its best on arrays of numbers. It finds their layout by itself,
//! takes out repeats where that pays, and codes each byte that is left by its frequency, in independent
//! and checksummed blocks.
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
//! | memory that you own already | [`compress_into`] and [`decompress_into`] |
//! | a `Write`, a `Read` or a `Seek` | [`Encoder`] and [`Decoder`] |
//! | whole streams, on several threads | [`Options::compress_stream`] and [`Options::decompress_stream`] |
//! | borrowed data, on several threads | [`Options::compress_scoped`] and [`Options::decompress_scoped`] |
//! | a slice of the original | [`Options::decompress_range`] |
//! | an array whose type and shape you know | a [`Layout`] |
//! | a new version of a file | a [`Base`] |
//! | a damaged file | [`Options::salvage`] |
//! | a file's blocks and tables | [`inspect`] |
//! | Huffman coding itself | [`huffman`] |

// The bindings reach the library by its name, as any other program does.
#[cfg(any(feature = "c", feature = "hdf5", feature = "python"))]
extern crate self as huff;

mod base;
mod bytes;
#[cfg(feature = "c")]
mod c;
#[cfg(feature = "draft")]
#[doc(hidden)]
pub mod draft;
mod error;
mod frame;
#[cfg(feature = "hdf5")]
mod hdf5;
pub mod huffman;
mod kernel;
mod layout;
mod level;
mod model;
mod options;
mod part;
#[cfg(feature = "python")]
mod python;
mod sampling;
mod share;
mod size;
mod warning;

pub use base::Base;
pub use error::{Damage, Error};
pub use frame::{Coder, Decoder, Encoder, Loss, compress_bound, original_len};
pub use kernel::Kernel;
pub use layout::{Field, Layout};
pub use level::Level;
#[doc(hidden)]
pub use model::plan;
#[cfg(fuzzing)]
#[doc(hidden)]
pub use model::tests::any_plan;
pub use options::Options;
pub use warning::Warning;

/// Looking into a compressed file without decoding it, as `huff info` does.
///
/// ```
/// use huff::inspect::{Inspector, Model};
///
/// let file = std::io::Cursor::new(huff::compress(&b"abracadabra".repeat(9)));
/// for block in Inspector::new(file, &huff::Options::new()).with_bodies(true) {
///     let block = block?;
///     assert_eq!((block.model, block.original_len), (Model::Plain, 99));
///     assert_eq!(block.body.unwrap().parts[0].counts[0], (b'a', 45));
/// }
/// # Ok::<(), huff::Error>(())
/// ```
pub mod inspect {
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

/// Compresses `input` into the start of `output` with the default options, and returns the length.
/// The rest of `output` may be overwritten too.
///
/// ```
/// let mut compressed = [0; huff::compress_bound(11)];
/// let len = huff::compress_into(b"abracadabra", &mut compressed)?;
/// assert_eq!(compressed[..len], huff::compress(b"abracadabra"));
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// If the result does not fit, which [`compress_bound`] rules out.
pub fn compress_into(input: &[u8], output: &mut [u8]) -> Result<usize, Error> {
    Coder::new(&Options::new()).compress_into(input, output)
}

/// Decompresses every frame of `input` into the start of `output`, and returns the length.
///
/// ```
/// let (compressed, mut original) = (huff::compress(b"abracadabra"), [0; 11]);
/// assert_eq!(huff::decompress_into(&compressed, &mut original)?, 11);
/// let too_short = huff::decompress_into(&compressed, &mut original[..10]);
/// assert!(matches!(too_short, Err(huff::Error::OutputTooShort { .. })));
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// If the input is damaged, cut or foreign, or `output` is shorter than [`original_len`].
pub fn decompress_into(input: &[u8], output: &mut [u8]) -> Result<usize, Error> {
    Coder::new(&Options::new()).decompress_into(input, output)
}
