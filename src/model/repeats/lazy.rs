//! The thorough finder: it remembers several positions for each hash, takes the repeat that saves
//! most, and drops that if a better one starts a little later.
//!
//! A position is compared with a fixed number of others, and only short repeats are dropped. So the
//! time is linear, whatever the bytes.

use super::matching::{
    Batches, MARGIN, NEW_BITS, OnBatch, SHORT_BLOCK, Units, len_after, len_before,
};
use super::settings::BYTES_PER_REPEAT;
use super::sources::{Buckets, Chains, Sources};
use crate::kernel::{Kernel, Words};

/// The bytes that are hashed, in a short block and in any other. Shorter repeats are found only at a
/// remembered distance.
const SHORTEST: [usize; 2] = [5, 7];

/// A repeat of the first length is not dropped for a later one, and one of the second is taken at once.
const SURE: usize = 24;
const LONG: usize = 1024;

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

pub fn find(bytes: &[u8], units: Units, table: &mut Vec<u32>, kernel: Kernel, found: OnBatch<'_>) {
    /// The literals that repeats leave are dearer than the average byte, if that is cheap.
    const LEAST_RATE: usize = 4 * 256;

    // Buckets pass over most of a long run, and chains do not.
    let has_runs = units.is_sparse && units.rate < 256;
    let units = Units {
        rate: units.rate.max(LEAST_RATE / units.len),
        ..units
    };
    let (words, is_short) = (Words::of(bytes), bytes.len() <= SHORT_BLOCK);
    let (len, batches) = (
        units.shortest(SHORTEST[usize::from(!is_short)]),
        Batches::new(found),
    );
    let of_bytes = Units { len: 1, ..units };
    kernel.run(
        #[inline(always)]
        || match units.len {
            1 if is_short && !has_runs => {
                parse(words, of_bytes, Chains::new(bytes, len, table), batches)
            }
            1 => parse(
                words,
                of_bytes,
                Buckets::new(bytes, units, len, table),
                batches,
            ),
            _ => parse(
                words,
                units,
                Buckets::new(bytes, units, len, table),
                batches,
            ),
        },
    );
}

#[inline(always)]
fn parse(words: Words<'_>, units: Units, mut sources: impl Sources, mut batches: Batches<'_>) {
    /// What a later repeat must save besides, in 256ths of a bit: the earlier one leaves more
    /// bytes to the next.
    const DELAY: usize = 3 * 256;

    let unit = units.len;
    let limit = words.count().saturating_sub(MARGIN + 2 * unit);
    let (mut anchor, mut at) = (units.head, units.head + unit);
    let mut remembered = [unit; 2];
    while at < limit {
        let mut choice = best_at(words, units, &mut sources, at, remembered);
        if choice.saving == 0 {
            at += unit * (1 + (at - anchor) / (PATIENCE * unit));
            sources.skip(at, unit, 0);
            continue;
        }
        while choice.len < SURE && at + unit < limit {
            let later = best_at(words, units, &mut sources, at + unit, remembered);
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
            sources.skip(at, unit, len);
        }
    }
    batches.flush();
}

/// The repeat from `at` on that saves most. Of two as long, the nearer is found first.
#[inline(always)]
fn best_at(
    words: Words<'_>,
    units: Units,
    sources: &mut impl Sources,
    at: usize,
    remembered: [usize; 2],
) -> Choice {
    let (unit, mut best) = (units.len, Choice::default());
    let consider = |best: &mut Choice, distance: usize, bits: usize| {
        let len = len_after(words, at, distance) / unit * unit;
        let saving = (len * units.rate).saturating_sub(256 * bits);
        if saving > best.saving && len >= BYTES_PER_REPEAT {
            *best = Choice {
                saving,
                len,
                distance,
            };
        }
    };
    for distance in remembered {
        if words.at(at - distance) as u32 == words.at(at) as u32 {
            consider(&mut best, distance, AGAIN_BITS);
        }
    }
    sources.each(
        at,
        unit,
        #[inline(always)]
        |then| {
            let may_grow = best.len < LONG && at + best.len < words.count();
            if may_grow
                && then < at
                && (words.at(then + best.len) ^ words.at(at + best.len)) as u8 == 0
                && (at - then).is_multiple_of(unit)
            {
                consider(
                    &mut best,
                    at - then,
                    NEW_BITS + ((at - then) / unit).ilog2() as usize,
                );
            }
            may_grow
        },
    );
    best
}
