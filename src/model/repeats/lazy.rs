//! The thorough finder: it remembers several positions for each hash, takes the repeat that saves
//! most, and drops that if a better one starts a little later.
//!
//! A position is compared with a fixed number of others, and only short repeats are dropped. So the
//! time is linear, whatever the bytes.

use super::matching::SHORT_BLOCK;
use super::matching::{
    Batches, Hasher, MARGIN, NEW_BITS, OnBatch, POSITION, Units, cleared, len_after, len_before,
};
use super::settings::BYTES_PER_REPEAT;
use crate::kernel::{Kernel, Words, prefetch};

/// The positions that a hash remembers.
const WAYS: usize = 8;
const MOST_ROWS: usize = 1 << 15;

/// The bytes that are hashed, in a short block and in any other. Shorter repeats are found only at a
/// remembered distance.
const SHORTEST: [usize; 2] = [5, 7];

/// A repeat of the first length is not dropped for a later one, and one of the second is taken at once.
const SURE: usize = 24;
const LONG: usize = 1024;

/// The positions that are remembered at each end of a long repeat. More find a little more, slowly.
const ENDS: usize = 16;

/// The search steps one unit further for each run of this many bytes with no repeat.
const PATIENCE: usize = 512;

/// About the bits of a repeat with a remembered distance.
const AGAIN_BITS: usize = 8;

#[derive(Clone, Copy, Default)]
struct Choice {
    /// In 256ths of a bit.
    saving: usize,
    len: usize,
    distance: usize,
}

struct Buckets<'a> {
    words: Words<'a>,
    units: Units,
    hasher: Hasher,
    rows: &'a mut [[u32; WAYS]],
    /// Where in each row the newest position is.
    newest: &'a mut [u32],
    /// The first position that is not entered yet.
    entered: usize,
}

pub fn find(bytes: &[u8], units: Units, table: &mut Vec<u32>, kernel: Kernel, found: OnBatch<'_>) {
    /// The literals that repeats leave are dearer than the average byte, if that is cheap.
    const LEAST_RATE: usize = 4 * 256;

    let positions = bytes.len() / if units.is_sparse { ENDS } else { units.len };
    let count = (positions / WAYS).next_power_of_two().min(MOST_ROWS);
    let (rows, newest) = cleared(table, count * (WAYS + 1)).split_at_mut(count * WAYS);
    let units = Units {
        rate: units.rate.max(LEAST_RATE / units.len),
        ..units
    };
    let mut rows = Buckets {
        words: Words::of(bytes),
        units,
        hasher: Hasher::new(
            units.shortest(SHORTEST[usize::from(bytes.len() > SHORT_BLOCK)]),
            count,
        ),
        rows: rows.as_chunks_mut().0,
        newest,
        entered: units.head,
    };
    kernel.run(
        #[inline(always)]
        || match units.len {
            1 => rows.parse(1, Batches::new(found)),
            unit => rows.parse(unit, Batches::new(found)),
        },
    );
}

impl Buckets<'_> {
    #[inline(always)]
    fn parse(&mut self, unit: usize, mut batches: Batches<'_>) {
        /// What a later repeat must save besides, in 256ths of a bit: the earlier one leaves more
        /// bytes to the next.
        const DELAY: usize = 3 * 256;

        let limit = self.words.count().saturating_sub(MARGIN + 2 * unit);
        let (mut anchor, mut at) = (self.units.head, self.units.head + unit);
        let mut remembered = [unit; 2];
        while at < limit {
            let mut choice = self.best_at(at, unit, remembered);
            if choice.saving == 0 {
                at += unit * (1 + (at - anchor) / (PATIENCE * unit));
                self.entered = self.entered.max(at - unit);
                continue;
            }
            while choice.len < SURE && at + unit < limit {
                let later = self.best_at(at + unit, unit, remembered);
                if later.saving <= choice.saving + DELAY {
                    break;
                }
                (at, choice) = (at + unit, later);
            }
            let Choice { len, distance, .. } = choice;
            let before = len_before(self.words, at, distance, anchor) / unit * unit;
            batches.push(at - before - anchor, before + len, distance);
            if distance != remembered[0] {
                remembered = [distance, remembered[0]];
            }
            (anchor, at) = (at + len, at + len);
            if at < limit {
                prefetch(&self.rows[self.hasher.locate(self.words.at(at)).0], 0);
            }
            if len > 2 * ENDS * unit && at < limit {
                self.enter_until(self.entered + ENDS * unit, unit);
                self.entered = at - ENDS * unit;
            }
        }
        batches.flush();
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

    /// The repeat from `at` on that saves most. Of two as long, the nearer is found first.
    #[inline(always)]
    fn best_at(&mut self, at: usize, unit: usize, remembered: [usize; 2]) -> Choice {
        self.enter_until(at, unit);
        let (words, mut best) = (self.words, Choice::default());
        let consider = |best: &mut Choice, distance: usize, bits: usize| {
            let len = len_after(words, at, distance) / unit * unit;
            let saving = (len * self.units.rate).saturating_sub(256 * bits);
            if saving > best.saving && len >= BYTES_PER_REPEAT {
                *best = Choice {
                    saving,
                    len,
                    distance,
                };
            }
        };
        let first = words.at(at);
        for distance in remembered {
            if words.at(at - distance) as u32 == first as u32 {
                consider(&mut best, distance, AGAIN_BITS);
            }
        }
        let (index, tag) = self.hasher.locate(first);
        let (row, newest) = (&self.rows[index], self.newest[index]);
        let (next, _) = self.hasher.locate(words.at(at + unit));
        prefetch(&self.rows[next], 0);
        let mut alike = 0_u8;
        for (way, entry) in row.iter().enumerate() {
            alike |= u8::from(entry & !POSITION == tag) << way;
        }
        alike = alike.rotate_right(newest);
        while alike != 0 && best.len < LONG && at + best.len < words.count() {
            let then = (row[(newest + alike.trailing_zeros()) as usize % WAYS] & POSITION) as usize;
            alike &= alike - 1;
            if then < at
                && (words.at(then + best.len) ^ words.at(at + best.len)) as u8 == 0
                && (at - then).is_multiple_of(unit)
            {
                consider(
                    &mut best,
                    at - then,
                    NEW_BITS + ((at - then) / unit).ilog2() as usize,
                );
            }
        }
        best
    }
}
