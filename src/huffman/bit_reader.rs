//! The bit reader.

use bitvec::field::BitField;

use super::Bits;

/// Reads what a [`BitWriter`](super::BitWriter) wrote. Every read returns `None` if the bits end
/// first.
pub struct BitReader<'a> {
    bits: &'a Bits,
    /// How many of `bits` have been moved into `window`.
    loaded: usize,
    /// The next `held` bits, in the high end, followed by zeros.
    window: u64,
    held: u32,
}

impl<'a> BitReader<'a> {
    /// A reader at the start of `bits`.
    pub fn new(bits: &'a Bits) -> Self {
        Self {
            bits,
            loaded: 0,
            window: 0,
            held: 0,
        }
    }

    /// How many bits have been read.
    pub fn position(&self) -> usize {
        self.loaded - self.held as usize
    }

    /// Reads one bit.
    #[inline]
    pub fn read_bit(&mut self) -> Option<bool> {
        Some(self.read(1)? == 1)
    }

    /// Reads a number of `len` bits, at most 32.
    #[inline]
    pub fn read(&mut self, len: u32) -> Option<u32> {
        if self.held < len {
            self.refill();
        }
        self.held = self.held.checked_sub(len)?;
        let value = self.window >> 32 >> (32 - len);
        self.window <<= len;
        Some(value as u32)
    }

    /// Reads zeros and the one after them, and returns the number of zeros, or `None` past 31.
    #[inline]
    pub fn read_unary(&mut self) -> Option<u32> {
        if self.window == 0 {
            self.refill();
        }
        let zeros = self.window.leading_zeros();
        (zeros < 32).then(|| self.read(zeros + 1))??;
        Some(zeros)
    }

    fn refill(&mut self) {
        let len = (self.bits.len() - self.loaded).min(64 - self.held as usize);
        if len > 0 {
            self.held += len as u32;
            self.window |= self.bits[self.loaded..][..len].load_be::<u64>() << (64 - self.held);
            self.loaded += len;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_until_the_bits_end() {
        let mut reader = BitReader::new(Bits::from_slice(&[0xBF, 0xFF, 0xFF, 0xFF, 0xE2]));
        assert_eq!(
            [3, 0, 32].map(|len| reader.read(len)),
            [Some(0b101), Some(0), Some(u32::MAX)]
        );
        assert_eq!((reader.read_unary(), reader.position()), (Some(3), 39));
        assert_eq!((reader.read_unary(), reader.read(2)), (None, None));
        assert_eq!((reader.read_bit(), reader.read_bit()), (Some(false), None));
    }
}
