//! Reading a number from text that is like some earlier text, in a few vector steps.
//!
//! A *parser* gives a range for each byte. All texts within those ranges have one shape, and the digits of their
//! numbers in the same places.

use smallvec::SmallVec;

use super::shape::{MAX_DIGITS, MAX_SHAPE, SPAN};
use crate::kernel::{PIECE, Vector};

/// Where some text has its number's digits.
#[derive(Clone, Default)]
pub struct DigitPlaces {
    /// The place of each digit of the number, and its power of ten.
    pub digits: SmallVec<[(u8, u8); MAX_DIGITS]>,
    pub is_negative: bool,
    /// The places at which a `0` would have been left out of a decimal, so that it takes another shape.
    pub first: Option<u8>,
    pub last: Option<u8>,
}

/// For some of a parser's bytes, each less `'0'`.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Ranges {
    least: [u8; SPAN],
    range: [u8; SPAN],
    /// For each piece, the shuffle that puts its digits at their places among the number's last sixteen.
    gather: [u8; SPAN],
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Parser {
    /// 1 after a minus, since a negative zero has another shape.
    least: u64,
    sign: i64,
    /// The place and the factor of each digit before the last sixteen.
    leading: [[u8; 2]; 2],
    ranges: [Ranges; MAX_SHAPE / SPAN],
}

impl Parser {
    /// It reads 0 from any text.
    pub const ANY: Self = Self {
        least: 0,
        sign: 1,
        leading: [[0; 2]; 2],
        ranges: [Ranges {
            least: [0; _],
            range: [255; _],
            gather: [128; _],
        }; _],
    };

    /// For texts like this one, which has at most [`MAX_SHAPE`] bytes.
    pub fn new(text: &[u8], digits_at: &DigitPlaces) -> Self {
        let mut parser = Self::ANY;
        for (at, byte) in text.iter().enumerate() {
            let ranges = &mut parser.ranges[at / SPAN];
            (ranges.least[at % SPAN], ranges.range[at % SPAN]) = (byte.wrapping_sub(b'0'), 0);
        }
        let is_zero = |&(place, _): &(u8, u8)| text[usize::from(place)] == b'0';
        if digits_at.is_negative {
            if digits_at.digits.iter().all(is_zero) {
                return parser;
            }
            (parser.least, parser.sign) = (1, -1);
        }
        for digit @ &(place, power) in &digits_at.digits {
            let at = usize::from(place) % SPAN;
            let ranges = &mut parser.ranges[usize::from(place) / SPAN];
            let is_edge = [digits_at.first, digits_at.last].contains(&Some(place));
            (ranges.least[at], ranges.range[at]) = match (is_edge, is_zero(digit)) {
                (false, _) => (0, 9),
                (true, false) => (1, 8),
                (true, true) => (0, 0),
            };
            match usize::from(power).checked_sub(PIECE) {
                Some(over) => parser.leading[over] = [place, 10_u8.pow(over as u32)],
                None => ranges.gather[(at | (PIECE - 1)) - usize::from(power)] = (at % PIECE) as u8,
            }
        }
        parser
    }

    /// The number at the start of `bytes`, if they fit. The parser's own text must have had at most `N` bytes.
    #[inline(always)]
    pub fn read<V: Vector, const N: usize>(&self, bytes: &[u8; MAX_SHAPE]) -> Option<i64> {
        let (mut unlike, mut digits) = (V::splat(0), V::splat(0));
        for at in (0..N).step_by(V::LEN) {
            let ranges = &self.ranges[at / SPAN];
            let values = V::load(&bytes[at..]).sub(V::splat(b'0'));
            let above = values.sub(V::load(&ranges.least[at % SPAN..]));
            unlike = unlike.or(above.min(V::load(&ranges.range[at % SPAN..])).xor(above));
            digits = digits.or(values.shuffle(V::load(&ranges.gather[at % SPAN..])));
        }
        if !unlike.is_zero() {
            return None;
        }
        let mut magnitude = digits.decimal();
        if self.leading != Self::ANY.leading {
            for [place, factor] in self.leading {
                let digit = bytes[usize::from(place) % MAX_SHAPE] & 15;
                magnitude += u64::from(digit * factor) * 10_u64.pow(PIECE as u32);
            }
        }
        (magnitude >= self.least).then_some((magnitude as i64).wrapping_mul(self.sign))
    }
}

#[inline(always)]
pub fn word(bytes: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(bytes.as_chunks().0[index])
}

/// `N` bytes, of which the first `count` are 255 and the others 0.
#[inline(always)]
pub fn first_bytes<const N: usize>(count: usize) -> &'static [u8; N] {
    static MASKS: [[u8; MAX_SHAPE]; 2] = [[255; _], [0; _]];
    &MASKS.as_flattened()[MAX_SHAPE - count.min(MAX_SHAPE)..]
        .as_chunks()
        .0[0]
}
