//! AVX2: table-driven byte shuffles, 32 bytes a step. The portable loops finish each tail.

use std::arch::x86_64::*;

use super::registers::{FIELDS_AHEAD, fetch, half, prefetch, sort_eight, twice, ymm, ymm_bytes};
use super::{avx2_count, vectors};
use crate::kernel::shared::shuffles::{
    Controls, EVEN_FIELDS, EVEN_LIFTS, GATHER_FIELDS, MERGE_FIRST, MERGE_SECOND, ODD_FIELDS,
    ODD_LIFTS,
};
use crate::kernel::{Left, Loops, Upcoming, portable};

pub static LOOPS: Loops = Loops {
    name: "avx2",
    is_supported: || {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("lzcnt")
    },
    count: avx2_count::count,
    translate,
    partition,
    merge,
    pack,
    unpack,
    shared: vectors::AVX2_LOOPS,
};

/// A table of `16 * ROWS` bytes, at most 128, for lookups by shuffle.
///
/// A shuffle gives zero for a negative index, so an index less 16 for each row hits its own row and
/// all those before. Each row is stored XORed with the previous one, and the earlier ones cancel.
struct Table<const ROWS: usize>([__m256i; ROWS]);

impl<const ROWS: usize> Table<ROWS> {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn new(bytes: &[u8]) -> Self {
        let mut rows = [twice(bytes); ROWS];
        for row in 1..ROWS {
            rows[row] =
                _mm256_xor_si256(twice(&bytes[16 * row..]), twice(&bytes[16 * (row - 1)..]));
        }
        Self(rows)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn get(&self, mut indexes: __m256i) -> __m256i {
        let mut found = _mm256_setzero_si256();
        for row in self.0 {
            found = _mm256_xor_si256(found, _mm256_shuffle_epi8(row, indexes));
            // Saturating, so that an index that starts out negative gives zero.
            indexes = _mm256_subs_epi8(indexes, _mm256_set1_epi8(16));
        }
        found
    }
}

#[target_feature(enable = "avx2")]
fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    let (low, high): (Table<8>, Table<8>) = (Table::new(table), Table::new(&table[128..]));
    let (groups, tail) = bytes.as_chunks();
    let (slots, last) = out.as_chunks_mut();
    for (slot, &group) in slots.iter_mut().zip(groups) {
        let bytes = ymm(group);
        *slot = ymm_bytes(if _mm256_movemask_epi8(bytes) == 0 {
            low.get(bytes)
        } else {
            let indexes = _mm256_and_si256(bytes, _mm256_set1_epi8(127));
            _mm256_blendv_epi8(low.get(indexes), high.get(indexes), bytes)
        });
    }
    portable::translate(tail, table, last);
}

#[target_feature(enable = "avx2,popcnt")]
unsafe fn partition(
    ranks: &[u8],
    pivot: u8,
    bitmap: &mut [u8],
    children: &mut [u8],
    right_at: Option<usize>,
) -> usize {
    // SAFETY: the caller's guarantees are passed on.
    unsafe {
        match right_at {
            Some(right_at) => partition_to::<true>(ranks, pivot, bitmap, children, right_at),
            None => partition_to::<false>(ranks, pivot, bitmap, children, 0),
        }
    }
}

