//! Three of the encoder's measures with AVX2. Adding up a vector's elements takes several steps, which
//! neighbouring sums share here.

use std::arch::x86_64::*;
use std::array::from_fn;

use super::registers::{swap_halves, ymm, ymm_bytes};
use super::vectors::AVX2_LOOPS;
use crate::kernel::shared::measures::longest_lag;
use crate::kernel::weighted::Piece;
use crate::kernel::{DISTANCE_CAP, STRETCH, WINDOW, WINDOW_GROUP};

/// A byte that is moved to within the cap of another is then only as far from it as counts.
#[target_feature(enable = "avx2,popcnt,lzcnt")]
pub(super) fn distances(
    bytes: &[u8],
    windows: [usize; WINDOW_GROUP],
    first: usize,
    step: usize,
    sums: &mut [u32],
) {
    /// The lags whose sums fit side by side in 64 bits.
    const LAGS: usize = 4;
    const _: () = assert!(2 * WINDOW * DISTANCE_CAP as usize <= u16::MAX as usize);

    let reach = longest_lag(first, step, sums.len());
    assert!(windows.iter().all(|&start| reach <= start));
    let (groups, rest) = sums.as_chunks_mut::<LAGS>();
    let cap = _mm256_set1_epi8(DISTANCE_CAP as i8);
    // Two windows and their bounds fill the registers.
    for pair in windows.as_chunks::<2>().0 {
        let starts: [usize; 4] = from_fn(|at| pair[at / 2] + at % 2 * 32);
        let now = starts.map(|start| ymm(bytes[start..][..32].as_chunks().0[0]));
        let least = now.map(|now| _mm256_subs_epu8(now, cap));
        let most = now.map(|now| _mm256_adds_epu8(now, cap));
        for (index, sums) in groups.iter_mut().enumerate() {
            let mut fields = _mm256_setzero_si256();
            for times in (0..LAGS).rev() {
                let lag = first + (LAGS * index + times) * step;
                fields = _mm256_slli_epi64::<16>(fields);
                for at in 0..4 {
                    // SAFETY: a vector lies at each start, and no lag is longer than that.
                    let then =
                        unsafe { _mm256_loadu_si256(bytes.as_ptr().add(starts[at] - lag).cast()) };
                    let near = _mm256_min_epu8(_mm256_max_epu8(then, least[at]), most[at]);
                    fields = _mm256_add_epi16(fields, _mm256_sad_epu8(near, now[at]));
                }
            }
            let two = _mm_add_epi16(
                _mm256_castsi256_si128(fields),
                _mm256_extracti128_si256::<1>(fields),
            );
            let totals = _mm_cvtepu16_epi32(_mm_add_epi16(two, _mm_unpackhi_epi64(two, two)));
            let sums: *mut __m128i = sums.as_mut_ptr().cast();
            // SAFETY: four sums are 16 bytes.
            unsafe { _mm_storeu_si128(sums, _mm_add_epi32(_mm_loadu_si128(sums), totals)) };
        }
    }
    if !rest.is_empty() {
        let first = first + LAGS * groups.len() * step;
        // SAFETY: those loops need only the features above.
        unsafe { (AVX2_LOOPS.distances)(bytes, windows, first, step, rest) };
    }
}

#[target_feature(enable = "avx2,popcnt,lzcnt")]
pub(super) fn stretch_sizes(stretches: &[[u8; STRETCH]], sizes: &mut [u8]) {
    let (groups, rest) = stretches.as_chunks::<8>();
    // The sums of the first halves of four stretches, and those of their second halves.
    let of_halves = |four: &[[u8; STRETCH]; 4]| {
        let [a, b, c, d] =
            four.map(|stretch| _mm256_sad_epu8(ymm(stretch), _mm256_setzero_si256()));
        let quarters = _mm256_packus_epi32(_mm256_packus_epi32(a, b), _mm256_packus_epi32(c, d));
        _mm256_madd_epi16(quarters, _mm256_set1_epi16(1))
    };
    for (sizes, group) in sizes.as_chunks_mut().0.iter_mut().zip(groups) {
        let (fours, _) = group.as_chunks();
        let (low, high) = (of_halves(&fours[0]), of_halves(&fours[1]));
        let sums = _mm256_add_epi32(
            _mm256_blend_epi32::<0xF0>(low, high),
            _mm256_permute2x128_si256::<0x21>(low, high),
        );
        // A float's exponent and its next bit.
        let floats = _mm256_castps_si256(_mm256_cvtepi32_ps(_mm256_add_epi32(
            sums,
            _mm256_set1_epi32(1),
        )));
        let logs = _mm256_sub_epi32(floats, _mm256_set1_epi32(1_f32.to_bits() as i32));
        let steps = _mm256_srli_epi32::<{ f32::MANTISSA_DIGITS as i32 - 2 }>(logs);
        let words = _mm_packus_epi32(
            _mm256_castsi256_si128(steps),
            _mm256_extracti128_si256::<1>(steps),
        );
        *sizes = _mm_cvtsi128_si64(_mm_packus_epi16(words, words)).to_le_bytes();
    }
    // SAFETY: those loops need only the features above.
    unsafe { (AVX2_LOOPS.stretch_sizes)(rest, &mut sizes[8 * groups.len()..]) };
}

#[target_feature(enable = "avx2")]
pub(super) fn products(own: &Piece, others: &[Piece], sums: &mut [i64]) {
    /// This many series share each load of `own`, too.
    const AT_ONCE: usize = 4;

    // SAFETY: sixteen numbers are a vector's bytes.
    let load = |numbers: &[i16; 16]| unsafe { _mm256_loadu_si256(numbers.as_ptr().cast()) };
    for (sums, others) in sums.chunks_mut(AT_ONCE).zip(others.chunks(AT_ONCE)) {
        let others: [_; AT_ONCE] = from_fn(|at| others.get(at).unwrap_or(own));
        let mut totals = [_mm256_setzero_si256(); AT_ONCE];
        for (at, own) in own.as_chunks().0.iter().enumerate() {
            for (total, other) in totals.iter_mut().zip(others) {
                let pairs = _mm256_madd_epi16(load(own), load(&other.as_chunks().0[at]));
                *total = _mm256_add_epi32(*total, pairs);
            }
        }
        let [a, b, c, d] = totals;
        let halves = _mm256_hadd_epi32(_mm256_hadd_epi32(a, b), _mm256_hadd_epi32(c, d));
        let totals = ymm_bytes(_mm256_add_epi32(halves, swap_halves(halves)));
        for (sum, &total) in sums.iter_mut().zip(totals.as_chunks().0) {
            *sum += i64::from(i32::from_le_bytes(total));
        }
    }
}
