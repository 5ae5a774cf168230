//! AVX-512 with VBMI2 (Ice Lake, Zen 4 and later): 64 bytes a step, and a masked step for the tail.

use std::arch::asm;
use std::arch::x86_64::*;

use super::registers::{
    FIELDS_AHEAD, fetch, first, load_some, prefetch, store_some, zmm, zmm_bytes,
};
use super::{avx2, avx2_measures, avx512_count, avx512_sums, vectors};
use crate::kernel::shared::shuffles::{GATHER_FIELDS, for_each_width};
use crate::kernel::shared::{SharedLoops, byte_table};
use crate::kernel::{Group, LEAD, Left, Loops, Upcoming};

pub static LOOPS: Loops = Loops {
    name: "avx512",
    is_supported: || {
        (avx2::LOOPS.is_supported)()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512bitalg")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512vpopcntdq")
            && is_x86_feature_detected!("gfni")
    },
    count: avx512_count::count,
    translate,
    partition: [partition::<false>, partition::<true>],
    merge,
    pack,
    unpack,
    shared: SharedLoops {
        compute: avx512_sums::compute,
        products: avx2_measures::products,
        stretch_sizes: avx2_measures::stretch_sizes,
        ..vectors::AVX512_LOOPS
    },
};

#[target_feature(enable = "avx512vbmi")]
fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    let quarters: [__m512i; 4] = std::array::from_fn(|quarter| load_some(&table[64 * quarter..]));
    let step = |bytes: __m512i| -> __m512i {
        let low = _mm512_permutex2var_epi8(quarters[0], bytes, quarters[1]);
        let high = _mm512_permutex2var_epi8(quarters[2], bytes, quarters[3]);
        _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes), low, high)
    };
    let (groups, tail) = bytes.as_chunks();
    let (slots, last) = out.as_chunks_mut();
    for (slot, &group) in slots.iter_mut().zip(groups) {
        *slot = zmm_bytes(step(zmm(group)));
    }
    store_some(last, step(load_some(tail)));
}

#[target_feature(enable = "avx512vbmi2,popcnt")]
unsafe fn partition<const KEEP_LEFT: bool>(
    ranks: &[Group],
    pivot: u8,
    bitmap: &mut [[u8; 8]],
    children: &mut [u8],
    right_at: usize,
) -> usize {
    let pivot = _mm512_set1_epi8(pivot as i8);
    let children = children.as_mut_ptr();
    let (mut left, mut right) = (0, right_at);
    // Compress to a register and store all of it: compressing to memory is very slow on Zen 4.
    for (word, ranks) in bitmap.iter_mut().zip(ranks.iter().copied().map(zmm)) {
        let bits = _mm512_cmpge_epu8_mask(ranks, pivot);
        // SAFETY: neither offset has moved further than the ranks read so far, and `children` has
        // space for all ranks after either start.
        unsafe {
            _mm512_storeu_si512(
                children.add(right).cast(),
                _mm512_mask_compress_epi8(ranks, bits, ranks),
            );
            if KEEP_LEFT {
                _mm512_storeu_si512(
                    children.add(left).cast(),
                    _mm512_mask_compress_epi8(ranks, !bits, ranks),
                );
            }
        }
        right += bits.count_ones() as usize;
        left += 64 - bits.count_ones() as usize;
        *word = bits.to_le_bytes();
    }
    right - right_at
}

#[target_feature(enable = "avx512vbmi2,popcnt")]
unsafe fn merge(bitmap: &[u8], left: Left<'_>, right: &[u8], out: &mut [u8], upcoming: Upcoming) {
    let right = &right[LEAD..];
    // SAFETY: the caller's guarantees are passed on.
    unsafe {
        match left {
            Left::Leaf(symbol) => merge_from::<true>(bitmap, &[symbol], right, out, upcoming),
            Left::Bytes(left) => merge_from::<false>(bitmap, &left[LEAD..], right, out, upcoming),
        }
    }
}