#[target_feature(enable = "avx2,popcnt")]
unsafe fn partition_to<const KEEP_LEFT: bool>(
    ranks: &[u8],
    pivot: u8,
    bitmap: &mut [u8],
    children: &mut [u8],
    right_at: usize,
) -> usize {
    /// Steps whose bits are all written before any is used: reading a byte back from the bitmap
    /// takes fewer instructions than cutting it out of a register.
    const BATCH: usize = 16;
    let pivots = _mm256_set1_epi8(pivot as i8);
    let mut left = children.as_mut_ptr();
    let mut right = left.wrapping_add(right_at);
    let (groups, tail) = ranks.as_chunks();
    let (words, last) = bitmap.split_at_mut(8 * groups.len());
    for (words, groups) in words.chunks_mut(8 * BATCH).zip(groups.chunks(BATCH)) {
        for (word, &ranks) in words
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(groups.as_flattened().as_chunks().0)
        {
            let goes_right = _mm256_cmpeq_epi8(_mm256_max_epu8(ymm(ranks), pivots), ymm(ranks));
            *word = _mm256_movemask_epi8(goes_right).to_le_bytes();
        }
        for (word, group) in words.as_chunks::<8>().0.iter().zip(groups) {
            prefetch(group.as_ptr(), 64 * BATCH);
            for (index, &bits) in word.iter().enumerate() {
                let sorted = sort_eight(group, index, bits);
                // SAFETY: neither address has moved further than the ranks read so far, and
                // `children` has room for all ranks and a vector after either start.
                unsafe {
                    right
                        .cast::<i64>()
                        .write_unaligned(_mm_cvtsi128_si64(sorted));
                    if KEEP_LEFT {
                        let high =
                            _mm_cvtsd_f64(_mm_castsi128_pd(_mm_unpackhi_epi64(sorted, sorted)));
                        left.wrapping_add(8 * index)
                            .cast::<f64>()
                            .write_unaligned(high);
                    }
                }
                let ones = usize::from(bits).count_ones() as usize;
                (left, right) = (left.wrapping_sub(ones), right.wrapping_add(ones));
            }
            left = left.wrapping_add(64);
        }
    }
    let [left, right] = [left, right].map(|end| end.addr() - children.as_ptr().addr());
    portable::partition_from(
        tail,
        pivot,
        last,
        children,
        KEEP_LEFT.then_some(left),
        right,
    ) - right_at
}

#[target_feature(enable = "avx2,popcnt")]
unsafe fn merge(bitmap: &[u8], left: Left<'_>, right: &[u8], out: &mut [u8], upcoming: Upcoming) {
    // SAFETY: the caller's guarantees are passed on.
    let ones = unsafe {
        match left {
            Left::Leaf(symbol) => merge_steps::<true>(bitmap, &[symbol], right, out, upcoming),
            Left::Bytes(left) => merge_steps::<false>(bitmap, left, right, out, upcoming),
        }
    };
    portable::merge_from(bitmap, left, right, out, out.len() / 64 * 64, ones);
}

/// Merges whole pairs of steps. If `IS_LEAF`, `left` holds just the leaf's symbol.
#[target_feature(enable = "avx2,popcnt")]
unsafe fn merge_steps<const IS_LEAF: bool>(
    bitmap: &[u8],
    left: &[u8],
    right: &[u8],
    out: &mut [u8],
    upcoming: Upcoming,
) -> usize {
    let leaf = _mm256_set1_epi8(left[0] as i8);
    let (mut done, mut ones) = (0, 0);
    for (slots, words) in out
        .as_chunks_mut::<64>()
        .0
        .iter_mut()
        .zip(bitmap.as_chunks::<8>().0)
    {
        fetch(upcoming, done);
        prefetch(words.as_ptr(), bitmap.len());
        for (slot, bits) in slots
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(words.as_chunks::<4>().0)
        {
            let controls = |table: &Controls<16>, low: u8, high: u8| -> __m256i {
                _mm256_set_m128i(
                    half(&table.0[usize::from(high)]),
                    half(&table.0[usize::from(low)]),
                )
            };
            let control = _mm256_add_epi8(
                controls(&MERGE_FIRST, bits[0], bits[2]),
                controls(&MERGE_SECOND, bits[1], bits[3]),
            );
            let halfway = ones + u16::from_le_bytes([bits[0], bits[1]]).count_ones() as usize;
            let load = |child: &[u8], low: usize, high: usize| -> __m256i {
                // SAFETY: no offset exceeds `out.len()`, and both children are a vector longer.
                unsafe {
                    _mm256_loadu2_m128i(
                        child.as_ptr().add(high).cast(),
                        child.as_ptr().add(low).cast(),
                    )
                }
            };
            let from_right = _mm256_shuffle_epi8(load(right, ones, halfway), control);
            *slot = ymm_bytes(if IS_LEAF {
                _mm256_blendv_epi8(from_right, leaf, control)
            } else {
                let complement = _mm256_xor_si256(control, _mm256_set1_epi8(-1));
                _mm256_or_si256(
                    from_right,
                    _mm256_shuffle_epi8(load(left, done - ones, done + 16 - halfway), complement),
                )
            });
            (done, ones) = (
                done + 32,
                ones + u32::from_le_bytes(*bits).count_ones() as usize,
            );
        }
    }
    ones
}

