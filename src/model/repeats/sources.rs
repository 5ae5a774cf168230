//! Two ways in which the thorough finder remembers the earlier positions with a hash.

use super::matching::{Hasher, MARGIN, POSITION, SHORT_BLOCK, Units, cleared};
use crate::kernel::{Words, prefetch};

/// The most positions that are offered for a hash.
const WAYS: usize = 8;

/// The positions that are remembered at each end of a long repeat. More find a little more, slowly.
const ENDS: usize = 16;

pub trait Sources {
    /// Calls `visit` with earlier positions that have the hash of `at`, the nearest first, until it returns false.
    fn each(&mut self, at: usize, unit: usize, visit: impl FnMut(usize) -> bool);

    /// The next call will be for `at`, after a repeat of this length, or after none.
    fn skip(&mut self, _at: usize, _unit: usize, _repeat_len: usize) {}
}

/// A row of the latest positions for each hash. They are entered as the finder goes.
pub struct Buckets<'a> {
    words: Words<'a>,
    hasher: Hasher,
    rows: &'a mut [[u32; WAYS]],
    /// Where in each row the newest position is.
    newest: &'a mut [u32],
    /// The first position that is not entered yet.
    entered: usize,
}

impl<'a> Buckets<'a> {
    /// Hashes `len` bytes.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], units: Units, len: usize, table: &'a mut Vec<u32>) -> Self {
        const MOST_ROWS: usize = 1 << 15;

        let positions = bytes.len() / if units.is_sparse { ENDS } else { units.len };
        let count = (positions / WAYS).next_power_of_two().min(MOST_ROWS);
        let (rows, newest) = cleared(table, count * (WAYS + 1)).split_at_mut(count * WAYS);
        Self {
            words: Words::of(bytes),
            hasher: Hasher::new(len, count),
            rows: rows.as_chunks_mut().0,
            newest,
            entered: units.head,
        }
    }

    #[inline(always)]
    fn enter_until(&mut self, end: usize, unit: usize) {
        while self.entered < end {
            let (row, tag) = self.hasher.locate(self.words.at(self.entered));
            let way = self.newest[row].wrapping_sub(1) % WAYS as u32;
            (self.newest[row], self.rows[row][way as usize]) = (way, tag | self.entered as u32);
            self.entered += unit;
        }
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        prefetch(&self.rows[self.hasher.locate(self.words.at(at)).0], 0);
    }
}

impl Sources for Buckets<'_> {
    #[inline(always)]
    fn each(&mut self, at: usize, unit: usize, mut visit: impl FnMut(usize) -> bool) {
        self.enter_until(at, unit);
        let (index, tag) = self.hasher.locate(self.words.at(at));
        let (row, newest) = (&self.rows[index], self.newest[index]);
        self.prefetch(at + unit);
        let mut alike = 0_u8;
        for (way, entry) in row.iter().enumerate() {
            alike |= u8::from(entry & !POSITION == tag) << way;
        }
        alike = alike.rotate_right(newest);
        while alike != 0
            && visit((row[(newest + alike.trailing_zeros()) as usize % WAYS] & POSITION) as usize)
        {
            alike &= alike - 1;
        }
    }

    #[inline(always)]
    fn skip(&mut self, at: usize, unit: usize, repeat_len: usize) {
        if repeat_len == 0 {
            self.entered = self.entered.max(at - unit);
            return;
        }
        self.prefetch(at);
        if repeat_len > 2 * ENDS * unit {
            self.enter_until(self.entered + ENDS * unit, unit);
            self.entered = at - ENDS * unit;
        }
    }
}

/// For each position of a short block, the one before it with its hash, or 0. One loop without a branch finds them
/// all, which is faster while they fit the cache.
pub struct Chains<'a>(&'a [u32]);

impl<'a> Chains<'a> {
    /// Hashes `len` bytes.
    #[inline(always)]
    pub fn new(bytes: &[u8], len: usize, table: &'a mut Vec<u32>) -> Self {
        let (words, slots) = (
            Words::of(bytes),
            (4 * bytes.len()).next_power_of_two().min(2 * SHORT_BLOCK),
        );
        let (latest, chains) = cleared(table, slots + bytes.len()).split_at_mut(slots);
        let hasher = Hasher::new(len, slots);
        for (at, earlier) in chains[..words.count().saturating_sub(MARGIN)]
            .iter_mut()
            .enumerate()
        {
            let (slot, tag) = hasher.locate(words.at(at));
            let found = std::mem::replace(&mut latest[slot], tag | at as u32) ^ tag;
            *earlier = std::hint::select_unpredictable(found <= POSITION, found, 0);
        }
        Self(chains)
    }
}

impl Sources for Chains<'_> {
    #[inline(always)]
    fn each(&mut self, mut at: usize, _: usize, mut visit: impl FnMut(usize) -> bool) {
        for _ in 0..WAYS {
            at = self.0[at] as usize;
            if at == 0 || !visit(at) {
                break;
            }
        }
    }
}
