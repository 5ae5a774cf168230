//! AVX2: byte shuffles, 32 bytes a step.

use std::arch::x86_64::*;

use super::registers::{FIELDS_AHEAD, twice, ymm, ymm_bytes};
use super::{avx2_count, avx2_merge, avx2_partition, avx2_sums, vectors};
use crate::kernel::shared::SharedLoops;
use crate::kernel::shared::shuffles::{
    EVEN_FIELDS, EVEN_LIFTS, GATHER_FIELDS, ODD_FIELDS, ODD_LIFTS,
};
use crate::kernel::{Lanes, Loops, Step, Upcoming, WHOLE_STEP, portable};

pub static LOOPS: Loops = Loops {
    name: "avx2",
    is_supported: || {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
    },
    count: avx2_count::count,
    translate,
    partition: avx2_partition::partition,
    merge: avx2_merge::merge,
    pack,
    unpack,
    shared: SharedLoops {
        compute,
        ..vectors::AVX2_LOOPS
    },
};

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[target_feature(enable = "avx2,popcnt,lzcnt")]
fn compute(
    step: Step<'_>,
    from: &Lanes,
    to: &Lanes,
    len: usize,
    memory: &mut [u8],
    upcoming: Upcoming,
) {
    match (step, to.width) {
        (Step::Accumulate { lag: 1, is_zigzag }, 2) => {
            avx2_sums::running_sums::<2>([from, to], len, is_zigzag, memory, upcoming)
        }
        (Step::Accumulate { lag: 1, is_zigzag }, 4) => {
            avx2_sums::running_sums::<4>([from, to], len, is_zigzag, memory, upcoming)
        }
        // SAFETY: those loops need only the features above.
        _ => unsafe { (vectors::AVX2_LOOPS.compute)(step, from, to, len, memory, upcoming) },
    }
}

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

    /// For indexes that lie in the first `USED` rows.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn translate<const USED: usize>(&self, groups: &[[u8; 32]], slots: &mut [[u8; 32]]) {
        let used: Table<USED> = Table(self.0.as_chunks().0[0]);
        for (slot, &group) in slots.iter_mut().zip(groups) {
            *slot = ymm_bytes(used.get(ymm(group)));
        }
    }
}

#[target_feature(enable = "avx2")]
fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    /// So many vectors at a time are looked up in only the rows that their greatest byte needs.
    const BATCH: usize = 16;

    let (low, high): (Table<8>, Table<8>) = (Table::new(table), Table::new(&table[128..]));
    let (groups, tail) = bytes.as_chunks();
    let (slots, last) = out.as_chunks_mut();
    for (slots, groups) in slots.chunks_mut(BATCH).zip(groups.chunks(BATCH)) {
        let are_below = |any: __m256i, end: u8| {
            _mm256_testz_si256(any, _mm256_set1_epi8(!(end - 1) as i8)) == 1
        };
        // Text shows at once that a look at the others would be in vain.
        let mut any = ymm(groups[0]);
        if are_below(any, 64) {
            for &group in groups {
                any = _mm256_or_si256(any, ymm(group));
            }
        }
        if are_below(any, 16) {
            low.translate::<1>(groups, slots);
        } else if are_below(any, 32) {
            low.translate::<2>(groups, slots);
        } else if are_below(any, 64) {
            low.translate::<4>(groups, slots);
        } else {
            for (slot, &group) in slots.iter_mut().zip(groups) {
                let bytes = ymm(group);
                *slot = ymm_bytes(if _mm256_movemask_epi8(bytes) == 0 {
                    low.get(bytes)
                } else {
                    let indexes = _mm256_and_si256(bytes, _mm256_set1_epi8(127));
                    _mm256_blendv_epi8(low.get(indexes), high.get(indexes), bytes)
                });
            }
        }
    }
    portable::translate(tail, table, last);
}

