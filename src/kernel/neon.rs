//! NEON: the operations that the loops for 16-byte shuffles need.

use std::arch::aarch64::*;

use super::Loops;
use super::shared::byte_table;
use super::shared::sixteen::{Sixteen, sixteen_byte_loops};
use super::shared::vector::{PIECE, Vector, binary_methods};

pub(super) static LOOPS: Loops =
    sixteen_byte_loops!(Neon, "neon", || std::arch::is_aarch64_feature_detected!(
        "neon"
    ));

#[derive(Clone, Copy)]
pub(super) struct Neon(uint8x16_t);

impl Vector for Neon {
    const LEN: usize = PIECE;

    binary_methods!(add: vaddq_u8, sub: vsubq_u8, min: vminq_u8, max: vmaxq_u8);
    binary_methods!(and: vandq_u8, or: vorrq_u8, xor: veorq_u8, shuffle: vqtbl1q_u8);
    binary_methods!(equals: vceqq_u8);

    #[inline(always)]
    fn load(bytes: &[u8]) -> Self {
        // SAFETY: NEON is supported, and the slice has 16 bytes.
        Self(unsafe { vld1q_u8(bytes[..PIECE].as_ptr()) })
    }

    #[inline(always)]
    fn store(self, out: &mut [u8]) {
        // SAFETY: NEON is supported, and the slice has 16 bytes.
        unsafe { vst1q_u8(out[..PIECE].as_mut_ptr(), self.0) }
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
        // SAFETY: NEON is supported.
        Self(unsafe { vdupq_n_u8(byte) })
    }

    #[inline(always)]
    fn signs(self) -> Self {
        // SAFETY: NEON is supported.
        Self(unsafe { vcltzq_s8(vreinterpretq_s8_u8(self.0)) })
    }

    #[inline(always)]
    fn halve(self) -> Self {
        // SAFETY: NEON is supported.
        Self(unsafe { vshrq_n_u8::<1>(self.0) })
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: NEON is supported.
        unsafe { vmaxvq_u32(vreinterpretq_u32_u8(self.0)) == 0 }
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        let Self(bits) = (self.signs()).and(Self::load(
            &const { byte_table!(PIECE, |at| 1 << (at % 8)) },
        ));
        // SAFETY: NEON is supported.
        let halves = unsafe { [vaddv_u8(vget_low_u8(bits)), vaddv_u8(vget_high_u8(bits))] };
        u16::from_le_bytes(halves).into()
    }

    #[inline(always)]
    fn total(self) -> u32 {
        // SAFETY: NEON is supported.
        unsafe { vaddlvq_u8(self.0) }.into()
    }

    #[inline(always)]
    fn running_sum(self) -> Self {
        // SAFETY: NEON is supported.
        Self(unsafe {
            let zero = vdupq_n_u8(0);
            let twos = vaddq_u8(self.0, vextq_u8::<15>(zero, self.0));
            let fours = vaddq_u8(twos, vextq_u8::<14>(zero, twos));
            let eights = vaddq_u8(fours, vextq_u8::<12>(zero, fours));
            vaddq_u8(eights, vextq_u8::<8>(zero, eights))
        })
    }

    #[inline(always)]
    fn deinterleave(self, other: Self) -> [Self; 2] {
        // SAFETY: NEON is supported.
        let uint8x16x2_t(even, odd) = unsafe { vuzpq_u8(self.0, other.0) };
        [Self(even), Self(odd)]
    }

    #[inline(always)]
    fn zip(self, other: Self) -> [Self; 2] {
        // SAFETY: NEON is supported.
        let uint8x16x2_t(first, second) = unsafe { vzipq_u8(self.0, other.0) };
        [Self(first), Self(second)]
    }
}

impl Sixteen for Neon {
    binary_methods!(high_bytes: vtrn2q_u8);

    #[inline(always)]
    fn table<const ROWS: usize>(bytes: &[u8]) -> [Self; ROWS] {
        std::array::from_fn(|row| Self::load(&bytes[PIECE * row..]))
    }

    #[inline(always)]
    fn look_up<const ROWS: usize>(self, table: &[Self; ROWS]) -> Self {
        // SAFETY: NEON is supported.
        Self(unsafe {
            match table[..] {
                [only] => vqtbl1q_u8(only.0, self.0),
                [low, high] => vqtbl2q_u8(uint8x16x2_t(low.0, high.0), self.0),
                _ => {
                    let (mut found, mut indexes) = (vdupq_n_u8(0), self.0);
                    for [a, b, c, d] in table.as_chunks().0 {
                        found = vqtbx4q_u8(found, uint8x16x4_t(a.0, b.0, c.0, d.0), indexes);
                        indexes = vsubq_u8(indexes, vdupq_n_u8(64));
                    }
                    found
                }
            }
        })
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> [u8; 2] {
        const SINGLE_BITS: [u8; PIECE] = byte_table!(PIECE, |at| 1 << (at % 8));
        // SAFETY: NEON is supported.
        unsafe {
            let marks = vandq_u8(vcgeq_u8(self.0, other.0), Self::load(&SINGLE_BITS).0);
            [vaddv_u8(vget_low_u8(marks)), vaddv_u8(vget_high_u8(marks))]
        }
    }

    /// Three times over: lift the low half of each word up to the high half, then drop both.
    #[inline(always)]
    fn squeeze(self, bits: usize) -> Self {
        let gap = 8 - bits as i8;
        // SAFETY: NEON is supported.
        Self(unsafe {
            let lift_bytes = vreinterpretq_s8_s16(vdupq_n_s16(i16::from(gap)));
            let lift_twos = vreinterpretq_s16_s32(vdupq_n_s32(2 * i32::from(gap)));
            let lift_fours = vreinterpretq_s32_s64(vdupq_n_s64(4 * i64::from(gap)));
            let fields = vshlq_u8(self.0, lift_bytes);
            let twos = vshlq_u16(vreinterpretq_u16_u8(fields), vdupq_n_s16(-i16::from(gap)));
            let twos = vreinterpretq_u32_u16(vshlq_u16(twos, lift_twos));
            let fours = vshlq_u32(twos, vdupq_n_s32(-2 * i32::from(gap)));
            let fours = vreinterpretq_u64_u32(vshlq_u32(fours, lift_fours));
            vreinterpretq_u8_u64(vshlq_u64(fours, vdupq_n_s64(-4 * i64::from(gap))))
        })
    }

    #[inline(always)]
    fn multiply(self, other: Self) -> Self {
        // SAFETY: NEON is supported.
        Self(unsafe {
            let product = vmulq_u16(vreinterpretq_u16_u8(self.0), vreinterpretq_u16_u8(other.0));
            vreinterpretq_u8_u16(product)
        })
    }
}
