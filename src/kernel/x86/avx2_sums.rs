//! Running sums of numbers of two to four bytes with AVX2, in fewer steps than their lanes take.
//!
//! The `W` lanes of 32 numbers are transposed within each `W` bytes. Vector `i` then has the whole
//! numbers `i`, `i + W`, `i + 2W` and so on. Carries are free, neighbours add up from vector to
//! vector, and only one of the vectors is summed along its length.

use std::arch::x86_64::*;
use std::array::from_fn;

use super::registers::{swap_halves, twice, ymm, ymm_bytes};
use super::vectors::AVX2_LOOPS;
use crate::kernel::shared::byte_table;
use crate::kernel::{Lanes, SLACK, Step, Upcoming};

/// Takes those sums, and leaves every other step to the shared loops.
#[target_feature(enable = "avx2,popcnt,lzcnt")]
pub(super) fn compute(
    step: Step<'_>,
    from: &Lanes,
    to: &Lanes,
    len: usize,
    memory: &mut [u8],
    upcoming: Upcoming,
) {
    match (step, to.width) {
        (Step::Accumulate { lag: 1, is_zigzag }, 2) => {
            running_sums::<2, 2>([from, to], len, is_zigzag, memory, upcoming)
        }
        (Step::Accumulate { lag: 1, is_zigzag }, 3) => {
            running_sums::<3, 4>([from, to], len, is_zigzag, memory, upcoming)
        }
        (Step::Accumulate { lag: 1, is_zigzag }, 4) => {
            running_sums::<4, 4>([from, to], len, is_zigzag, memory, upcoming)
        }
        // SAFETY: those loops need only the features above.
        _ => unsafe { (AVX2_LOOPS.compute)(step, from, to, len, memory, upcoming) },
    }
}

/// For a multiple of [`SLACK`] numbers in `L` lanes, which are added as words of `W` bytes.
#[target_feature(enable = "avx2")]
fn running_sums<const L: usize, const W: usize>(
    [from, to]: [&Lanes; 2],
    len: usize,
    is_zigzag: bool,
    memory: &mut [u8],
    upcoming: Upcoming,
) {
    let [from, to] = [from, to].map(|lanes| lanes.starts_within::<L>(len, memory));
    let mut before =
        _mm256_set1_epi32(i32::from_le_bytes(from_fn(|at| memory[to[at % W % L] - 1])));
    let memory = memory.as_mut_ptr();
    for at in (0..len / SLACK).map(|step| step * SLACK) {
        upcoming.fetch(L * at, L * SLACK);
        // Two chains of steps at once keep the processor busy.
        let mut halves = [[_mm256_setzero_si256(); W]; 2];
        for (half, numbers) in halves.iter_mut().enumerate() {
            for (vector, start) in numbers.iter_mut().zip(from) {
                // SAFETY: each lane's `len` bytes lie within the memory.
                *vector =
                    ymm(unsafe { memory.add(start + at + 32 * half).cast::<[u8; 32]>().read() });
            }
            transpose(numbers);
            add_neighbours(numbers, is_zigzag);
        }
        let own = [0, 1].map(|half| within_halves::<W>(halves[half][W - 1]));
        for (half, (mut sums, own)) in halves.into_iter().zip(own).enumerate() {
            let ends =
                _mm256_shuffle_epi8(own, twice(&const { byte_table!(16, |at| 16 - W + at % W) }));
            let swapped = swap_halves(ends);
            let of_first_half = _mm256_blend_epi32::<0b1111>(swapped, _mm256_setzero_si256());
            let last = add::<W>(add::<W>(own, of_first_half), before);
            before = add::<W>(before, add::<W>(ends, swapped));
            let earlier = subtract::<W>(last, sums[W - 1]);
            for sum in &mut sums {
                *sum = add::<W>(*sum, earlier);
            }
            transpose(&mut sums);
            for (vector, start) in sums.into_iter().zip(to) {
                // SAFETY: as above.
                unsafe {
                    memory
                        .add(start + at + 32 * half)
                        .cast::<[u8; 32]>()
                        .write(ymm_bytes(vector))
                };
            }
        }
    }
}

/// Turns lanes into whole numbers, and back.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose<const W: usize>(vectors: &mut [__m256i; W]) {
    let odd_bytes = _mm256_set1_epi16(-256);
    for [a, b] in vectors.as_chunks_mut().0 {
        (*a, *b) = (
            _mm256_blendv_epi8(*a, _mm256_slli_epi16::<8>(*b), odd_bytes),
            _mm256_blendv_epi8(_mm256_srli_epi16::<8>(*a), *b, odd_bytes),
        );
    }
    const ODD_WORDS: i32 = 0b1010_1010;
    let (low, high) = vectors.split_at_mut(2);
    for (a, b) in low.iter_mut().zip(high) {
        (*a, *b) = (
            _mm256_blend_epi16::<ODD_WORDS>(*a, _mm256_slli_epi32::<16>(*b)),
            _mm256_blend_epi16::<ODD_WORDS>(_mm256_srli_epi32::<16>(*a), *b),
        );
    }
}

/// Adds to each vector all those before it.
#[inline]
#[target_feature(enable = "avx2")]
fn add_neighbours<const W: usize>(vectors: &mut [__m256i; W], is_zigzag: bool) {
    let zero = _mm256_setzero_si256();
    let mut sum = zero;
    for vector in vectors {
        if is_zigzag {
            let (halved, one) = match W {
                2 => (_mm256_srli_epi16::<1>(*vector), _mm256_set1_epi16(1)),
                _ => (_mm256_srli_epi32::<1>(*vector), _mm256_set1_epi32(1)),
            };
            *vector = _mm256_xor_si256(halved, subtract::<W>(zero, _mm256_and_si256(*vector, one)));
        }
        sum = add::<W>(sum, *vector);
        *vector = sum;
    }
}

/// Each number plus all those before it in its half.
#[inline]
#[target_feature(enable = "avx2")]
fn within_halves<const W: usize>(mut sums: __m256i) -> __m256i {
    let end_of_first_eight =
        const { byte_table!(16, |at| if at < 8 { 128 } else { 8 - W + at % W }) };
    if W == 2 {
        sums = add::<W>(sums, _mm256_slli_epi64::<16>(sums));
    }
    sums = add::<W>(sums, _mm256_slli_epi64::<32>(sums));
    add::<W>(sums, _mm256_shuffle_epi8(sums, twice(&end_of_first_eight)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn add<const W: usize>(a: __m256i, b: __m256i) -> __m256i {
    match W {
        2 => _mm256_add_epi16(a, b),
        _ => _mm256_add_epi32(a, b),
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn subtract<const W: usize>(a: __m256i, b: __m256i) -> __m256i {
    match W {
        2 => _mm256_sub_epi16(a, b),
        _ => _mm256_sub_epi32(a, b),
    }
}
