//! Counting bytes with AVX2, with a store only for the rarer ones.
//!
//! Each value belongs to one of sixteen *slots*. A sample names the commonest value of each slot,
//! unless small values fill it, and shuffles count those in registers. The other bytes are gathered for
//! the portable loop.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::avx2_partition::sort;
use super::registers::{prefetch, twice, ymm};
use crate::kernel::shared::byte_table;
use crate::kernel::{Upcoming, portable};

/// Bytes counted with one choice of common values.
const BATCH: usize = 32 << 10;

/// A shorter input does not repay the sample.
const MIN_LEN: usize = 8 << 10;

/// The sample is the first `PROBE` bytes of each of this many shares of a batch.
const PROBES: usize = 8;
const PROBE: usize = 16;

/// Below this share of common values, gathering the others takes longer than it saves.
const MIN_COMMON_PERCENT: usize = 55;

/// Bytes that the 4-bit counters can take: fourteen vectors.
const ROUND: usize = 7 * 64;

const _: () = assert!(ROUND / 32 < 16);

const SMALL: [u8; 16] = byte_table!(16, |at| at);

/// Letters spread well over the low four bits. The fifth bit parts a space from a zero digit.
fn slot_of(byte: u8) -> usize {
    usize::from((byte ^ byte >> 1 & 8) % 16)
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) fn count(bytes: &[u8]) -> [u32; 256] {
    let (first, rest) = bytes.split_at(bytes.len().min(BATCH));
    let mut counts = count_batch(first);
    for batch in rest.chunks(BATCH) {
        let more = count_batch(batch);
        counts
            .iter_mut()
            .zip(more)
            .for_each(|(count, more)| *count += more);
    }
    counts
}

#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn count_batch(batch: &[u8]) -> [u32; 256] {
    let small =
        |bytes: __m256i, slots: u8| _mm256_adds_epu8(bytes, _mm256_set1_epi8((128 - slots) as i8));
    match small_values(batch) {
        Some(4) => count_with::<2>(batch, SMALL, |bytes| small(bytes, 4)),
        Some(8) => count_with::<4>(batch, SMALL, |bytes| small(bytes, 8)),
        Some(_) => count_with::<8>(batch, SMALL, |bytes| small(bytes, 16)),
        None => match common_values(batch) {
            Some(mut common) => {
                let table = twice(&common);
                common.reverse();
                count_with::<8>(batch, common, |bytes| slots_in(table, bytes))
            }
            None => portable::count(batch),
        },
    }
}

/// 127 less the slot of each byte that is its slot's value in `common`. The others get their top bit set.
#[inline]
#[target_feature(enable = "avx2")]
fn slots_in(common: __m256i, bytes: __m256i) -> __m256i {
    let fifth = _mm256_and_si256(_mm256_srli_epi16::<1>(bytes), _mm256_set1_epi8(8));
    let slots = _mm256_xor_si256(_mm256_and_si256(bytes, _mm256_set1_epi8(15)), fifth);
    let apart = _mm256_xor_si256(_mm256_shuffle_epi8(common, slots), bytes);
    _mm256_xor_si256(_mm256_adds_epu8(apart, _mm256_set1_epi8(127)), slots)
}

/// 4, 8 or 16, if the values below that make up enough of `batch`. Small differences so need no
/// sample, and fewer slots.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn small_values(batch: &[u8]) -> Option<u8> {
    /// A shorter input does not repay adding up the registers.
    const SHORTEST: usize = 2 * ROUND;
    /// For each number of values, the most bytes in a hundred that may be larger. With few slots, it
    /// pays to have hardly any.
    const MOST_LARGER: [(u8, usize); 3] = [(4, 0), (8, 1), (16, 15)];

    if batch.len() < SHORTEST {
        return None;
    }
    let mut larger = [0; 3];
    for share in batch.chunks_exact(batch.len() / PROBES) {
        for (larger, (values, _)) in larger.iter_mut().zip(MOST_LARGER) {
            let raised = _mm256_adds_epu8(
                ymm(share.as_chunks().0[0]),
                _mm256_set1_epi8((128 - values) as i8),
            );
            *larger += _mm256_movemask_epi8(raised).count_ones() as usize;
        }
    }
    let suits = |&((_, most), larger): &((u8, usize), usize)| 100 * larger <= most * PROBES * 32;
    MOST_LARGER
        .into_iter()
        .zip(larger)
        .find(suits)
        .map(|((values, _), _)| values)
}

