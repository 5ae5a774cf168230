//! The fast finder: it remembers one position for each hash, and takes the first repeat that it
//! meets.
//!
//! A comparison that goes further than the shortest repeat is taken, and its bytes are not looked at
//! again. So the time is linear, whatever the bytes.

use std::hint::select_unpredictable;

use super::matching::{Batches, Hasher, MARGIN, OnBatch, Units, cleared, len_after, len_before};
use crate::kernel::{Kernel, Words, prefetch};

/// A larger table finds a little more, but leaves the cache.
const MOST_SLOTS: usize = 1 << 16;

/// In a longer block, short repeats of bytes are given up for speed.
const LONG_BLOCK: usize = 256 << 10;

/// The search steps one unit further for each run of this many units with no repeat. After as many runs it
/// starts again, or it would leap over a long copy that follows much noise.
const PATIENCE: usize = 256;

/// The fewest bytes of a repeat that it finds in a block of `len` bytes.
pub fn shortest(len: usize, units: Units) -> usize {
    // A near repeat has a cheap distance, and a short block has no others.
    units.shortest(match len {
        ..=0x4000 => 5,
        _ if len <= LONG_BLOCK || units.len > 1 => 6,
        _ => 8,
    })
}

pub fn find(bytes: &[u8], units: Units, table: &mut Vec<u32>, kernel: Kernel, found: OnBatch<'_>) {
    let slots = (bytes.len() / units.len)
        .next_power_of_two()
        .min(MOST_SLOTS);
    cleared(table, slots);
    table.resize(MOST_SLOTS, 0);
    let table = &mut table.as_chunks_mut::<MOST_SLOTS>().0[0];
    let (shortest, head) = (shortest(bytes.len(), units), units.head);
    let batches = Batches::new(found);
    let hasher = Hasher::new(shortest, slots);
    match units.len {
        1 => kernel.run(
            #[inline(always)]
            || find_in(bytes, 1, 0, shortest, hasher, table, batches),
        ),
        2 => kernel.run(
            #[inline(always)]
            || find_in(bytes, 2, head, shortest, hasher, table, batches),
        ),
        4 => kernel.run(
            #[inline(always)]
            || find_in(bytes, 4, head, shortest, hasher, table, batches),
        ),
        8 => kernel.run(
            #[inline(always)]
            || find_in(bytes, 8, head, shortest, hasher, table, batches),
        ),
        unit => kernel.run(
            #[inline(always)]
            || find_in(bytes, unit, head, shortest, hasher, table, batches),
        ),
    }
}

#[inline(always)]
fn find_in(
    bytes: &[u8],
    unit: usize,
    head: usize,
    shortest: usize,
    hasher: Hasher,
    table: &mut [u32; MOST_SLOTS],
    mut batches: Batches<'_>,
) {
    let words = Words::of(bytes);
    // Enters a position, and gives how far back the one with the same hash was, or a number that is
    // more than any position.
    let mut enter = |at: usize| {
        let mut key = words.at(at);
        if unit > 1 && shortest >= 16 {
            key ^= words
                .at(at + 8)
                .wrapping_mul(0xFF51_AFD7_ED55_8CCD)
                .rotate_left(32);
        }
        let (slot, tag) = hasher.locate(key);
        let entry = tag | at as u32;
        entry.wrapping_sub(std::mem::replace(&mut table[slot], entry)) as usize
    };
    let is_source =
        |back: usize, at: usize| back.wrapping_sub(1) < at - head && back.is_multiple_of(unit);
    let whole = |len: usize| len / unit * unit;
    // A remembered distance is cheap, so it pays for a shorter repeat.
    let shortest_again = if unit == 1 { 4 } else { (shortest / 2).max(4) };
    // A repeat of bytes that is passed by one is still found, and then traced back.
    let step = if unit == 1 && bytes.len() > LONG_BLOCK {
        3
    } else {
        2
    };

    let limit = words.count().saturating_sub(MARGIN + 2 * unit);
    let (mut anchor, mut at) = (head, head + unit);
    let (mut last, mut older) = (unit, unit);
    while at < limit {
        // Both positions are looked up before either is judged, so that their loads overlap.
        let (second, backs) = (at + unit, [enter(at), enter(at + unit)]);
        let (start, distance) =
            select_unpredictable(is_source(backs[0], at), (at, backs[0]), (second, backs[1]));
        let (start, distance) = select_unpredictable(
            goes_on(words, second, last, unit, shortest_again),
            (second, last),
            (start, distance),
        );
        let is_found = is_source(distance, start);
        // The source arrives while a mispredicted branch is undone.
        prefetch(
            &bytes[0],
            select_unpredictable(is_found, start.wrapping_sub(distance), at),
        );
        if !is_found {
            at += unit * (step + (at - anchor) / (unit * PATIENCE) % PATIENCE);
            continue;
        }
        let len = whole(len_after(words, start, distance));
        if len
            < if unit == 1 {
                shortest_again
            } else {
                select_unpredictable(distance == last, shortest_again, shortest)
            }
        {
            at += 2 * unit;
            continue;
        }
        let before = whole(len_before(words, start, distance, anchor));
        batches.push(start - before - anchor, before + len, distance);
        (last, older) = (
            distance,
            select_unpredictable(distance == last, older, last),
        );
        (anchor, at) = (start + len, start + len);
        if at >= limit {
            break;
        }
        enter(second + unit);
        enter(at - unit);
        // After a field that has changed, the record before often goes on.
        if goes_on(words, at, older, unit, shortest_again) {
            let len = whole(len_after(words, at, older));
            batches.push(0, len, older);
            (last, older, anchor, at) = (older, last, at + len, at + len);
        }
    }
    batches.flush();
}

/// Whether a repeat of at least `shortest` bytes starts at `at`. In bytes, that is four.
#[inline(always)]
fn goes_on(words: Words<'_>, at: usize, distance: usize, unit: usize, shortest: usize) -> bool {
    words.at(at) as u32 == words.at(at - distance) as u32
        && (unit == 1 || len_after(words, at, distance) / unit * unit >= shortest)
}
