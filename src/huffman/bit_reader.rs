//! The bit reader.

use bitvec::field::BitField;

use super::Bits;
use crate::kernel::Words;

/// Reads what a [`BitWriter`](super::BitWriter) wrote. Every read returns `None` if the bits end
/// first.
#[derive(Clone, Debug)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    /// The fewest bits that [`BitReader::peek`] shows.
    pub(crate) const PEEKED: u32 = 57;

    /// A reader at the most significant bit of the first byte.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// How many bits have been read.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Reads one bit.
    #[inline]
    pub fn read_bit(&mut self) -> Option<bool> {
        let byte = self.bytes.get(self.position / 8)? << (self.position % 8);
        self.position += 1;
        Some(byte >= 128)
    }

    /// Reads a number of `len` bits.
    ///
    /// # Panics
    /// If `len` is more than 32.
    #[inline]
    pub fn read(&mut self, len: u32) -> Option<u32> {
        assert!(len <= u32::BITS, "a number has at most 32 bits");
        let number = self.peek() >> 32 >> (32 - len);
        self.skip(len).map(|()| number as u32)
    }

    /// Reads a number of at most [`BitReader::PEEKED`] bits, even past the end. The caller checks the position later.
    #[inline(always)]
    pub(crate) fn take(&mut self, len: u32) -> u64 {
        let number = self.peek() >> 1 >> (63 - len);
        self.pass(len);
        number
    }

    /// The next bits, in the high end. Zeros follow the last one.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u64 {
        let at = self.position / 8;
        let word = Words::of(self.bytes)
            .get(at)
            .map_or_else(|| last_word(self.bytes, at), u64::swap_bytes);
        word << (self.position % 8)
    }

    /// Moves on, even past the end. The next [`BitReader::skip`] notices that.
    #[inline(always)]
    pub(crate) fn pass(&mut self, len: u32) {
        self.position += len as usize;
    }

    #[inline]
    pub(crate) fn skip(&mut self, len: u32) -> Option<()> {
        let end = self.position + len as usize;
        (end.div_ceil(8) <= self.bytes.len()).then(|| self.position = end)
    }
}

/// The fewer than eight `bytes` from `at` on, in the high end of a word.
#[cold]
fn last_word(bytes: &[u8], at: usize) -> u64 {
    match bytes.get(at..) {
        Some(rest @ [_, ..]) => Bits::from_slice(rest).load_be::<u64>() << (64 - 8 * rest.len()),
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_until_the_bits_end() {
        let mut reader = BitReader::new(&[0xBF, 0xFF, 0xFF, 0xFF, 0xE2]);
        assert_eq!(
            [3, 0, 32].map(|len| reader.read(len)),
            [Some(0b101), Some(0), Some(u32::MAX)]
        );
        assert_eq!((reader.read(4), reader.position()), (Some(1), 39));
        assert_eq!(reader.read(2), None);
        assert_eq!((reader.read_bit(), reader.read_bit()), (Some(false), None));
    }
}