/// A value for each slot, if together they make up enough of `batch`.
#[inline]
fn common_values(batch: &[u8]) -> Option<[u8; 16]> {
    if batch.len() < MIN_LEN {
        return None;
    }
    let mut seen = [0; 256];
    // A count and its value in one number, so that the greatest is found without a branch.
    let mut leaders = std::array::from_fn(|slot| slot as u32);
    for &byte in batch
        .chunks_exact(batch.len() / PROBES)
        .flat_map(|share| &share[..PROBE])
    {
        let count: &mut u16 = &mut seen[usize::from(byte)];
        *count += 1;
        leaders[slot_of(byte)] =
            leaders[slot_of(byte)].max(u32::from(*count) << 8 | u32::from(byte));
    }
    let covered: usize = leaders.iter().map(|leader| (leader >> 8) as usize).sum();
    (100 * covered >= MIN_COMMON_PERCENT * PROBES * PROBE)
        .then(|| leaders.map(|leader| leader as u8))
}

/// Counts at most a batch of bytes. The first `2 * PAIRS` of `common` have the last of the slots, which
/// `slots_of` gives in the low half of a byte. For other values it sets the top bit.
#[inline(never)]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn count_with<const PAIRS: usize>(
    batch: &[u8],
    common: [u8; 16],
    slots_of: impl Fn(__m256i) -> __m256i,
) -> [u32; 256] {
    /// Table `i` gives 1 for slot `2i` and 16 for the next: one for each half of a byte.
    static ONES: [u8; 128] = byte_table!(128, |at| if at % 16 / 2 == at / 16 {
        1 << (at % 2 * 4)
    } else {
        0
    });
    assert!(batch.len() <= BATCH);
    let (zero, low) = (_mm256_setzero_si256(), _mm256_set1_epi8(15));
    let mut buffer: MaybeUninit<[u8; BATCH]> = MaybeUninit::uninit();
    let others: *mut u8 = buffer.as_mut_ptr().cast();
    let mut ends = [others; 2];
    // Of the counters' low halves, and of their whole bytes.
    let mut totals = [[zero; 2]; PAIRS];

    let (rounds, tail): (&[[u8; ROUND]], &[u8]) = batch.as_chunks();
    for round in rounds {
        let (groups, _) = round.as_chunks::<64>();
        let (mut pairs, mut bitmap, mut any_other) = ([zero; PAIRS], [0; ROUND / 64], 0);
        for (word, group) in bitmap.iter_mut().zip(groups) {
            let [first, second] = [0, 1].map(|index| slots_of(ymm(group.as_chunks().0[index])));
            *word = u64::from(_mm256_movemask_epi8(second) as u32) << 32
                | u64::from(_mm256_movemask_epi8(first) as u32);
            any_other |= *word;
            for (pair, ones) in pairs.iter_mut().zip(&ONES.as_chunks::<16>().0[8 - PAIRS..]) {
                let ones = twice(ones);
                *pair = _mm256_add_epi8(
                    *pair,
                    _mm256_add_epi8(
                        _mm256_shuffle_epi8(ones, first),
                        _mm256_shuffle_epi8(ones, second),
                    ),
                );
            }
        }
        for (totals, pair) in totals.iter_mut().zip(pairs) {
            for (total, counters) in totals.iter_mut().zip([_mm256_and_si256(pair, low), pair]) {
                *total = _mm256_add_epi64(*total, _mm256_sad_epu8(counters, zero));
            }
        }
        if any_other == 0 {
            Upcoming::at(round).fetch(portable::COUNT_AHEAD, ROUND);
            continue;
        }
        for (word, group) in bitmap.into_iter().zip(groups) {
            prefetch(&group[0], portable::COUNT_AHEAD);
            // SAFETY: the end has moved no further than the bytes before this group, and the buffer holds a batch.
            unsafe { sort::<false>(group, word, &mut ends) };
        }
    }
    let len = ends[1].addr() - others.addr();
    // SAFETY: the first `len` bytes were written, and with the tail they are at most a batch.
    let mut counts = portable::count(unsafe {
        others
            .add(len)
            .copy_from_nonoverlapping(tail.as_ptr(), tail.len());
        std::slice::from_raw_parts(others, len + tail.len())
    });
    for (values, totals) in common.as_chunks::<2>().0.iter().zip(totals) {
        // SAFETY: both types are 64 bytes with no invalid values.
        let quarters: [[u64; 4]; 2] = unsafe { transmute(totals) };
        let [low, whole] = quarters.map(|quarters| quarters.iter().sum::<u64>() as u32);
        counts[usize::from(values[0])] += low;
        counts[usize::from(values[1])] += (whole - low) / 16;
    }
    counts
}
