//! Sorting a block's bytes by class, and back.
//!
//! Each byte's class depends on the byte before it, so joining is a chain of dependent loads. Eight
//! segments of the block are therefore walked in step, which gives the processor eight chains at
//! once. They share one cursor a class, so the order of the steps is part of the format.

use crate::kernel::prefetch;
use crate::part::MAX_LEN;

/// A context is the two bytes before a byte, as a big-endian number: the previous byte is its low
/// half.
pub const CONTEXTS: usize = 1 << 16;

const SEGMENTS: usize = 8;

/// Steps whose bytes a segment's history holds. They are loaded or stored at once.
const WORD: usize = 8;

/// There are more classes than the processor can follow. So after this many steps, each fetches its
/// next cache line.
const FETCH_STEPS: usize = 256;
const AHEAD: usize = 64;

/// The length of each segment; the last also takes the bytes left over. It is a little less than an
/// eighth, because segments a power of two apart would compete for the same lines of the cache.
fn segment_len(block_len: usize) -> usize {
    block_len / SEGMENTS - block_len / 8192
}

/// The segments of `bytes`. Each starts in context 0.
pub fn segments(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let len = segment_len(bytes.len());
    (0..SEGMENTS).map(move |index| {
        if index + 1 < SEGMENTS {
            &bytes[index * len..][..len]
        } else {
            &bytes[index * len..]
        }
    })
}

/// The bytes that each class gets.
pub fn count(bytes: &[u8], map: &[u8; CONTEXTS]) -> [usize; 256] {
    // Neighbours often have one class, so they take turns with the counters, and no increment waits for another.
    let mut counts = [[0_u32; 256]; 4];
    for segment in segments(bytes) {
        let firsts = [0, usize::from(segment.first().copied().unwrap_or(0))];
        firsts
            .iter()
            .take(segment.len())
            .for_each(|&context| counts[0][usize::from(map[context])] += 1);
        let class =
            |pair: &[u8]| usize::from(map[usize::from(u16::from_be_bytes([pair[0], pair[1]]))]);
        let mut rest = &segment[..segment.len().saturating_sub(1)];
        while let Some(five) = rest.first_chunk::<5>() {
            (0..counts.len()).for_each(|at| counts[at][class(&five[at..])] += 1);
            rest = &rest[counts.len()..];
        }
        rest.windows(2).for_each(|pair| counts[0][class(pair)] += 1);
    }
    std::array::from_fn(|class| counts.iter().map(|counts| counts[class] as usize).sum())
}

/// Where each class starts among the sorted bytes; after the last class, where that one ends.
fn starts(lens: &[usize]) -> [u32; 256] {
    let mut starts = [0; 256];
    for (class, &len) in lens.iter().enumerate() {
        starts[class + 1] = starts[class] + len as u32;
    }
    starts
}

/// Each class's next place among the sorted bytes.
struct Cursors<'a> {
    map: &'a [u8; CONTEXTS],
    next: [u32; 256],
}

impl Cursors<'_> {
    /// The place of the byte that follows `history`: a segment's bytes so far, the latest in the
    /// low end.
    #[inline(always)]
    fn take(&mut self, history: u64) -> usize {
        let cursor = &mut self.next[usize::from(self.map[history as usize % CONTEXTS])];
        *cursor += 1;
        // A damaged class may run into the next or wrap around. Its cursor then ends in the wrong
        // place.
        (*cursor - 1) as usize % MAX_LEN
    }

    #[inline(always)]
    fn fetch(&self, offset: usize, classes: usize, sorted: &[u8; MAX_LEN]) {
        if offset.is_multiple_of(FETCH_STEPS) {
            self.next[..classes]
                .iter()
                .for_each(|&cursor| prefetch(&sorted[cursor as usize % MAX_LEN], AHEAD));
        }
    }
}

/// The segment and the index of each byte that is left after the segments' whole words, in the
/// order of the walk.
fn leftovers(block_len: usize) -> impl Iterator<Item = (usize, usize)> {
    let len = segment_len(block_len);
    let in_step = (len / WORD * WORD..len).flat_map(move |offset| {
        (0..SEGMENTS).map(move |segment| (segment, segment * len + offset))
    });
    in_step.chain((SEGMENTS * len..block_len).map(|index| (SEGMENTS - 1, index)))
}

/// Sorts `bytes` by class. `lens` says how many each class gets.
#[inline(never)]
pub fn split(bytes: &[u8], map: &[u8; CONTEXTS], lens: &[usize], sorted: &mut [u8; MAX_LEN]) {
    let mut cursors = Cursors {
        map,
        next: starts(lens),
    };
    let step =
        |cursors: &mut Cursors<'_>, sorted: &mut [u8; MAX_LEN], history: &mut u64, byte: u8| {
            sorted[cursors.take(*history)] = byte;
            *history = *history << 8 | u64::from(byte);
        };
    let len = segment_len(bytes.len());
    let mut histories = [0; SEGMENTS];
    for offset in (0..len / WORD).map(|word| WORD * word) {
        cursors.fetch(offset, lens.len(), sorted);
        let words: [[u8; WORD]; SEGMENTS] =
            std::array::from_fn(|segment| bytes[segment * len + offset..][..WORD].as_chunks().0[0]);
        for at in 0..WORD {
            histories
                .iter_mut()
                .zip(&words)
                .for_each(|(history, word)| step(&mut cursors, sorted, history, word[at]));
        }
    }
    for (segment, index) in leftovers(bytes.len()) {
        step(&mut cursors, sorted, &mut histories[segment], bytes[index]);
    }
}

/// Undoes [`split`]. Returns whether each class gave exactly the bytes that it has.
#[inline(never)]
pub fn join(sorted: &[u8; MAX_LEN], map: &[u8; CONTEXTS], lens: &[usize], out: &mut [u8]) -> bool {
    let mut cursors = Cursors {
        map,
        next: starts(lens),
    };
    let step = |cursors: &mut Cursors<'_>, history: &mut u64| {
        *history = *history << 8 | u64::from(sorted[cursors.take(*history)]);
    };
    let len = segment_len(out.len());
    let mut histories = [0; SEGMENTS];
    for offset in (0..len / WORD).map(|word| WORD * word) {
        cursors.fetch(offset, lens.len(), sorted);
        for _ in 0..WORD {
            histories
                .iter_mut()
                .for_each(|history| step(&mut cursors, history));
        }
        for (segment, history) in histories.iter().enumerate() {
            out[segment * len + offset..][..WORD].copy_from_slice(&history.to_be_bytes());
        }
    }
    for (segment, index) in leftovers(out.len()) {
        step(&mut cursors, &mut histories[segment]);
        out[index] = histories[segment] as u8;
    }
    cursors.next[..lens.len()] == starts(lens)[1..=lens.len()]
}
