//! NEON: table-driven byte shuffles, 16 bytes a step. The portable loops finish each tail.
//!
//! Each `unsafe fn` here requires what the [`super::Kernel`] method of its name asserts.

use std::arch::aarch64::*;
use std::mem::transmute;

use super::shared::shuffles::{
    EVEN_FIELDS, EVEN_LIFTS, GATHER_FIELDS, MERGE_FIRST, MERGE_SECOND, ODD_FIELDS, ODD_LIFTS,
    PARTITION,
};
use super::shared::{byte_table, lanes};
use super::{Elements, Left, Loops, Upcoming, logarithm, portable};

pub(super) static LOOPS: Loops = Loops {
    name: "neon",
    is_supported: || std::arch::is_aarch64_feature_detected!("neon"),
    count: portable::count,
    tally: logarithm::tally,
    translate,
    partition,
    merge,
    pack,
    unpack,
    split,
    join,
    price: portable::price,
};

/// The first 16 of `bytes`.
#[inline]
#[target_feature(enable = "neon")]
fn vector(bytes: &[u8]) -> uint8x16_t {
    // SAFETY: the slice has 16 bytes.
    unsafe { vld1q_u8(bytes[..16].as_ptr()) }
}

#[inline]
#[target_feature(enable = "neon")]
fn array(vector: uint8x16_t) -> [u8; 16] {
    // SAFETY: both types are 16 bytes with no invalid values.
    unsafe { transmute(vector) }
}

/// A table of `64 * ROWS` bytes, held in registers.
struct Table<const ROWS: usize>([uint8x16x4_t; ROWS]);

impl<const ROWS: usize> Table<ROWS> {
    #[inline]
    #[target_feature(enable = "neon")]
    fn new(bytes: &[u8]) -> Self {
        // SAFETY: each slice has 64 bytes.
        Self(std::array::from_fn(|row| unsafe {
            vld1q_u8_x4(bytes[64 * row..][..64].as_ptr())
        }))
    }

    #[inline]
    #[target_feature(enable = "neon")]
    fn get(&self, mut indexes: uint8x16_t) -> uint8x16_t {
        let mut found = vdupq_n_u8(0);
        for row in self.0 {
            found = vqtbx4q_u8(found, row, indexes);
            indexes = vsubq_u8(indexes, vdupq_n_u8(64));
        }
        found
    }
}

#[target_feature(enable = "neon")]
fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    let rows = Table::new(table);
    let (groups, tail) = bytes.as_chunks();
    let (slots, last) = out.as_chunks_mut();
    for (slot, group) in slots.iter_mut().zip(groups) {
        *slot = array(rows.get(vector(group)));
    }
    portable::translate(tail, table, last);
}

#[target_feature(enable = "neon")]
unsafe fn partition(
    ranks: &[u8],
    pivot: u8,
    bitmap: &mut [u8],
    children: &mut [u8],
    right_at: Option<usize>,
) {
    const SINGLE_BITS: [u8; 16] = byte_table!(16, |at| 1 << (at % 8));
    let start = children.as_mut_ptr();
    let (mut left, mut right) = (0, right_at.unwrap_or(0));
    let (groups, tail) = ranks.as_chunks();
    let (words, last) = bitmap.split_at_mut(2 * groups.len());
    for (word, group) in words.as_chunks_mut::<2>().0.iter_mut().zip(groups) {
        let ranks = vector(group);
        let marks = vandq_u8(vcgeq_u8(ranks, vdupq_n_u8(pivot)), vector(&SINGLE_BITS));
        *word = [vaddv_u8(vget_low_u8(marks)), vaddv_u8(vget_high_u8(marks))];
        for (half, bits) in word.iter().enumerate() {
            let sorted = vqtbl1q_u8(ranks, vector(&PARTITION.0[usize::from(*bits)][16 * half..]));
            // SAFETY: neither offset has moved further than the ranks read so far, and `children`
            // has room for all ranks and a vector after either start.
            unsafe {
                vst1_u8(start.add(right), vget_low_u8(sorted));
                if right_at.is_some() {
                    vst1_u8(start.add(left), vget_high_u8(sorted));
                }
            }
            right += bits.count_ones() as usize;
            left += bits.count_zeros() as usize;
        }
    }
    portable::partition_from(tail, pivot, last, children, right_at.map(|_| left), right);
}

