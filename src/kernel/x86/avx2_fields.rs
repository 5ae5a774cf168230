//! Packing and unpacking fields of 1 to 7 bits with AVX2. Multiplications do the shifting.

use std::arch::x86_64::*;

use super::avx2_lookup::Table;
use super::registers::{FIELDS_AHEAD, high_products, prefetch, twice, ymm, ymm_bytes};
use crate::kernel::shared::shuffles::{
    EVEN_FIELDS, EVEN_LIFTS, GATHER_FIELDS, ODD_FIELDS, ODD_LIFTS,
};
use crate::kernel::{Upcoming, WHOLE_STEP, portable};

#[target_feature(enable = "avx2")]
pub(super) unsafe fn pack(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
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
            prefetch(low, FIELDS_AHEAD);
            _mm_storeu_si128(low.cast(), _mm256_castsi256_si128(packed));
            _mm_storeu_si128(
                low.add(2 * bits).cast(),
                _mm256_extracti128_si256::<1>(packed),
            );
        }
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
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
    // Short fields for both halves lie in sixteen bytes, and then one plain load serves.
    let is_short = ROWS == 1;
    let skip = _mm256_set_m128i(_mm_set1_epi8(2 * bits as i8), _mm_setzero_si128());
    let [even, odd] = [even, odd].map(|at| {
        if is_short {
            _mm256_add_epi8(at, skip)
        } else {
            at
        }
    });
    // An even field goes to the top of its word, and from there to the bottom.
    let even_lifts = _mm256_sll_epi16(even_lifts, _mm_cvtsi32_si128(8 - bits as i32));
    let drop = _mm256_set1_epi16(1 << bits);
    let high_field = _mm256_set1_epi16((((1 << bits) - 1) << 8) as i16);
    // A step reads at most sixteen bytes from the start of each half of its fields.
    let reach = 14 * bits + 16;
    let step = |window: &[u8], slots: &mut [u8; WHOLE_STEP]| {
        for (index, slot) in slots.as_chunks_mut().0.iter_mut().enumerate() {
            // SAFETY: a window is as long as the reach.
            let bytes = unsafe {
                let low = window.as_ptr().add(4 * bits * index);
                let high = if is_short { low } else { low.add(2 * bits) };
                _mm256_loadu2_m128i(high.cast(), low.cast())
            };
            let lift = |fields: __m256i, lifts: __m256i| -> __m256i {
                _mm256_mullo_epi16(_mm256_shuffle_epi8(bytes, fields), lifts)
            };
            let fields = _mm256_or_si256(
                high_products(lift(even, even_lifts), drop),
                _mm256_and_si256(lift(odd, odd_lifts), high_field),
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
