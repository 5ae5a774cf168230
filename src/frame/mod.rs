//! Frames and blocks: the container, and every way of moving a whole input through it.
//!
//! `framer` writes every frame and `scanner` reads every frame. The rest sit on those two.

mod block;
mod block_coder;
mod decoder;
mod encoder;
mod framer;
mod index;
mod indexer;
mod inspector;
mod jobs;
mod note;
mod packed_base;
mod pool;
mod range;
mod rsyncable;
mod salvage;
mod scanner;
mod shortcuts;
mod slices;
mod streams;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use inspector::{BlockInfo, Inspector};
pub(crate) use pool::Stash;
pub use salvage::Loss;
pub use slices::{Coder, original_len};

use block::{BLOCK_LEN, HEADER_LEN};

/// A frame's first bytes. The first is not ASCII, so no text file starts like a frame.
const MAGIC: [u8; 4] = *b"\x89HUF";

const VERSION: u8 = 1;

const FRAME_START: [u8; 5] = [MAGIC[0], MAGIC[1], MAGIC[2], MAGIC[3], VERSION];

/// Stands where a block's model would. It is not zero, so that padding cannot pass for the end of a
/// frame.
const END_TAG: u8 = 0xFF;

/// The tag, and the frame's original length.
const END_LEN: usize = 9;

/// The original length that the end marker at the start of `bytes` gives, if there is one.
fn parse_end(bytes: &[u8]) -> Option<u64> {
    let total = bytes.strip_prefix(&[END_TAG])?.first_chunk()?;
    Some(u64::from_le_bytes(*total))
}

/// The most bytes that `len` bytes can compress to, with any options, unless an
/// [`Encoder`](crate::Encoder) is flushed or the output is [rsyncable](crate::Options::rsyncable).
///
/// ```
/// assert_eq!(huff::compress_bound(3), huff::compress(b"abc").len());
/// ```
pub const fn compress_bound(len: usize) -> usize {
    len.saturating_add(len.div_ceil(BLOCK_LEN) * HEADER_LEN + FRAME_START.len() + END_LEN)
}
