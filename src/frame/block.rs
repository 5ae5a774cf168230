//! A block's header: its model, both lengths and a checksum.

use crate::error::{Damage, Fault, require};
use crate::model::Model;
use crate::part::MAX_LEN;

/// The most original bytes in a block.
pub const BLOCK_LEN: usize = MAX_LEN;

pub const HEADER_LEN: usize = 10;

/// Each length is stored less one in this many bits, so no header can ask for more than
/// [`BLOCK_LEN`].
const LENGTH_BITS: u32 = 20;

const _: () = assert!(BLOCK_LEN == 1 << LENGTH_BITS);

#[derive(Clone, Copy)]
pub struct Header {
    pub model: Model,
    pub original_len: usize,
    pub body_len: usize,
    pub checksum: u32,
}

/// A block's header, and where the block stands.
#[derive(Clone, Copy)]
pub struct Block {
    pub header: Header,
    /// Where the header starts in the compressed input.
    pub offset: u64,
    /// How many original bytes come before it in its frame.
    pub position: u64,
}

/// Starts a block's checksum. With the position mixed in, a dropped, repeated or swapped block
/// fails its check.
pub fn hasher_at(position: u64) -> crc32fast::Hasher {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&position.to_le_bytes());
    hasher
}

impl Header {
    pub fn to_bytes(self) -> [u8; HEADER_LEN] {
        let lengths = (self.original_len as u64 - 1) | (self.body_len as u64 - 1) << LENGTH_BITS;
        let mut bytes = [self.model as u8; HEADER_LEN];
        bytes[1..6].copy_from_slice(&lengths.to_le_bytes()[..5]);
        bytes[6..].copy_from_slice(&self.checksum.to_le_bytes());
        bytes
    }

    pub fn parse(bytes: [u8; HEADER_LEN]) -> Result<Self, Fault> {
        let [model, a, b, c, d, e, checksum @ ..] = bytes;
        let model = Model::from_byte(model)?;
        let lengths = u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]);
        let original = (lengths % (1 << LENGTH_BITS)) as usize + 1;
        let body = (lengths >> LENGTH_BITS) as usize + 1;
        let is_possible = if model == Model::Stored {
            body == original
        } else {
            body < original
        };
        require(is_possible, Damage::BodyLength { body, original })?;
        Ok(Self {
            model,
            original_len: original,
            body_len: body,
            checksum: u32::from_le_bytes(checksum),
        })
    }

    /// The block's bytes in the file.
    pub fn compressed_len(self) -> usize {
        HEADER_LEN + self.body_len
    }
}
