//! Decimals: floats that came from text or from a scaled integer.
//!
//! Each is coded as an integer `k` and a *correction*: how far its bits are from those of
//! `k / 10^places`. That is nearly always 0, and keeps NaNs, −0 and every outlier exact. The decoder
//! needs only conversions and a division, which IEEE 754 rounds alike on every machine.

use super::field::{signed, unzigzag, zigzag};

/// The greatest power of ten that a 64-bit float holds exactly.
pub const MAX_PLACES: u8 = 22;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decimals {
    pub places: u8,
    /// 4 or 8 bytes.
    width: usize,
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

    /// The nearest `k` to the float with these bits, unless that is too large or no number.
    #[inline]
    pub fn nearest(self, bits: u64) -> Option<i64> {
        /// Adding this rounds a float, and leaves the integer in its low bits.
        const ROUNDER: f64 = (3_u64 << 51) as f64;
        let (float, limit) = match self.width {
            4 => (f64::from(f32::from_bits(bits as u32)), f64::from(i32::MAX)),
            _ => (f64::from_bits(bits), ROUNDER / 4.0),
        };
        let scaled = float * self.scale;
        (scaled.abs() < limit)
            .then(|| (scaled + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64)
    }

    /// The bits of `k / 10^places`.
    #[inline]
    fn quotient(self, k: i64) -> u64 {
        let quotient = k as f64 / self.scale;
        if self.width == 4 {
            (quotient as f32).to_bits().into()
        } else {
            quotient.to_bits()
        }
    }

    #[inline]
    pub fn correction(self, bits: u64, k: i64) -> u64 {
        zigzag(bits.wrapping_sub(self.quotient(k)), self.width)
    }

    /// Finds each float's integer and correction. One that has no integer repeats the one before.
    pub fn split(self, floats: &[u64], ks: &mut [[u8; 8]], corrections: &mut [[u8; 8]]) {
        self.for_width(
            #[inline(always)]
            |decimals| {
                let mut k = 0;
                for ((&bits, slot), correction) in
                    floats.iter().zip(&mut *ks).zip(&mut *corrections)
                {
                    k = decimals.nearest(bits).unwrap_or(k);
                    (*slot, *correction) =
                        (k.to_le_bytes(), decimals.correction(bits, k).to_le_bytes());
                }
            },
        );
    }

    /// Turns integers into floats. Only the field's width of each word counts.
    pub fn restore(self, words: &mut [[u8; 8]], corrections: &[[u8; 8]]) {
        self.for_width(
            #[inline(always)]
            |decimals| {
                for (word, &correction) in words.iter_mut().zip(corrections) {
                    let k = signed(u64::from_le_bytes(*word), decimals.width);
                    let correction =
                        u64::from_le_bytes(correction) & u64::MAX >> (64 - 8 * decimals.width);
                    *word = decimals
                        .quotient(k)
                        .wrapping_add(unzigzag(correction))
                        .to_le_bytes();
                }
            },
        );
    }

    /// Has `work` compiled for each width.
    #[inline(always)]
    fn for_width(self, mut work: impl FnMut(Self)) {
        match self.width {
            4 => work(Self { width: 4, ..self }),
            _ => work(Self { width: 8, ..self }),
        }
    }
}
