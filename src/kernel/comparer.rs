//! Comparing 32 bytes at a step, for loops that are too irregular to be a kernel's own.

use std::hint::select_unpredictable;

#[cfg(not(target_arch = "x86_64"))]
use super::shared::vector::Vector;
use super::{Kernel, Words};

/// The vector that every processor of this architecture has.
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
type Baseline = super::neon::Neon;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
type Baseline = super::simd128::V128;
#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little"),
    all(target_arch = "wasm32", target_feature = "simd128")
)))]
type Baseline = [u8; super::shared::vector::PIECE];

/// The bytes that are compared at a step.
pub(crate) const COMPARED: usize = u32::BITS as usize;

/// Compares with the longest vectors that the code around it was compiled for.
#[derive(Clone, Copy)]
pub(crate) struct Comparer {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    has_avx2: bool,
}

impl Kernel {
    /// As [`Kernel::run`], for work that compares bytes.
    #[inline(always)]
    pub(crate) fn run_comparing<R>(self, work: impl FnOnce(Comparer) -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2() {
            // SAFETY: the kernel is supported only where these instructions are.
            return unsafe {
                super::x86::avx2::run(
                    #[inline(always)]
                    || work(Comparer { has_avx2: true }),
                )
            };
        }
        work(Comparer { has_avx2: false })
    }
}

impl Comparer {
    /// Bit `i` says whether byte `i` is the same in both, for the first [`COMPARED`], which must exist.
    #[inline(always)]
    pub fn same(self, these: &[u8], those: &[u8]) -> u32 {
        self.same_in([these, those].map(|bytes| &bytes[..COMPARED].as_chunks().0[0]))
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn same_in(self, both: [&[u8; COMPARED]; 2]) -> u32 {
        use super::x86::{same_by_avx2, same_by_sse2};
        // SAFETY: every x86-64 processor has SSE2, and only `run_comparing` vouches for AVX2.
        unsafe {
            match self.has_avx2 {
                true => same_by_avx2(both),
                false => same_by_sse2(both),
            }
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn same_in(self, [these, those]: [&[u8; COMPARED]; 2]) -> u32 {
        (0..COMPARED).step_by(Baseline::LEN).fold(0, |bits, at| {
            let same = Baseline::load(&these[at..]).equals(Baseline::load(&those[at..]));
            bits | (same.top_bits() as u32) << at
        })
    }

    /// The same for twice as many bytes.
    #[inline(always)]
    pub fn same_twice(self, these: &[u8], those: &[u8]) -> u64 {
        let second = self.same(&these[COMPARED..], &those[COMPARED..]);
        u64::from(self.same(these, those)) | u64::from(second) << COMPARED
    }

    /// How many of `bytes` from `at` on are the same as those `distance` before them. The last few of all are
    /// not compared.
    #[inline(always)]
    pub fn len_after(self, bytes: &[u8], at: usize, distance: usize) -> usize {
        /// Two words answer sooner than a vector, and touch fewer cache lines. Most other repeats end within one
        /// long step, so that the loop's branch is foreseen.
        const SHORT: usize = 2 * size_of::<u64>();
        const LONG: usize = 2 * COMPARED;

        assert!(distance <= at && at <= bytes.len());
        let step = |end: usize, len: usize| {
            // SAFETY: each step from `end` on is known to lie within the bytes, and the other starts no later.
            [end, end - distance].map(|start| unsafe { bytes.get_unchecked(start..start + len) })
        };
        let mut end = at;
        while end + SHORT <= bytes.len() {
            let [now, then] = step(end, SHORT).map(Words::of);
            let [low, high] = [0, SHORT / 2].map(|at| (now.at(at) ^ then.at(at)).trailing_zeros());
            let same = (low + select_unpredictable(low == u64::BITS, high, 0)) as usize / 8;
            if same < SHORT {
                return end + same - at;
            }
            end += SHORT;
            while end + LONG <= bytes.len() {
                let [now, then] = step(end, LONG);
                let same = self.same_twice(now, then).trailing_ones() as usize;
                if same < LONG {
                    return end + same - at;
                }
                end += LONG;
            }
        }
        end - at
    }
}
