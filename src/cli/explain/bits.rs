//! Strings of bits, to and from zeros and ones.

use anyhow::{Context, Result};
use bitvec::order::Msb0;

pub type Bits = bitvec::slice::BitSlice<u8, Msb0>;
pub type BitString = bitvec::vec::BitVec<u8, Msb0>;

/// Reads zeros and ones, with any spaces between them.
pub fn parse(text: &str) -> Result<BitString> {
    let bit = |digit: char| {
        digit
            .to_digit(2)
            .with_context(|| format!("{digit:?} is not a bit; write 0 and 1"))
    };
    text.chars()
        .filter(|digit| !digit.is_whitespace())
        .map(|digit| Ok(bit(digit)? == 1))
        .collect()
}

pub fn digits(bits: &Bits) -> String {
    bits.iter()
        .by_vals()
        .map(|bit| if bit { '1' } else { '0' })
        .collect()
}
