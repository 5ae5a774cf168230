//! The fast finder: it remembers one position for each hash, and takes the first repeat that it
//! meets.
//!
//! A comparison that goes further than the shortest repeat is taken, and its bytes are not looked at
//! again. So the time is linear, whatever the bytes.

use super::tuning::*;
use std::hint::select_unpredictable;

use super::matching::{Hasher, MARGIN, Units, cleared};
use crate::kernel::{Comparer, Kernel, Words, prefetch};
use crate::model::coding::repeats::{BYTES_PER_REPEAT, Recorder};

type Positions = [u32; GREEDY_SLOTS];

/// How far beyond each repeat the bytes are fetched.
const AHEAD: usize = 512;

/// The fewest bytes of a repeat that it finds in a block of `len` bytes.
pub fn shortest(len: usize, units: Units) -> usize {
    units.shortest(rung(len, units).1)
}

/// The rung of [`GREEDY_LADDER`] for a block of `len` bytes.
fn rung(len: usize, units: Units) -> (usize, usize, usize) {
    // Records are few in any case.
    let rungs = &GREEDY_LADDER[..if units.len == 1 {
        GREEDY_LADDER.len()
    } else {
        2
    }];
    rungs[rungs.partition_point(|&(beyond, ..)| len > beyond) - 1]
}

pub fn find(recorder: Recorder<'_>, units: Units, table: &mut Vec<u32>, kernel: Kernel) {
    let bytes = recorder.bytes();
    let slots = (bytes.len() / units.len)
        .next_power_of_two()
        .min(GREEDY_SLOTS);
    cleared(table, slots);
    table.resize(GREEDY_SLOTS, 0);
    let table = &mut table.as_chunks_mut::<GREEDY_SLOTS>().0[0];
    let shortest = shortest(bytes.len(), units);
    // Each usual case has a loop of its own, which is faster for its constants.
    macro_rules! find_with {
        ($unit:expr, $head:expr, $step:expr, $slots:expr) => {
            kernel.run_comparing(
                #[inline(always)]
                |comparer| {
                    let (unit, head, hasher) = ($unit, $head, Hasher::new(shortest, $slots));
                    let finder = Greedy {
                        bytes,
                        unit,
                        head,
                        shortest,
                        hasher,
                        comparer,
                    };
                    finder.parse($step, table, recorder.with_unit(unit));
                },
            )
        };
    }
    match units.len {
        // A repeat of bytes that is passed by one is still found, and then traced back.
        1 if rung(bytes.len(), units).2 == 3 => find_with!(1, 0, 3, GREEDY_SLOTS),
        1 => find_with!(1, 0, 2, slots),
        2 => find_with!(2, units.head, 2, slots),
        4 => find_with!(4, units.head, 2, slots),
        8 => find_with!(8, units.head, 2, slots),
        unit => find_with!(unit, units.head, 2, slots),
    }
}

#[derive(Clone, Copy)]
struct Greedy<'a> {
    bytes: &'a [u8],
    unit: usize,
    head: usize,
    shortest: usize,
    hasher: Hasher,
    comparer: Comparer,
}

