//! Merging with AVX2: one load and one shuffle of each child for every 32 bytes.
//!
//! A shuffle cannot cross from one half of a vector to the other. So a child is loaded with its place
//! after the first 16 bits in the middle: the low half then ends with the bytes for those bits, and the
//! high half starts with the bytes for the next 16.
//!
//! The shuffles' controls are worked out in registers, for 128 bytes at once and a nibble of the
//! bitmap at a time. That is nearly twice as fast as loading them from tables.

use std::arch::x86_64::*;

use super::registers::{fetch, prefetch, twice, ymm, ymm_bytes};
use crate::kernel::shared::byte_table;
use crate::kernel::{LEAD, Left, Upcoming};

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

/// For each bit, where the right child's next byte is in its half, and [`NOTHING`] too if it is a zero.
#[inline]
#[target_feature(enable = "avx2")]
fn controls(bits: &[u8; 16]) -> [__m256i; 4] {
    /// Widens bytes to words, and deals them to the two halves in pairs.
    const DEAL: [u8; 32] = byte_table!(32, |at| (at % 16 / 4 * 4 + at / 16 * 2 + at / 2 % 2)
        | (at % 2 * NOTHING));
    /// Ones are counted from the middle outwards, so those of the low half are negative.
    const ONES: [u8; 32] = byte_table!(32, |at| match at {
        ..16 => 256 - usize::count_ones(at),
        _ => usize::count_ones(at - 16),
    });
    /// Among the four nibbles of 16 bits, the one that is one nearer the middle; then two nearer.
    const NEARER: [u8; 64] = byte_table!(64, |at| match (at / 16 % 2, 1 + at / 32) {
        (0, by) if at % 4 + by < 4 => at % 16 + by,
        (1, by) if at % 4 >= by => at % 16 - by,
        _ => NOTHING,
    });
    /// For each bit of a nibble, what to add to the count at the nibble's outer end.
    const WITHIN: [u8; 128] = byte_table!(128, |at| {
        let (before, onwards) = (at % 16 % (1 << (at / 32)), (at % 16) >> (at / 32));
        let offset = match at % 32 {
            ..16 => 16 + usize::count_ones(before),
            _ => 256 - usize::count_ones(onwards),
        };
        offset as usize + (1 - onwards % 2) * NOTHING
    });

    let words = _mm256_shuffle_epi8(twice(bits), ymm(DEAL));
    let nibbles = _mm256_and_si256(
        _mm256_or_si256(words, _mm256_slli_epi16::<4>(words)),
        _mm256_set1_epi8(15),
    );
    let mut ends = _mm256_shuffle_epi8(ymm(ONES), nibbles);
    for &nearer in NEARER.as_chunks().0 {
        ends = _mm256_add_epi8(ends, _mm256_shuffle_epi8(ends, ymm(nearer)));
    }
    let of_bit = |bit: usize| {
        let within = ymm(WITHIN.as_chunks().0[bit]);
        _mm256_add_epi8(ends, _mm256_shuffle_epi8(within, nibbles))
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
    const BOTH: [u8; 32] = byte_table!(32, |at| (at + 16) % 32 + NOTHING);
    const _: () = assert!(LEAD == 16, "a child's slice starts half a vector early");

    let leaf = _mm256_set1_epi8(left[0] as i8);
    let (mut left, mut right) = (left.as_ptr(), right.as_ptr());
    let mut pass = |bits: &[u8]| {
        let mut word = [0; 4];
        word[..bits.len()].copy_from_slice(bits);
        let ones = u32::from_le_bytes(word).count_ones() as usize;
        left = left.wrapping_sub(ones).wrapping_add(8 * bits.len());
        right = right.wrapping_add(ones);
        [left, right]
    };
    let mix = |[left, right]: [*const u8; 2], control: __m256i| {
        // SAFETY: no vector starts more than 16 bytes after `out.len()`, and both children are two
        // vectors longer.
        let load = |child: *const u8| unsafe { _mm256_loadu_si256(child.cast()) };
        let from_right = _mm256_shuffle_epi8(load(right), control);
        ymm_bytes(if IS_LEAF {
            _mm256_blendv_epi8(from_right, leaf, control)
        } else {
            let control = _mm256_sub_epi8(ymm(BOTH), control);
            _mm256_or_si256(from_right, _mm256_shuffle_epi8(load(left), control))
        })
    };
    // The bytes of a step's bitmap from the middle of the vector before to that of this one.
    let up_to_middle = |vector: usize| (4 * vector).saturating_sub(2)..4 * vector + 2;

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
            group.as_chunks_mut().0[at] = mix(pass(&scalars[up_to_middle(at)]), control);
        }
        pass(&scalars[up_to_middle(3).end..]);
    }
    if !tail.is_empty() {
        let (mut bits, mut merged) = ([0; STEP / 8], [[0; 32]; 4]);
        bits[..last.len()].copy_from_slice(last);
        for (at, control) in controls(&bits).into_iter().enumerate() {
            if 32 * at < tail.len() {
                merged[at] = mix(pass(&bits[up_to_middle(at)]), control);
            }
        }
        tail.copy_from_slice(&merged.as_flattened()[..tail.len()]);
    }
}