/// If `IS_LEAF`, `left` holds just the leaf's symbol.
#[target_feature(enable = "avx512vbmi2,popcnt")]
unsafe fn merge_from<const IS_LEAF: bool>(
    bitmap: &[u8],
    left: &[u8],
    right: &[u8],
    out: &mut [u8],
    upcoming: Upcoming,
) {
    /// Steps whose loads are issued together.
    const BATCH: usize = 4;
    let leaf = _mm512_set1_epi8(left[0] as i8);
    let (mut done, mut ones) = (0, 0);
    let load = |done: usize, ones: usize| -> [__m512i; 2] {
        // SAFETY: `ones` is at most `done`, that is at most `out.len()`, and both children are a
        // vector longer.
        unsafe {
            let left = if IS_LEAF {
                leaf
            } else {
                _mm512_loadu_si512(left.as_ptr().add(done - ones).cast())
            };
            [left, _mm512_loadu_si512(right.as_ptr().add(ones).cast())]
        }
    };
    let mix = |[left, right]: [__m512i; 2], bits: u64| -> __m512i {
        let spread = if IS_LEAF {
            left
        } else {
            _mm512_mask_expand_epi8(left, !bits, left)
        };
        _mm512_mask_expand_epi8(spread, bits, right)
    };
    let masked_step =
        |slot: &mut [u8], word: &[u8], (done, ones): (usize, usize)| -> (usize, usize) {
            let bits = _mm_cvtsi128_si64(_mm512_castsi512_si128(load_some(word))) as u64
                & first(slot.len());
            store_some(slot, mix(load(done, ones), bits));
            (done + slot.len(), ones + bits.count_ones() as usize)
        };
    // A short first step brings the stores onto cache lines, where whole bytes of the bitmap allow.
    let head = (out.as_ptr().addr().wrapping_neg() % 64).min(out.len()) / 8;
    let (slot, out) = out.split_at_mut(8 * head);
    let (word, bitmap) = bitmap.split_at(head);
    if head > 0 {
        (done, ones) = masked_step(slot, word, (done, ones));
    }
    // The next tile will want about as much of the bitmap again.
    let (batches, rest): (&mut [[u8; 64 * BATCH]], &mut [u8]) = out.as_chunks_mut();
    let (words, rest_of_bitmap) = bitmap.split_at(8 * BATCH * batches.len());
    for (batch, words) in batches
        .iter_mut()
        .zip(words.as_chunks::<8>().0.as_chunks::<BATCH>().0)
    {
        prefetch(words.as_ptr().cast(), bitmap.len());
        fetch(upcoming, done);
        fetch(upcoming, done + 128);
        let mut children = [[leaf; 2]; BATCH];
        for step in 0..BATCH {
            children[step] = load(done, ones);
            (done, ones) = (
                done + 64,
                ones + u64::from_le_bytes(words[step]).count_ones() as usize,
            );
        }
        for (step, slot) in batch.as_chunks_mut().0.iter_mut().enumerate() {
            *slot = zmm_bytes(mix(children[step], load_mask(&words[step])));
        }
    }
    for (slot, word) in rest.chunks_mut(64).zip(rest_of_bitmap.chunks(8)) {
        (done, ones) = masked_step(slot, word, (done, ones));
    }
}

/// Loads straight into a mask register. The compiler would copy the word from an integer register,
/// which is slower.
#[inline]
#[target_feature(enable = "avx512bw")]
fn load_mask(word: &[u8; 8]) -> u64 {
    let mask;
    // SAFETY: this reads the eight bytes of `word` and nothing else.
    unsafe {
        asm!("kmovq {}, [{}]", out(kreg) mask, in(reg) word, options(pure, readonly, nostack, preserves_flags))
    };
    mask
}

