//! The thorough finder: it remembers several positions for each hash, takes the repeat that saves
//! most, and drops that if a better one starts a little later.
//!
//! A position is compared with a fixed number of others, and only short repeats are dropped. So the
//! time is linear, whatever the bytes.

use super::buckets::Buckets;
use super::matching::{
    AGAIN_BITS, Batches, DELAY, MARGIN, NEW_BITS, OnBatch, SHORT_BLOCK, Units, len_before,
};
use super::settings::BYTES_PER_REPEAT;
use crate::kernel::{Comparer, Kernel, Words};

/// The bytes that are hashed, in a short block and in any other. Shorter repeats are found only at a
/// remembered distance.
const SHORTEST: [usize; 2] = [5, 7];

/// A repeat of the first length is not dropped for a later one, and one of the second is taken at once.
const SURE: usize = 24;
const LONG: usize = 1024;

/// The search steps one unit further for each run of this many bytes with no repeat.
const PATIENCE: usize = 512;

#[derive(Clone, Copy, Default)]
struct Choice {
    /// In 256ths of a bit.
    saving: usize,
    len: usize,
    distance: usize,
}

impl Choice {
    /// Becomes the whole units of a repeat that takes these `bits`, if they save more.
    #[inline(always)]
    fn consider(&mut self, units: Units, len: usize, distance: usize, bits: usize) {
        let len = len / units.len * units.len;
        let saving = (len * units.rate).saturating_sub(256 * bits);
        if saving > self.saving && len >= BYTES_PER_REPEAT {
            *self = Self {
                saving,
                len,
                distance,
            };
        }
    }
}

pub fn find(bytes: &[u8], units: Units, table: &mut Vec<u32>, kernel: Kernel, found: OnBatch<'_>) {
    let units = units.among_literals();
    let len = units.shortest(SHORTEST[usize::from(bytes.len() > SHORT_BLOCK)]);
    let (sources, batches) = (Buckets::new(bytes, units, len, table), Batches::new(found));
    kernel.run_comparing(
        #[inline(always)]
        |comparer| match units.len {
            1 => parse(bytes, Units { len: 1, ..units }, comparer, sources, batches),
            2 => parse(bytes, Units { len: 2, ..units }, comparer, sources, batches),
            _ => parse(bytes, units, comparer, sources, batches),
        },
    );
}

#[inline(always)]
fn parse(
    bytes: &[u8],
    units: Units,
    comparer: Comparer,
    mut sources: Buckets<'_>,
    mut batches: Batches<'_>,
) {
    let (words, unit) = (Words::of(bytes), units.len);
    let limit = words.count().saturating_sub(MARGIN + 2 * unit);
    let (mut anchor, mut at) = (units.head, units.head + unit);
    let mut remembered = [unit; 2];
    while at < limit {
        let mut choice = best_at(bytes, units, comparer, &mut sources, at, remembered);
        if choice.saving == 0 {
            let step = unit * (1 + (at - anchor) / (PATIENCE * unit));
            at += step;
            sources.pass(at, unit, step);
            continue;
        }
        while choice.len < SURE && at + unit < limit {
            let later = best_at(bytes, units, comparer, &mut sources, at + unit, remembered);
            if later.saving <= choice.saving + DELAY {
                break;
            }
            (at, choice) = (at + unit, later);
        }
        let Choice { len, distance, .. } = choice;
        let before = len_before(words, at, distance, anchor) / unit * unit;
        batches.push(at - before - anchor, before + len, distance);
        if distance != remembered[0] {
            remembered = [distance, remembered[0]];
        }
        (anchor, at) = (at + len, at + len);
        if at < limit {
            sources.pass_repeat(at, unit, len);
        }
    }
    batches.flush();
}

/// The repeat from `at` on that saves most. Of two as long, the nearer is found first.
#[inline(always)]
fn best_at(
    bytes: &[u8],
    units: Units,
    comparer: Comparer,
    sources: &mut Buckets<'_>,
    at: usize,
    remembered: [usize; 2],
) -> Choice {
    let (words, unit, mut best) = (Words::of(bytes), units.len, Choice::default());
    for distance in remembered {
        if words.at(at - distance) as u32 == words.at(at) as u32 {
            best.consider(
                units,
                comparer.len_after(bytes, at, distance),
                distance,
                AGAIN_BITS,
            );
        }
    }
    sources.each(
        at,
        unit,
        comparer,
        #[inline(always)]
        |then| {
            let may_grow = best.len < LONG && at + best.len < words.count();
            if may_grow
                && then < at
                && (words.at(then + best.len) ^ words.at(at + best.len)) as u8 == 0
                && (at - then).is_multiple_of(unit)
            {
                let bits = NEW_BITS + ((at - then) / unit).ilog2() as usize;
                best.consider(
                    units,
                    comparer.len_after(bytes, at, at - then),
                    at - then,
                    bits,
                );
            }
            may_grow
        },
    );
    best
}
