//! Counting bytes with AVX-512, without one store for each byte.
//!
//! The bytes are first sorted into four bins by their top two bits. Within a bin, each byte becomes
//! a 64-bit word with one bit set, and carry-save adders sum those words column by column: a
//! positional population count. The method is Harold Aptroot's.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::registers::{first, load_some, prefetch, zmm};
use crate::kernel::shared::byte_table;

/// Bytes sorted at a time. More would push the bins out of the first-level cache.
const BATCH: usize = 8192;

/// Bytes that one round of the adders takes: sixteen vectors of eight words.
const ROUND: usize = 128;

/// A bin holds a whole batch, the zeros that fill its last round, and the bytes read past them.
const BIN: usize = BATCH + ROUND + 64;

// One batch's counts are summed in 16 bits.
const _: () = assert!(BATCH + ROUND <= u16::MAX as usize);

#[repr(align(64))]
struct Bins([MaybeUninit<[u8; BIN]>; 4]);

#[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512bitalg,gfni,popcnt")]
pub(super) fn count(bytes: &[u8]) -> [u32; 256] {
    let mut counts = [0; 256];
    let mut bins = Bins([MaybeUninit::uninit(); 4]);
    for batch in bytes.chunks(BATCH) {
        let lens = sort(batch, &mut bins);
        let mut upcoming = batch.as_ptr_range().end;
        for ((bin, len), counts) in bins
            .0
            .iter_mut()
            .zip(lens)
            .zip(counts.as_chunks_mut::<64>().0)
        {
            if len == 0 {
                continue;
            }
            let padded = len.next_multiple_of(ROUND);
            let start: *mut u8 = bin.as_mut_ptr().cast();
            // SAFETY: `sort` wrote `len` bytes, at most a batch; the zeros fit after them and
            // initialise the rest of the slice.
            let bin = unsafe {
                start.add(len).write_bytes(0, ROUND + 64);
                std::slice::from_raw_parts(start, padded + 8)
            };
            for (count, column) in counts.iter_mut().zip(count_columns(bin, upcoming)) {
                *count += u32::from(column);
            }
            upcoming = upcoming.wrapping_add(len);
            counts[0] -= (padded - len) as u32;
        }
    }
    counts
}

/// Sorts at most a batch of bytes into the bins, and returns how many each got.
#[inline]
#[target_feature(enable = "avx512vbmi2,popcnt")]
fn sort(batch: &[u8], bins: &mut Bins) -> [usize; 4] {
    assert!(batch.len() <= BATCH);
    let mut lens = [0; 4];
    let mut put = |bin: usize, bytes: __m512i, mask: u64| {
        let chosen = _mm512_mask_compress_epi8(bytes, mask, bytes);
        // SAFETY: a bin gets at most the whole batch, and is more than a vector longer.
        unsafe { _mm512_storeu_si512(bins.0[bin].as_mut_ptr().byte_add(lens[bin]).cast(), chosen) };
        lens[bin] += mask.count_ones() as usize;
    };
    let mut step = |bytes: __m512i, valid: u64, used_bins: usize| {
        let top = _mm512_and_si512(bytes, _mm512_set1_epi8(0xC0_u8 as i8));
        for bin in 0..used_bins {
            put(
                bin,
                bytes,
                _mm512_mask_cmpeq_epi8_mask(valid, top, _mm512_set1_epi8((bin << 6) as i8)),
            );
        }
    };
    let (groups, tail): (&[[u8; 256]], &[u8]) = batch.as_chunks();
    for group in groups {
        let vectors: [__m512i; 4] = std::array::from_fn(|at| zmm(group.as_chunks().0[at]));
        let any = _mm512_or_si512(
            _mm512_or_si512(vectors[0], vectors[1]),
            _mm512_or_si512(vectors[2], vectors[3]),
        );
        // ASCII needs only two bins.
        if _mm512_movepi8_mask(any) == 0 {
            for bytes in vectors {
                step(bytes, u64::MAX, 2);
            }
        } else {
            for bytes in vectors {
                step(bytes, u64::MAX, 4);
            }
        }
    }
    for bytes in tail.chunks(64) {
        step(load_some(bytes), first(bytes.len()), 4);
    }
    lens
}

