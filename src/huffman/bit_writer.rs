//! The bit writer.

use bitvec::field::BitField;

use super::{BitString, Bits};

/// Appends numbers and codewords to a string of bits, most significant bit first.
#[derive(Default)]
pub struct BitWriter {
    /// Whole words of output.
    bytes: Vec<u8>,
    /// The `pending` bits after those, in the low end. Gathering them here saves a store for each
    /// write.
    word: u64,
    pending: u32,
}

impl BitWriter {
    /// The most bits that one [`BitWriter::write`] takes.
    const WORD: u32 = 32;

    /// Appends `value`, which must fit in `len` bits, at most 32.
    #[inline]
    pub fn write(&mut self, value: u32, len: u32) {
        debug_assert!(len <= Self::WORD && u64::from(value) >> len == 0);
        self.word = self.word << len | u64::from(value);
        self.pending += len;
        if self.pending >= Self::WORD {
            self.pending -= Self::WORD;
            self.bytes
                .extend(((self.word >> self.pending) as u32).to_be_bytes());
        }
    }

    /// Appends a codeword of any length.
    #[inline]
    pub fn write_codeword(&mut self, codeword: &Bits) {
        for piece in codeword.chunks(Self::WORD as usize) {
            self.write(piece.load_be(), piece.len() as u32);
        }
    }

    /// The bits written. The unused bits of their last byte are zeros.
    pub fn finish(mut self) -> BitString {
        let len = 8 * self.bytes.len() + self.pending as usize;
        self.write(0, Self::WORD - self.pending);
        let mut bits = BitString::from_vec(self.bytes);
        bits.truncate(len);
        bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fills_bytes_from_the_top_and_pads_with_zeros() {
        let mut writer = BitWriter::default();
        writer.write(0b101, 3);
        writer.write(0, 0);
        writer.write(u32::MAX, 32);
        let bits = writer.finish();
        assert_eq!(bits.len(), 35);
        assert_eq!(bits.as_raw_slice(), [0xBF, 0xFF, 0xFF, 0xFF, 0xE0]);
    }
}
