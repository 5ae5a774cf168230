//! A block: a header with both lengths and a checksum, and a body that decodes alone.

use crate::bytes::Sink;
use crate::error::{Damage, Error, Fault, require};
use crate::kernel::prefetch_pages;
use crate::level::Level;
use crate::model::{BodyCoder, Model};
use crate::part::MAX_LEN;

/// The most original bytes in a block.
pub const BLOCK_LEN: usize = MAX_LEN;

pub const HEADER_LEN: usize = 10;

/// Each length is stored less one in this many bits, so no header can ask for more than
/// [`BLOCK_LEN`].
const LENGTH_BITS: u32 = 20;

const _: () = assert!(BLOCK_LEN == 1 << LENGTH_BITS);

/// A block's header, and where the block stands.
#[derive(Clone, Copy)]
pub struct Block {
    /// Where the header starts in the compressed input.
    pub offset: u64,
    /// How many original bytes come before it in its frame.
    pub position: u64,
    pub model: Model,
    pub original_len: usize,
    pub body_len: usize,
    checksum: u32,
}

/// With the position mixed in, a dropped, repeated or swapped block fails its check.
fn checksum(position: u64, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&position.to_le_bytes());
    hasher.update(bytes);
    hasher.finalize()
}

/// Appends the block of 1 to [`BLOCK_LEN`] bytes that stand at `position` in their frame.
pub fn write(coder: &mut BodyCoder, bytes: &[u8], position: u64, level: Level, sink: &mut Sink) {
    let start = sink.len();
    sink.put(&[0; HEADER_LEN]);
    let model = coder.write(bytes, level, sink);
    let body_len = sink.len() - start - HEADER_LEN;
    let lengths = (bytes.len() as u64 - 1) | (body_len as u64 - 1) << LENGTH_BITS;
    let header = &mut sink.bytes_mut()[start..][..HEADER_LEN];
    header[0] = model as u8;
    header[1..6].copy_from_slice(&lengths.to_le_bytes()[..5]);
    header[6..].copy_from_slice(&checksum(position, bytes).to_le_bytes());
}

impl Block {
    /// Parses the rest of a header whose first byte named `model`.
    pub fn parse(
        model: Model,
        rest: [u8; HEADER_LEN - 1],
        offset: u64,
        position: u64,
    ) -> Result<Self, Fault> {
        let [a, b, c, d, e, checksum @ ..] = rest;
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
            offset,
            position,
            model,
            original_len: original,
            body_len: body,
            checksum: u32::from_le_bytes(checksum),
        })
    }

    /// Appends the original bytes to `sink`, but only if they pass their check.
    pub fn read(&self, coder: &mut BodyCoder, body: &[u8], sink: &mut Sink) -> Result<(), Error> {
        let out = sink.room(self.original_len);
        [body, out].into_iter().for_each(prefetch_pages);
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&self.position.to_le_bytes());
        let verified = coder
            .read(self.model, body, out, &mut |bytes| hasher.update(bytes))
            .and_then(|()| {
                let computed = hasher.finalize();
                require(
                    computed == self.checksum,
                    Damage::Checksum {
                        stored: self.checksum,
                        computed,
                    },
                )
            });
        verified.map_err(|fault| fault.at(self.offset))?;
        sink.advance(self.original_len);
        Ok(())
    }
}
