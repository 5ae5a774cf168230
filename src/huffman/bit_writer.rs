//! The bit writer.

use bitvec::field::BitField;

use super::Bits;

/// Appends numbers and codewords to a string of bits, most significant bit first.
#[derive(Clone, Debug, Default)]
pub struct BitWriter {
    /// The output, and spare capacity.
    bytes: Vec<u8>,
    /// How many of those are complete.
    whole: usize,
    /// The `pending` bits after them, in the low end.
    word: u64,
    pending: u32,
}

impl BitWriter {
    /// The most bits that one [`BitWriter::put`] takes: with those pending, they fit a word.
    pub(crate) const MOST: u32 = 56;

    /// A writer with no bits yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many bits have been written.
    pub fn position(&self) -> usize {
        8 * self.whole + self.pending as usize
    }

    /// Appends `value` as a number of `len` bits.
    ///
    /// # Panics
    /// If it does not fit, or `len` is more than 32.
    #[inline]
    pub fn write(&mut self, value: u32, len: u32) {
        assert!(
            len <= u32::BITS && u64::from(value) >> len == 0,
            "the number does not fit"
        );
        self.put(value.into(), len);
    }

    /// The same for a number that is known to fit. It stores a whole word each time, so that no
    /// branch depends on the length.
    #[inline(always)]
    pub(crate) fn put(&mut self, value: u64, len: u32) {
        self.word = self.word << len | value;
        self.pending += len;
        let word = self.word.rotate_right(self.pending).to_be_bytes();
        match self.bytes.get_mut(self.whole..self.whole + word.len()) {
            Some(buffer) => buffer.copy_from_slice(&word),
            None => self.bytes = grown(std::mem::take(&mut self.bytes), self.whole, word),
        }
        self.whole += self.pending as usize / 8;
        self.pending %= 8;
    }

    /// Appends a codeword of any length.
    #[inline]
    pub(crate) fn write_codeword(&mut self, codeword: &Bits) {
        for piece in codeword.chunks(Self::MOST as usize) {
            self.put(piece.load_be(), piece.len() as u32);
        }
    }

    /// The bits written so far. The unused bits of their last byte are zeros.
    pub(crate) fn bytes(&mut self) -> &[u8] {
        let position = self.position();
        let bytes = &mut self.bytes[..position.div_ceil(8)];
        Bits::from_slice_mut(bytes)[position..].fill(false);
        bytes
    }

    /// Starts again, in the same memory.
    pub(crate) fn clear(&mut self) {
        (self.whole, self.pending) = (0, 0);
    }

    /// The bits written. The unused bits of their last byte are zeros.
    pub fn finish(mut self) -> Vec<u8> {
        let len = self.bytes().len();
        self.bytes.truncate(len);
        self.bytes
    }
}

/// The first `len` of `bytes`, then `word`, then as much space again.
#[cold]
fn grown(mut bytes: Vec<u8>, len: usize, word: [u8; 8]) -> Vec<u8> {
    const LEAST: usize = 512;
    bytes.resize((2 * len).max(LEAST), 0);
    bytes[len..][..word.len()].copy_from_slice(&word);
    bytes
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
