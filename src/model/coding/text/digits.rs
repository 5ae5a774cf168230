//! Turning a column's numbers into digits, in loops that compilers vectorise.
//!
//! A number's `id` has the index of its shape, and the [`Length`] of its digits. It picks the number's printer.

use super::shape::MAX_DIGITS;
use crate::error::Damage;

/// The most numbers that are written at a time, so that a byte can count them.
pub const MAX_HEIGHT: usize = 255;

/// A number is written as up to three *groups* of eight digits, the most significant first.
const GROUP: u64 = 100_000_000;
const HALF_GROUP: u32 = 10_000;
const MOST_GROUPS: usize = 3;
pub const MOST_WRITTEN: usize = 8 * MOST_GROUPS;

/// Where an id has the index of its shape, which is never 0.
pub const SHAPE_SHIFT: u32 = 13;

/// All that a number's text depends on, besides its shape and the values of its digits.
#[derive(Clone, Copy)]
pub struct Length {
    pub is_negative: bool,
    /// The digits from the first that is not zero on, and the zeros at their end, up to the column's places.
    pub digits: usize,
    pub zeros: usize,
    /// The digits that were written, leading zeros included.
    pub written: usize,
}

impl Length {
    pub fn of(id: u32) -> Self {
        let id = id as usize;
        Self {
            is_negative: id & 1 == 1,
            digits: id >> 1 & 31,
            zeros: id >> 6 & 31,
            written: 8 * (id >> 11 & 3),
        }
    }
}

/// The working memory for that.
pub struct DigitWriter {
    groups: [u32; MAX_HEIGHT * MOST_GROUPS],
    /// For each group, its digits from the first that is not zero on, and those up to the last such.
    extents: [[i32; MAX_HEIGHT * MOST_GROUPS]; 2],
}

impl DigitWriter {
    pub const EMPTY: Self = Self {
        groups: [0; _],
        extents: [[0; _]; _],
    };

    /// Writes the digits of each number as values from 0 to 9, and adds its length to its id. Returns how
    /// many digits each one got.
    #[inline(always)]
    pub fn write(
        &mut self,
        numbers: &[i64],
        places: u8,
        ids: &mut [u32],
        out: &mut [u8],
    ) -> Result<usize, Damage> {
        let magnitudes = || numbers.iter().map(|number| number.unsigned_abs());
        // No magnitude is greater than the union of their bits.
        Ok(match magnitudes().fold(0, |all, one| all | one) {
            most if most < HALF_GROUP.into() => self.write_as::<1, true>(numbers, places, ids, out),
            most if most < GROUP => self.write_as::<1, false>(numbers, places, ids, out),
            most if most < GROUP * GROUP => self.write_as::<2, false>(numbers, places, ids, out),
            _ if magnitudes().all(|one| one < 10_u64.pow(MAX_DIGITS as u32)) => {
                self.write_as::<3, false>(numbers, places, ids, out)
            }
            _ => return Err(Damage::CellNumber),
        })
    }

    /// For numbers of `G` groups. With `IS_SMALL`, each is below a [`HALF_GROUP`].
    #[inline(always)]
    fn write_as<const G: usize, const IS_SMALL: bool>(
        &mut self,
        numbers: &[i64],
        places: u8,
        ids: &mut [u32],
        out: &mut [u8],
    ) -> usize {
        let (groups, [from_first, to_last]) =
            (&mut self.groups[..G * numbers.len()], &mut self.extents);
        let cells = groups.as_chunks_mut::<G>().0.iter_mut().zip(&mut *ids);
        for ((groups, id), number) in cells.zip(numbers) {
            let mut rest = number.unsigned_abs();
            for group in groups[1..].iter_mut().rev() {
                (*group, rest) = ((rest % GROUP) as u32, rest / GROUP);
            }
            groups[0] = rest as u32;
            *id |= (G as u32) << 11 | u32::from(*number < 0);
        }
        let slots = (out.as_chunks_mut::<4>().0.as_chunks_mut::<2>().0.iter_mut())
            .zip(from_first.iter_mut().zip(&mut *to_last));
        for (&group, (out, (from_first, to_last))) in groups.iter().zip(slots) {
            let (high, low) = match IS_SMALL {
                true => (0, four_digits(group)),
                false => (
                    four_digits(group / HALF_GROUP),
                    four_digits(group % HALF_GROUP),
                ),
            };
            *out = [high.to_le_bytes(), low.to_le_bytes()];
            *from_first = (bytes_in(high.swap_bytes()) + 4).max(bytes_in(low.swap_bytes()));
            *to_last = bytes_in(high).max(bytes_in(low) + 4);
        }
        let extents = (from_first.as_chunks::<G>().0.iter()).zip(to_last.as_chunks::<G>().0);
        for (id, (from_first, to_last)) in ids.iter_mut().zip(extents) {
            let (mut digits, mut last) = (0, 0);
            for group in 0..G {
                digits = digits.max(from_first[G - 1 - group] + 8 * group as i32);
                last = last.max(to_last[group] + 8 * group as i32);
            }
            *id |= ((8 * G as i32 - last).min(places.into()) << 6 | digits << 1) as u32;
        }
        8 * G
    }
}

/// The digits of a number below 10,000, each in a byte, the most significant in the lowest. Each step
/// halves every part, and divides by multiplying.
#[inline(always)]
fn four_digits(number: u32) -> u32 {
    let high = (number * 5243) >> 19;
    let pairs = high | (number - high * 100) << 16;
    let high = ((pairs * 103) >> 10) & 0x000f_000f;
    high | (pairs - high * 10) << 8
}

/// How many of four digits there are up to the highest byte that is not zero, or −23 if all are. A float finds
/// the leading one, and no rounding can carry a digit into the next byte.
#[inline(always)]
fn bytes_in(digits: u32) -> i32 {
    /// It makes the exponent of 1 equal to 24 × 8.
    const SCALE: f32 = (1_u128 << 65) as f32;
    ((digits as i32 as f32 * SCALE).to_bits() >> (f32::MANTISSA_DIGITS - 1 + 3)) as i32 - 23
}