#[target_feature(enable = "neon")]
unsafe fn merge(bitmap: &[u8], left: Left<'_>, right: &[u8], out: &mut [u8], _: Upcoming) -> usize {
    let (mut done, mut ones) = (0, 0);
    for (slot, bits) in out
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(bitmap.as_chunks::<2>().0)
    {
        let control = vaddq_u8(
            vector(&MERGE_FIRST.0[usize::from(bits[0])]),
            vector(&MERGE_SECOND.0[usize::from(bits[1])]),
        );
        // SAFETY: neither offset exceeds `out.len()`, and both children are a vector longer.
        unsafe {
            let from_left = match left {
                Left::Leaf(symbol) => vdupq_n_u8(symbol),
                Left::Bytes(left) => {
                    vqtbl1q_u8(vld1q_u8(left.as_ptr().add(done - ones)), vmvnq_u8(control))
                }
            };
            *slot = array(vqtbx1q_u8(
                from_left,
                vld1q_u8(right.as_ptr().add(ones)),
                control,
            ));
        }
        ones += u16::from_le_bytes(*bits).count_ones() as usize;
        done += 16;
    }
    portable::merge_from(bitmap, left, right, out, done, ones)
}

#[target_feature(enable = "neon")]
fn pack(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
    // Three times over: lift the low half of each word up to the high half, then drop both.
    let gap = 8 - bits as i8;
    let lift_bytes = vreinterpretq_s8_s16(vdupq_n_s16(i16::from(gap)));
    let lift_twos = vreinterpretq_s16_s32(vdupq_n_s32(2 * i32::from(gap)));
    let lift_fours = vreinterpretq_s32_s64(vdupq_n_s64(4 * i64::from(gap)));
    let gather = vector(&GATHER_FIELDS[bits - 1]);
    let (groups, tail) = ranks.as_chunks();
    for (index, group) in groups.iter().enumerate() {
        let fields = vshlq_u8(vsubq_u8(vector(group), vdupq_n_u8(first)), lift_bytes);
        let twos = vshlq_u16(vreinterpretq_u16_u8(fields), vdupq_n_s16(-i16::from(gap)));
        let twos = vreinterpretq_u32_u16(vshlq_u16(twos, lift_twos));
        let fours = vshlq_u32(twos, vdupq_n_s32(-2 * i32::from(gap)));
        let fours = vreinterpretq_u64_u32(vshlq_u32(fours, lift_fours));
        let eights = vreinterpretq_u8_u64(vshlq_u64(fours, vdupq_n_s64(-4 * i64::from(gap))));
        out[2 * bits * index..][..16].copy_from_slice(&array(vqtbl1q_u8(eights, gather)));
    }
    portable::pack(tail, first, bits, &mut out[2 * bits * groups.len()..]);
}

#[target_feature(enable = "neon")]
fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
    let mut padded = [0; 128];
    padded[..symbols.len()].copy_from_slice(symbols);
    let (small, large) = (vector(&padded), Table::new(&padded));
    let [even, even_lifts, odd, odd_lifts] = [&EVEN_FIELDS, &EVEN_LIFTS, &ODD_FIELDS, &ODD_LIFTS]
        .map(|tables| vector(&tables[bits - 1]));
    let mut steps = 0;
    for (slot, window) in out
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(packed.windows(16).step_by(2 * bits))
    {
        let lift = |fields: uint8x16_t, lifts: uint8x16_t| -> uint8x16_t {
            let words = vreinterpretq_u16_u8(vqtbl1q_u8(vector(window), fields));
            vreinterpretq_u8_u16(vmulq_u16(words, vreinterpretq_u16_u8(lifts)))
        };
        let high_bytes = vtrn2q_u8(lift(even, even_lifts), lift(odd, odd_lifts));
        let fields = vandq_u8(high_bytes, vdupq_n_u8((1 << bits) - 1));
        *slot = array(if bits <= 4 {
            vqtbl1q_u8(small, fields)
        } else {
            large.get(fields)
        });
        steps += 1;
    }
    portable::unpack(
        &packed[2 * bits * steps..],
        bits,
        symbols,
        &mut out[16 * steps..],
    );
}

#[target_feature(enable = "neon")]
fn split(bytes: &[u8], elements: Elements, out: &mut [u8]) {
    lanes::split(bytes, elements, out, |a: [u8; 16], b: [u8; 16]| {
        let uint8x16x2_t(even, odd) = vuzpq_u8(vector(&a), vector(&b));
        [array(even), array(odd)]
    });
}

#[target_feature(enable = "neon")]
fn join(from: &[&[u8]], elements: Elements, out: &mut [u8]) {
    let zip = |even: [u8; 16], odd: [u8; 16]| -> [[u8; 16]; 2] {
        let uint8x16x2_t(low, high) = vzipq_u8(vector(&even), vector(&odd));
        [array(low), array(high)]
    };
    lanes::join(from, elements, out, zip, |width, a, b, control| {
        let (a, b) = (vector(&a), vqtbl1q_u8(vector(&b), vector(&control)));
        array(match width {
            2 => vreinterpretq_u8_u16(vaddq_u16(vreinterpretq_u16_u8(a), vreinterpretq_u16_u8(b))),
            4 => vreinterpretq_u8_u32(vaddq_u32(vreinterpretq_u32_u8(a), vreinterpretq_u32_u8(b))),
            _ => vreinterpretq_u8_u64(vaddq_u64(vreinterpretq_u64_u8(a), vreinterpretq_u64_u8(b))),
        })
    });
}
