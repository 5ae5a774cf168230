//! Merging with AVX2: a shuffle of each child for every 16 bytes.
//!
//! The shuffles' controls are worked out in registers, for 128 bytes at once and a nibble of the
//! bitmap at a time. That is nearly twice as fast as loading them from tables.

use std::arch::x86_64::*;

use super::registers::{fetch, prefetch, twice, ymm, ymm_bytes};
use crate::kernel::shared::byte_table;
use crate::kernel::{Left, Upcoming};

/// The bytes that 16 of a bitmap stand for.
const STEP: usize = 128;

/// A shuffle gives zero for a control with this bit.
const NOTHING: usize = 128;

#[target_feature(enable = "avx2,popcnt")]
pub(super) unsafe fn merge(
    bitmap: &[u8],
    left: Left<'_>,
    right: &[u8],
    out: &mut [u8],
    upcoming: Upcoming,
) {
    // SAFETY: the caller's guarantees are passed on.
    unsafe {
        match left {
            Left::Leaf(symbol) => merge_steps::<true>(bitmap, &[symbol], right, out, upcoming),
            Left::Bytes(left) => merge_steps::<false>(bitmap, left, right, out, upcoming),
        }
    }
}

/// For each bit, the number of ones before it among its 16, and [`NOTHING`] too if it is a zero.
#[inline]
#[target_feature(enable = "avx2")]
fn controls(bits: &[u8; 16]) -> [__m256i; 4] {
    /// Widens bytes to words, and deals them to the two halves in pairs.
    const DEAL: [u8; 32] = byte_table!(32, |at| (at % 16 / 4 * 4 + at / 16 * 2 + at / 2 % 2)
        | (at % 2 * NOTHING));
    const ONES: [u8; 16] = byte_table!(16, |nibble| usize::count_ones(nibble));
    /// The control of each bit of a nibble, if no nibble came before.
    const WITHIN: [u8; 64] = byte_table!(64, |at| {
        let (bit, nibble) = (1 << (at / 16), at % 16);
        usize::count_ones(nibble % bit) as usize + if nibble & bit == 0 { NOTHING } else { 0 }
    });

    let words = _mm256_shuffle_epi8(twice(bits), ymm(DEAL));
    let nibbles = _mm256_and_si256(
        _mm256_or_si256(words, _mm256_slli_epi16::<4>(words)),
        _mm256_set1_epi8(15),
    );
    let ones = _mm256_shuffle_epi8(twice(&ONES), nibbles);
    let before = _mm256_mullo_epi32(ones, _mm256_set1_epi32(0x0101_0100));
    let of_bit = |bit: usize| {
        _mm256_add_epi8(
            before,
            _mm256_shuffle_epi8(twice(&WITHIN[16 * bit..]), nibbles),
        )
    };
    let (a, b, c, d) = (of_bit(0), of_bit(1), of_bit(2), of_bit(3));
    let low = (_mm256_unpacklo_epi8(a, b), _mm256_unpacklo_epi8(c, d));
    let high = (_mm256_unpackhi_epi8(a, b), _mm256_unpackhi_epi8(c, d));
    [
        _mm256_unpacklo_epi16(low.0, low.1),
        _mm256_unpackhi_epi16(low.0, low.1),
        _mm256_unpacklo_epi16(high.0, high.1),
        _mm256_unpackhi_epi16(high.0, high.1),
    ]
}

/// If `IS_LEAF`, `left` holds just the leaf's symbol.
#[target_feature(enable = "avx2,popcnt")]
unsafe fn merge_steps<const IS_LEAF: bool>(
    bitmap: &[u8],
    left: &[u8],
    right: &[u8],
    out: &mut [u8],
    upcoming: Upcoming,
) {
    /// Less the right child's control, this is the left child's.
    const BOTH: [u8; 32] = byte_table!(32, |at| at % 16 + NOTHING);

    let leaf = _mm256_set1_epi8(left[0] as i8);
    let load = |child: *const u8, halfway: usize| {
        // SAFETY: no vector starts after `out.len()`, and both children are two vectors longer.
        unsafe { _mm256_loadu2_m128i(child.add(halfway).cast(), child.cast()) }
    };
    let (mut left, mut right) = (left.as_ptr(), right.as_ptr());
    let mut next = |control: __m256i, bits: [u8; 4]| {
        let bits = u32::from_le_bytes(bits);
        let (halfway, ones) = (
            (bits << 16).count_ones() as usize,
            bits.count_ones() as usize,
        );
        let from_right = _mm256_shuffle_epi8(load(right, halfway), control);
        let merged = if IS_LEAF {
            _mm256_blendv_epi8(from_right, leaf, control)
        } else {
            let control = _mm256_sub_epi8(ymm(BOTH), control);
            _mm256_or_si256(
                from_right,
                _mm256_shuffle_epi8(load(left, 16 - halfway), control),
            )
        };
        (left, right) = (left.wrapping_add(32 - ones), right.wrapping_add(ones));
        ymm_bytes(merged)
    };

    let (groups, tail) = out.as_chunks_mut::<STEP>();
    let (words, last) = bitmap.split_at(STEP / 8 * groups.len());
    // Opaque, or the compiler cuts these out of the vector, which is slower than loading them.
    let (scalars, _) = std::hint::black_box(words).as_chunks::<{ STEP / 8 }>();
    for (index, ((group, bits), scalars)) in groups
        .iter_mut()
        .zip(words.as_chunks().0)
        .zip(scalars)
        .enumerate()
    {
        fetch(upcoming, STEP * index);
        prefetch(bits.as_ptr(), bitmap.len());
        for (at, control) in controls(bits).into_iter().enumerate() {
            group.as_chunks_mut().0[at] = next(control, scalars.as_chunks().0[at]);
        }
    }
    if !tail.is_empty() {
        let (mut bits, mut merged) = ([0; STEP / 8], [[0; 32]; 4]);
        bits[..last.len()].copy_from_slice(last);
        for (at, control) in controls(&bits)
            .into_iter()
            .enumerate()
            .take(tail.len().div_ceil(32))
        {
            merged[at] = next(control, bits.as_chunks().0[at]);
        }
        tail.copy_from_slice(&merged.as_flattened()[..tail.len()]);
    }
}
