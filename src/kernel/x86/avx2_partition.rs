//! Partitioning with AVX2: two shuffles sort 16 bytes, and both sides store it.
//!
//! The loop is bound by its number of instructions. It is in assembly, because compilers spend a fifth
//! more of them, and start a group's comparison too late.

use std::arch::asm;
use std::arch::x86_64::*;

use super::registers::{half, prefetch};
use crate::kernel::Group;
use crate::kernel::shared::shuffles::{Controls, REVERSE, SORT};

/// How far ahead the bitmap is fetched. A store that misses the cache holds up all those behind it.
const BITMAP_AHEAD: usize = 512;

#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) unsafe fn partition<const KEEP_LEFT: bool>(
    ranks: &[Group],
    pivot: u8,
    bitmap: &mut [[u8; 8]],
    children: &mut [u8],
    right_at: usize,
) -> usize {
    let (Some((last_word, words)), [first, later @ ..]) = (bitmap.split_last_mut(), ranks) else {
        return 0;
    };
    let start = children.as_mut_ptr();
    let mut ends = [start, start.wrapping_add(right_at)];
    let mut step = |group: &Group, bits: u64, word: &mut [u8; 8]| {
        *word = bits.to_le_bytes();
        prefetch(word.as_ptr(), BITMAP_AHEAD);
        // SAFETY: neither end has moved further than the ranks before this group, and `children` has
        // space for all ranks after either start.
        unsafe { sort::<KEEP_LEFT>(group, bits, &mut ends) };
    };
    // Each group's bits are found a step ahead, since its addresses wait for them.
    let mut bits = at_least(first, pivot);
    for ((word, group), next) in words.iter_mut().zip(ranks).zip(later) {
        step(
            group,
            std::mem::replace(&mut bits, at_least(next, pivot)),
            word,
        );
    }
    step(&ranks[later.len()], bits, last_word);
    ends[1].addr() - start.addr() - right_at
}

/// A bit for each rank that is `pivot` or more. Its average with 255 − `pivot`, rounded up, is then 128 or more.
#[inline]
#[target_feature(enable = "avx2")]
fn at_least(group: &Group, pivot: u8) -> u64 {
    let bits;
    // SAFETY: it reads the group and nothing else.
    unsafe {
        asm!(
            "vpavgb {means}, {complement}, [{group}]",
            "vpmovmskb {bits:e}, {means}",
            "vpavgb {means}, {complement}, [{group} + 32]",
            "vpmovmskb {high:e}, {means}",
            "shl {high}, 32",
            "or {bits}, {high}",
            group = in(reg) group,
            complement = in(ymm_reg) _mm256_set1_epi8(!pivot as i8),
            means = out(ymm_reg) _,
            bits = out(reg) bits,
            high = lateout(reg) _,
            options(pure, readonly, nostack),
        );
    }
    bits
}

/// Appends the bytes with a 1 in `bits` to the right end, and if `KEEP_LEFT` the others to the left.
///
/// # Safety
/// A whole group can be written at each end that is kept.
#[inline]
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) unsafe fn sort<const KEEP_LEFT: bool>(
    group: &Group,
    bits: u64,
    [left, right]: &mut [*mut u8; 2],
) {
    // SAFETY: each offset into a table is that of an entry. Each
    // store starts no further from its end than the bytes before its sixteen.
    unsafe {
        asm!(
            // Each sixteen is sorted: the ones from the front on, and the zeros from the back.
            ".irp n, 0, 1, 2, 3",
            r"rorx {a}, {bits}, (16 * \n - 4) & 63",
            r"rorx {b}, {bits}, 16 * \n + 8 - 4",
            "and {a:e}, 255 << 4",
            "and {b:e}, 255 << 4",
            r"vmovdqu xmm\n, [{group} + 16 * \n]",
            r"vpshufb xmm\n, xmm\n, [{sort} + {b}]",
            r"vpshufb xmm\n, xmm\n, [{sort} + {a} + {SECOND}]",
            ".endr",
            // The ones among the first 16, 32, 48 and 64.
            "movzx {a:e}, {bits:x}",
            "popcnt {a:e}, {a:e}",
            "popcnt {b:e}, {bits:e}",
            "mov {c}, {bits}",
            "shl {c}, 16",
            "popcnt {c}, {c}",
            "popcnt {bits}, {bits}",
            // All loads come first, and each side's stores together: that is a quarter faster.
            "vmovdqu [{right}], xmm0",
            "vmovdqu [{right} + {a}], xmm1",
            "vmovdqu [{right} + {b}], xmm2",
            "vmovdqu [{right} + {c}], xmm3",
            "add {right}, {bits}",
            ".if {KEEP_LEFT}",
            ".irp n, 0, 1, 2, 3",
            r"vpshufb xmm\n, xmm\n, {reverse}",
            ".endr",
            "neg {a}",
            "neg {b}",
            "neg {c}",
            "vmovdqu [{left}], xmm0",
            "vmovdqu [{left} + {a} + 16], xmm1",
            "vmovdqu [{left} + {b} + 32], xmm2",
            "vmovdqu [{left} + {c} + 48], xmm3",
            "sub {left}, {bits}",
            "add {left}, 64",
            ".endif",
            KEEP_LEFT = const KEEP_LEFT as u8,
            group = in(reg) group,
            bits = inout(reg) bits => _,
            left = inout(reg) *left,
            right = inout(reg) *right,
            sort = in(reg) &SORT,
            SECOND = const size_of::<Controls>(),
            reverse = in(xmm_reg) half(&REVERSE),
            a = out(reg) _,
            b = out(reg) _,
            c = out(reg) _,
            out("xmm0") _, out("xmm1") _, out("xmm2") _, out("xmm3") _,
            options(nostack),
        );
    }
}
