//! Counting bytes with AVX2, with a store only for the rarer ones.
//!
//! Each value belongs to one of sixteen *slots*. A sample names the commonest value of each slot,
//! unless small values fill it. A shuffle turns each of those into one bit of its own, and the bits are
//! added up in registers, as in Harley and Seal's count of ones. The other bytes are gathered for the
//! portable loop.

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use super::avx2_partition::sort;
use super::registers::{twice, ymm};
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

/// The binary digits that a [`Counter`] keeps in vectors, and the vectors and bytes that fill them.
const DIGITS: usize = 4;
const VECTORS: usize = 1 << DIGITS;
const ROUND: usize = 32 * VECTORS;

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
        Some(8) => count_with::<1>(batch, SMALL, |bytes| small(bytes, 8)),
        Some(_) => count_with::<2>(batch, SMALL, |bytes| small(bytes, 16)),
        None => match common_values(batch) {
            Some(mut common) => {
                let table = twice(&common);
                common.reverse();
                count_with::<2>(batch, common, |bytes| slots_in(table, bytes))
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

/// 8 or 16, if the values below that make up enough of `batch`. Small differences so need no
/// sample, and fewer slots.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn small_values(batch: &[u8]) -> Option<u8> {
    /// A shorter input does not repay adding up the registers.
    const SHORTEST: usize = ROUND;
    /// For each number of values, the most bytes in a hundred that may be larger. With few slots, it
    /// pays to have hardly any.
    const MOST_LARGER: [(u8, usize); 2] = [(8, 1), (16, 25)];

    if batch.len() < SHORTEST {
        return None;
    }
    let mut larger = [0; 2];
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

/// Counts how often each of the eight bits is set in the bytes of some vectors.
#[derive(Clone, Copy)]
struct Counter {
    /// For each place in a vector and each bit, a count in binary, from the lowest digit on.
    digits: [__m256i; DIGITS],
    /// For each bit, its value times what those counts have carried out, in four sums.
    carried: [__m256i; 8],
}

impl Counter {
    /// Adds the bits that a table gives for some slots.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn add(&mut self, bits: __m256i, slots: &[__m256i; VECTORS]) {
        let [ones, twos, fours, eights] = &mut self.digits;
        let mut halves = [bits; 2];
        for (half, slots) in halves.iter_mut().zip(slots.as_chunks::<8>().0) {
            let mut pair = |at: usize| {
                carry(
                    ones,
                    _mm256_shuffle_epi8(bits, slots[at]),
                    _mm256_shuffle_epi8(bits, slots[at + 1]),
                )
            };
            let quarters = [carry(twos, pair(0), pair(2)), carry(twos, pair(4), pair(6))];
            *half = carry(fours, quarters[0], quarters[1]);
        }
        let sixteens = carry(eights, halves[0], halves[1]);
        for (bit, sums) in self.carried.iter_mut().enumerate() {
            *sums = _mm256_add_epi64(*sums, sums_of_bit(sixteens, bit));
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn total(&self, bit: usize) -> u32 {
        let mut sums = self.carried[bit];
        for &digit in self.digits.iter().rev() {
            sums = _mm256_add_epi64(_mm256_add_epi64(sums, sums), sums_of_bit(digit, bit));
        }
        let two = _mm_add_epi64(
            _mm256_castsi256_si128(sums),
            _mm256_extracti128_si256::<1>(sums),
        );
        _mm_cvtsi128_si32(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two))) as u32 >> bit
    }
}

/// Adds two bits to each of a digit's, and returns the carries.
#[inline]
#[target_feature(enable = "avx2")]
fn carry(digit: &mut __m256i, a: __m256i, b: __m256i) -> __m256i {
    let odd = _mm256_xor_si256(a, b);
    let carries = _mm256_or_si256(_mm256_and_si256(a, b), _mm256_and_si256(odd, *digit));
    *digit = _mm256_xor_si256(odd, *digit);
    carries
}

/// Adds up each eight bytes, with all bits but one cleared.
#[inline]
#[target_feature(enable = "avx2")]
fn sums_of_bit(vector: __m256i, bit: usize) -> __m256i {
    _mm256_sad_epu8(
        _mm256_and_si256(vector, _mm256_set1_epi8(1 << bit)),
        _mm256_setzero_si256(),
    )
}

/// Counts at most a batch of bytes. The first `8 * COUNTERS` of `common` have the last of the slots, which
/// `slots_of` gives in the low half of a byte. For other values it sets the top bit.
#[inline(never)]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn count_with<const COUNTERS: usize>(
    batch: &[u8],
    common: [u8; 16],
    slots_of: impl Fn(__m256i) -> __m256i,
) -> [u32; 256] {
    /// Each table gives a bit for each of eight slots.
    static BITS: [u8; 32] = byte_table!(32, |at| ((at % 16 / 8 == at / 16) as u8) << (at % 8));
    assert!(batch.len() <= BATCH);
    let zero = _mm256_setzero_si256();
    let mut buffer: MaybeUninit<[u8; BATCH]> = MaybeUninit::uninit();
    let others: *mut u8 = buffer.as_mut_ptr().cast();
    let mut ends = [others; 2];
    let mut counters = [Counter {
        digits: [zero; DIGITS],
        carried: [zero; 8],
    }; COUNTERS];

    let (rounds, tail): (&[[u8; ROUND]], &[u8]) = batch.as_chunks();
    let mut slots = [zero; VECTORS];
    for round in rounds {
        let mut any = zero;
        for (slots, &bytes) in slots.iter_mut().zip(round.as_chunks().0) {
            *slots = slots_of(ymm(bytes));
            any = _mm256_or_si256(any, *slots);
        }
        for (counter, bits) in counters
            .iter_mut()
            .zip(&BITS.as_chunks::<16>().0[2 - COUNTERS..])
        {
            counter.add(twice(bits), &slots);
        }
        if _mm256_movemask_epi8(any) == 0 {
            Upcoming::at(round).fetch(portable::COUNT_AHEAD, ROUND);
            continue;
        }
        for (&[first, second], group) in slots.as_chunks().0.iter().zip(round.as_chunks().0) {
            let word = u64::from(_mm256_movemask_epi8(second) as u32) << 32
                | u64::from(_mm256_movemask_epi8(first) as u32);
            Upcoming::at(group).fetch(portable::COUNT_AHEAD, 1);
            // SAFETY: the end has moved no further than the bytes before this group, and the buffer holds a batch.
            unsafe { sort::<false>(group, word, &mut ends) };
        }
    }
    /// Without the common values, few neighbours are equal.
    const TABLES: usize = 4;
    let len = ends[1].addr() - others.addr();
    // SAFETY: the first `len` bytes were written, and with the tail they are at most a batch.
    let mut counts = portable::count_in::<TABLES>(unsafe {
        others
            .add(len)
            .copy_from_nonoverlapping(tail.as_ptr(), tail.len());
        std::slice::from_raw_parts(others, len + tail.len())
    });
    for (values, counter) in common.as_chunks::<8>().0.iter().zip(&counters) {
        for (bit, &value) in values.iter().enumerate() {
            counts[usize::from(value)] += counter.total(bit);
        }
    }
    counts
}
