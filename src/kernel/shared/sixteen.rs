//! The Huffman loops for 16-byte shuffles, which serve SSSE3, NEON and SIMD128. The portable loops finish
//! each tail.
//!
//! Each `unsafe fn` here requires what the [`crate::kernel::Kernel`] method of its name asserts.

use super::shuffles::{
    EVEN_FIELDS, EVEN_LIFTS, GATHER_FIELDS, MERGE_FIRST, MERGE_SECOND, ODD_FIELDS, ODD_LIFTS,
    REVERSE, SORT,
};
use super::vector::{PIECE, Vector};
use crate::kernel::portable::{self, ONES};
use crate::kernel::{Group, LEAD, Left};

/// A vector of one piece, with what the instruction sets do in different ways.
pub trait Sixteen: Vector {
    /// Puts a table of up to 128 bytes into the form that [`Sixteen::look_up`] takes.
    fn table<const ROWS: usize>(bytes: &[u8]) -> [Self; ROWS];
    /// Each byte's entry in `table`, or zero for a byte of 128 or more.
    fn look_up<const ROWS: usize>(self, table: &[Self; ROWS]) -> Self;
    /// One bit for each byte that is at least `other`'s.
    fn at_least(self, other: Self) -> [u8; 2];
    /// Closes the gaps between the `bits`-bit fields in each half.
    fn squeeze(self, bits: usize) -> Self;
    /// Multiplies 16-bit words.
    fn multiply(self, other: Self) -> Self;
    /// The high byte of each word, followed by that of `other`'s.
    fn high_bytes(self, other: Self) -> Self;
}

/// The vector at `bytes[at..]`, which must be there.
#[inline(always)]
unsafe fn load_unchecked<V: Vector>(bytes: &[u8], at: usize) -> V {
    // SAFETY: the caller's guarantee.
    V::load(unsafe { bytes.get_unchecked(at..at + V::LEN) })
}

#[inline(always)]
pub fn translate<V: Sixteen>(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    let (low, high) = (V::table::<8>(table), V::table::<8>(&table[128..]));
    let top = V::splat(128);
    let (groups, tail) = bytes.as_chunks::<PIECE>();
    let (slots, last) = out.as_chunks_mut::<PIECE>();
    for (slot, group) in slots.iter_mut().zip(groups) {
        let bytes = V::load(group);
        let mut found = bytes.look_up(&low);
        if bytes.at_least(top) != [0; 2] {
            found = found.or(bytes.xor(top).look_up(&high));
        }
        found.store(slot);
    }
    portable::translate(tail, table, last);
}

#[inline(always)]
pub unsafe fn partition<V: Sixteen, const KEEP_LEFT: bool>(
    ranks: &[Group],
    pivot: u8,
    bitmap: &mut [[u8; 8]],
    children: &mut [u8],
    right_at: usize,
) -> usize {
    /// A group's vectors are all sorted before any is stored, which is faster.
    const BATCH: usize = size_of::<Group>() / PIECE;
    let (pivots, reverse) = (V::splat(pivot), V::load(&REVERSE));
    let (mut left, mut right) = (0, right_at);
    for (word, group) in bitmap.iter_mut().zip(ranks) {
        let (word, _) = word.as_chunks_mut();
        let mut sorted = [(pivots, 0); BATCH];
        for (index, slot) in sorted.iter_mut().enumerate() {
            let ranks = V::load(&group[PIECE * index..]);
            word[index] = ranks.at_least(pivots);
            let [outer, inner] = word[index].map(usize::from);
            let sorted = ranks
                .shuffle(V::load(&SORT[0].0[inner]))
                .shuffle(V::load(&SORT[1].0[outer]));
            *slot = (sorted, usize::from(ONES[outer]) + usize::from(ONES[inner]));
        }
        for (ranks, ones) in sorted {
            // SAFETY: the offset has moved no further than the ranks read so far, and `children`
            // has space for all ranks after either start.
            ranks.store(unsafe { children.get_unchecked_mut(right..right + PIECE) });
            right += ones;
        }
        for (ranks, ones) in sorted.into_iter().filter(|_| KEEP_LEFT) {
            // SAFETY: as above.
            let place = unsafe { children.get_unchecked_mut(left..left + PIECE) };
            ranks.shuffle(reverse).store(place);
            left += PIECE - ones;
        }
    }
    right - right_at
}

#[inline(always)]
pub unsafe fn merge<V: Sixteen>(bitmap: &[u8], left: Left<'_>, right: &[u8], out: &mut [u8]) {
    // SAFETY: the caller's guarantees are passed on.
    let ones = unsafe {
        match left {
            Left::Leaf(symbol) => merge_steps::<V, true>(bitmap, &[symbol], &right[LEAD..], out),
            Left::Bytes(left) => {
                merge_steps::<V, false>(bitmap, &left[LEAD..], &right[LEAD..], out)
            }
        }
    };
    portable::merge_from(bitmap, left, right, out, out.len() / 32 * 32, ones);
}

