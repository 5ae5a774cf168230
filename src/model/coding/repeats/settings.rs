//! The start of a body in the repeats model.

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};

/// The fewest bytes of a block for each of its repeats, which bounds the memory of its streams.
pub const BYTES_PER_REPEAT: usize = 4;

pub struct Settings {
    pub unit: usize,
    pub head: usize,
    pub repeats: usize,
    pub long_lengths: usize,
    /// The bytes that the extra bits of the long lengths fill, and those of the distances.
    pub extra_lens: [usize; 2],
    pub literals: usize,
}

impl Settings {
    pub fn write(&self, sink: &mut Sink) {
        sink.put(&[self.unit as u8, self.head as u8]);
        for len in [self.repeats, self.long_lengths, self.literals]
            .into_iter()
            .chain(self.extra_lens)
        {
            sink.put_number(len, 3);
        }
    }

    /// Reads those of a block of `len` bytes.
    pub fn read(body: &mut Cursor<'_>, len: usize) -> Result<Self, Fault> {
        let settings = Self {
            unit: body.number(1)?,
            head: body.number(1)?,
            repeats: body.number(3)?,
            long_lengths: body.number(3)?,
            literals: body.number(3)?,
            extra_lens: [body.number(3)?, body.number(3)?],
        };
        require(settings.is_possible(len), Damage::Repeats).map(|()| settings)
    }

    pub fn is_possible(&self, len: usize) -> bool {
        self.head < self.unit
            && (1..=len / BYTES_PER_REPEAT).contains(&self.repeats)
            && self.long_lengths <= 2 * self.repeats
            && (self.head + 1..len).contains(&self.literals)
    }

    /// The lengths of the tokens, the long lengths and the distance codes.
    pub fn stream_lens(&self) -> [usize; 3] {
        [self.repeats, self.long_lengths, self.repeats]
    }
}
