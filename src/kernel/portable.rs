//! The loops in plain, safe Rust: the fallback, the tests' oracle, and the tail of narrow vector
//! loops.

use super::{Elements, Left, Loops, PRICE_GROUP, Prices, Transform, Upcoming, logarithm, prefetch};

pub(super) static LOOPS: Loops = Loops {
    name: "portable",
    is_supported: || true,
    count,
    tally: logarithm::tally,
    translate,
    partition,
    merge,
    pack,
    unpack,
    split,
    join,
    price,
};

/// Counting is the first to touch the input, and too busy to let the processor look far ahead.
pub(super) const COUNT_AHEAD: usize = 2048;

/// Neighbouring bytes go to different tables, so that a run of one value does not wait on one
/// counter.
#[inline(always)]
pub(super) fn count(bytes: &[u8]) -> [u32; 256] {
    /// Longer than 256, so that one value's counters are not a multiple of 4 KiB apart.
    const TABLE: usize = 256 + 16;
    let mut tables = [[0; TABLE]; 8];
    let (groups, tail): (&[[u8; 16]], &[u8]) = bytes.as_chunks();
    for group in groups {
        prefetch(&group[0], COUNT_AHEAD);
        for (index, &byte) in group.iter().enumerate() {
            tables[index % 8][usize::from(byte)] += 1;
        }
    }
    for &byte in tail {
        tables[0][usize::from(byte)] += 1;
    }
    let mut counts = [0; 256];
    for table in &tables {
        for (count, part) in counts.iter_mut().zip(table) {
            *count += part;
        }
    }
    counts
}

pub(super) fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    for (slot, &byte) in out.iter_mut().zip(bytes) {
        *slot = table[usize::from(byte)];
    }
}

fn partition(
    ranks: &[u8],
    pivot: u8,
    bitmap: &mut [u8],
    children: &mut [u8],
    right_at: Option<usize>,
) {
    partition_from(
        ranks,
        pivot,
        bitmap,
        children,
        right_at.map(|_| 0),
        right_at.unwrap_or(0),
    );
}

/// Partitions to the offsets `left` (if that side is kept) and `right` of `children`.
pub(super) fn partition_from(
    ranks: &[u8],
    pivot: u8,
    bitmap: &mut [u8],
    children: &mut [u8],
    mut left: Option<usize>,
    mut right: usize,
) {
    for (group, byte) in ranks.chunks(8).zip(bitmap) {
        let mut bits = 0;
        for (index, &rank) in group.iter().enumerate() {
            // Write to both sides and advance one: a branch here could not be predicted.
            let goes_right = rank >= pivot;
            children[right] = rank;
            right += usize::from(goes_right);
            if let Some(left) = &mut left {
                children[*left] = rank;
                *left += usize::from(!goes_right);
            }
            bits |= u8::from(goes_right) << index;
        }
        *byte = bits;
    }
}

fn merge(bitmap: &[u8], left: Left<'_>, right: &[u8], out: &mut [u8], _: Upcoming) -> usize {
    merge_from(bitmap, left, right, out, 0, 0)
}

/// Finishes a merge of which `done` bytes, a multiple of 8, are written; `ones` came from the
/// right.
pub(super) fn merge_from(
    bitmap: &[u8],
    left: Left<'_>,
    right: &[u8],
    out: &mut [u8],
    mut done: usize,
    mut ones: usize,
) -> usize {
    for (group, &bits) in out[done..].chunks_mut(8).zip(&bitmap[done / 8..]) {
        for (index, slot) in group.iter_mut().enumerate() {
            let from_right = bits >> index & 1 == 1;
            let left_byte = match left {
                Left::Leaf(symbol) => symbol,
                Left::Bytes(bytes) => bytes[done - ones],
            };
            *slot = std::hint::select_unpredictable(from_right, right[ones], left_byte);
            ones += usize::from(from_right);
            done += 1;
        }
    }
    ones
}

pub(super) fn pack(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
    for (index, group) in ranks.chunks(8).enumerate() {
        let fields = group
            .iter()
            .rev()
            .map(|rank| u64::from(rank.wrapping_sub(first)));
        let word = fields.fold(0, |word, field| word << bits | field);
        out[index * bits..][..8].copy_from_slice(&word.to_le_bytes());
    }
}

pub(super) fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
    for (index, group) in out.chunks_mut(8).enumerate() {
        let bytes = &packed[index * bits..];
        let mut word = bytes
            .first_chunk()
            .map_or_else(|| load(bytes), |&eight| u64::from_le_bytes(eight));
        for slot in group {
            *slot = symbols[word as usize & (symbols.len() - 1)];
            word >>= bits;
        }
    }
}

/// Up to eight bytes as a little-endian number.
fn load(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |word, &byte| word << 8 | u64::from(byte))
}

// `split` and `join` hold an element in the top bits of a word, where it wraps like the word
// itself.

fn split(bytes: &[u8], Elements { width, transform }: Elements, lanes: &mut [u8]) {
    let (lane_len, unused) = (bytes.len() / width, 64 - 8 * width);
    let mut recent = [0; 2];
    for (index, element) in bytes.chunks_exact(width).enumerate() {
        let element = load(element) << unused;
        let zigzag = |earlier: u64| -> u64 {
            let difference = element.wrapping_sub(earlier);
            difference << 1 ^ (difference >> 63).wrapping_neg()
        };
        let coded = match transform {
            Transform::AsIs => element,
            Transform::Rotate => element << 1 | (element >> 63) << unused,
            Transform::Mono => zigzag(recent[0]),
            Transform::Stereo => zigzag(recent[1]),
        };
        recent = [element, recent[0]];
        for lane in 0..width {
            lanes[lane * lane_len + index] = (coded >> (unused + 8 * lane)) as u8;
        }
    }
}

fn join(lanes: &[&[u8]], Elements { width, transform }: Elements, out: &mut [u8]) {
    let unused = 64 - 8 * width;
    let mut recent: [u64; 2] = [0; 2];
    for (index, slot) in out.chunks_exact_mut(width).enumerate() {
        let coded = lanes
            .iter()
            .rev()
            .fold(0, |word, lane| word << 8 | u64::from(lane[index]));
        let difference: u64 = (coded >> 1 ^ (coded & 1).wrapping_neg()) << unused;
        let element = match transform {
            Transform::AsIs => coded << unused,
            Transform::Rotate => (coded >> 1) << unused | coded << 63,
            Transform::Mono => recent[0].wrapping_add(difference),
            Transform::Stereo => recent[1].wrapping_add(difference),
        };
        recent = [element, recent[0]];
        for (lane, byte) in slot.iter_mut().enumerate() {
            *byte = (element >> (unused + 8 * lane)) as u8;
        }
    }
}

/// The vector kernels inline this, and the compiler vectorises it for each.
#[inline(always)]
pub(super) fn price(counts: &[(u8, u32)], prices: &Prices, totals: &mut [u32]) {
    for (group, totals) in totals
        .as_chunks_mut::<PRICE_GROUP>()
        .0
        .iter_mut()
        .enumerate()
    {
        let mut sums: [u32; PRICE_GROUP] = [0; PRICE_GROUP];
        for &(value, count) in counts {
            let row: &[u16; PRICE_GROUP] = &prices[usize::from(value)].as_chunks().0[group];
            for (sum, &price) in sums.iter_mut().zip(row) {
                *sum = sum.wrapping_add(count.wrapping_mul(u32::from(price)));
            }
        }
        *totals = sums;
    }
}
