//! The running sums of [`avx2_sums`](super::avx2_sums) with AVX-512, for two, three, four or
//! eight lanes.

use std::arch::x86_64::*;
use std::array::from_fn;

use super::registers::{zmm, zmm_bytes};
use super::vectors::{AVX512_LOOPS, Zmm};
use crate::kernel::shared::arithmetic::unzigzag;
use crate::kernel::shared::byte_table;
use crate::kernel::{Lanes, SLACK, Step, Upcoming};

const PLACES: [u8; 64] = byte_table!(64, |at| at);

/// Takes those sums, and leaves every other step to the shared loops.
#[target_feature(enable = "avx512vbmi,avx512vl,avx512cd,avx512vpopcntdq,gfni,popcnt,lzcnt")]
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
        (Step::Accumulate { lag: 1, is_zigzag }, 8) => {
            running_sums::<8, 8>([from, to], len, is_zigzag, memory, upcoming)
        }
        // SAFETY: those loops need only the features above.
        _ => unsafe { (AVX512_LOOPS.compute)(step, from, to, len, memory, upcoming) },
    }
}

/// For a multiple of [`SLACK`] numbers in `L` lanes, which are added as words of `W` bytes.
#[target_feature(enable = "avx512vbmi,gfni")]
fn running_sums<const L: usize, const W: usize>(
    [from, to]: [&Lanes; 2],
    len: usize,
    is_zigzag: bool,
    memory: &mut [u8],
    upcoming: Upcoming,
) {
    let [from, to] = [from, to].map(|lanes| lanes.starts_within::<L>(len, memory));
    let mut before =
        _mm512_set1_epi64(i64::from_le_bytes(from_fn(|at| memory[to[at % W % L] - 1])));
    let last_word = zmm(const { byte_table!(64, |at| 64 - W + at % W) });
    let (memory, zero) = (memory.as_mut_ptr(), _mm512_setzero_si512());
    for at in (0..len / SLACK).map(|step| step * SLACK) {
        upcoming.fetch(L * at, L * SLACK);
        let mut lanes = [Zmm(zero); L];
        for (lane, start) in lanes.iter_mut().zip(from) {
            // SAFETY: each lane's `len` bytes lie within the memory.
            lane.0 = zmm(unsafe { memory.add(start + at).cast::<[u8; 64]>().read() });
        }
        let mut sums = [zero; W];
        for (sum, lane) in sums.iter_mut().zip(unzigzag(lanes, is_zigzag)) {
            *sum = lane.0;
        }
        transpose(&mut sums);
        for index in 1..W {
            sums[index] = add::<W>(sums[index], sums[index - 1]);
        }
        let own = along::<W>(sums[W - 1]);
        let earlier = add::<W>(subtract::<W>(own, sums[W - 1]), before);
        before = add::<W>(before, _mm512_permutexvar_epi8(last_word, own));
        for sum in &mut sums {
            *sum = add::<W>(*sum, earlier);
        }
        transpose(&mut sums);
        for (lane, start) in sums.into_iter().zip(to) {
            // SAFETY: as above.
            unsafe {
                memory
                    .add(start + at)
                    .cast::<[u8; 64]>()
                    .write(zmm_bytes(lane))
            };
        }
    }
}

/// Turns lanes into whole numbers, and back.
#[inline]
#[target_feature(enable = "avx512bw")]
fn transpose<const W: usize>(vectors: &mut [__m512i; W]) {
    for round in 0..W.ilog2() {
        let apart = 1 << round;
        let swap = _mm512_xor_si512(zmm(PLACES), _mm512_set1_epi8(apart as i8));
        let lower = u64::MAX / ((1 << apart) + 1);
        let before = *vectors;
        for (index, vector) in vectors.iter_mut().enumerate() {
            let taken = if index & apart == 0 { !lower } else { lower };
            *vector = _mm512_mask_shuffle_epi8(*vector, taken, before[index ^ apart], swap);
        }
    }
}

/// Each word plus all those before it.
#[inline]
#[target_feature(enable = "avx512vbmi")]
fn along<const W: usize>(mut sums: __m512i) -> __m512i {
    for round in W.ilog2()..6 {
        let apart = 1 << round;
        let places = _mm512_sub_epi8(zmm(PLACES), _mm512_set1_epi8(apart));
        sums = add::<W>(
            sums,
            _mm512_maskz_permutexvar_epi8(u64::MAX << apart, places, sums),
        );
    }
    sums
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn add<const W: usize>(a: __m512i, b: __m512i) -> __m512i {
    match W {
        2 => _mm512_add_epi16(a, b),
        4 => _mm512_add_epi32(a, b),
        _ => _mm512_add_epi64(a, b),
    }
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn subtract<const W: usize>(a: __m512i, b: __m512i) -> __m512i {
    match W {
        2 => _mm512_sub_epi16(a, b),
        4 => _mm512_sub_epi32(a, b),
        _ => _mm512_sub_epi64(a, b),
    }
}