/// Counts the low six bits of the bytes in each whole round of `bin`. Eight bytes must follow them.
/// Memory is idle meanwhile, so as many bytes are fetched from `upcoming`.
#[inline]
#[target_feature(enable = "avx512vbmi,avx512bitalg,gfni")]
fn count_columns(mut bin: &[u8], mut upcoming: *const u8) -> [u16; 64] {
    let zero = _mm512_setzero_si512();
    // `digits[d]` holds binary digit `d` of 512 running sums; `sixteens` counts their overflows.
    let mut digits = [zero; 4];
    let mut sixteens = [zero; 2];
    while let Some(round) = bin.first_chunk::<{ ROUND + 8 }>() {
        let mut carries = [zero; 16];
        for (index, carry) in carries.iter_mut().enumerate() {
            // A rotation reads only the low six bits of each word, so a load at each of eight
            // offsets reaches every byte.
            let bytes = load_some(&round[index / 8 * 64 + index % 8..][..64]);
            *carry = _mm512_rolv_epi64(_mm512_set1_epi64(1), bytes);
        }
        for (level, digit) in digits.iter_mut().enumerate() {
            for pair in 0..8 >> level {
                carries[pair] = add(digit, carries[2 * pair], carries[2 * pair + 1]);
            }
        }
        sixteens = add_widened(sixteens, ones_in_columns(carries[0]));
        bin = &bin[ROUND..];
        prefetch(upcoming, 0);
        prefetch(upcoming, 64);
        upcoming = upcoming.wrapping_add(ROUND);
    }
    // The digits make at most 8 * 15 in a column, which fits a byte.
    let mut rest = zero;
    for digit in digits.into_iter().rev() {
        rest = _mm512_add_epi8(_mm512_add_epi8(rest, rest), ones_in_columns(digit));
    }
    let totals = [
        _mm512_slli_epi16::<4>(sixteens[0]),
        _mm512_slli_epi16::<4>(sixteens[1]),
    ];
    // SAFETY: both types are 128 bytes with no invalid values.
    unsafe { transmute(add_widened(totals, rest)) }
}

/// A full adder for each bit: adds `a` and `b` to `digit`, and returns the carry.
#[inline]
#[target_feature(enable = "avx512f")]
fn add(digit: &mut __m512i, a: __m512i, b: __m512i) -> __m512i {
    const MAJORITY: i32 = 0xE8;
    const PARITY: i32 = 0x96;
    let carry = _mm512_ternarylogic_epi64::<MAJORITY>(*digit, a, b);
    *digit = _mm512_ternarylogic_epi64::<PARITY>(*digit, a, b);
    carry
}

/// Byte `i` of the result says how many of the eight words have bit `i` set.
#[inline]
#[target_feature(enable = "avx512vbmi,avx512bitalg,gfni")]
fn ones_in_columns(words: __m512i) -> __m512i {
    const TRANSPOSE_BYTES: [u8; 64] = byte_table!(64, |at| at % 8 * 8 + at / 8);
    const SINGLE_BITS: [u8; 64] = byte_table!(64, |at| 1 << (at % 8));
    let rows = _mm512_permutexvar_epi8(zmm(TRANSPOSE_BYTES), words);
    _mm512_popcnt_epi8(_mm512_gf2p8affine_epi64_epi8::<0>(zmm(SINGLE_BITS), rows))
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn add_widened([low, high]: [__m512i; 2], bytes: __m512i) -> [__m512i; 2] {
    [
        _mm512_add_epi16(low, _mm512_cvtepu8_epi16(_mm512_castsi512_si256(bytes))),
        _mm512_add_epi16(
            high,
            _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64::<1>(bytes)),
        ),
    ]
}
