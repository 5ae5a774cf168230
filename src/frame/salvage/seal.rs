//! Finding a block's position from its checksum.
//!
//! The checksum covers the position and then the bytes, and a CRC is linear. So once the bytes are
//! known, the CRC of the position alone can be worked out, and from that the position's low half.

use crc32fast::Hasher;

use crate::frame::block::hasher_at;

/// The CRC of the position at which a decoded block's checksum holds.
#[derive(Clone, Copy)]
pub struct Seal(u32);

/// Undoes what `len` more bytes do to a CRC's register. The polynomial is primitive, so 2^32 − 1
/// steps come full circle.
fn rewind(register: u32, len: usize) -> u32 {
    let mut hasher = Hasher::new_with_initial(register);
    let forward = u64::from(u32::MAX) - len as u64;
    hasher.combine(&Hasher::new_with_initial_len(0, forward));
    hasher.finalize()
}

impl Seal {
    /// For `len` bytes whose checksum is `stored`, and would be `at_zero` at position 0.
    pub fn new(stored: u32, at_zero: u32, len: usize) -> Self {
        Self(rewind(stored ^ at_zero, len) ^ hasher_at(0).finalize())
    }

    pub fn fits(self, position: u64) -> bool {
        hasher_at(position).finalize() == self.0
    }

    /// The one position that fits and has this high half.
    pub fn solve(self, high: u32) -> u64 {
        let start = u64::from(high) << 32;
        start
            | u64::from(rewind(
                self.0 ^ hasher_at(start).finalize(),
                size_of::<u64>(),
            ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_for_the_position() {
        for (position, len) in [
            (0, 1),
            (12_345, 77),
            (7 << 20, 1 << 20),
            (0x5_1234_5678, 999),
        ] {
            let checksum = |position| {
                let mut hasher = hasher_at(position);
                hasher.update(&vec![42; len]);
                hasher.finalize()
            };
            let seal = Seal::new(checksum(position), checksum(0), len);
            assert!(seal.fits(position) && !seal.fits(position + 1));
            assert_eq!(seal.solve((position >> 32) as u32), position);
        }
    }
}
