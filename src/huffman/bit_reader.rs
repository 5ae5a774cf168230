//! The bit reader.

/// Reads what a [`BitWriter`](super::BitWriter) wrote. Every read returns `None` if the bits end
/// first.
#[derive(Clone, Debug)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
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

    /// At least the next 57 bits, in the high end. Zeros follow the last one.
    #[inline]
    pub(crate) fn peek(&self) -> u64 {
        let rest = &self.bytes[self.position / 8..];
        let word = rest
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
        u64::from_be_bytes(word) << (self.position % 8)
    }

    #[inline]
    pub(crate) fn skip(&mut self, len: u32) -> Option<()> {
        let end = self.position + len as usize;
        (end.div_ceil(8) <= self.bytes.len()).then(|| self.position = end)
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