#[target_feature(enable = "avx2")]
unsafe fn pack(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
    let fields = |ranks: &[u8; 32]| _mm256_sub_epi8(ymm(*ranks), _mm256_set1_epi8(first as i8));
    let (groups, tail) = ranks.as_chunks::<64>();
    let (vectors, _) = groups.as_flattened().as_chunks();
    if bits == 1 {
        for (word, ranks) in out.as_chunks_mut().0.iter_mut().zip(vectors) {
            *word = _mm256_movemask_epi8(_mm256_slli_epi16::<7>(fields(ranks))).to_le_bytes();
        }
    } else if bits <= 4 {
        // Two short fields make one, which halves the rest of the work.
        let doubled = vectors.as_chunks().0.iter().map(|[low, high]| {
            let both = _mm256_packus_epi16(paired(fields(low), bits), paired(fields(high), bits));
            _mm256_permute4x64_epi64::<0b11_01_10_00>(both)
        });
        if bits == 4 {
            out.as_chunks_mut()
                .0
                .iter_mut()
                .zip(doubled)
                .for_each(|(slot, bytes)| *slot = ymm_bytes(bytes));
        } else {
            // SAFETY: the caller's guarantee is passed on.
            unsafe { squeeze(doubled, 2 * bits, out) };
        }
    } else {
        // SAFETY: as above.
        unsafe { squeeze(vectors.iter().map(fields), bits, out) };
    }
    if !tail.is_empty() {
        portable::pack(tail, first, bits, &mut out[8 * bits * groups.len()..]);
    }
}

/// Joins the two fields of each word, which have at most 7 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn paired(fields: __m256i, bits: usize) -> __m256i {
    _mm256_maddubs_epi16(_mm256_set1_epi16((1 | 256 << bits) as i16), fields)
}

/// Closes the gaps between fields of at most 7 bits. `out` must be a vector longer than they are.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn squeeze(vectors: impl Iterator<Item = __m256i>, bits: usize, out: &mut [u8]) {
    let join_words = _mm256_set1_epi32(1 | 65536 << (2 * bits));
    // Lifts the low four fields of a word up to the high four; then all eight drop to its bottom.
    let gap = _mm256_set1_epi64x(32 - 4 * bits as i64);
    let gather = twice(&GATHER_FIELDS[bits - 1]);
    for (index, fields) in vectors.enumerate() {
        let fours = _mm256_madd_epi16(paired(fields, bits), join_words);
        let eights = _mm256_srlv_epi64(_mm256_sllv_epi32(fours, gap), gap);
        let packed = _mm256_shuffle_epi8(eights, gather);
        // SAFETY: both stores start within the fields.
        unsafe {
            let low = out.as_mut_ptr().add(4 * bits * index);
            _mm_storeu_si128(low.cast(), _mm256_castsi256_si128(packed));
            _mm_storeu_si128(
                low.add(2 * bits).cast(),
                _mm256_extracti128_si256::<1>(packed),
            );
        }
    }
}

#[target_feature(enable = "avx2")]
fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
    match bits {
        ..=4 => unpack_with(packed, bits, Table::<1>::new(symbols), out),
        5 => unpack_with(packed, bits, Table::<2>::new(symbols), out),
        6 => unpack_with(packed, bits, Table::<4>::new(symbols), out),
        _ => unpack_with(packed, bits, Table::<8>::new(symbols), out),
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn unpack_with<const ROWS: usize>(
    mut packed: &[u8],
    bits: usize,
    symbols: Table<ROWS>,
    mut out: &mut [u8],
) {
    let [even, even_lifts, odd, odd_lifts] =
        [&EVEN_FIELDS, &EVEN_LIFTS, &ODD_FIELDS, &ODD_LIFTS].map(|tables| twice(&tables[bits - 1]));
    let high_field = _mm256_set1_epi16((((1 << bits) - 1) << 8) as i16);
    // A step reads sixteen bytes from the start of each half of its fields.
    let reach = 14 * bits + 16;
    let step = |window: &[u8], slots: &mut [u8; WHOLE_STEP]| {
        for (index, slot) in slots.as_chunks_mut().0.iter_mut().enumerate() {
            // SAFETY: a window is as long as the reach.
            let bytes = unsafe {
                let low = window.as_ptr().add(4 * bits * index);
                _mm256_loadu2_m128i(low.add(2 * bits).cast(), low.cast())
            };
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
        }
    };
    while packed.len() >= reach && out.len() >= WHOLE_STEP {
        let (slots, rest) = out.split_at_mut(WHOLE_STEP);
        Upcoming::at(packed).fetch(FIELDS_AHEAD, if ROWS == 1 { 64 } else { 128 });
        step(packed, &mut slots.as_chunks_mut().0[0]);
        (packed, out) = (&packed[16 * bits..], rest);
    }
    // The last steps would reach past a slice, so they take padded copies.
    for (slots, fields) in out.chunks_mut(WHOLE_STEP).zip(packed.chunks(16 * bits)) {
        let (mut window, mut last) = ([0; WHOLE_STEP], [0; WHOLE_STEP]);
        window[..fields.len()].copy_from_slice(fields);
        step(&window, &mut last);
        slots.copy_from_slice(&last[..slots.len()]);
    }
}
