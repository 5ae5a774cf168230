//! What the finders share: hashing, and what a repeat is worth.

use super::tuning::*;
use crate::model::coding::repeats::BYTES_PER_REPEAT;
use crate::part::MAX_LEN;
use crate::sampling::MIXER;
use crate::size::Size;

/// No repeat is looked for this near the end, so that whole words can be read.
pub const MARGIN: usize = 24;

/// A table's entry has a position in these low bits. Its *tag* has more bits of the hash, which
/// spare most looks at bytes that do not match.
pub const POSITION: u32 = MAX_LEN as u32 - 1;

/// What lengths and distances count, and what a repeat is worth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Units {
    pub len: usize,
    /// The bytes before the first.
    pub head: usize,
    /// The bits that 256 bytes take without repeats.
    pub rate: usize,
    /// Whether the repeats are few and long. The thorough finder is then quick too.
    pub is_sparse: bool,
}

impl Units {
    /// For a block of `bytes` bytes that has this `size` without repeats.
    pub fn new(len: usize, head: usize, size: Size, bytes: usize) -> Self {
        Self {
            len,
            head,
            rate: size.scaled(256, bytes).in_bits(),
            is_sparse: false,
        }
    }
    /// The literals that repeats leave are dearer than the average byte, if that is cheap.
    pub fn among_literals(self) -> Self {
        let rate = self.rate.max(256 * LITERAL_BITS / self.len);
        Self { rate, ..self }
    }

    /// The fewest bytes of a repeat that is likely to pay, as a number from `least` up.
    pub fn shortest(self, least: usize) -> usize {
        let most = ALWAYS_PAYS[usize::from(self.len > 1)];
        let bytes = (256 * REPEAT_BITS / self.rate.max(1)).clamp(least.max(BYTES_PER_REPEAT), most);
        bytes.next_multiple_of(self.len)
    }
}

/// Hashes the first few bytes of a word.
#[derive(Clone, Copy)]
pub struct Hasher {
    multiplier: u64,
    last_slot: u16,
}

impl Hasher {
    /// For `len` bytes, and a table whose number of slots is a power of two.
    pub fn new(len: usize, slots: usize) -> Self {
        // Multiplying by this shifts the other bytes out.
        Self {
            multiplier: MIXER << (64 - 8 * len.min(8)),
            last_slot: (slots - 1) as u16,
        }
    }

    /// The slot and the tag.
    #[inline(always)]
    pub fn locate(self, word: u64) -> (usize, u32) {
        let hash = word.wrapping_mul(self.multiplier);
        (
            usize::from((hash >> 48) as u16 & self.last_slot),
            (hash >> 16) as u32 & !POSITION,
        )
    }
}

/// Makes `table` hold `len` empty entries.
pub fn cleared(table: &mut Vec<u32>, len: usize) -> &mut [u32] {
    table.clear();
    table.resize(len, 0);
    table
}