#[target_feature(enable = "avx2")]
unsafe fn pack(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
    let firsts = _mm256_set1_epi8(first as i8);
    let join_bytes = _mm256_set1_epi16((1 | 256 << bits) as i16);
    let join_words = _mm256_set1_epi32(1 | 65536 << (2 * bits));
    // Lifts the low four fields of a word up to the high four; then all eight drop to its bottom.
    let gap = _mm256_set1_epi64x(32 - 4 * bits as i64);
    let gather = twice(&GATHER_FIELDS[bits - 1]);
    let (groups, tail) = ranks.as_chunks();
    for (index, &group) in groups.iter().enumerate() {
        let fields = _mm256_sub_epi8(ymm(group), firsts);
        let fours = _mm256_madd_epi16(_mm256_maddubs_epi16(join_bytes, fields), join_words);
        let eights = _mm256_srlv_epi64(_mm256_sllv_epi32(fours, gap), gap);
        let packed = _mm256_shuffle_epi8(eights, gather);
        // SAFETY: both stores start within the fields, and `out` is a vector longer than they are.
        unsafe {
            let low = out.as_mut_ptr().add(4 * bits * index);
            _mm_storeu_si128(low.cast(), _mm256_castsi256_si128(packed));
            _mm_storeu_si128(
                low.add(2 * bits).cast(),
                _mm256_extracti128_si256::<1>(packed),
            );
        }
    }
    portable::pack(tail, first, bits, &mut out[4 * bits * groups.len()..]);
}

#[target_feature(enable = "avx2")]
fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
    let mut padded = [0; 128];
    padded[..symbols.len()].copy_from_slice(symbols);
    let steps = match bits {
        ..=4 => unpack_with(packed, bits, Table::<1>::new(&padded), out),
        5 => unpack_with(packed, bits, Table::<2>::new(&padded), out),
        6 => unpack_with(packed, bits, Table::<4>::new(&padded), out),
        _ => unpack_with(packed, bits, Table::<8>::new(&padded), out),
    };
    portable::unpack(
        &packed[4 * bits * steps..],
        bits,
        symbols,
        &mut out[32 * steps..],
    );
}

/// Unpacks as many whole steps as can load their vectors, and returns that number.
#[inline]
#[target_feature(enable = "avx2")]
fn unpack_with<const ROWS: usize>(
    packed: &[u8],
    bits: usize,
    symbols: Table<ROWS>,
    out: &mut [u8],
) -> usize {
    let [even, even_lifts, odd, odd_lifts] =
        [&EVEN_FIELDS, &EVEN_LIFTS, &ODD_FIELDS, &ODD_LIFTS].map(|tables| twice(&tables[bits - 1]));
    let high_field = _mm256_set1_epi16((((1 << bits) - 1) << 8) as i16);
    let mut steps = 0;
    for (slot, window) in out
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(packed.windows(2 * bits + 16).step_by(4 * bits))
    {
        prefetch(window.as_ptr(), FIELDS_AHEAD);
        let bytes = _mm256_set_m128i(half(&window[2 * bits..]), half(window));
        let lift = |fields: __m256i, lifts: __m256i| -> __m256i {
            _mm256_and_si256(
                _mm256_mullo_epi16(_mm256_shuffle_epi8(bytes, fields), lifts),
                high_field,
            )
        };
        let fields = _mm256_or_si256(
            _mm256_srli_epi16::<8>(lift(even, even_lifts)),
            lift(odd, odd_lifts),
        );
        *slot = ymm_bytes(symbols.get(fields));
        steps += 1;
    }
    steps
}
