//! WebAssembly's SIMD128: the operations that the loops for 16-byte shuffles need. A module either
//! loads with these or not at all, so the kernel is built only where the target has them.

use std::arch::wasm32::*;

use super::Loops;
use super::shared::sixteen::{Sixteen, sixteen_byte_loops};
use super::shared::vector::{PIECE, Vector, WordStep};

pub(super) static LOOPS: Loops = sixteen_byte_loops!(V128, "simd128", || true);

#[derive(Clone, Copy)]
pub(super) struct V128(v128);

/// Unlike those of other instruction sets, these intrinsics are safe.
macro_rules! methods {
    ($($method:ident: $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self($intrinsic(self.0, other.0))
        }
    )*};
}

impl Vector for V128 {
    const LEN: usize = PIECE;

    methods!(add: u8x16_add, sub: u8x16_sub, min: u8x16_min, max: u8x16_max, equals: u8x16_eq);
    methods!(and: v128_and, or: v128_or, xor: v128_xor, shuffle: u8x16_swizzle);
    methods!(add_words: u32x4_add, multiply_words: u32x4_mul);

    #[inline(always)]
    fn load(bytes: &[u8]) -> Self {
        // SAFETY: the slice has 16 bytes.
        Self(unsafe { v128_load(bytes[..PIECE].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, out: &mut [u8]) {
        // SAFETY: the slice has 16 bytes.
        unsafe { v128_store(out[..PIECE].as_mut_ptr().cast(), self.0) }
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
        Self(u8x16_splat(byte))
    }

    #[inline(always)]
    fn signs(self) -> Self {
        Self(i8x16_lt(self.0, i8x16_splat(0)))
    }

    #[inline(always)]
    fn halve(self) -> Self {
        Self(u8x16_shr(self.0, 1))
    }

    #[inline(always)]
    fn shift_words(self, step: WordStep) -> Self {
        Self(match step {
            WordStep::Left(bits) => u32x4_shl(self.0, bits),
            WordStep::SignedRight(bits) => i32x4_shr(self.0, bits),
        })
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        !v128_any_true(self.0)
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        u8x16_bitmask(self.0).into()
    }

    #[inline(always)]
    fn total(self) -> u32 {
        let fours = u32x4_extadd_pairwise_u16x8(u16x8_extadd_pairwise_u8x16(self.0));
        let eights = u32x4_add(fours, u64x2_shr(fours, 32));
        u32x4_extract_lane::<0>(eights) + u32x4_extract_lane::<2>(eights)
    }

    #[inline(always)]
    fn running_sum(self) -> Self {
        // Within each half, and then the first half's sum into the second.
        let halves = [8, 16, 32]
            .into_iter()
            .fold(self.0, |sums, bits| u8x16_add(sums, u64x2_shl(sums, bits)));
        let first = u8x16_shuffle::<16, 16, 16, 16, 16, 16, 16, 16, 7, 7, 7, 7, 7, 7, 7, 7>(
            halves,
            u8x16_splat(0),
        );
        Self(u8x16_add(halves, first))
    }

    #[inline(always)]
    fn deinterleave(self, Self(other): Self) -> [Self; 2] {
        let low = u16x8_splat(255);
        let even = u8x16_narrow_i16x8(v128_and(self.0, low), v128_and(other, low));
        [
            Self(even),
            Self(u8x16_narrow_i16x8(
                u16x8_shr(self.0, 8),
                u16x8_shr(other, 8),
            )),
        ]
    }

    #[inline(always)]
    fn zip(self, Self(other): Self) -> [Self; 2] {
        [
            Self(u8x16_shuffle::<
                0,
                16,
                1,
                17,
                2,
                18,
                3,
                19,
                4,
                20,
                5,
                21,
                6,
                22,
                7,
                23,
            >(self.0, other)),
            Self(u8x16_shuffle::<
                8,
                24,
                9,
                25,
                10,
                26,
                11,
                27,
                12,
                28,
                13,
                29,
                14,
                30,
                15,
                31,
            >(self.0, other)),
        ]
    }
}

impl Sixteen for V128 {
    methods!(multiply: u16x8_mul);

    #[inline(always)]
    fn table<const ROWS: usize>(bytes: &[u8]) -> [Self; ROWS] {
        std::array::from_fn(|row| Self::load(&bytes[PIECE * row..]))
    }

    /// A swizzle gives zero for any index beyond its row.
    #[inline(always)]
    fn look_up<const ROWS: usize>(mut self, table: &[Self; ROWS]) -> Self {
        let mut found = Self::splat(0);
        for row in table {
            (found, self) = (
                found.or(row.shuffle(self)),
                self.sub(Self::splat(PIECE as u8)),
            );
        }
        found
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> [u8; 2] {
        u8x16_bitmask(u8x16_ge(self.0, other.0)).to_le_bytes()
    }

    /// Three times over: the high half of each word moves down to the end of the low half's fields.
    #[inline(always)]
    fn squeeze(self, bits: usize) -> Self {
        let (mut fields, bits) = (self.0, bits as u32);
        for (low, bytes) in [
            (u16x8_splat(0xff), 1),
            (u32x4_splat(0xffff), 2),
            (u64x2_splat(0xffff_ffff), 4),
        ] {
            fields = v128_or(
                v128_and(fields, low),
                u64x2_shr(v128_andnot(fields, low), bytes * (8 - bits)),
            );
        }
        Self(fields)
    }

    #[inline(always)]
    fn high_bytes(self, other: Self) -> Self {
        Self(v128_or(
            u16x8_shr(self.0, 8),
            v128_and(other.0, u16x8_splat(0xff00)),
        ))
    }
}