/// Merges whole pairs of steps. If `IS_LEAF`, `left` holds just the leaf's symbol.
#[inline(always)]
unsafe fn merge_steps<V: Sixteen, const IS_LEAF: bool>(
    bitmap: &[u8],
    left: &[u8],
    right: &[u8],
    out: &mut [u8],
) -> usize {
    let leaf = V::splat(left[0]);
    let (mut done, mut ones) = (0, 0);
    let (pairs, _) = out.as_chunks_mut::<32>();
    for (pair, word) in pairs.iter_mut().zip(bitmap.as_chunks::<4>().0) {
        for step in 0..2 {
            let (first, second) = (usize::from(word[2 * step]), usize::from(word[2 * step + 1]));
            let control = V::load(&MERGE_FIRST.0[first]).add(V::load(&MERGE_SECOND.0[second]));
            // SAFETY: neither offset exceeds `out.len()`, and both children are a vector longer.
            let merged = unsafe {
                let from_left = if IS_LEAF {
                    leaf.and(control.signs())
                } else {
                    load_unchecked::<V>(left, done - ones).shuffle(control.not())
                };
                from_left.or(load_unchecked::<V>(right, ones).shuffle(control))
            };
            merged.store(&mut pair[PIECE * step..]);
            ones += usize::from(ONES[first]) + usize::from(ONES[second]);
            done += PIECE;
        }
    }
    ones
}

#[inline(always)]
pub fn pack<V: Sixteen>(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
    let gather = V::load(&GATHER_FIELDS[bits - 1]);
    let (groups, tail) = ranks.as_chunks::<PIECE>();
    for (index, group) in groups.iter().enumerate() {
        let fields = V::load(group).sub(V::splat(first));
        let packed = fields.squeeze(bits).shuffle(gather);
        packed.store(&mut out[2 * bits * index..]);
    }
    portable::pack(tail, first, bits, &mut out[2 * bits * groups.len()..]);
}

#[inline(always)]
pub fn unpack<V: Sixteen>(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
    let steps = match bits {
        ..=4 => unpack_with(packed, bits, V::table::<1>(symbols), out),
        5 => unpack_with(packed, bits, V::table::<2>(symbols), out),
        6 => unpack_with(packed, bits, V::table::<4>(symbols), out),
        _ => unpack_with(packed, bits, V::table::<8>(symbols), out),
    };
    portable::unpack(
        &packed[2 * bits * steps..],
        bits,
        symbols,
        &mut out[PIECE * steps..],
    );
}

/// Unpacks as many whole steps as can load their vector, and returns that number.
#[inline(always)]
fn unpack_with<V: Sixteen, const ROWS: usize>(
    mut packed: &[u8],
    bits: usize,
    symbols: [V; ROWS],
    out: &mut [u8],
) -> usize {
    let (even, even_lifts) = (
        V::load(&EVEN_FIELDS[bits - 1]),
        V::load(&EVEN_LIFTS[bits - 1]),
    );
    let (odd, odd_lifts) = (
        V::load(&ODD_FIELDS[bits - 1]),
        V::load(&ODD_LIFTS[bits - 1]),
    );
    let field = V::splat((1 << bits) - 1);
    let mut steps = 0;
    for slot in out.as_chunks_mut::<PIECE>().0 {
        if packed.len() < PIECE {
            break;
        }
        let bytes = V::load(packed);
        let evens = bytes.shuffle(even).multiply(even_lifts);
        let fields = evens.high_bytes(bytes.shuffle(odd).multiply(odd_lifts));
        fields.and(field).look_up(&symbols).store(slot);
        packed = &packed[2 * (bits % 8)..];
        steps += 1;
    }
    steps
}

/// The [`Loops`](crate::kernel::Loops) of a vector type, compiled with a target feature.
macro_rules! sixteen_byte_loops {
    ($vector:ty, $feature:literal, $is_supported:expr) => {{
        use $crate::kernel::shared::{shared_loops, sixteen};
        use $crate::kernel::{Group, Left, Loops, Upcoming, portable};

        #[target_feature(enable = $feature)]
        fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
            sixteen::translate::<$vector>(bytes, table, out);
        }
        #[target_feature(enable = $feature)]
        unsafe fn partition<const KEEP_LEFT: bool>(
            ranks: &[Group],
            pivot: u8,
            bitmap: &mut [[u8; 8]],
            children: &mut [u8],
            right_at: usize,
        ) -> usize {
            // SAFETY: the caller's guarantees are passed on.
            unsafe {
                sixteen::partition::<$vector, KEEP_LEFT>(ranks, pivot, bitmap, children, right_at)
            }
        }
        #[target_feature(enable = $feature)]
        unsafe fn merge(bitmap: &[u8], left: Left<'_>, right: &[u8], out: &mut [u8], _: Upcoming) {
            // SAFETY: the caller's guarantees are passed on.
            unsafe { sixteen::merge::<$vector>(bitmap, left, right, out) }
        }
        #[target_feature(enable = $feature)]
        fn pack(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
            sixteen::pack::<$vector>(ranks, first, bits, out);
        }
        #[target_feature(enable = $feature)]
        fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
            sixteen::unpack::<$vector>(packed, bits, symbols, out);
        }
        Loops {
            name: $feature,
            is_supported: $is_supported,
            count: portable::count,
            translate,
            partition: [partition::<false>, partition::<true>],
            merge,
            pack,
            unpack,
            shared: shared_loops!($vector, $feature),
        }
    }};
}
pub(in crate::kernel) use sixteen_byte_loops;
