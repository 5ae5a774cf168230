//! Decimals: floats that came from text or from a scaled integer.
//!
//! Each is coded as an integer `k` and a *correction*: how far its bits are from those of
//! `k / 10^places`. That is nearly always 0, and keeps NaNs, −0 and every outlier exact. The decoder
//! needs only conversions and a division, which IEEE 754 rounds alike on every machine.

use std::hint::black_box;

use super::field::{signed, unzigzag, zigzag};
use crate::kernel::Kernel;

/// The greatest power of ten that a 64-bit float holds exactly.
pub const MAX_PLACES: u8 = 22;

/// Adding this rounds a float of less than [`NEAR`], and leaves the integer in its low bits. Unlike a
/// conversion, every vector instruction set has that.
const ROUNDER: f64 = (3_u64 << 51) as f64;
const NEAR: u64 = 1 << 50;

/// Whether floats round to the nearest, once. The x87 rounds twice, and on some processors huff cannot undo a host
/// program's other mode. Then the encoder uses no decimals, and the decoder divides in integers.
pub fn is_rounding_usual() -> bool {
    let one_plus = |steps: f64| black_box(1.0) + black_box(steps * f64::EPSILON);
    one_plus(0.25) == 1.0 && one_plus(0.5 + f64::EPSILON) == 1.0 + f64::EPSILON
}