impl Greedy<'_> {
    /// Looks at two neighbouring units out of every `step`.
    #[inline(always)]
    fn parse(self, step: usize, table: &mut Positions, mut recorder: Recorder<'_>) {
        let (words, unit) = (Words::of(self.bytes), self.unit);
        let limit = words.count().saturating_sub(MARGIN + 2 * unit);
        let mut at = recorder.anchor().max(self.head + unit);
        // Another finder may have done the first bytes.
        for earlier in (self.head + unit..at.min(limit)).step_by(unit) {
            self.enter(table, earlier, words.at(earlier));
        }
        let (mut last, mut older) = (unit, unit);
        while at < limit {
            // The step is worked out once for each run, so that no lookup waits for it.
            let anchor = recorder.anchor();
            let runs = (at - anchor) / (unit * GREEDY_PATIENCE);
            let run_end = limit.min(anchor + (runs + 1) * unit * GREEDY_PATIENCE);
            let Some((start, distance)) = words.find_in_pairs(
                &mut at,
                run_end,
                [unit * (step + runs % GREEDY_PATIENCE), unit, last],
                #[inline(always)]
                |at, words| self.look_up(table, at, words, last),
            ) else {
                continue;
            };
            let repeat = recorder.measure(self.comparer, start, distance);
            if repeat.len()
                < select_unpredictable(
                    distance == last || unit == 1,
                    self.shortest_again(),
                    self.shortest,
                )
            {
                at += 2 * unit;
                continue;
            }
            recorder.push(recorder.traced_back(repeat));
            (last, older) = (
                distance,
                select_unpredictable(distance == last, older, last),
            );
            let third = at + 2 * unit;
            at = recorder.anchor();
            if at >= limit {
                break;
            }
            prefetch(&self.bytes[0], at + AHEAD);
            self.enter(table, third, words.at(third));
            self.enter(table, at - unit, words.at(at - unit));
            // After a field that has changed, the record before often goes on.
            if self.goes_on(at, older, [words.at(at), words.at(at - older)]) {
                recorder.push(recorder.measure(self.comparer, at, older));
                (last, older, at) = (older, last, recorder.anchor());
            }
        }
        recorder.finish();
    }

    /// The start and the distance of what may be a repeat, from a position or the next one on. The words are
    /// theirs, and the one that lies the `last` distance before the latter.
    #[inline(always)]
    fn look_up(
        self,
        table: &mut Positions,
        at: usize,
        [own, next, earlier]: [u64; 3],
        last: usize,
    ) -> Option<(usize, usize)> {
        // Both are looked up before either is judged, so that their loads overlap.
        let second = at + self.unit;
        let backs = [self.enter(table, at, own), self.enter(table, second, next)];
        if self.goes_on(second, last, [next, earlier]) {
            return Some((second, last));
        }
        let is_first = self.is_source(backs[0], at);
        let distance = select_unpredictable(is_first, backs[0], backs[1]);
        let start = second - self.unit * usize::from(is_first);
        self.is_source(distance, second)
            .then_some((start, distance))
    }

    /// Enters a position with its word, and gives how far back the one with the same hash was, or a number
    /// that is more than any position.
    #[inline(always)]
    fn enter(self, table: &mut Positions, at: usize, mut word: u64) -> usize {
        if self.unit > 1 && self.shortest >= 16 {
            let next = Words::of(self.bytes).at(at + 8);
            word ^= next.wrapping_mul(0xFF51_AFD7_ED55_8CCD).rotate_left(32);
        }
        let (slot, tag) = self.hasher.locate(word);
        let entry = tag | at as u32;
        entry.wrapping_sub(std::mem::replace(&mut table[slot], entry)) as usize
    }

    #[inline(always)]
    fn is_source(self, back: usize, at: usize) -> bool {
        back.wrapping_sub(1) < at - self.head && back.is_multiple_of(self.unit)
    }

    /// A remembered distance is cheap, so it pays for a shorter repeat.
    #[inline(always)]
    fn shortest_again(self) -> usize {
        if self.unit == 1 {
            BYTES_PER_REPEAT
        } else {
            (self.shortest / 2).max(BYTES_PER_REPEAT)
        }
    }

    /// Whether a repeat with a remembered distance starts at `at`, given the words there and at its source.
    #[inline(always)]
    fn goes_on(self, at: usize, distance: usize, [now, then]: [u64; 2]) -> bool {
        now as u32 == then as u32
            && (self.unit == 1 || self.len_after(at, distance) >= self.shortest_again())
    }

    /// In whole units.
    #[inline(always)]
    fn len_after(self, at: usize, distance: usize) -> usize {
        self.comparer.len_after(self.bytes, at, distance) / self.unit * self.unit
    }
}
