//! Counting bytes with AVX2, with a store only for the rarer ones.
//!
//! Each value belongs to one of sixteen *slots*. A sample names the commonest value of each slot,
//! and shuffles count those in registers. The other bytes are gathered for the portable loop.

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
const MIN_COMMON_PERCENT: usize = 65;

/// Bytes that the 4-bit counters can take: fourteen vectors.
const ROUND: usize = 7 * 64;

const _: () = assert!(ROUND / 32 < 16);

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
    match small_values(batch).or_else(|| common_values(batch)) {
        Some(common) => count_with(batch, common),
        None => portable::count(batch),
    }
}

/// The values below 16, if they make up enough of `batch`. Small differences so need no sample.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn small_values(batch: &[u8]) -> Option<[u8; 16]> {
    /// A shorter input does not repay adding up the registers.
    const SHORTEST: usize = 2 * ROUND;
    const MIN_SMALL_PERCENT: usize = 85;

    if batch.len() < SHORTEST {
        return None;
    }
    let mut large = 0;
    for share in batch.chunks_exact(batch.len() / PROBES) {
        let raised = _mm256_adds_epu8(ymm(share.as_chunks().0[0]), _mm256_set1_epi8(i8::MAX - 15));
        large += _mm256_movemask_epi8(raised).count_ones() as usize;
    }
    (100 * large <= (100 - MIN_SMALL_PERCENT) * PROBES * 32)
        .then_some(const { byte_table!(16, |at| at) })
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

/// Counts at most a batch of bytes.
#[inline(never)]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn count_with(batch: &[u8], common: [u8; 16]) -> [u32; 256] {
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
    let mut totals = [[zero; 2]; 8];
    let (rounds, tail): (&[[u8; ROUND]], &[u8]) = batch.as_chunks();
    for round in rounds {
        let mut bitmap = [0; ROUND / 8];
        let (mut pairs, mut any_other) = ([zero; 8], 0);
        for (word, &bytes) in bitmap.as_chunks_mut().0.iter_mut().zip(round.as_chunks().0) {
            let bytes = ymm(bytes);
            let fifth = _mm256_and_si256(_mm256_srli_epi16::<1>(bytes), _mm256_set1_epi8(8));
            let slots = _mm256_and_si256(_mm256_xor_si256(bytes, fifth), low);
            let is_common = _mm256_cmpeq_epi8(_mm256_shuffle_epi8(twice(&common), slots), bytes);
            let is_other = _mm256_xor_si256(is_common, _mm256_set1_epi8(-1));
            *word = _mm256_movemask_epi8(is_other).to_le_bytes();
            any_other |= u32::from_le_bytes(*word);
            for (pair, ones) in pairs.iter_mut().zip(ONES.as_chunks::<16>().0) {
                *pair = _mm256_add_epi8(
                    *pair,
                    _mm256_shuffle_epi8(twice(ones), _mm256_or_si256(slots, is_other)),
                );
            }
        }
        for (totals, pair) in totals.iter_mut().zip(pairs) {
            for (total, counters) in totals.iter_mut().zip([pair, _mm256_srli_epi16::<4>(pair)]) {
                *total = _mm256_add_epi64(
                    *total,
                    _mm256_sad_epu8(_mm256_and_si256(counters, low), zero),
                );
            }
        }
        if any_other == 0 {
            Upcoming::at(round).fetch(portable::COUNT_AHEAD, ROUND);
            continue;
        }
        for (&word, group) in bitmap.as_chunks().0.iter().zip(round.as_chunks::<64>().0) {
            prefetch(&group[0], portable::COUNT_AHEAD);
            // SAFETY: the end has moved no further than the bytes before this group, and the buffer holds a batch.
            unsafe { sort::<false>(group, u64::from_le_bytes(word), &mut ends) };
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
    // SAFETY: both types are 512 bytes with no invalid values.
    let totals: [[u64; 4]; 16] = unsafe { transmute(totals) };
    for (value, quarters) in common.into_iter().zip(totals) {
        counts[usize::from(value)] += quarters.iter().sum::<u64>() as u32;
    }
    counts
}
