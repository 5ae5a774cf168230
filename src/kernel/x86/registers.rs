//! Getting bytes into registers and out again, for the x86 kernels and their counters.

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use crate::kernel::Upcoming;

/// How far ahead a payload is fetched. Its sections are too short for the processor to notice in
/// time.
pub const FIELDS_AHEAD: usize = 2048;

pub const EVEN_THEN_ODD: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];

/// Asks for the cache line `ahead` bytes after `start`. Any address will do.
#[inline(always)]
pub fn prefetch(start: *const u8, ahead: usize) {
    // SAFETY: every x86-64 processor has SSE, and nothing is read.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(ahead).cast()) }
}

/// Asks for the line of `upcoming` that is due after a merge has written `done` bytes.
#[inline]
#[target_feature(enable = "sse")]
#[allow(unused_unsafe)] // Rust 1.89 needs it.
pub fn fetch(upcoming: Upcoming, done: usize) {
    let line = upcoming.0.wrapping_add(Upcoming::fetched_by(done));
    // SAFETY: A prefetch reads nothing, and no address makes it fault.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(line.cast()) }
}

/// The first 16 of `bytes`.
#[inline(always)]
pub fn half(bytes: &[u8]) -> __m128i {
    // SAFETY: the slice has 16 bytes.
    unsafe { _mm_loadu_si128(bytes[..16].as_ptr().cast()) }
}

#[inline(always)]
pub fn store_half(out: &mut [u8], half: __m128i) {
    // SAFETY: the slice has 16 bytes.
    unsafe { _mm_storeu_si128(out[..16].as_mut_ptr().cast(), half) }
}

/// The first 16 of `bytes`, in both halves.
#[inline]
#[target_feature(enable = "avx2")]
pub fn twice(bytes: &[u8]) -> __m256i {
    _mm256_broadcastsi128_si256(half(bytes))
}

/// A bit for each byte that is the same in both.
#[inline]
#[target_feature(enable = "avx2")]
pub fn same_by_avx2([these, those]: [&[u8; 32]; 2]) -> u32 {
    _mm256_movemask_epi8(_mm256_cmpeq_epi8(ymm(*these), ymm(*those))) as u32
}

#[inline]
#[target_feature(enable = "sse2")]
pub fn same_by_sse2([these, those]: [&[u8; 32]; 2]) -> u32 {
    let of = |at: usize| _mm_movemask_epi8(_mm_cmpeq_epi8(half(&these[at..]), half(&those[at..])));
    (of(0) | of(16) << 16) as u32
}

/// In assembly, or the compiler merges it with its neighbours into a permutation of twice the latency.
#[inline]
#[target_feature(enable = "avx2")]
pub fn swap_halves(vector: __m256i) -> __m256i {
    let swapped;
    // SAFETY: it touches two registers and nothing else.
    unsafe {
        asm!("vperm2i128 {0}, {1}, {1}, 1", lateout(ymm_reg) swapped, in(ymm_reg) vector, options(pure, nomem, nostack, preserves_flags))
    };
    swapped
}

/// The high half of each two words' product. In assembly, or in a loop the compiler widens the words first.
#[inline]
#[target_feature(enable = "avx2")]
pub fn high_products(a: __m256i, b: __m256i) -> __m256i {
    let products;
    // SAFETY: it touches three registers and nothing else.
    unsafe {
        asm!("vpmulhuw {}, {}, {}", lateout(ymm_reg) products, in(ymm_reg) a, in(ymm_reg) b, options(pure, nomem, nostack, preserves_flags))
    };
    products
}

#[inline(always)]
pub fn ymm(bytes: [u8; 32]) -> __m256i {
    // SAFETY: both types are 32 bytes with no invalid values.
    unsafe { transmute(bytes) }
}

#[inline(always)]
pub fn ymm_bytes(vector: __m256i) -> [u8; 32] {
    // SAFETY: both types are 32 bytes with no invalid values.
    unsafe { transmute(vector) }
}

#[inline(always)]
pub fn zmm(bytes: [u8; 64]) -> __m512i {
    // SAFETY: both types are 64 bytes with no invalid values.
    unsafe { transmute(bytes) }
}

#[inline(always)]
pub fn zmm_bytes(vector: __m512i) -> [u8; 64] {
    // SAFETY: both types are 64 bytes with no invalid values.
    unsafe { transmute(vector) }
}

/// A mask of the first `len` bytes, or of all 64.
#[inline]
pub fn first(len: usize) -> u64 {
    if len >= 64 { u64::MAX } else { (1 << len) - 1 }
}

/// The first 64 of `bytes`, or all of them followed by zeros.
#[inline]
#[target_feature(enable = "avx512bw")]
pub fn load_some(bytes: &[u8]) -> __m512i {
    // SAFETY: the mask covers only bytes of the slice.
    unsafe { _mm512_maskz_loadu_epi8(first(bytes.len()), bytes.as_ptr().cast()) }
}

/// Stores as much of `vector` as fits.
#[inline]
#[target_feature(enable = "avx512bw")]
pub fn store_some(out: &mut [u8], vector: __m512i) {
    // SAFETY: the mask covers only bytes of the slice.
    unsafe { _mm512_mask_storeu_epi8(out.as_mut_ptr().cast(), first(out.len()), vector) }
}
