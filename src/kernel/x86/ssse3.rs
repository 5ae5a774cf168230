//! SSSE3 (Core 2 and later): the operations that the loops for 16-byte shuffles need.

use std::arch::x86_64::*;

use super::registers::{EVEN_THEN_ODD, half, store_half};
use crate::kernel::Loops;
use crate::kernel::shared::sixteen::{Sixteen, sixteen_byte_loops};
use crate::kernel::shared::vector::{PIECE, Vector, binary_methods};

pub static LOOPS: Loops = sixteen_byte_loops!(Xmm, "ssse3", || is_x86_feature_detected!("ssse3"));

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Xmm(__m128i);

impl Vector for Xmm {
    const LEN: usize = PIECE;

    binary_methods!(add: _mm_add_epi8, sub: _mm_sub_epi8, min: _mm_min_epu8, max: _mm_max_epu8);
    binary_methods!(and: _mm_and_si128, or: _mm_or_si128, xor: _mm_xor_si128);
    binary_methods!(shuffle: _mm_shuffle_epi8);

    #[inline(always)]
    fn load(bytes: &[u8]) -> Self {
        Self(half(bytes))
    }

    #[inline(always)]
    fn store(self, out: &mut [u8]) {
        store_half(out, self.0);
    }

    #[inline(always)]
    fn load_pieces(bytes: &[u8], _: usize) -> Self {
        Self::load(bytes)
    }

    #[inline(always)]
    fn store_piece(self, _: usize, out: &mut [u8]) {
        self.store(out);
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: SSSE3 is supported.
        Self(unsafe { _mm_set1_epi8(byte as i8) })
    }

    #[inline(always)]
    fn signs(self) -> Self {
        // SAFETY: SSSE3 is supported.
        Self(unsafe { _mm_cmpgt_epi8(_mm_setzero_si128(), self.0) })
    }

    #[inline(always)]
    fn halve(self) -> Self {
        // SAFETY: SSSE3 is supported.
        Self(unsafe { _mm_srli_epi16::<1>(self.0) }).and(Self::splat(127))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.at_least(Self::splat(1)) == [0; 2]
    }

    #[inline(always)]
    fn total(self) -> u32 {
        // SAFETY: SSSE3 is supported.
        unsafe {
            let sums = _mm_sad_epu8(self.0, _mm_setzero_si128());
            _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_unpackhi_epi64(sums, sums))) as u32
        }
    }

    #[inline(always)]
    fn running_sum(self) -> Self {
        // SAFETY: SSSE3 is supported.
        Self(unsafe {
            let twos = _mm_add_epi8(self.0, _mm_bslli_si128::<1>(self.0));
            let fours = _mm_add_epi8(twos, _mm_bslli_si128::<2>(twos));
            let eights = _mm_add_epi8(fours, _mm_bslli_si128::<4>(fours));
            _mm_add_epi8(eights, _mm_bslli_si128::<8>(eights))
        })
    }

    #[inline(always)]
    fn deinterleave(self, other: Self) -> [Self; 2] {
        let control = Self::load(&EVEN_THEN_ODD);
        let (a, b) = (self.shuffle(control).0, other.shuffle(control).0);
        // SAFETY: SSSE3 is supported.
        unsafe {
            [
                Self(_mm_unpacklo_epi64(a, b)),
                Self(_mm_unpackhi_epi64(a, b)),
            ]
        }
    }

    #[inline(always)]
    fn zip(self, Self(other): Self) -> [Self; 2] {
        // SAFETY: SSSE3 is supported.
        unsafe {
            [
                Self(_mm_unpacklo_epi8(self.0, other)),
                Self(_mm_unpackhi_epi8(self.0, other)),
            ]
        }
    }
}

impl Sixteen for Xmm {
    binary_methods!(multiply: _mm_mullo_epi16);

    /// A shuffle gives zero for a negative index, so an index less 16 for each row hits its own row
    /// and all those before. Each row is stored XORed with the previous one, and those cancel.
    #[inline(always)]
    fn table<const ROWS: usize>(bytes: &[u8]) -> [Self; ROWS] {
        let mut rows = [Self::load(bytes); ROWS];
        for row in 1..ROWS {
            let previous = Self::load(&bytes[PIECE * (row - 1)..]);
            rows[row] = Self::load(&bytes[PIECE * row..]).xor(previous);
        }
        rows
    }

    #[inline(always)]
    fn look_up<const ROWS: usize>(mut self, table: &[Self; ROWS]) -> Self {
        let mut found = Self::splat(0);
        for row in table {
            found = found.xor(row.shuffle(self));
            // SAFETY: SSSE3 is supported.
            self = Self(unsafe { _mm_subs_epi8(self.0, _mm_set1_epi8(16)) });
        }
        found
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> [u8; 2] {
        // SAFETY: SSSE3 is supported.
        let bits = unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(self.max(other).0, self.0)) };
        (bits as u16).to_le_bytes()
    }

    #[inline(always)]
    fn squeeze(self, bits: usize) -> Self {
        // SAFETY: SSSE3 is supported.
        Self(unsafe {
            let twos = _mm_maddubs_epi16(_mm_set1_epi16((1 | 256 << bits) as i16), self.0);
            let fours = _mm_madd_epi16(twos, _mm_set1_epi32(1 | 65536 << (2 * bits)));
            let high = _mm_mul_epu32(_mm_srli_epi64::<32>(fours), _mm_set1_epi32(1 << (4 * bits)));
            _mm_or_si128(_mm_and_si128(fours, _mm_set1_epi64x(u32::MAX.into())), high)
        })
    }

    #[inline(always)]
    fn high_bytes(self, other: Self) -> Self {
        // SAFETY: SSSE3 is supported.
        Self(unsafe {
            let odd = _mm_and_si128(other.0, _mm_set1_epi16(!255));
            _mm_or_si128(_mm_srli_epi16::<8>(self.0), odd)
        })
    }
}

#[target_feature(enable = "ssse3")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}