#[target_feature(enable = "avx512vbmi")]
unsafe fn pack(ranks: &[u8], first_rank: u8, bits: usize, out: &mut [u8]) {
    let first_rank = _mm512_set1_epi8(first_rank as i8);
    let join_bytes = _mm512_set1_epi16((1 | 256 << bits) as i16);
    let join_words = _mm512_set1_epi32(1 | 65536 << (2 * bits));
    let gap = _mm512_set1_epi64(32 - 4 * bits as i64);
    let low_fields = _mm512_set1_epi64((1 << (4 * bits)) - 1);
    let gather = zmm(GATHER_FIELDS[bits - 1]);
    let mut at = 0;
    let mut step = |fields: __m512i| {
        /// Bit by bit, the second operand where the first is set and the third elsewhere.
        const SELECT: i32 = 0xCA;
        let fours = _mm512_madd_epi16(_mm512_maddubs_epi16(join_bytes, fields), join_words);
        let eights =
            _mm512_ternarylogic_epi64::<SELECT>(low_fields, fours, _mm512_srlv_epi64(fours, gap));
        // SAFETY: `at` is within the fields, and `out` is a vector longer than they are.
        unsafe {
            _mm512_storeu_si512(
                out.as_mut_ptr().add(at).cast(),
                _mm512_permutexvar_epi8(gather, eights),
            )
        };
        at += 8 * bits;
    };
    let (groups, tail) = ranks.as_chunks();
    for &group in groups {
        step(_mm512_sub_epi8(zmm(group), first_rank));
    }
    step(_mm512_maskz_sub_epi8(
        first(tail.len()),
        load_some(tail),
        first_rank,
    ));
}

#[target_feature(enable = "avx512vbmi")]
fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
    /// Gives each 8-byte word the bytes of eight fields.
    static SPREAD: [[u8; 64]; 7] = for_each_width!(64, |bits, at| at / 8 * bits + at % 8);
    /// Where each field starts in its word.
    static STARTS: [[u8; 64]; 7] = for_each_width!(64, |bits, at| at % 8 * bits);
    let (spread, starts) = (zmm(SPREAD[bits - 1]), zmm(STARTS[bits - 1]));
    let fields = |bytes: __m512i| -> __m512i {
        _mm512_multishift_epi64_epi8(starts, _mm512_permutexvar_epi8(spread, bytes))
    };
    // A lookup reads six or seven bits, so the table repeats for the bits of the next field.
    let repeat = _mm512_and_si512(
        zmm(const { byte_table!(64, |at| at) }),
        _mm512_set1_epi8(((1 << bits) - 1) as i8),
    );
    let low = _mm512_permutexvar_epi8(repeat, load_some(symbols));
    if bits <= 6 {
        unpack_with(packed, bits, out, |bytes| {
            _mm512_permutexvar_epi8(fields(bytes), low)
        });
    } else {
        let high = load_some(&symbols[64..]);
        unpack_with(packed, bits, out, |bytes| {
            _mm512_permutex2var_epi8(low, fields(bytes), high)
        });
    }
}

/// `step` turns the 64 fields at the start of a vector into their symbols.
#[inline]
#[target_feature(enable = "avx512vbmi")]
fn unpack_with(
    mut packed: &[u8],
    bits: usize,
    mut out: &mut [u8],
    step: impl Fn(__m512i) -> __m512i,
) {
    while packed.len() >= 128 && out.len() >= 128 {
        let slots;
        (slots, out) = out.split_at_mut(128);
        prefetch(packed.as_ptr(), FIELDS_AHEAD);
        prefetch(packed.as_ptr(), FIELDS_AHEAD + 64);
        for slot in slots.as_chunks_mut().0 {
            *slot = zmm_bytes(step(load_some(&packed[..64])));
            packed = &packed[8 * (bits % 8)..];
        }
    }
    for (slot, bytes) in out.chunks_mut(64).zip(packed.chunks(8 * bits)) {
        store_some(slot, step(load_some(bytes)));
    }
}

#[target_feature(enable = "avx512vbmi,avx512vl,avx512cd,avx512vpopcntdq,bmi1,bmi2,lzcnt,popcnt")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}
