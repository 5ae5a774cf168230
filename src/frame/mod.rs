//! Frames and blocks: the container, and every way of moving a whole input through it.

mod block;
mod decoder;
mod encoder;
mod inspect;
mod pipeline;
mod scanner;
mod slices;
mod streams;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use inspect::{BlockInfo, Inspector};
pub use slices::Coder;

/// A frame's first bytes. The first is not ASCII, so no text file starts like a frame.
const MAGIC: [u8; 4] = *b"\x89HUF";

const VERSION: u8 = 1;

const FRAME_START: [u8; 5] = [MAGIC[0], MAGIC[1], MAGIC[2], MAGIC[3], VERSION];

/// Stands where a block's model would. It is not zero, so that padding cannot pass for the end of a
/// frame.
const END_TAG: u8 = 0xFF;

/// The end marker of a frame of `total` original bytes.
fn end_marker(total: u64) -> [u8; 9] {
    let mut marker = [END_TAG; 9];
    marker[1..].copy_from_slice(&total.to_le_bytes());
    marker
}
