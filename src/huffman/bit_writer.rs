//! The bit writer.

use bitvec::field::BitField;

use super::Bits;

/// Appends numbers and codewords to a string of bits, most significant bit first.
#[derive(Clone, Debug, Default)]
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

    /// A writer with no bits yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many bits have been written.
    pub fn position(&self) -> usize {
        8 * self.bytes.len() + self.pending as usize
    }

    /// Appends `value` as a number of `len` bits.
    ///
    /// # Panics
    /// If it does not fit, or `len` is more than 32.
    #[inline]
    pub fn write(&mut self, value: u32, len: u32) {
        assert!(
            len <= Self::WORD && u64::from(value) >> len == 0,
            "the number does not fit"
        );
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
    pub(crate) fn write_codeword(&mut self, codeword: &Bits) {
        for piece in codeword.chunks(Self::WORD as usize) {
            self.write(piece.load_be(), piece.len() as u32);
        }
    }

    /// The bits written. The unused bits of their last byte are zeros.
    pub fn finish(mut self) -> Vec<u8> {
        let len = self.position().div_ceil(8);
        self.write(0, Self::WORD - self.pending);
        self.bytes.truncate(len);
        self.bytes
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
        assert_eq!(writer.position(), 35);
        assert_eq!(writer.finish(), [0xBF, 0xFF, 0xFF, 0xFF, 0xE0]);
    }
}
