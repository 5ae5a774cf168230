//! Writing numbers into their shapes.
//!
//! A shape and a number's *outline*, which is its sign and where its digits are not zeros, give a *mould*: the
//! cell's text, and the shuffle that puts the digits into it. Moulds are made when needed, and kept in a cache.

use smallvec::SmallVec;

use super::{EIGHT_DIGITS, Filling, MAX_DIGITS, Moves, SPAN, Shape, Style, word};
use crate::error::Damage;

const ZEROS: u64 = 0x3030_3030_3030_3030;

/// In a mould's length. A long cell needs more than one shuffle.
pub(super) const IS_PADDED: u8 = 64;
pub(super) const IS_LONG: u8 = 128;

#[derive(Clone, Copy)]
pub(super) struct Outline {
    is_negative: bool,
    /// The digits from the first that is not zero on, and the zeros at their end, up to the column's places.
    digits: u32,
    zeros: u32,
}

impl Outline {
    /// From `W` words of digits.
    #[inline(always)]
    pub fn of<const W: usize>(number: i64, digits: &[u8; SPAN], places: u8) -> Self {
        let (mut leading, mut trailing) = (0, 0);
        for index in 0..W {
            let (lower, higher) = (
                word(digits, W - 1 - index) ^ ZEROS,
                word(digits, index) ^ ZEROS,
            );
            leading = lower.trailing_zeros() + if lower == 0 { leading } else { 0 };
            trailing = higher.leading_zeros() + if higher == 0 { trailing } else { 0 };
        }
        Self {
            is_negative: number < 0,
            digits: 8 * W as u32 - leading / 8,
            zeros: (trailing / 8).min(places.into()),
        }
    }

    /// It is below 2^11.
    #[inline(always)]
    pub fn code(self) -> u32 {
        2 * (32 * self.zeros + self.digits) + u32::from(self.is_negative)
    }
}

/// A cell's text with `0` for each digit of its number, and the place and the power of ten of each of those.
pub(super) struct Draft {
    pub text: SmallVec<[u8; 96]>,
    pub digits: SmallVec<[(usize, usize); MAX_DIGITS]>,
}

impl Draft {
    pub fn new(shape: &Shape, style: &Style, outline: Outline) -> Result<Self, Damage> {
        let (text, digits) = (SmallVec::from_slice(shape.text()), outline.digits as usize);
        let mut draft = Self {
            text,
            digits: SmallVec::new(),
        };
        match shape.filling {
            Filling::Nothing | Filling::Text => {}
            Filling::Digits { at } => {
                draft.digits.extend(shape.slots(at).rev().zip(0..));
                if outline.is_negative || digits > draft.digits.len() {
                    return Err(Damage::CellNumber);
                }
            }
            Filling::Decimal { at, whole, places } => {
                let all = usize::from(style.places);
                let lowest = if digits == 0 {
                    all
                } else {
                    outline.zeros as usize
                }
                .min(all - usize::from(places));
                draft.text.truncate(at.into());
                draft.text.extend(outline.is_negative.then_some(b'-'));
                for power in (lowest..digits.max(all + usize::from(whole))).rev() {
                    draft.text.extend((power + 1 == all).then_some(style.point));
                    draft.digits.push((draft.text.len(), power));
                    draft.text.push(b'0');
                }
                draft.text.extend_from_slice(&shape.text()[at.into()..]);
            }
        }
        Ok(draft)
    }
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Mould {
    pub text: [u8; SPAN],
    pub moves: Moves,
}

/// The moulds that were made last. One whose place another needs is dropped.
pub(super) struct Moulds {
    /// A tag for each, with its length in the low byte.
    pub tags: [u64; Self::LEN],
    pub moulds: [Mould; Self::LEN],
}

impl Moulds {
    pub const LEN: usize = 1024;

    pub fn new() -> Box<Self> {
        let mould = Mould {
            text: [0; _],
            moves: Moves::new([]),
        };
        Box::new(Self {
            tags: [0; _],
            moulds: [mould; _],
        })
    }

    #[inline(always)]
    pub fn place(tag: u64) -> usize {
        (tag.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - Self::LEN.ilog2())) as usize
    }

    /// Makes the mould for a number of this many `words` of digits.
    pub fn make(&mut self, tag: u64, shape: &Shape, draft: &Draft, words: usize) {
        let (place, mut len) = (Self::place(tag), IS_LONG);
        if draft.text.len() <= SPAN && shape.filling != Filling::Text {
            let (mould, digits) = (
                &mut self.moulds[place],
                draft.digits.iter().filter(|(_, power)| *power < 8 * words),
            );
            mould.text[..draft.text.len()].copy_from_slice(&draft.text);
            mould.moves = Moves::new(digits.map(|&(at, power)| (8 * words - 1 - power, at)));
            len = draft.text.len() as u8;
        }
        self.tags[place] = tag << 8 | u64::from(len | (u8::from(shape.is_padded) * IS_PADDED));
    }
}

/// Writes `W` words of digits for each magnitude, which must fit those.
#[inline(always)]
pub(super) fn write_digits<const W: usize>(numbers: &[i64], out: &mut [u8]) {
    let words = &mut out.as_chunks_mut::<8>().0[..W * numbers.len()];
    for (words, number) in words.as_chunks_mut::<W>().0.iter_mut().zip(numbers) {
        let mut rest = number.unsigned_abs();
        for word in words[1..].iter_mut().rev() {
            (*word, rest) = ((rest % EIGHT_DIGITS).to_le_bytes(), rest / EIGHT_DIGITS);
        }
        words[0] = rest.to_le_bytes();
    }
    for word in words {
        *word = (eight_digits(u64::from_le_bytes(*word) as u32) | ZEROS).to_le_bytes();
    }
}

/// The digits of a number below 10^8, each in a byte, the most significant in the lowest. Each step
/// halves every group, and divides by multiplying.
#[inline(always)]
fn eight_digits(number: u32) -> u64 {
    let high = (u64::from(number) * 109_951_163) >> 40;
    let fours = high | (u64::from(number) - high * 10_000) << 32;
    let high = (fours.wrapping_mul(10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = high | (fours - high * 100) << 16;
    let high = (pairs.wrapping_mul(103) >> 10) & 0x000f_000f_000f_000f;
    high | (pairs - high * 10) << 8
}