/// How many of these floats of `width` bytes, other than zeros, are decimals with any number of places. One test
/// serves for all, since a float with few places is also one with the most that its digits allow.
pub fn count_short(floats: &[u64], width: usize) -> usize {
    /// The scale for each number of places, made exactly.
    const SCALES: [f64; MAX_PLACES as usize + 1] = {
        let (mut scales, mut places) = ([1.0; _], 1);
        while places < scales.len() {
            scales[places] = 10.0 * scales[places - 1];
            places += 1;
        }
        scales
    };
    let is_short = |&&bits: &&u64| {
        // The binary digits that the integer may have beyond the float's whole part.
        let spare = match width {
            4 => 127 + 21 - 1 - (bits >> 23 & 0xFF) as i32,
            _ => 1023 + 50 - 1 - (bits >> 52 & 0x7FF) as i32,
        };
        // That factor is the logarithm of 2.
        let places = (spare * 77) >> 8;
        SCALES.get(places as usize).is_some_and(|&scale| {
            let (k, correction) = Decimals {
                places: places as u8,
                width,
                scale,
            }
            .split_one(bits);
            k != 0 && correction <= 2 * u64::from(width == 8)
        })
    };
    floats.iter().filter(is_short).count()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decimals {
    pub places: u8,
    /// 4 or 8 bytes.
    pub(super) width: usize,
    scale: f64,
}

impl Decimals {
    pub fn new(places: u8, width: usize) -> Self {
        Self {
            places,
            width,
            scale: (0..places).fold(1.0, |scale, _| scale * 10.0),
        }
    }

    /// The float with these bits times the scale, and whether its nearest integer can be a `k`.
    #[inline(always)]
    fn scaled(self, bits: u64) -> (f64, bool) {
        let (float, limit) = match self.width {
            4 => (f64::from(f32::from_bits(bits as u32)), f64::from(i32::MAX)),
            _ => (f64::from_bits(bits), NEAR as f64),
        };
        (float * self.scale, (float * self.scale).abs() < limit)
    }

    /// The nearest `k` to the float with these bits, unless that is too large or no number.
    #[inline(always)]
    pub fn nearest(self, bits: u64) -> Option<i64> {
        let (scaled, fits) = self.scaled(bits);
        fits.then_some((scaled + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64)
    }

    /// The bits of `k / 10^places`, for a `k` of at most [`NEAR`].
    #[inline(always)]
    fn quotient(self, k: i64) -> u64 {
        let quotient =
            (f64::from_bits(ROUNDER.to_bits().wrapping_add(k as u64)) - ROUNDER) / self.scale;
        if self.width == 4 {
            (quotient as f32).to_bits().into()
        } else {
            quotient.to_bits()
        }
    }

    /// The same for any `k`, in integers alone.
    fn exact_quotient(self, k: i64) -> u64 {
        /// `number` rounded to `digits` binary digits, a tie to the even one.
        fn rounded(number: u128, digits: u32) -> u128 {
            let dropped = (u128::BITS - number.leading_zeros()).saturating_sub(digits);
            let below_half =
                ((1 << dropped) - 1 + (number >> dropped & 1) * u128::from(dropped > 0)) / 2;
            (number + below_half) >> dropped << dropped
        }
        if k == 0 {
            return 0;
        }
        let (dividend, divisor) = (
            rounded(k.unsigned_abs().into(), f64::MANTISSA_DIGITS),
            5_u128.pow(self.places.into()),
        );
        let shift = dividend.leading_zeros() - 2;
        // The last digit says whether anything is left over.
        let is_inexact = !(dividend << shift).is_multiple_of(divisor);
        let quotient = ((dividend << shift) / divisor) | u128::from(is_inexact);
        let (digits, bias) = if self.width == 4 {
            (f32::MANTISSA_DIGITS, 127)
        } else {
            (f64::MANTISSA_DIGITS, 1023)
        };
        let quotient = rounded(rounded(quotient, f64::MANTISSA_DIGITS), digits);
        let exponent = bias + quotient.ilog2() - shift - u32::from(self.places);
        let fraction = (quotient >> (quotient.ilog2() + 1 - digits)) as u64 % (1 << (digits - 1));
        u64::from(k < 0) << (8 * self.width - 1) | u64::from(exponent) << (digits - 1) | fraction
    }

    #[inline(always)]
    fn correction(self, bits: u64, k: i64) -> u64 {
        zigzag(bits.wrapping_sub(self.quotient(k)), self.width)
    }

    /// A float's integer, or 0, and its correction.
    #[inline(always)]
    pub fn split_one(self, bits: u64) -> (i64, u64) {
        let k = self.nearest(bits).unwrap_or(0);
        (k, self.correction(bits, k))
    }

    /// How many of these floats, other than zeros, have at most these places by more than chance.
    pub fn hits(self, floats: &[u64], kernel: Kernel) -> usize {
        /// An integer must be this many bits shorter than the float's fraction, or any float would do.
        const SPARE_BITS: u32 = 3;
        self.for_width(
            kernel,
            #[inline(always)]
            |decimals| {
                let most = 1
                    << (if decimals.width == 4 {
                        f32::MANTISSA_DIGITS
                    } else {
                        f64::MANTISSA_DIGITS
                    } - SPARE_BITS);
                let mut hits = 0;
                for &bits in floats {
                    let (k, correction) = decimals.split_one(bits);
                    // A product in place of the quotient is off by at most one.
                    hits += usize::from((k != 0) & (k.abs() < most) & (correction <= 2));
                }
                hits
            },
        )
    }

    /// Turns little-endian floats into their integers, and sets their corrections. One that has no
    /// integer repeats the one before.
    pub fn split(self, floats: &[u8], ks: &mut [u8], corrections: &mut [u8], kernel: Kernel) {
        self.for_width(
            kernel,
            #[inline(always)]
            |decimals| {
                let (width, mut do_all_fit) = (decimals.width, true);
                for ((float, k), correction) in floats
                    .chunks_exact(width)
                    .zip(ks.chunks_exact_mut(width))
                    .zip(corrections.chunks_exact_mut(width))
                {
                    let both = decimals.split_one(load(float));
                    do_all_fit &= decimals.scaled(load(float)).1;
                    store(both.0 as u64, k);
                    store(both.1, correction);
                }
                if !do_all_fit {
                    let mut last = 0;
                    for ((float, k), correction) in floats
                        .chunks_exact(width)
                        .zip(ks.chunks_exact_mut(width))
                        .zip(corrections.chunks_exact_mut(width))
                    {
                        last = decimals.nearest(load(float)).unwrap_or(last);
                        store(last as u64, k);
                        store(decimals.correction(load(float), last), correction);
                    }
                }
            },
        );
    }

    /// Turns little-endian integers into floats.
    pub fn restore(self, words: &mut [u8], corrections: Option<&[u8]>, kernel: Kernel) {
        let is_usual = is_rounding_usual();
        self.for_width(
            kernel,
            #[inline(always)]
            |decimals| {
                let width = decimals.width;
                let k_of = move |word: &[u8]| signed(load(word), width);
                let mut widest = 0;
                for word in words.chunks_exact(width) {
                    widest |= (k_of(word) as u64).wrapping_add(NEAR);
                }
                if is_usual && widest < 2 * NEAR {
                    for word in words.chunks_exact_mut(width) {
                        store(decimals.quotient(k_of(word)), word);
                    }
                } else {
                    words
                        .chunks_exact_mut(width)
                        .for_each(move |word| store(decimals.exact_quotient(k_of(word)), word));
                }
                for (word, correction) in words
                    .chunks_exact_mut(width)
                    .zip(corrections.unwrap_or_default().chunks_exact(width))
                {
                    store(load(word).wrapping_add(unzigzag(load(correction))), word);
                }
            },
        );
    }

    /// Has `work` compiled for each width, and with the kernel's instructions.
    #[inline(always)]
    fn for_width<R>(self, kernel: Kernel, mut work: impl FnMut(Self) -> R) -> R {
        kernel.run(
            #[inline(always)]
            || match self.width {
                4 => work(Self { width: 4, ..self }),
                _ => work(Self { width: 8, ..self }),
            },
        )
    }
}

#[inline(always)]
fn load(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}

#[inline(always)]
fn store(number: u64, bytes: &mut [u8]) {
    bytes.copy_from_slice(&number.to_le_bytes()[..bytes.len()]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dividing_in_integers_gives_what_ieee_754_does() {
        let mut random = 1_u64;
        for round in 0..400_000 {
            random = random
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            let k = [i64::MIN, i64::MAX, 0, (1 << 53) + 1, (1 << 24) + 1]
                .get(round / 23)
                .copied()
                .unwrap_or(random as i64 >> (round % 64));
            let places = (round % 23) as u8;
            let quotient = k as f64 / Decimals::new(places, 8).scale;
            let exact = [8, 4].map(|width| Decimals::new(places, width).exact_quotient(k));
            assert_eq!(
                exact,
                [quotient.to_bits(), (quotient as f32).to_bits().into()],
                "{k} with {places} places"
            );
        }
    }
}
